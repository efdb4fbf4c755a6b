"""The board engine, through a pseudo-terminal, against the Verilated ULX3S top at its UART pins."""

import json
import random
import subprocess
import sys
from itertools import count

import pytest

from unison_kv.config import Config
from unison_kv.errors import InputError, ToolError
from unison_kv.events import Commit, Event, EventKind
from unison_kv.scoring.compare import CoreFault, check
from unison_kv_tb.board import BoardEngine, frames
from unison_kv_tb.board.link import Link
from unison_kv_tb.board.simulated import SimulatedBoard
from unison_kv_tb.registers import protocol, regs
from unison_kv_tb.scenarios.stimulus import random_stream

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("board")]

# A busy machine slows the simulated board, so a test either never retries or may retry freely.
PATIENT = {"timeout": 120, "attempts": 1}
PERSISTENT = {"timeout": 0.25, "attempts": 200}
READ_ID = (regs.ID, None)


@pytest.fixture
def board():
    with SimulatedBoard() as board:
        yield board


@pytest.fixture
def link(board):
    link = Link(board.device, **PATIENT)
    yield link
    link.close()


def replay(engine, seed=1, events=150, policy="unison"):
    config, stimuli = random_stream(seed, 64, events, policy)
    comparison = check(engine, config, policy, stimuli)
    assert comparison.events == sum(isinstance(stimulus, Event) for stimulus in stimuli) > 0
    assert comparison.decisions > 0
    return stimuli


def spoil(damage, every=3, most=4):
    """A wire that damages a few of the frames that cross it."""
    rng, chunks = random.Random(1), count()

    def wire(data):
        if next(chunks) % every or wire.damaged == most or len(data) < 4:
            return data
        wire.damaged += 1
        return damage(data, rng.randrange(2, len(data) - 1))

    wire.damaged = 0
    return wire


DAMAGE = {
    "flipped bit": lambda data, at: data[:at] + bytes([data[at] ^ 0x10]) + data[at + 1 :],
    "lost byte": lambda data, at: data[:at] + data[at + 1 :],
    "stray delimiter": lambda data, at: data[:at] + frames.END + data[at:],
    "cut short": lambda data, at: data[:at],
    "lost frame": lambda data, at: b"",
}


@pytest.mark.parametrize("policy", ["unison", "horizon"])
def test_random_streams_match_the_model(board, policy):
    with BoardEngine(board.device, **PATIENT) as engine:
        assert (engine.design.slots, engine.design.ranker) == (64, "tree")
        stimuli = replay(engine, events=400, policy=policy)
    assert any(isinstance(stimulus, Commit) for stimulus in stimuli)


def test_a_round_trip_carries_many_events_and_survives_a_full_decision_fifo(board):
    config = Config(sram=0, hbm=64)
    fill = [Event(EventKind.REQUEST, slot, tokens=1) for slot in range(64)]
    evict_all = [Event(EventKind.REQUEST, slot, tokens=64) for slot in range(32)]
    stimuli = [*fill, *evict_all] * 3
    requests = []
    board.to_board = lambda data: requests.append(data) or data
    with BoardEngine(board.device, **PATIENT) as engine:
        check(engine, config, "unison", stimuli)
        assert engine.counters().stall_cycles > 0
    assert b"".join(requests).count(frames.END) / 2 < len(stimuli) / 10


@pytest.mark.parametrize("direction", ["to_board", "to_host"])
@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_frame_is_sent_again_and_runs_once(board, direction, damage):
    wire = spoil(DAMAGE[damage])
    setattr(board, direction, wire)
    with BoardEngine(board.device, **PERSISTENT) as engine:
        replay(engine, events=100)
        assert engine.retries >= wire.damaged >= 3


def test_a_request_that_arrives_twice_runs_once(board):
    board.to_board = lambda data: data * 2
    with BoardEngine(board.device, **PERSISTENT) as engine:
        replay(engine, events=100)


@pytest.mark.parametrize("direction", ["to_board", "to_host"])
def test_a_board_that_falls_silent_is_an_error(board, direction):
    with BoardEngine(board.device, **PERSISTENT) as engine:
        setattr(board, direction, lambda data: b"")
        engine._link._attempts = 2
        with pytest.raises(ToolError, match="does not answer"):
            replay(engine)


