"""And-inverter graphs, in AIGER's terms: a literal is twice a variable, plus one if inverted."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from heapq import heappop, heappush
from typing import NamedTuple

FALSE, TRUE = 0, 1


class Latch(NamedTuple):
    literal: int
    next: int
    initial: int  # FALSE, TRUE, or its own literal if it starts with any value.
    register: str


@dataclass(frozen=True)
class Netlist:
    inputs: dict[str, int]
    latches: list[Latch]
    outputs: dict[str, int]
    gates: list[tuple[int, ...]]  # The output and the two inputs, in topological order.

    @classmethod
    def parse(cls, text: str) -> "Netlist":
        """From ASCII AIGER with symbols."""
        lines = text.partition("\nc\n")[0].splitlines()
        counts = [int(word) for word in lines[0].split()[2:6]]
        rows = iter(lines[1:])
        inputs, latches, outputs, gates = (
            [tuple(map(int, next(rows).split())) for _ in range(count)] for count in counts
        )
        names = {label: name.lstrip("!") for label, name, *_ in map(str.split, rows)}
        return cls(
            {names.get(f"i{n}", str(n)): row[0] for n, row in enumerate(inputs)},
            [
                Latch(row[0], row[1], (*row, FALSE)[2], word_of(names.get(f"l{n}", "")))
                for n, row in enumerate(latches)
            ],
            {names[f"o{n}"]: row[0] for n, row in enumerate(outputs)},
            gates,
        )


def word_of(bit: str) -> str:
    """The name without its bit number, or a memory's without its word and bit."""
    while bit.endswith("]"):
        bit = bit.rpartition("[")[0]
    return bit


@dataclass
class Graph:
    """Equal gates are built once, so logic that a mutant does not reach has the same literal."""

    variables: int = 0
    next_of: dict[int, int] = field(default_factory=dict)  # Of each latch. All start at 0.
    _operands: dict[int, tuple[int, int]] = field(default_factory=dict)
    _gate_of: dict[tuple[int, int], int] = field(default_factory=dict)

    def new(self) -> int:
        """An input, unless it is given a `next_of`."""
        self.variables += 1
        return 2 * self.variables

    def both(self, a: int, b: int) -> int:
        if a > b:
            a, b = b, a
        if a == FALSE or a == b ^ 1:
            return FALSE
        if a in (TRUE, b):
            return b
        gate = self._gate_of.get((a, b))
        if gate is None:
            gate = self._gate_of[a, b] = self.new()
            self._operands[gate] = (a, b)
        return gate

    def any(self, literals: Iterable[int]) -> int:
        none = TRUE
        for literal in literals:
            none = self.both(none, literal ^ 1)
        return none ^ 1

    def choose(self, condition: int, then: int, otherwise: int) -> int:
        return self.any([self.both(condition, then), self.both(condition ^ 1, otherwise)])

    def differ(self, a: int, b: int) -> int:
        return self.choose(a, b ^ 1, b) if a != b else FALSE

    def copy(self, netlist: Netlist, given: dict[int, int], like: Sequence[int] = ()) -> list[int]:
        """Builds its gates on the `given` inputs and latches. The result maps its literals.

        `like` is an earlier result, which stands for whatever is not given.
        """
        like = like or [FALSE, TRUE] + [-1] * 2 * (len(given) + len(netlist.gates))
        ours = list(like)
        for theirs, literal in given.items():
            ours[theirs], ours[theirs + 1] = literal, literal ^ 1
        for gate, a, b in netlist.gates:
            if ours[a] != like[a] or ours[b] != like[b] or like[gate] < 0:
                ours[gate] = self.both(ours[a], ours[b])
                ours[gate + 1] = ours[gate] ^ 1
        return ours

    def doubts(
        self, netlist: Netlist, given: dict[int, int], values: Sequence[int]
    ) -> dict[int, int]:
        """For each gate, what is high if it could leave its value, as the `given` latches could."""
        doubts = dict(given)
        for gate, a, b in netlist.gates if given else ():
            of_a, of_b = doubts.get(a & ~1, FALSE), doubts.get(b & ~1, FALSE)
            if of_a or of_b:
                ways = (of_a, of_b), (of_a, values[b]), (of_b, values[a])
                doubts[gate] = self.any(self.both(*way) for way in ways)
        return doubts

    def aiger(self, outputs: Sequence[int], reach: int, distances: Mapping[int, int]) -> bytes:
        """Binary AIGER of these outputs, in which the latches beyond `reach` become inputs.

        Each latch on the way counts for its entry in `distances`, or for 0.
        """
        cone, latches = {FALSE}, []
        waiting = [(0, output) for output in sorted(outputs)]
        while waiting:
            far, literal = heappop(waiting)
            for each in self._add_logic([literal], cone):
                if each in self.next_of and (further := far + distances.get(each, 0)) <= reach:
                    latches.append(each)
                    heappush(waiting, (further, self.next_of[each]))
        gates = sorted(each for each in cone if each in self._operands)
        inputs = sorted(cone.difference([FALSE], gates, latches))
        number = {each: 2 * n for n, each in enumerate([FALSE, *inputs, *latches, *gates])}

        def renumbered(literal: int) -> int:
            return number[literal & ~1] | literal & 1

        lines = [f"aig {len(cone) - 1} {len(inputs)} {len(latches)} {len(outputs)} {len(gates)}"]
        lines += [str(renumbered(self.next_of[latch])) for latch in latches]
        lines += [str(renumbered(output)) for output in outputs]
        packed = bytearray("\n".join([*lines, ""]).encode())
        for gate in gates:
            low, high = sorted(map(renumbered, self._operands[gate]))
            packed += bytes([*_varint(number[gate] - high), *_varint(high - low)])
        return bytes(packed)

    def _add_logic(self, waiting: list[int], cone: set[int]) -> Iterator[int]:
        """Adds what these depend on within one cycle, and yields what is new."""
        while waiting:
            each = waiting.pop() & ~1
            if each not in cone:
                cone.add(each)
                waiting += self._operands.get(each, ())
                yield each


def _varint(value: int) -> Iterator[int]:
    while value > 0x7F:
        yield value & 0x7F | 0x80
        value >>= 7
    yield value
