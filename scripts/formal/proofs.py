"""Each proof: its size, what it abstracts, and faults that it must catch."""

from collections.abc import Callable, Sequence

from formal.sby import Fault, Proof
from unison_kv_tb.bench.register_map import Register, registers

_FORESTS = ["forest_checks.sv"]
_ORDERED = ["CHECK_ORDER"]

# With these free, no multiplier or divider is left in front of any decision.
_RANKING = ["*.beaten", "dut.u_ranker.keys", "*.u_picker.weight", "dut.budget"]

# The proofs of the two tops leave out the core and the read data.
_CORE = [
    f"dut.u_shell.{name}"
    for name in (
        *("event_taken", "deciding", "decision", "event_done", "working", "idle", "paused"),
        *("hazard_turn", "sram_free", "hbm_free", "u_regs.read_data"),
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
_LOSES_AN_ENTRY = Fault("oldest_comes_out", "unison_fifo.sv", "if (pop_i)", "if (pop_i || push_i)")
_NEVER_RESTORES = "? trial[DIVISOR_W-1:0] :", "? difference[DIVISOR_W-1:0] :"
_WRONG_TIE = Fault("true_winner", "unison_tournament.sv", "index[0], rival", "!index[0], rival")
_WRONG_TIER = Fault("none_is_worse", "unison_ranker.sv", "hbm_rank > sram", "hbm_rank < sram")
_RANKS_PINNED = Fault("pinned_stay", "unison_pkg.sv", "status.pinned ? NoTier : ", "")
_ALWAYS_FITS = Fault("sram_within_capacity", "unison_tier.sv", "!free_q[32]", "1'b1")
_HANGS = Fault("ends_in_time", "unison_sequencer.sv", "room_i && placing_i", "1'b0")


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
        stepwise=True,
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
    Proof("fifo-2", "fifo_proof", {"DEPTH": 2}, faults=[_LOSES_AN_ENTRY]),
    Proof("fifo-16", "fifo_proof", {"DEPTH": 16}, faults=[_LOSES_AN_ENTRY], stepwise=True),
    _divider("narrow", (9, 4, 7), 2, "equals_division"),
    _divider("wait", (44, 12, 39), 2),
    _divider("penalty", (44, 12, 32), 2),
    _divider("average", (36, 4, 32), 4),
    Proof(
        "divider-array",
        "array_proof",
        depth=1,
        faults=[Fault("row_divides", "unison_divide_array.sv", *_NEVER_RESTORES)],
    ),
    Proof(
        "forest",
        "forest_proof",
        {"NUM_SLOTS": 8},
        _FORESTS,
        _ORDERED,
        depth=26,
        faults=[_WRONG_TIE],
        stepwise=True,
    ),
    Proof(
        "tree",
        "tree_proof",
        {"NUM_SLOTS": 3},
        _FORESTS,
        _ORDERED,
        ["*u_ranker.key"],
        faults=[_WRONG_TIER],
        stepwise=True,
    ),
    Proof(
        "core-tree",
        "core_proof",
        {"NUM_SLOTS": 4, "RANKER": 0},
        _FORESTS,
        cuts=_RANKING,
        depth=130,
        scripted=True,
        faults=[_RANKS_PINNED, _ALWAYS_FITS],
        stepwise=True,
    ),
    Proof(
        "core-scan",
        "core_proof",
        {"NUM_SLOTS": 3, "RANKER": 1},
        cuts=_RANKING,
        depth=130,
        scripted=True,
        faults=[_HANGS],
        stepwise=True,
    ),
)