def test_a_wrong_baud_rate_is_an_error():
    with SimulatedBoard(115_200) as board, pytest.raises(ToolError, match="check the cable"):
        BoardEngine(board.device, timeout=0.2, attempts=2)


@pytest.mark.parametrize("midway", ["press_reset", "unplug"])
def test_losing_the_board_midway_is_an_error(board, midway):
    config, stimuli = random_stream(1, 64, 200, "unison")
    with BoardEngine(board.device, **PERSISTENT) as engine:
        outcomes = engine.run(config, "unison", stimuli)
        next(outcomes)
        getattr(board, midway)()
        with pytest.raises(ToolError, match="reset" if midway == "press_reset" else "lost the"):
            list(outcomes)


def test_a_core_that_stops_working_is_a_fault(board, monkeypatch):
    monkeypatch.setattr("unison_kv_tb.board.engine._IDLE_ROUNDS", 5)
    never_runs = (regs.CONTROL, protocol.ENABLE | protocol.HOLD)
    monkeypatch.setattr("unison_kv_tb.board.engine._RUN", never_runs)
    with (
        BoardEngine(board.device, **PATIENT) as engine,
        pytest.raises(CoreFault, match="hangs at event 0"),
    ):
        list(engine.run(Config(), "unison", [Event(EventKind.REQUEST, tokens=1)]))


def test_a_new_program_is_not_taken_for_a_retry_of_the_last(board, monkeypatch):
    for start in (100, 101, 102, 103):  # Each opens with the number that the last one ended on.
        monkeypatch.setattr("secrets.randbelow", lambda _, start=start: start)
        link = Link(board.device, **PATIENT)
        assert link.transfer([(regs.PENALTY, start), (regs.PENALTY, None)]) == [start]
        link.close()


def test_the_port_and_the_slots_are_checked(board, tmp_path):
    with pytest.raises(ToolError, match="absent: No such file"):
        BoardEngine(str(tmp_path / "absent"))
    with BoardEngine(board.device, **PATIENT) as engine:
        with pytest.raises(ToolError, match="another program has it"):
            BoardEngine(board.device)
        with pytest.raises(InputError, match="built with 64"):
            list(engine.run(Config(slots=8), "unison", []))


def test_transfers_that_fill_several_frames(link):
    values = [0xC0DBDCDD, 0xDBDBC0C0, *range(700)]
    there_and_back = [t for v in values for t in ((regs.PENALTY, v), (regs.PENALTY, None))]
    words = link.transfer([*there_and_back, *[READ_ID] * 1100])
    assert words == [*values, *[regs.ID_VALUE_RESET] * 1100]


def test_a_refused_transfer_is_named(link):
    with pytest.raises(ToolError, match="refused a write to address 0x000"):
        link.transfer([(regs.PENALTY, 1), (regs.ID, 0), (regs.PENALTY, 2)])
    assert link.transfer([(regs.PENALTY, None)]) == [1]


def run_command(*words):
    command = [sys.executable, "-m", "unison_kv", *map(str, words)]
    return subprocess.run(command, capture_output=True, text=True, timeout=600)


def test_the_command_replays_a_trace(board, tmp_path):
    trace = tmp_path / "trace.csv"
    rows = [f"s{n % 7},{n * n / 9},{3000 + 400 * n}" for n in range(60)]
    trace.write_text("\n".join(["session,arrival_s,prompt_tokens", *rows, ""]))
    results = {}
    for name, flags in {"board": ("--port", board.device), "model": ("--engine", "model")}.items():
        done = run_command("replay", trace, *flags, "--json", "--decisions-out", tmp_path / name)
        assert done.returncode == 0, done.stderr
        results[name] = json.loads(done.stdout)
    assert results["board"]["mismatches"] == 0 and results["board"]["latency_cycles"]["max"] > 0
    assert (tmp_path / "board").read_text() == (tmp_path / "model").read_text()

    board.to_board = lambda data: b""
    done = run_command("replay", trace, "--port", board.device)
    assert done.returncode == 3
    assert "does not answer" in done.stderr and "Traceback" not in done.stderr
