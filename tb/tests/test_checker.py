"""Each assertion of the port checkers fires once, alone, for a fault that is made for it.

The checkers stand alone here, and a script drives both the caller's pins and the core's. Verilator
has no X, so only Icarus can show the rules for unknown values.
"""

import re
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest

from unison_kv.paths import rtl_sources
from unison_kv_tb.registers import regs
from unison_kv_tb.toolchain import checks, tools
from unison_kv_tb.toolchain.verilate import verilate

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("checker")]

X = "'x"
SETUP, ACCESS = {"psel_i": 1}, {"psel_i": 1, "penable_i": 1}
CONTROL = {"paddr_i": regs.CONTROL, "pwrite_i": 1, "pstrb_i": 15, "pwdata_i": 1}
ENABLE = [SETUP | CONTROL, ACCESS | CONTROL]
PROMOTE, SWAP_OUT, SWAP_IN = ({"desc_valid_o": 1, "desc_kind_o": kind} for kind in (8, 10, 11))
TAKEN = {"desc_ready_i": 1}


def port(name, sender, valid, ready, data, offer=None):
    """The faults of a valid/ready port."""
    offer = offer or {valid: 1}
    receiver = "core" if sender == "caller" else "caller"
    # The core may be ready only while it is enabled.
    faults = {
        (sender, "valid_is_known"): [{valid: X}],
        (sender, "data_is_known"): [offer | {ready: 1, data: X}],
        (sender, "valid_waits_for_ready"): [offer, {}],
        (sender, "data_is_stable"): [offer, offer | {ready: 1, data: 1}],
        (receiver, "ready_is_known"): [offer | {ready: X}],
    }
    return {
        (who, f"{name}.{rule}"): [*ENABLE, {}, {}, *cycles]
        for (who, rule), cycles in faults.items()
    }


# For each rule, the pins that are not at rest, cycle by cycle after a reset.
BUS = {
    ("caller", "bus.select_is_known"): [{"psel_i": X}],
    ("caller", "bus.request_is_known"): [SETUP | {"paddr_i": X}, ACCESS],
    ("caller", "bus.setup_comes_first"): [ACCESS],
    ("caller", "bus.access_follows_setup"): [SETUP, {}],
    ("caller", "bus.request_is_stable"): [SETUP | CONTROL, ACCESS | CONTROL | {"pwdata_i": 0}],
    ("caller", "bus.read_has_no_strobes"): [SETUP | {"pstrb_i": 1}, ACCESS | {"pstrb_i": 1}],
    ("caller", "bus.dma_busy_is_known"): [*ENABLE, {"dma_busy_i": X}],
    ("core", "bus.irq_is_known"): [{"irq_o": X}],
    ("core", "bus.answer_is_known"): [SETUP, ACCESS | {"prdata_o": X}],
    ("core", "bus.no_wait_states"): [SETUP, ACCESS | {"pready_o": 0}, ACCESS],
    ("core", "bus.error_only_in_access"): [{"pslverr_o": 1}],
    ("core", "bus.data_only_in_a_read"): [SETUP | CONTROL, ACCESS | CONTROL | {"prdata_o": 1}],
}
FAULTS = {
    "unison": {
        **BUS,
        **port("events", "caller", "event_valid_i", "event_ready_o", "event_slot_i"),
        **port("descriptors", "core", "desc_valid_o", "desc_ready_i", "desc_slot_o", PROMOTE),
        ("core", "no_event_while_disabled"): [{"event_ready_o": 1}],
        ("core", "idle_descriptor_is_zero"): [{"desc_tokens_o": 1}],
        ("core", "descriptor_is_a_move"): [PROMOTE | TAKEN | {"desc_kind_o": 1}],
        ("core", "swap_leaves_whole"): [SWAP_OUT | TAKEN, PROMOTE | TAKEN],
    },
    "unison_stream": {
        **BUS,
        **port("events", "caller", "event_tvalid_i", "event_tready_o", "event_tdata_i"),
        **port("decisions", "core", "decision_tvalid_o", "decision_tready_i", "decision_tlast_o"),
        **port("completions", "caller", "done_tvalid_i", "done_tready_o", "done_tdata_i"),
        ("core", "no_event_while_disabled"): [{"event_tready_o": 1}],
    },
}
LAWFUL = [
    *({"penable_i": 1, "paddr_i": 5}, SETUP | {"pwdata_i": 1}, ACCESS | {"prdata_o": 7}),
    *(SETUP, ACCESS | {"pslverr_o": 1}, SWAP_OUT, SWAP_OUT | TAKEN, {}, SWAP_IN | TAKEN),
    *(cycle | PROMOTE for cycle in ENABLE),  # Enabling drops a descriptor that waits.
    {},
]
# What the core does after the caller's fault is not held against it.
EXCUSED = [ACCESS | {"pready_o": 0, "prdata_o": 0}, ACCESS, {"pslverr_o": 1}]
SCRIPTS = {
    **{(top, rule): cycles for top in FAULTS for (_, rule), cycles in FAULTS[top].items()},
    ("unison", "lawful"): LAWFUL,
    ("unison", "excused"): EXCUSED,
}

