"""Does to the bench's paged memory what sw/test/engine.c says that it was told, and when."""

from collections import Counter
from random import Random

from unison_kv.config import Config
from unison_kv.errors import MismatchError
from unison_kv.events import Decision, DecisionKind
from unison_kv_tb.memory import Move, PagedMemory


def copy_pages(output: str, config: Config) -> Counter[str]:
    """The memory's tallies, or DataLossError. The moves in flight advance at each decision."""
    memory, random = PagedMemory(config.sram, config.hbm), Random(0)
    moves: dict[str, Move] = {}
    for label, *fields in map(str.split, output.splitlines()):
        if label == "decision":
            _, kind, slot, tokens, _ = map(int, fields)
        elif label == "obeyed":
            tag, lost = fields
            started = memory.obey(Decision(DecisionKind(kind), slot, tokens), lost == "1")
            if started and moves.setdefault(tag, started) is not started:
                raise MismatchError(f"{started} has the tag of {moves[tag]}")
            for move in moves.values():
                move.copy(random.randint(0, move.left // 4))
        elif label == "ended":
            move, failed = moves.pop(fields[0]), fields[1] == "1"
            move.copy(0 if failed else move.left)
            memory.finish(move, failed)
    if moves:
        raise MismatchError(f"the fence did not wait for {next(iter(moves.values()))}")
    return memory.tallies
