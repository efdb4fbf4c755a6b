"""Writes one copy of the RTL that holds all the mutants, so that one build serves them all."""

from collections.abc import Sequence
from pathlib import Path

from mutation.mutants import DELETED, Mutant

UNMUTATED = 0

SELECTED = "mutation_pkg::selected"
_PACKAGE = """package mutation_pkg;
  function automatic int from_plusarg();
    int number = 0;
    void'($value$plusargs("mutant=%d", number));
    return number;
  endfunction

  int selected = from_plusarg();
endpackage
"""


def plusarg(number: int) -> str:
    return f"+mutant={number}"


def write_schemata(sources: Sequence[Path], mutants: Sequence[Mutant], folder: Path) -> list[Path]:
    """The new sources, in compile order. Mutants are numbered from 1, in the order given."""
    folder.mkdir(parents=True, exist_ok=True)
    written = [folder / "mutation_pkg.sv"]
    written[0].write_text(_PACKAGE)
    for path in sources:
        own = [(number, m) for number, m in enumerate(mutants, 1) if m.file == path.name]
        written.append(folder / path.name)
        written[-1].write_bytes(_with_switches(path.read_bytes(), own))
    return written


def _with_switches(source: bytes, mutants: Sequence[tuple[int, Mutant]]) -> bytes:
    # Spans nest like brackets: at one offset, inner ones close first and outer ones open first.
    insertions = []
    for number, mutant in mutants:
        if mutant.replacement == DELETED:
            before, after = f"begin if ({SELECTED} != {number}) ", " end"
        else:
            before, after = f"({SELECTED} == {number} ? ({mutant.replacement}) : (", "))"
        length = mutant.end - mutant.start
        if length:
            insertions += [(mutant.start, 1, -length, before), (mutant.end, 0, length, after)]
        else:
            insertions.append((mutant.start, 1, 0, before + mutant.original + after))
    for offset, _, _, text in sorted(insertions, reverse=True):
        source = source[:offset] + text.encode() + source[offset:]
    return source
