"""Each proof: its size, what it abstracts, and faults that it must catch."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from formal.sby import Fault, Proof
from unison_kv_tb.bench.register_map import Register, registers
from unison_kv_tb.engine import RANKERS

_ANY_MEMORY = "unison_ram.sv"
_STAGE_ASSERTIONS = "unison_assert.sv"

# With these absent, no multiplier or divider is left in front of any decision.
_ARITHMETIC = [
    f"unison_{name}"
    for name in ("scorer", "gap_average", "rhythm", "weigher", "divide_array", "assert_result")
]
_SMALL = {"TokenW": 3, "ResidenceW": 6, "TurnW": 1, "LastTurn": 1, "LifeW": 4}
_SMALL |= {"ScoreW": 3, "TickShift": 46}
_SLOW_READS = {"FastDepth": 0}  # Two cycles, as in a table of over 64 slots.

# The proofs of the two tops leave out the core and the read data.
_CORE = [
    f"dut.u_shell.{name}"
    for name in (
        *("event_taken", "deciding", "decision", "event_done", "working", "idle", "paused"),
        *("in_hand", "hazard_turn", "sram_free", "hbm_free", "u_regs.read_data"),
    )
]

_BUS_FAULTS = [
    Fault("errors_follow_the_map", "unison_apb.sv", "&pstrb_i", "|pstrb_i"),
    Fault("pops_once_on_completion", "unison_apb.sv", "access && read_q", "will_read"),
    Fault("fifo_is_used_legally", "unison_event_entry.sv", "&& !full_i", ""),
]
_STREAM_FAULTS = [
    Fault("offer_waits_for_ready", "unison_fence.sv", "tvalid_o && !leaves", "1'b0"),
    Fault("beats_leave_in_order", "unison_framer.sv", "= in_list && ready_i", "= in_list"),
    Fault("follows_its_end", "unison_framer.sv", "drained_i || oldest_valid_i", "1'b1"),
    Fault("moving_slots_are_left_alone", "unison_moves.sv", " || second == slot_i", ""),
]
_LOSES_AN_ENTRY = Fault(
    "oldest_comes_out", "unison_fifo.sv", "if (advance) read_q", "if (advance || push_i) read_q"
)
_NEVER_RESTORES = "? trial[DIVISOR_W-1:0] :", "? difference[DIVISOR_W-1:0] :"
_WRONG_TIE = Fault("true_winner", "unison_match.sv", "key, holder_slot_i", "key, SLOT_W'(0)")
_WRONG_TIER = Fault("none_is_worse", "unison_order.sv", "&wins_q[3:2] ||", "")
_RANKS_PINNED = Fault("pinned_stay", "unison_pkg.sv", "pinned ? NoTier : ", "")
_ALWAYS_FITS = Fault("sram_within_capacity", "unison_room.sv", "!free_q[32]", "1'b1")
_TRIMS_ALL = Fault("trims_only_a_tail", "unison_placer.sv", "suffices_q ? lack_q : ", "")
_TOKENS_LATE = Fault("displaces_what_is_held", "unison_slot_ram.sv", "Cycles - 1", "Cycles + 9")
_HANGS = Fault("silence_is_short", "unison_placer.sv", "(evicted || ((start_i", "(((start_i")


def _words(chosen: Callable[[Register], bool]) -> str:
    mask = sum(1 << address // 4 for address, each in registers().items() if chosen(each))
    return f"128'h{mask:x}"


def _divider(name: str, widths: Sequence[int], steps: int, promise: str = "exact") -> Proof:
    parameters = dict(zip(("DIVIDEND_W", "DIVISOR_W", "QUOTIENT_W"), widths, strict=True))
    parameters |= {"STEPS": steps, "DIRECT": int(promise == "equals_division")}
    return Proof(
        f"divider-{name}",
        "divider_proof",
        parameters,
        depth=parameters["QUOTIENT_W"] // steps + 5,
        faults=[Fault(promise, "unison_divide_array.sv", *_NEVER_RESTORES)],
        stepwise=[1],
    )


def _core(ranker: str, slots: int, faults: Sequence[Fault]) -> Proof:
    return Proof(
        f"core-{ranker}",
        "core_proof",
        {"NUM_SLOTS": slots, "RANKER": RANKERS.index(ranker)},
        [_ANY_MEMORY, _STAGE_ASSERTIONS, "forest_contract.sv"],
        ["UNISON_ASSERTIONS"],
        _SMALL,
        ["unison_forest", *_ARITHMETIC],
        ["dut.budget"],
        depth=110,
        scripted=True,
        faults=faults,
        stepwise=[1, 10, 48],
    )


_FOREST = Proof(
    "forest",
    "forest_proof",
    files=[_ANY_MEMORY, "forest_contract.sv"],
    defines=["PROVING_THE_FOREST"],
    depth=26,
    faults=[_WRONG_TIE],
    stepwise=[1, 10],
)

PROOFS = (
    Proof(
        "bus",
        "bus_proof",
        {
            "READABLE": _words(lambda register: register.readable),
            "WRITABLE": _words(lambda register: register.writable),
            "WHEN_DISABLED": _words(lambda register: register.write_when == "disabled"),
            "WHEN_PAUSED": _words(lambda register: register.write_when == "paused"),
        },
        ["fifo_checks.sv"],
        cuts=_CORE,
        induction=3,
        faults=_BUS_FAULTS,
    ),
    Proof(
        "stream",
        "stream_proof",
        files=["fifo_checks.sv"],
        cuts=_CORE,
        induction=2,
        faults=_STREAM_FAULTS,
    ),
    Proof("fifo-2", "fifo_proof", {"DEPTH": 2}, [_ANY_MEMORY], faults=[_LOSES_AN_ENTRY]),
    Proof(
        "fifo-16",
        "fifo_proof",
        {"DEPTH": 16},
        [_ANY_MEMORY],
        faults=[_LOSES_AN_ENTRY],
        stepwise=[1],
    ),
    _divider("narrow", (9, 4, 7), 2, "equals_division"),
    _divider("reciprocal", (56, 12, 51), 2),
    _divider("penalty", (44, 12, 32), 2),
    Proof(
        "divider-array",
        "array_proof",
        depth=1,
        faults=[Fault("row_divides", "unison_divide_array.sv", *_NEVER_RESTORES)],
    ),
    Proof(
        "tenth",
        "tenth_proof",
        depth=3,
        faults=[Fault("exact", "unison_tenth.sv", "span < Digits;", "span < Digits / 2;")],
        stepwise=[3],
    ),
    _FOREST,
    replace(
        _FOREST,
        name="forest-large",
        parameters={"SLOT_W": 5, "GROUP_W": 4, "KEY_W": 2, "LANES": 1, "LOWEST": 0},
        constants=_SLOW_READS,
        depth=60,
        stepwise=[1, 14],
    ),
    _core("tree", 4, [_RANKS_PINNED, _ALWAYS_FITS, _TRIMS_ALL]),
    _core("scan", 3, [_WRONG_TIER, _HANGS]),
    replace(_core("tree", 3, [_TOKENS_LATE]), name="core-large", constants=_SMALL | _SLOW_READS),
)
