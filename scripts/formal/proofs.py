"""Each proof: its size, what it abstracts, and faults that it must catch."""

from collections.abc import Callable, Sequence

from formal.sby import Fault, Proof
from unison_kv_tb.bench.register_map import Register, registers

_FORESTS = ["forest_checks.sv"]
_ORDERED = ["CHECK_ORDER"]

# With these free, no multiplier or divider is left in front of any decision.
_RANKING = ["*.beaten", "dut.u_ranker.keys", "*.u_picker.weight", "dut.budget"]

# Of the core, the bus proof keeps only the sequencer, which takes events and pauses.
_CORE = [
    *(f"dut.{name}" for name in ("deciding", "decision", "read_data")),
    *(f"dut.u_core.{name}" for name in ("quiet", "can_rank", "legal_for_row", "row_status")),
    *(f"dut.u_core.{name}" for name in ("placing", "search_ready", "search_found")),
    *(f"dut.u_core.{name}" for name in ("affords_up", "up_fits", "swap_gains", "swap_fits")),
]

_BUS_FAULTS = [
    Fault("errors_follow_the_map", "unison_apb.sv", "&pstrb_i", "|pstrb_i"),
    Fault("pops_once_on_completion", "unison_apb.sv", "access && read_q", "reads"),
    Fault("fifo_is_used_legally", "unison.sv", "&& !events_full", ""),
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
        cuts=_CORE,
        induction=3,
        faults=_BUS_FAULTS,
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
