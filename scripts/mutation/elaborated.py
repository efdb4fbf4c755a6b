"""What needs types and parameters: the code that is built, and edits of widths, indices, wiring."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from pyslang import Bag, SourceManager, ast
from pyslang.syntax import SyntaxTree

_CLOCK_AND_RESET = ("clk_i", "rst_ni")


class Target(NamedTuple):
    top: str
    parameters: Mapping[str, int]


class Place(NamedTuple):
    file: str
    start: int
    kind: str  # Of the edit: narrow, compare, index, range or wire.


Choices = dict[Place, list[str]]


class Built(NamedTuple):
    """The text of the sources that one target turns into hardware."""

    files: frozenset[str]  # Of the modules that it instantiates, and of the packages they name.
    left_out: frozenset[tuple[str, int, int]]  # The generate blocks that no instance has.

    def has(self, file: str, offset: int) -> bool:
        return file in self.files and not any(
            file == name and start <= offset < end for name, start, end in self.left_out
        )


def built_by(sources: Sequence[Path], target: Target) -> Built:
    compilation, manager = _elaborate(sources, target)
    modules, blocks = set(), defaultdict(set)

    def visit(node: Any) -> Any:
        unbuilt = getattr(node, "isUninstantiated", False)
        if isinstance(node, ast.InstanceSymbol):
            modules.add(node.definition.name)
        elif isinstance(node, ast.GenerateBlockSymbol | ast.GenerateBlockArraySymbol):
            unbuilt = unbuilt or not getattr(node, "entries", True)
            span = node.syntax.sourceRange
            file = Path(manager.getFullPath(span.start.buffer)).name
            blocks[unbuilt].add((file, span.start.offset, span.end.offset))
        return ast.VisitAction.Skip if unbuilt else ast.VisitAction.Advance

    for top in compilation.getRoot().topInstances:
        top.visit(visit)
    used = "".join(path.read_text() for path in sources if path.stem in modules)
    files = frozenset(p.name for p in sources if p.stem in modules or f"{p.stem}::" in used)
    return Built(files, frozenset(blocks[True] - blocks[False]))


def _elaborate(sources: Sequence[Path], target: Target) -> tuple[Any, Any]:
    """slang's compilation, and the manager of its sources."""
    options = ast.CompilationOptions()
    options.topModules = {target.top}
    options.paramOverrides = [f"{name}={value}" for name, value in target.parameters.items()]
    compilation, manager = ast.Compilation(Bag([options])), SourceManager()
    for path in sources:
        compilation.addSyntaxTree(SyntaxTree.fromFile(str(path), manager))
    return compilation, manager


def find_choices(sources: Sequence[Path], targets: Iterable[Target]) -> Choices:
    """What each place allows in every instance of every target, so that any build takes it."""
    choices: Choices = {}
    for target in targets:
        for place, allowed in _Walk(sources, target).found:
            choices[place] = [each for each in choices.get(place, allowed) if each in allowed]
    return choices


class _Walk:
    def __init__(self, sources: Sequence[Path], target: Target) -> None:
        self._compilation, self._manager = _elaborate(sources, target)
        self.found: list[tuple[Place, list[str]]] = []
        self._compilation.getRoot().visit(self._visit)

    def _visit(self, node: Any) -> Any:
        if getattr(node, "isUninstantiated", False):
            return ast.VisitAction.Skip
        rule = getattr(self, f"_in_{type(node).__name__}", None)
        for span, kind, allowed in rule(node) if rule else ():
            if self._manager.isFileLoc(span.start):
                file = Path(self._manager.getFullPath(span.start.buffer)).name
                self.found.append((Place(file, span.start.offset, kind), allowed))
        return ast.VisitAction.Advance

    def _value(self, expression: Any) -> int | None:
        """None unless it is a constant."""
        value = expression.eval(ast.EvalContext(self._compilation.getRoot())).value
        return int(value) if type(value).__name__ == "SVInt" and not value.hasUnknown else None

    def _in_AssignmentExpression(self, node: Any) -> Iterator[tuple[Any, str, list[str]]]:
        if node.syntax is not None and hasattr(node.syntax, "right") and not node.isCompound:
            source = _unconverted(node.right)
            can = _is_vector(node.left.type) and self._value(node.right) is None
            can = can and source.type.isIntegral and not source.type.isSigned
            can = can and "'{" not in str(node.syntax.right)
            yield node.syntax.right.sourceRange, "narrow", ["top bit"] * can

    def _in_BinaryExpression(self, node: Any) -> Iterator[tuple[Any, str, list[str]]]:
        if node.syntax is not None and node.op.name in ("Equality", "Inequality"):
            sides = (node.left, node.right)
            can = all(_is_vector(side.type) and self._value(side) is None for side in sides)
            yield node.left.sourceRange, "compare", ["top bit"] * can

    def _in_ElementSelectExpression(self, node: Any) -> Iterator[tuple[Any, str, list[str]]]:
        if node.value.type.hasFixedRange:
            holds, index = node.value.type.fixedRange.containsPoint, self._value(node.selector)
            if index is None:
                allowed = ["^ 1'b1"] * holds(1)
            else:
                others = {"+ 1": index + 1, "- 1": index - 1, "^ 1'b1": index ^ 1}
                allowed = [edit for edit, other in others.items() if holds(other)]
            yield node.selector.sourceRange, "index", allowed

    def _in_RangeSelectExpression(self, node: Any) -> Iterator[tuple[Any, str, list[str]]]:
        holds = node.value.type.fixedRange.containsPoint
        left, right = self._value(node.left), self._value(node.right)
        ends = []
        if left is not None and right is not None:
            other = {"IndexedUp": left + right - 1, "IndexedDown": left - right + 1}
            ends = [left, other.get(node.selectionKind.name, right)]
        shifts = {"+ 1": 1, "- 1": -1}.items()
        allowed = [edit for edit, by in shifts if ends and all(holds(end + by) for end in ends)]
        yield node.left.sourceRange, "range", allowed

    def _in_InstanceSymbol(self, node: Any) -> Iterator[tuple[Any, str, list[str]]]:
        """An input may take the signal of another like it, the nearest first, or be tied low."""
        written = {
            each.name.valueText: each
            for each in getattr(node.syntax, "connections", ())
            if type(each).__name__ == "NamedPortConnectionSyntax"
        }
        inputs = [
            each
            for each in node.portConnections
            if each.port.direction.name == "In" and each.port.name not in _CLOCK_AND_RESET
            if each.port.name in written and each.port.type.isIntegral
            if each.expression is not None and self._value(each.expression) is None
        ]
        for at, own in enumerate(inputs):
            kind = own.port.type
            alike = [
                each.port.name
                for each in (*inputs[at + 1 :], *inputs[:at])
                if each.port.type.isEquivalent(kind)
                if not each.expression.isEquivalentTo(own.expression)
            ]
            yield written[own.port.name].sourceRange, "wire", alike + ["'0"] * (not kind.isEnum)


def _unconverted(expression: Any) -> Any:
    while type(expression).__name__ == "ConversionExpression" and expression.isImplicit:
        expression = expression.operand
    return expression


def _is_vector(kind: Any) -> bool:
    return bool(kind.isIntegral and not kind.isEnum and not kind.isSigned and kind.bitWidth > 1)
