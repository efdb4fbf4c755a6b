"""Proves that no input can tell a mutant from the RTL at the ports, in any cycle after a reset.

Yosys gives one netlist with a switch for all the mutants. The RTL and a mutant are laid side by
side, sharing every register that is thought to stay equal, and ABC's PDR proves that each does.
One that a short simulation shows to differ, or that PDR cannot prove, gets a copy for the mutant,
and the rest are proved again. Sharing is what keeps a proof local; it is sound, by induction, once
all that is shared has been proved at once.

PDR is slow to see that two copies of a wide register agree. So it first tries one flag in place
of each copy, which is high while the register may differ, as a wrong word does until it is loaded.

The inputs are free, but for an APB port, whose requester keeps to the protocol.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory

from flows import yosys
from mutation.aig import FALSE, TRUE, Graph, Latch, Netlist, word_of
from mutation.elaborated import Target
from mutation.schemata import SELECTED
from unison_kv_tb.toolchain import tools

_SWITCH = "mutant_i"
_SWITCH_BITS = 16
_RESET = "rst_ni"
_PORTS = "(the ports)"
_PDR = "scleanup; pdr -T 3"  # Seconds, for one attempt.
_SIMULATE = "sim3 -a -F 12 -W 4 -R 1"  # 256 random runs of 12 cycles.
_WIDEST_CONTROL = 12  # Bits. A wider register is data, whose values a proof seldom needs.
_DATA_DISTANCE = 4  # It counts as so many control registers, on the way from the one in question.
_REACHES = (1, 3, 6, 12, 80)  # What lies further is left free.
_PATIENCE = 2  # Attempts that may run out of time, for one register.
# A difference that has spread further than these registers has all but reached a port.
_MOST_APART = 32
_MOST_UNPROVED = 4

# These outputs mean something only while a bit of the other is high.
_VALID_WITH = {
    r"prdata_o|pslverr_o": "pready_o",
    r"desc_(kind|slot|tokens|sequence)_o": "desc_valid_o",
    r"decision_t(data|last|user)_o": "decision_tvalid_o",
    r"(.*)\.WR_(ADDR|DATA)": r"\1.WR_EN",
}

# A large memory is cut out: what goes in must agree, and then what comes out does.
_CUT = "t:$mem_v2 r:SIZE>16 %i r:WR_PORTS=1 %i"
# An X becomes an input, which the two sides share.
_TO_AIGER = [
    *("opt_expr -keepdc", "opt_clean", "memory_collect", f"expose -evert {_CUT}", "memory_map"),
    *("techmap", "opt_clean", "dffunmap", "setundef -undriven -anyseq", "aigmap", "opt_clean"),
    "write_aiger -ascii -symbols netlist.aag",
]


@dataclass(frozen=True)
class Question:
    number: int
    netlists: tuple[Path, ...]  # Of each target that has the mutant's file.
    digest: str  # Of the prover, so that an answer is kept only for it.


def write_netlist(schemata: Sequence[Path], target: Target, folder: Path) -> Path:
    """`schemata` is what write_schemata returned."""
    folder.mkdir(parents=True, exist_ok=True)
    source = folder / f"{target.top}.sv"
    source.write_text(_switched_by_a_port("\n".join(p.read_text() for p in schemata[1:]), target))
    top = yosys.Top(target.parameters, target.top, [source])
    return yosys.synthesize("mutants", top, _TO_AIGER) / "netlist.aag"


def _switched_by_a_port(text: str, target: Target) -> str:
    text = text.replace(SELECTED, f"$root.{target.top}.{_SWITCH}")
    text = re.sub(
        rf"(^module {target.top}\b.*?^ +)input\b",
        rf"\1input logic [{_SWITCH_BITS - 1}:0] {_SWITCH}, input",
        text,
        count=1,
        flags=re.DOTALL | re.MULTILINE,
    )
    # A package may not name the port, but the compilation unit may.
    packaging = r"^(end)?package\b.*$|\bimport \w+_pkg::[^;]*;|\b\w+_pkg::"
    text = re.sub(packaging, "", text, flags=re.MULTILINE)
    # A mutated reset is not a constant one, which Yosys wants of an asynchronous reset.
    return re.sub(r" or negedge rst_ni?\b", "", text)


def is_equivalent(question: Question) -> bool:
    proofs = (
        any(_prove(_read(path), question.number, exactly) for exactly in (False, True))
        for path in question.netlists
    )
    return bool(question.netlists) and all(proofs)


class _Sides:
    """Step 0 loads the RTL and a mutant with the same arbitrary state, and step 1 resets them."""

    def __init__(self, netlist: Netlist) -> None:
        self.netlist, self.graph = netlist, Graph()
        self._loaded, self._reset = self.graph.new(), self.graph.new()
        self.graph.next_of |= {self._loaded: TRUE, self._reset: self._loaded}
        given = {latch.literal: self.graph.new() for latch in netlist.latches}
        inputs = {n: FALSE if word_of(n) == _SWITCH else self.graph.new() for n in netlist.inputs}
        inputs[_RESET] = self.graph.both(inputs.get(_RESET, TRUE), self._reset)
        if "psel_i" in inputs:
            self._keep_to_apb(inputs)
        given |= {literal: inputs[name] for name, literal in netlist.inputs.items()}
        self._first = {
            latch: self.graph.new() if latch.initial == latch.literal else latch.initial
            for latch in netlist.latches
        }
        self._sound = self.graph.copy(netlist, given)
        self._clock(netlist.latches, self._sound)
        widths = Counter(latch.register for latch in netlist.latches)
        self.distances = {
            given[latch.literal]: 1 if widths[latch.register] <= _WIDEST_CONTROL else _DATA_DISTANCE
            for latch in netlist.latches
        }
        self._words = defaultdict(list)
        for name, literal in netlist.outputs.items():
            self._words[word_of(name)].append(literal)

    def differences(self, mutant: int, apart: set[str], exactly: bool) -> dict[str, int]:
        """For each shared register, and for the ports, what is high when the sides may differ.

        The mutant has its own copy of each register that is `apart` or, unless `exactly`, a flag.
        """
        graph, netlist, sound = self.graph, self.netlist, self._sound
        own = [latch for latch in netlist.latches if exactly and latch.register in apart]
        given = {latch.literal: graph.new() for latch in own}
        for bit in range(_SWITCH_BITS):
            given[netlist.inputs[f"{_SWITCH}[{bit}]"]] = mutant >> bit & 1
        faulty = graph.copy(netlist, given, sound)
        self._clock(own, faulty)
        flags = {} if exactly else {register: graph.new() for register in sorted(apart)}
        flagged = {
            each.literal: flags[each.register] for each in netlist.latches if each.register in flags
        }
        doubts = graph.doubts(netlist, flagged, faulty)

        def differ(literal: int) -> int:
            doubt = doubts.get(literal & ~1, FALSE)
            return graph.any([graph.differ(sound[literal], faulty[literal]), doubt])

        bits = defaultdict(list)
        for latch in netlist.latches:
            bits[latch.register].append(graph.both(self._loaded, differ(latch.next)))
        for word, literals in self._words.items():
            bits[_PORTS].append(graph.both(self._is_valid(word), graph.any(map(differ, literals))))
        graph.next_of |= {flag: graph.any(bits[register]) for register, flag in flags.items()}
        return {name: graph.any(each) for name, each in bits.items() if name not in apart}

    def _keep_to_apb(self, inputs: dict[str, int]) -> None:
        """As unison_bus_rules: an access follows each setup alone, with the same request."""
        graph = self.graph
        select = graph.both(inputs["psel_i"], inputs[_RESET])  # The requester is reset too.
        access = graph.new()
        graph.next_of[access] = graph.both(select, access ^ 1)
        inputs["psel_i"] = graph.any([select, access])
        inputs["penable_i"] = graph.any([access, graph.both(inputs["penable_i"], select ^ 1)])
        may_strobe = graph.any([inputs["pwrite_i"], select ^ 1])
        inputs |= {n: graph.both(inputs[n], may_strobe) for n in inputs if word_of(n) == "pstrb_i"}
        for word in ("pwrite_i", "paddr_i", "pstrb_i", "pwdata_i"):
            holds = graph.both(access, inputs["pwrite_i"]) if word == "pwdata_i" else access
            for name in [name for name in inputs if word_of(name) == word]:
                last = graph.new()
                inputs[name] = graph.next_of[last] = graph.choose(holds, last, inputs[name])

    def _is_valid(self, word: str) -> int:
        for pattern, other in _VALID_WITH.items():
            if (match := re.fullmatch(pattern, word)) and match.expand(other) in self._words:
                bits = (self._sound[each] for each in self._words[match.expand(other)])
                return self.graph.both(self._reset, self.graph.any(bits))
        return self._reset

    def _clock(self, latches: Sequence[Latch], side: Sequence[int]) -> None:
        for latch in latches:
            following = self.graph.choose(self._loaded, side[latch.next], self._first[latch])
            self.graph.next_of[side[latch.literal]] = following


@cache
def _read(path: Path) -> _Sides:
    return _Sides(Netlist.parse(path.read_text()))


def _prove(sides: _Sides, mutant: int, exactly: bool) -> bool:
    apart: set[str] = set()
    unproved = 0
    while len(apart) <= _MOST_APART and unproved <= _MOST_UNPROVED and _PORTS not in apart:
        differences = sides.differences(mutant, apart, exactly)
        doubted = {name: literal for name, literal in differences.items() if literal != FALSE}
        if seen := _seen_high(sides, doubted):
            apart |= seen
            continue
        ports_first = sorted(doubted, key=lambda name: name != _PORTS)
        failed = next((name for name in ports_first if not _stays_low(sides, doubted[name])), None)
        if failed is None:
            return True
        apart.add(failed)
        unproved += 1
    return False


def _seen_high(sides: _Sides, literals: dict[str, int]) -> set[str]:
    """Most registers that differ do so from their arbitrary start, which a short run shows."""
    names = list(literals)
    said = _abc(sides.graph.aiger(list(literals.values()), 0, {}), _SIMULATE) if names else ""
    return {names[int(number)] for number in re.findall(r"Output +(\d+) was asserted", said)}


def _stays_low(sides: _Sides, literal: int) -> bool:
    """With less around it, PDR finds the local reason, and not that a state is merely far away."""
    if literal == TRUE:
        return False
    answers = (_abc(sides.graph.aiger([literal], n, sides.distances), _PDR) for n in _REACHES)
    undenied = (answer for answer in answers if "asserted" not in answer)
    return any("Property proved" in answer for answer in islice(undenied, _PATIENCE))


@cache
def _abc(aiger: bytes, script: str) -> str:
    with TemporaryDirectory() as folder:
        (Path(folder) / "miter.aig").write_bytes(aiger)
        abc = [tools.find_tool("berkeley-abc", "berkeley-abc"), "-c", f"read miter.aig; {script}"]
        return tools.run_tool(abc, seconds=600, cwd=Path(folder))