MAIN = """#include "Vtop.h"
int main() {
  Verilated::errorLimit(1000);
  Vtop top;
  while (!Verilated::gotFinish()) { top.clk_i = !top.clk_i; top.eval(); }
}"""


def harness(scripts):
    """Both checkers on one set of pins. The one that a script is not for stays in reset."""
    declared = {port for top in FAULTS for port in checks.checker_ports(top)} - {"clk_i", "rst_ni"}
    rest = {port.split()[-1]: 0 for port in sorted(declared)} | {"pready_o": 1}
    rest |= {f"{top}_runs": 0 for top in FAULTS}

    def drive(pins):
        return " ".join(f"{pin} <= {value};" for pin, value in (rest | pins).items())

    steps = []
    for (top, name), cycles in scripts.items():
        steps.append(f'$display("script {top} {name}"); {drive({})}')
        steps += [*(drive(cycle | {f"{top}_runs": 1}) for cycle in cycles), drive({})]
    return "\n".join(
        [
            "module harness (input logic clk_i);",
            *(f"logic {port};" for port in sorted(declared)),
            *(f"bit {t}_runs; {t}_checker u_{t} (.rst_ni({t}_runs), .*);" for t in FAULTS),
            "int step = 0;",
            "always @(posedge clk_i) begin step <= step + 1;",
            "case (step)",
            *(f"{number}: begin {step} end" for number, step in enumerate(steps)),
            "default: $finish; endcase end endmodule",
            "module clocked; bit clk = 0; always #1 clk = !clk; harness u (clk); endmodule\n",
        ]
    )


@cache
def fired(simulator):
    """Who broke which rules, by script."""
    scripts = {key: s for key, s in SCRIPTS.items() if simulator == "icarus" or X not in str(s)}
    with TemporaryDirectory() as name:
        source, main = Path(name, "harness.sv"), Path(name, "main.cpp")
        source.write_text(harness(scripts))
        main.write_text(MAIN)
        packages = [path for path in rtl_sources() if path.stem.endswith("_pkg")]
        sources = [*packages, *checks.CHECKER_SOURCES, source]
        if simulator == "icarus":
            build = [tools.icarus(), "-g2012", "-s", "clocked", *sources]
            tools.run_tool(build, seconds=120, cwd=Path(name))
            command = ["vvp", "-n", "a.out"]
        else:
            flags = {"verilator_flags": ["--assert"], "optimisation": "-O0"}
            command = [verilate("checker", "harness", sources, [main], **flags)]
        _, *logs = tools.run_tool(command, seconds=120, cwd=Path(name)).split("script ")
    pattern = r"the (\w+) broke \S*?u_unison\w*\.(\S+)"
    return {tuple(log.split()[:2]): re.findall(pattern, log) for log in logs}


@pytest.mark.parametrize(
    ("simulator", "top", "who", "rule"),
    [
        (simulator, top, who, rule)
        for simulator in ("icarus", "verilator")
        for top in FAULTS
        for who, rule in FAULTS[top]
        if simulator == "icarus" or not rule.endswith("_is_known")
    ],
)
def test_a_fault_fires_its_assertion_once_and_no_other(simulator, top, who, rule):
    assert fired(simulator)[top, rule] == [(who, rule)]


@pytest.mark.parametrize("simulator", ["icarus", "verilator"])
def test_lawful_traffic_fires_none_and_a_callers_fault_excuses_the_core(simulator):
    assert fired(simulator)["unison", "lawful"] == []
    assert fired(simulator)["unison", "excused"] == [("caller", "bus.setup_comes_first")]


@pytest.mark.parametrize("top", FAULTS)
def test_every_assertion_has_a_fault(top):
    modules = {path.stem: path.read_text() for path in checks.CHECKER_SOURCES}

    def rules(module):
        for kind, name in re.findall(
            r"^  (unison_\w+) (?:#\(.*\) )?(\w+) \($", modules[module], re.M
        ):
            yield from [name] if kind == "unison_rule" else (f"{name}.{r}" for r in rules(kind))

    assert sorted(rules(f"{top}_checker")) == sorted(rule for _, rule in FAULTS[top])
