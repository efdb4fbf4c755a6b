"""Induction on SymbiYosys's model, with one solver query for each assertion.

SymbiYosys asks for all of a design's assertions in one query, which looks equally far back for
each. For the core that takes Yices many minutes. One at a time, and each looking back no further
than it must, they take seconds.
"""

import re
from collections.abc import Sequence
from pathlib import Path

from unison_kv.errors import ToolError
from unison_kv_tb.toolchain import tools

# Late in a long look back, the other assertions only slow the solver down.
_LONG_LOOKBACK = 20
_EARLY_CYCLES = 10


def _in_cycle(model: str, cycle: int) -> str:
    """Yosys writes each signal as a function of the state. This makes them one cycle's values."""
    model = re.sub(r"-fun \|([^|]*)\| \(.*?_s\|\)+", rf"-fun |\1@{cycle}| ()", model)
    model = re.sub(r"\(\|([^|]*)\| next_state\)", rf"|\1@{cycle + 1}|", model)
    return re.sub(r"\(\|([^|]*)\| state\)", rf"|\1@{cycle}|", model)


def _queries(model: str, top: str, count: int, wanted: Sequence[int], lookback: int) -> list[str]:
    """One for each cycle of the base case, one that must be satisfiable, and one for each step."""
    last = model[: model.index(f"(define-fun |{top}_t|")]  # No cycle follows it.
    is_short = lookback < _LONG_LOOKBACK
    lines = ["(set-logic QF_BV)", _in_cycle(last, lookback)]
    lines += [_in_cycle(model, cycle) for cycle in reversed(range(lookback))]
    for cycle in range(lookback):
        claims = " ".join(f"|{top}_a {number}@{cycle}|" for number in wanted)
        lines += [
            f"(assert (and |{top}_u@{cycle}| |{top}_h@{cycle}|))",  # Assumptions and hierarchy.
            f"(push 1) (assert (and |{top}_i@0| (not (and true {claims})))) (check-sat) (pop 1)",
            f"(assert |{top}_t@{cycle}|)",  # The transition.
            *([f"(assert |{top}_a@{cycle}|)"] if is_short or cycle < _EARLY_CYCLES else []),
        ]
    lines.append(f"(assert (and |{top}_u@{lookback}| |{top}_h@{lookback}|)) (check-sat)")
    for number in range(count):
        claim = f"|{top}_a {number}@{lookback}|"
        if number in wanted:
            lines.append(f"(push 1) (assert (not {claim})) (check-sat) (pop 1)")
        if is_short:
            lines.append(f"(assert {claim})")  # A lemma for those that follow.
    return lines


def unproved(
    model_file: Path, top: str, lookbacks: Sequence[int], yices: Path, seconds: float
) -> list[str]:
    """The assertions that may fail after each of `lookbacks` cycles in which all of them hold."""
    model = model_file.read_text().replace(f" (next_state |{top}_s|)", "")
    names = re.findall(r"(?m)^; yosys-smt2-assert \d+ (\S+)", model)
    model = re.sub(rf"(?m)^\(declare-sort .*|^\(define-fun \|{top}_n .*|;.*", "", model)
    wanted = list(range(len(names)))
    for lookback in lookbacks:
        script = model_file.with_name(f"induction-{lookback}.smt2")
        script.write_text("\n".join(_queries(model, top, len(names), wanted, lookback)) + "\n")
        answers = tools.run_tool([yices, "--incremental", script], seconds=seconds).splitlines()
        base, steps = answers[:lookback], answers[lookback + 1 :]
        if "sat" in base:
            return [f"an assertion fails {base.index('sat')} cycles after the start"]
        if answers[: lookback + 1] != [*["unsat"] * lookback, "sat"] or len(steps) != len(wanted):
            raise ToolError(f"{script} is contradictory or malformed:\n{answers[:20]}")
        wanted = [number for number, said in zip(wanted, steps, strict=True) if said != "unsat"]
        if not wanted:
            break
    return [names[number] for number in wanted]
