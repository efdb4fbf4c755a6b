"""What a board top must do at its pins (docs/fpga.md). pytest runs these, and so do mutants."""

import struct
from collections.abc import Callable, Sequence
from pathlib import Path

from unison_kv.config import Config
from unison_kv.events import DecisionKind, EventKind
from unison_kv_tb.board import frames
from unison_kv_tb.board.frames import Transfer
from unison_kv_tb.board.line import (
    ALIVE,
    DROPPED,
    HIGH,
    LOW,
    PRESSED,
    REPLYING,
    WIFI,
    Line,
    expect,
)
from unison_kv_tb.registers import protocol, regs
from unison_kv_tb.toolchain.checks import POWER_ON

Check = Callable[[Line], None]

CHECKS: dict[str, Check] = {}
READ_ID: Transfer = (regs.ID, None)
ID = regs.ID_VALUE_RESET


def run_check(name: str, top: str, program: Path, plusargs: Sequence[str] = ()) -> None:
    for start in POWER_ON if name == "power_on" else POWER_ON[-1:]:
        with Line(top, program, [*start, *plusargs]) as line:
            if name != "power_on":
                line.play([])
            CHECKS[name](line)


def check(function: Check) -> Check:
    CHECKS[function.__name__] = function
    return function


def request(sequence: int, *transfers: Transfer) -> bytes:
    return struct.pack("<H", sequence) + frames.pack(transfers)


def reply(sequence: int, completed: int, *words: int) -> bytes:
    return struct.pack(f"<H{len(words)}IH", sequence, *words, completed)


def there_and_back(sequence: int, value: int) -> bytes:
    return request(sequence, (regs.PENALTY, value), (regs.PENALTY, None))


def answers(line: Line, sequence: int) -> None:
    expect(line.send(request(sequence, READ_ID)), [reply(sequence, 1, ID)], "a read of ID")


@check
def power_on(line: Line) -> None:
    """The first frame needs no opening delimiter, and no sequence number makes it a retry."""
    first = line.levels(frames.encode(request(0, READ_ID))[1:])
    expect(line.play([(HIGH, 8), *first]), [reply(0, 1, ID)], "the first reply")
    expect(line.history(ALIVE), [False, True], "LED 0")
    expect(line.history(REPLYING), [False, True, False], "LED 1")
    expect(line.history(DROPPED), [False], "LED 2")
    expect(line.history(WIFI), [True], "wifi_gpio0_o")


@check
def every_byte_value_goes_there_and_back(line: Line) -> None:
    values = [0xC0DBDCDD, 0xDBDBC0C0, *struct.unpack("<64I", bytes(range(256)))]
    transfers = [t for value in values for t in ((regs.PENALTY, value), (regs.PENALTY, None))]
    expect(line.send(request(1, *transfers)), [reply(1, len(transfers), *values)], "the reply")
    expect(line.history(DROPPED), [False], "LED 2")


@check
def bursts_of_every_length_bit(line: Line) -> None:
    for length in (2, 3, 5, 9, 17, 32):
        table = {regs.HAZARD + 4 * n: 100 * length + n for n in range(length)}
        sent = request(length, *table.items(), *((address, None) for address in table))
        expect(line.send(sent), [reply(length, 2 * length, *table.values())], "the reply")


@check
def it_stops_at_a_refused_transfer(line: Line) -> None:
    refused: list[Transfer] = [(regs.ID, 0), (0x200, None), (0x400, None), (0x800, None)]
    for n, transfer in enumerate(refused):
        sent = request(2 * n, (regs.PENALTY, n), transfer, (regs.PENALTY, 99))
        expect(line.send(sent), [reply(2 * n, 1)], f"the reply to {transfer}")
        read = request(2 * n + 1, (regs.PENALTY, None))
        expect(line.send(read), [reply(2 * n + 1, 1, n)], "PENALTY")


@check
def it_stops_at_a_truncated_burst(line: Line) -> None:
    for cut in range(1, 10):
        sent = request(cut, READ_ID, (regs.PENALTY, cut), (regs.GAP_INIT, 2))[:-cut]
        expect(line.send(sent), [reply(cut, 1 + (cut <= 4), ID)], f"{cut} bytes short")
    read = request(0, (regs.PENALTY, None), (regs.GAP_INIT, None))
    expect(line.send(read), [reply(0, 2, 4, 0)], "the registers")


@check
def a_retry_is_told_by_every_bit_of_its_number(line: Line) -> None:
    sequence = 0xFFFF
    for bit in range(-1, 16):
        sequence ^= 1 << bit if bit >= 0 else 0
        answer = [reply(sequence, 2, bit + 1)]
        expect(line.send(there_and_back(sequence, bit + 1)), answer, f"a change of bit {bit}")
        expect(line.send(there_and_back(sequence, 99)), answer, "a retry")


@check
def bad_frames_are_dropped_and_empty_ones_ignored(line: Line) -> None:
    good = frames.encode(there_and_back(1, 7))
    bad = {
        "a wrong CRC": good[:4] + b"\x55" + good[5:],
        "no payload": frames.encode(b""),
        "one byte": b"\x01" + frames.END,
    }
    for fault, data in bad.items():
        line.play([(PRESSED, 1)])
        expect(line.play(line.levels(frames.END * 3)), [], "the reply to empty frames")
        expect(line.history(DROPPED), [False], "LED 2 after empty frames")
        expect(line.play(line.levels(data)), [], f"the reply to {fault}")
        expect(line.history(DROPPED), [False, True], f"LED 2 after {fault}")
        answers(line, 2)
    expect(line.send(b"\x05"), [], "the reply to half a sequence number")
    expect(line.send(request(3, (regs.PENALTY, None))), [reply(3, 1, Config().penalty)], "PENALTY")


