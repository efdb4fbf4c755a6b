"""Finds every small fault that one edit can put into the RTL, and samples them."""

import hashlib
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from pyslang.syntax import SyntaxNode, SyntaxTree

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
_CONSTANT = (
    *("ParameterDeclarationStatement", "ParameterPortList", "ParameterValueAssignment"),
    *("VariableDimension", "ElementSelect", "AttributeInstance", "InitialBlock"),
)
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
    start: int  # Offsets in the file, in bytes.
    end: int
    target: str  # The signal or port that the text drives.
    original: str
    replacement: str
    repeat: int = 1  # Tells apart the mutants that are otherwise described alike.

    @property
    def key(self) -> str:
        """Has no position in it, so it outlasts edits elsewhere in the file."""
        repeat = f" #{self.repeat}" if self.repeat > 1 else ""
        return f"{self.file}: {self.target}: {self.original} => {self.replacement}{repeat}"


def find_mutants(sources: Iterable[Path]) -> list[Mutant]:
    mutants = []
    seen: Counter[str] = Counter()
    for path in sources:
        for mutant in _Finder(path).mutants():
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


class _Finder:
    def __init__(self, path: Path) -> None:
        self.name = path.name
        self.source = path.read_bytes()
        self.tree = SyntaxTree.fromText(self.source.decode())
        if any(diagnostic.isError() for diagnostic in self.tree.diagnostics):
            raise InputError("it has a syntax error; `make lint` shows where", str(path))
        self.constant_functions = {
            self.text(call.left)
            for generate in _descendants(self.tree.root, ("IfGenerate",))
            for call in _descendants(generate.condition, ("InvocationExpression",))
        }

    def mutants(self) -> Iterator[Mutant]:
        return self.visit(self.tree.root, "")

    def text(self, node: Any) -> str:
        span = node.sourceRange
        lines = self.source[span.start.offset : span.end.offset].decode().splitlines()
        return " ".join(word for line in lines for word in line.partition("//")[0].split())

    def visit(self, node: Any, target: str) -> Iterator[Mutant]:
        kind = node.kind.name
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

        start, end = node.sourceRange.start.offset, node.sourceRange.end.offset
        for replacement in self.replacements(node):
            line = self.source.count(b"\n", 0, start) + 1
            yield Mutant(self.name, line, start, end, target, self.text(node), replacement)
        for part in parts:
            if isinstance(part, SyntaxNode):
                yield from self.visit(part, target)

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
