"""Finds every small fault that one edit can put into the RTL, and samples them."""

import hashlib
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from pyslang.syntax import SyntaxNode, SyntaxTree

from mutation.elaborated import Choices, Place, Target, find_choices
from unison_kv.errors import InputError

DELETED = "(deleted)"

_OTHER_OPERATOR = {
    **{"&&": "||", "||": "&&", "&": "|", "|": "&", "^": "|", "+": "-", "-": "+", "*": "+"},
    **{"==": "!=", "!=": "==", "<": "<=", "<=": "<", ">": ">=", ">=": ">", "<<": ">>", ">>": "<<"},
}
_OTHER_REDUCTION = {"UnaryBitwiseOrExpression": "&", "UnaryBitwiseAndExpression": "|"}
_NEGATIONS = ("UnaryLogicalNotExpression", "UnaryBitwiseNotExpression")
_ASSIGNMENTS = ("AssignmentExpression", "NonblockingAssignmentExpression")

# A mutant is switched on at run time, so it cannot be where the language wants a constant.
_ELABORATED = (
    *("ParameterDeclarationStatement", "ParameterPortList", "ParameterValueAssignment"),
    *("VariableDimension", "ElabSystemTask", "TypedefDeclaration"),
)
_CONSTANT = (*_ELABORATED, "ElementSelect", "AttributeInstance", "InitialBlock")
_NAMES = ("IdentifierSelectName", "ScopedName", "ElementSelectExpression", "MemberAccessExpression")
_ONLY_PARTS = {
    "IfGenerate": ("block", "elseClause"),
    "LoopGenerate": ("block",),
    "ForLoopStatement": ("statement",),
    "CastExpression": ("right",),
    "MultipleConcatenationExpression": ("concatenation",),
}


@dataclass(frozen=True)
class Mutant:
    file: str
    line: int
    start: int  # Offsets in the file, in bytes. They are equal after a port written `.name`.
    end: int
    target: str  # The signal or port that the text drives.
    original: str
    replacement: str
    kind: str = "logic"  # Or width, index or wiring.
    repeat: int = 1  # Tells apart the mutants that are otherwise described alike.

    @property
    def key(self) -> str:
        """Has no position in it, so it outlasts edits elsewhere in the file."""
        repeat = f" #{self.repeat}" if self.repeat > 1 else ""
        return f"{self.file}: {self.target}: {self.original} => {self.replacement}{repeat}"


def find_mutants(sources: Sequence[Path], targets: Iterable[Target] = ()) -> list[Mutant]:
    """Widths, indices and wiring are mutated only in what the targets build."""
    mutants, choices = [], find_choices(sources, targets)
    seen: Counter[str] = Counter()
    finders = [_Finder(path, choices) for path in sources]
    constant_functions = _constant_functions([finder.tree.root for finder in finders])
    for finder in finders:
        for mutant in finder.mutants(constant_functions):
            seen[mutant.key] += 1
            mutants.append(replace(mutant, repeat=seen[mutant.key]))
    return mutants


def sample(mutants: Iterable[Mutant], count: int, seed: int) -> list[Mutant]:
    """Uniform, and drawn by key: an edit of the RTL leaves most of the sample as it was."""
    drawn = sorted(mutants, key=lambda m: hashlib.sha256(f"{seed}/{m.key}".encode()).digest())
    return sorted(drawn[:count], key=lambda m: (m.file, m.start, m.key))


def _descendants(node: Any, kinds: tuple[str, ...]) -> Iterator[Any]:
    if node.kind.name in kinds:
        yield node
    for child in node:
        if isinstance(child, SyntaxNode):
            yield from _descendants(child, kinds)


def _constant_functions(roots: Sequence[Any]) -> set[str]:
    """Those that elaboration calls, directly or not."""
    bodies, callers = defaultdict(list), []
    for root in roots:
        for node in _descendants(root, ("FunctionDeclaration", "IfGenerate", *_ELABORATED)):
            if node.kind.name == "FunctionDeclaration":
                bodies[str(node.prototype.name).strip()].append(node)
            else:
                callers.append(getattr(node, "condition", node))
    found = set()
    while callers:
        for call in _descendants(callers.pop(), ("InvocationExpression",)):
            found.add(name := call.left.getLastToken().valueText)
            callers += bodies.pop(name, [])
    return found


