"""A faulty core must be caught, reported, shrunk and reproduced."""

import json
import re
import shlex
from functools import partial
from pathlib import Path

import pytest

from unison_kv.cli import main
from unison_kv.errors import MismatchError, ToolError
from unison_kv.events import DecisionKind, EventKind
from unison_kv.files.decisionfile import read_decision_file
from unison_kv.files.eventfile import read_event_file, write_event_file
from unison_kv.paths import RTL_DIR, rtl_sources
from unison_kv.scoring.compare import CoreFault, check
from unison_kv_tb import simulated
from unison_kv_tb.engine import Design
from unison_kv_tb.native import NativeEngine, Variant
from unison_kv_tb.registers import regs
from unison_kv_tb.scenarios.notation import BASE, gap_end, gap_start, reclaim, request
from unison_kv_tb.soak import campaign as soak
from unison_kv_tb.soak.shrink import shrink

pytestmark = pytest.mark.slow

KIND = regs.DECISION_PEEK_KIND
WRONG_SWAP = {
    "address": regs.DECISION_PEEK,
    "mask": KIND.mask,
    "match": KIND.put(DecisionKind.SWAP_IN),
    "flip": 1,
}
ON_RECLAIM = {
    "address": regs.EVENT_PUSH,
    "mask": regs.EVENT_PUSH_KIND.mask,
    "match": regs.EVENT_PUSH_KIND.put(EventKind.RECLAIM),
}

# Event 2 swaps slot 1 in, and event 5 is a reclaim.
STREAM = [
    request(0, 80, turn=9),
    request(1, 70),
    gap_start(0, estimate=1000),
    gap_end(0),
    request(1, 70),
    reclaim(),
]


@pytest.fixture(scope="module")
def faulty(tmp_path_factory):
    """Makes a NativeEngine whose core has the fault described."""
    top = RTL_DIR / "unison.sv"
    others = [path for path in rtl_sources() if path.name != top.name]
    renamed = tmp_path_factory.mktemp("rtl") / top.name
    renamed.write_text(re.sub(r"(?m)^module unison\b", "module sound_unison", top.read_text()))
    variant = Variant([*others, renamed, Path(__file__).with_name("faulty_unison.sv")])

    def engine(fault, design=None, _shipped=None, **options):
        plusargs = [f"+{key}={value}" for key, value in fault.items()]
        return NativeEngine(design or Design(slots=5), variant, plusargs=plusargs, **options)

    return engine


@pytest.fixture
def stream_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_event_file("my events.csv", BASE, STREAM)
    return "my events.csv"


def reproduction(report):
    program, *words = shlex.split(report.split("to reproduce it with waves:\n")[1].split("\n")[0])
    assert program == "unison-kv"
    return words


def test_the_wrapper_alone_is_sound(faulty):
    assert check(faulty({}), BASE, "unison", STREAM).decisions == 9


def test_a_wrong_decision_is_reported_with_its_event_and_rows(faulty):
    with pytest.raises(MismatchError) as caught:
        check(faulty(WRONG_SWAP), BASE, "unison", STREAM)
    report = str(caught.value)
    assert "mismatch at event 2: gap_start slot=0" in report
    assert re.search(r"! +1 +swap_in slot=1 tokens=70 +swap_in slot=1 tokens=71", report)
    assert "slot 0: tier=sram tokens=80 turn=9" in report
    assert "slot 1: tier=hbm tokens=70" in report


def test_a_decision_code_without_a_name_is_reported(faulty):
    with pytest.raises(MismatchError, match="code 15 slot=1"):
        check(faulty({**WRONG_SWAP, "flip": KIND.put(4)}), BASE, "unison", STREAM)


@pytest.mark.parametrize(
    "counter", ["SRAM_HITS", "HBM_HITS", "MISSES", "EVICTIONS", "TOKENS_MOVED_HI", "LATENCY_MAX"]
)
def test_a_wrong_counter_is_caught(faulty, counter):
    with pytest.raises(MismatchError, match=f"counter {counter.removesuffix('_HI')} reads"):
        check(faulty({"address": getattr(regs, counter), "flip": 1}), BASE, "unison", STREAM)


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ({**ON_RECLAIM, "drop": 1}, "at event 5: it made no progress"),
        ({**ON_RECLAIM, "refuse": 1}, "got PSLVERR"),
        ({"address": regs.DECISION_POP, "flip": 1 << 30}, "at event 0: .* stray sequence number"),
        ({"address": regs.EVENTS_DONE, "flip": 64}, "EVENTS_DONE reads"),
    ],
)
def test_a_core_that_hangs_or_breaks_the_protocol_ends_the_run(faulty, fault, message):
    with pytest.raises(CoreFault, match=message):
        check(faulty(fault), BASE, "unison", STREAM)


def test_a_build_with_other_parameters_is_refused(faulty):
    with pytest.raises(ToolError, match=r"reads back as Design\(slots=4"):
        check(faulty({"address": regs.PARAMS, "flip": 1}), BASE, "unison", STREAM)


def test_replay_exits_1_and_gives_what_the_rtl_returned(faulty, stream_file, monkeypatch, capsys):
    monkeypatch.setattr(simulated, "NativeEngine", partial(faulty, WRONG_SWAP))
    assert main(["replay", stream_file, "--json", "--decisions-out", "out.csv"]) == 1
    out, report = capsys.readouterr()
    assert json.loads(out)["tokens_moved"] == 80 + 71
    assert json.loads(out)["mismatches"] == 2  # The decision, and the counter that it contradicts.
    assert (2, (DecisionKind.SWAP_IN, 1, 71)) in read_decision_file("out.csv")

    words = reproduction(report)
    assert words[-2] == "--waves"
    assert main([*words[:-2], "--json"]) == 1
    out, report = capsys.readouterr()
    assert "mismatch at event 2" in report
    assert json.loads(out)["events"] == 3


def test_a_hung_replay_exits_1_and_leaves_no_file(faulty, stream_file, monkeypatch, capsys):
    monkeypatch.setattr(simulated, "NativeEngine", partial(faulty, {**ON_RECLAIM, "drop": 1}))
    assert main(["replay", stream_file, "--json", "--decisions-out", "out.csv"]) == 1
    out, report = capsys.readouterr()
    assert out == ""
    assert "no progress" in report
    assert [path.name for path in Path().iterdir()] == [stream_file]


def test_shrinking_keeps_only_what_the_fault_needs(faulty):
    assert shrink(faulty(WRONG_SWAP), BASE, "unison", [gap_end(3), *STREAM]) == STREAM[:3]
    assert shrink(faulty({**ON_RECLAIM, "drop": 1}), BASE, "unison", STREAM) == [reclaim()]
    with pytest.raises(ValueError, match="does not fail"):
        shrink(faulty({}), BASE, "unison", STREAM)


def test_the_soak_saves_a_few_events_that_replay_reproduces(faulty, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(soak, "NativeEngine", partial(faulty, WRONG_SWAP))
    words = ["--seeds", "1", "--events", "50000", "--slots", "5", "--jobs", "1", "--no-cache"]
    assert soak.main([*words, "--out", str(tmp_path)]) == 1
    words = reproduction(capsys.readouterr().out)
    assert json.loads((tmp_path / "soak.json").read_text())["failures"] == [words[1]]
    assert len(read_event_file(words[1]).stimuli) <= 10

    assert main(words[:-2]) == 0
    monkeypatch.setattr(simulated, "NativeEngine", partial(faulty, WRONG_SWAP))
    assert main(words[:-2]) == 1
