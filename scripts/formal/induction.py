"""The inductive step on SymbiYosys's model, with one solver query for each assertion.

SymbiYosys asks for all of a design's assertions in one query. For the core that takes Yices many
minutes, and the same assertions one at a time take seconds.
"""

import re
from pathlib import Path

from unison_kv.errors import ToolError
from unison_kv_tb.toolchain import tools


def _in_cycle(model: str, cycle: int) -> str:
    """Yosys writes each signal as a function of the state. This makes them one cycle's values."""
    model = re.sub(r"(?m)^\(declare-sort .*|;.*", "", model)
    model = re.sub(r"-fun \|([^|]*)\| \(.*?_s\|\)+", rf"-fun |\1@{cycle}| ()", model)
    model = re.sub(r"\(\|([^|]*)\| next_state\)", r"|\1@1|", model)
    return re.sub(r"\(\|([^|]*)\| state\)", rf"|\1@{cycle}|", model)


def not_inductive(model_file: Path, top: str, yices: Path, seconds: float) -> list[str]:
    """The assertions that may fail in the cycle after one in which all of them hold."""
    model = model_file.read_text().replace(f" (next_state |{top}_s|)", "")
    assertions = re.findall(r"(?m)^; yosys-smt2-assert (\d+) (\S+)", model)
    lines = ["(set-logic QF_BV)", _in_cycle(model, 1), _in_cycle(model, 0)]
    # Assumptions and hierarchy in both cycles; the assertions and the transition in the first.
    lines += [f"(assert |{top}_{part}|)" for part in ("u@0", "u@1", "h@0", "h@1", "a@0", "t@0")]
    lines.append("(check-sat)")
    for number, _ in assertions:
        lines.append(f"(push 1) (assert (not |{top}_a {number}@1|)) (check-sat) (pop 1)")
        lines.append(f"(assert |{top}_a {number}@1|)")  # A lemma for those that follow.
    script = model_file.with_name("induction.smt2")
    script.write_text("\n".join(lines) + "\n")

    output = tools.run_tool([yices, "--incremental", script], seconds=seconds)
    consistent, *answers = output.splitlines()
    if consistent != "sat" or not assertions or len(answers) != len(assertions):
        raise ToolError(f"{script} is contradictory or malformed:\n{output[:1000]}")
    return [name for (_, name), said in zip(assertions, answers, strict=True) if said != "unsat"]