class _Finder:
    def __init__(self, path: Path, choices: Choices) -> None:
        self.name = path.name
        self.choices = choices
        self.source = path.read_bytes()
        self.tree = SyntaxTree.fromText(self.source.decode())
        if any(diagnostic.isError() for diagnostic in self.tree.diagnostics):
            raise InputError("it has a syntax error; `make lint` shows where", str(path))
        self.constant_functions: set[str] = set()

    def mutants(self, constant_functions: set[str]) -> Iterator[Mutant]:
        self.constant_functions = constant_functions
        return self.visit(self.tree.root, "")

    def text(self, node: Any) -> str:
        span = node.sourceRange
        lines = self.source[span.start.offset : span.end.offset].decode().splitlines()
        return " ".join(word for line in lines for word in line.partition("//")[0].split())

    def visit(self, node: Any, target: str) -> Iterator[Mutant]:
        kind = node.kind.name
        if node.sourceRange.start.buffer != self.tree.root.sourceRange.start.buffer:
            return  # A macro wrote it.
        parts = [getattr(node, part) for part in _ONLY_PARTS.get(kind, ())] or list(node)
        if kind in _ASSIGNMENTS:
            target, parts = self.text(node.left), [node.right]
        elif kind == "NamedPortConnection":
            target = f".{node.name.valueText}"
        elif kind == "FunctionDeclaration":
            target = self.text(node.prototype.name)
        elif kind in ("ConditionalStatement", "ExpressionStatement"):
            target = next((self.text(a.left) for a in _descendants(node, _ASSIGNMENTS)), target)
        # Signals named unused_* only keep the linter quiet.
        if kind in _CONSTANT or target.startswith("unused_") or target in self.constant_functions:
            return

        for replacement in self.replacements(node):
            yield self.mutant(node, target, replacement, "logic")
        if kind in _NAMES:
            yield from self.index_mutants(node, target)
            return
        yield from self.width_mutants(node, target)
        if kind == "NamedPortConnection":
            yield from self.wiring_mutants(node, target)
            if target.endswith("_o"):
                return
        for part in parts:
            if isinstance(part, SyntaxNode):
                yield from self.visit(part, target)

    def mutant(self, node: Any, target: str, replacement: str, kind: str) -> Mutant:
        start, end = node.sourceRange.start.offset, node.sourceRange.end.offset
        line = self.source.count(b"\n", 0, start) + 1
        return Mutant(self.name, line, start, end, target, self.text(node), replacement, kind)

    def first_choice(self, node: Any, kind: str) -> list[str]:
        return self.choices.get(Place(self.name, node.sourceRange.start.offset, kind), [])[:1]

    def width_mutants(self, node: Any, target: str) -> Iterator[Mutant]:
        """A signal that is one bit short, and a comparison that is."""
        if node.kind.name in _ASSIGNMENTS and self.first_choice(node.right, "narrow"):
            mask = f"{{$bits({self.text(node.left)}){{1'b1}}}}"
            cut = f"({self.text(node.right)}) & {{{mask} >> 1}}"
            yield self.mutant(node.right, target, cut, "width")
        elif node.kind.name.endswith("qualityExpression") and self.first_choice(node, "compare"):
            differing = f"(({self.text(node.left)}) ^ ({self.text(node.right)})) << 1"
            yield self.mutant(
                node, target, f"{differing} {node.operatorToken.valueText} '0", "width"
            )

    def index_mutants(self, node: Any, target: str) -> Iterator[Mutant]:
        whole = self.text(node)
        for select in _descendants(node, ("ElementSelect",)):
            inner = select.selector
            if inner.kind.name == "BitSelect":
                edits = [f"({self.text(inner)}) {by}" for by in self.first_choice(inner, "index")]
            else:
                left, right, how = self.text(inner.left), self.text(inner.right), inner.range
                edits = [
                    f"{left} {by}{how.valueText}{right}{f' {by}' * (how.valueText == ':')}"
                    for by in self.first_choice(inner, "range")
                ]
            for edit in edits:
                changed = whole.replace(self.text(select), f"[{edit}]", 1)
                yield self.mutant(node, target, changed, "index")

    def wiring_mutants(self, port: Any, target: str) -> Iterator[Mutant]:
        signals = {
            each.name.valueText: self.text(each.expr) if each.expr else each.name.valueText
            for each in _descendants(port.parent, ("NamedPortConnection",))
        }
        for other in self.first_choice(port, "wire"):
            mutant = self.mutant(port.expr or port, target, signals.get(other, other), "wiring")
            if port.expr is None:
                mutant = replace(mutant, start=mutant.end, original=port.name.valueText)
            yield mutant

    def replacements(self, node: Any) -> list[str]:
        """Each is as wide as what it replaces, so it changes nothing while it is switched off."""
        kind = node.kind.name
        if kind == "ExpressionStatement":
            return [DELETED] if node.expr.kind.name == "NonblockingAssignmentExpression" else []
        if kind == "ConditionalPattern":
            return ["1'b0", "1'b1"]
        if kind in _NEGATIONS:
            return [self.text(node.operand)]
        if kind in _OTHER_REDUCTION:
            return [_OTHER_REDUCTION[kind] + self.text(node.operand)]
        if kind == "UnbasedUnsizedLiteralExpression":
            return ["'1" if self.text(node) == "'0" else "'0"]
        if kind == "IntegerVectorExpression":
            return [f"{node.size.valueText}'d{int(node.value.value) ^ 1}"]
        if type(node).__name__ == "BinaryExpressionSyntax" and kind not in _ASSIGNMENTS:
            left, right = self.text(node.left), self.text(node.right)
            operator = node.operatorToken.valueText
            if operator in ("&&", "||"):
                return [f"({left}) {_OTHER_OPERATOR[operator]} ({right})", left, right]
            if operator in _OTHER_OPERATOR:
                return [f"({left}) {_OTHER_OPERATOR[operator]} ({right})"]
        return []