@check
def a_slow_or_fast_host_is_heard(line: Line) -> None:
    for sequence, stretch in enumerate((0.96, 1.04)):
        levels = line.levels(frames.encode(there_and_back(sequence, 0x7F80AA55)), stretch)
        expect(line.play(levels), [reply(sequence, 2, 0x7F80AA55)], f"bits {stretch} as long")


@check
def each_bit_is_read_in_its_middle(line: Line) -> None:
    """The data bits have the wrong level for all but that one cycle."""
    levels, before = [], line.bit // 2
    for n, (level, cycles) in enumerate(line.levels(frames.encode(request(1, READ_ID)))):
        wrong = level if n % 10 in (0, 9) else level ^ 1
        levels += [(wrong, before), (level, 1), (wrong, cycles - before - 1)]
    expect(line.play(levels), [reply(1, 1, ID)], "the reply")


@check
def a_reply_leaves_at_the_rate_of_the_line(line: Line) -> None:
    answers(line, 1)
    edges = line.edges_sent()
    # A byte has one idle cycle after it. The last, a delimiter, rises after its seventh bit.
    length = (len(frames.encode(reply(1, 1, ID))) - 1) * (10 * line.bit + 1) + 7 * line.bit
    expect(edges[-1] - edges[0], length, "the cycles from its first edge to its last")


@check
def noise_between_bytes_is_no_byte(line: Line) -> None:
    rest = [(HIGH, line.bit)]
    noises = {
        "a glitch": [(LOW, line.bit // 2 - 1), *rest],
        "a byte with no stop bit": [*line.levels(b"\x55")[:-1], (LOW, line.bit), *rest],
        "a break": [(LOW, 25 * line.bit), *rest],
    }
    for sequence, (name, noise) in enumerate(noises.items()):
        levels = line.levels(frames.encode(request(sequence, READ_ID)))
        heard = line.play([*levels[:30], *noise, *levels[30:]])
        expect(heard, [reply(sequence, 1, ID)], f"the reply despite {name}")


@check
def the_button_resets_all(line: Line) -> None:
    expect(line.send(there_and_back(5, 7)), [reply(5, 2, 7)], "the reply")
    line.play([*line.levels(b"\x01\xdb"), (PRESSED, 1)])
    expect(line.history(ALIVE), [True, False, True], "LED 0")
    first = line.levels(frames.encode(request(5, (regs.PENALTY, None)))[1:])
    expect(line.play(first), [reply(5, 1, Config().penalty)], "PENALTY")


@check
def one_request_waits_for_a_reply_and_a_second_is_dropped(line: Line) -> None:
    long, read = request(1, *[READ_ID] * 20), request(2, READ_ID)
    expect(line.send(long, read), [reply(1, 20, *[ID] * 20), reply(2, 1, ID)], "the replies")
    expect(line.history(DROPPED), [False], "LED 2")
    heard = line.send(long, read, there_and_back(3, 7))
    expect(heard, [reply(1, 20, *[ID] * 20), reply(2, 1, ID)], "the replies")
    expect(line.history(DROPPED), [False, True], "LED 2")


@check
def the_dma_engine_is_never_busy(line: Line) -> None:
    """Slot 1 is put in HBM, and a gap promotes it once slot 0 has left."""

    def event(kind: EventKind, slot: int) -> Transfer:
        return (regs.EVENT_PUSH, regs.EVENT_PUSH_KIND.put(kind) | slot)

    setup = protocol.start_writes(Config(slots=2, sram=10, hbm=10), "unison")
    setup += [(regs.EVENT_TOKENS, 10), (regs.EVENT_ESTIMATE, 1000)]
    events = [(EventKind.REQUEST, 0), (EventKind.REQUEST, 1), (EventKind.RELEASE, 0)]
    sent = [*setup, *(event(*each) for each in [*events, (EventKind.GAP_START, 1)])]
    expect(line.send(request(1, *sent)), [reply(1, len(sent))], "the reply")
    heard = line.send(request(2, *[(regs.DECISION_PEEK, None), (regs.DECISION_POP, None)] * 8))
    words = struct.iter_unpack("<II", b"".join(heard)[2:66].ljust(64))
    kinds = [regs.DECISION_PEEK_KIND.get(peek) for peek, _ in words]
    expect(DecisionKind.PROMOTE in kinds, True, f"a promote among {kinds}")


@check
def a_reply_stops_when_it_is_full(line: Line) -> None:
    table = [(regs.HAZARD + 4 * n, 4000 - n) for n in range(32)]
    sent = request(1, *table, *[(address, None) for address, _ in table] * 17)
    words = ([value for _, value in table] * 16)[:510]
    expect(line.send(sent), [reply(1, 32 + 510, *words)], "the reply")


@check
def the_longest_request_runs_and_a_longer_one_is_dropped(line: Line) -> None:
    writes = [(regs.PENALTY, n) for n in range(340)]
    longest = request(1, *writes, (regs.PENALTY, None))
    expect(len(longest) + 4, frames.FRAME_BYTES, "its length")
    expect(line.send(longest), [reply(1, 341, 339)], "the reply")
    overrun = frames.encode(b"\x02" + longest[1:])[:-1] + b"\x00" + frames.END
    expect(line.play(line.levels(overrun)), [], "the reply to a good frame with one byte more")
    expect(line.send(b"\x04" + longest[1:] + b"\x00"), [], "the reply to one with a right CRC")
    answers(line, 3)
