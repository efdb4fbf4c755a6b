"""Yosys and OpenSTA for standard cells: area, timing and power, by block.

There is no layout, so no wire and no clock tree. Each unison_ram is a black box, which has no area,
power or timed path. OpenSTA assumes that every net switches in one cycle of ten.
"""

import re
from pathlib import Path
from typing import Any

from flows.memories import WRAPPER, storage
from flows.yosys import TIME_LIMIT, Top, read_json, synthesize
from unison_kv.errors import InputError, ToolError
from unison_kv_tb.toolchain.tools import find_tool, run_tool, tool_version

OSU_180NM = Path("/usr/share/qflow/tech/osu018/osu018_stdcells.lib")

# The modules that stay whole. All else is flattened into the top.
BLOCKS = {"ranker": "unison_ranker", "registers": "unison_regs", "counters": "unison_counters"}
_REST = "the rest"
_TARGET_PS = 5000
_STA_MHZ = 100  # Power is nearly all dynamic, so it is reported for each MHz.

# The steps that Yosys would take, but for -C. ABC's own limit is a million conflicts for each pair
# of nodes, and the rows of `scan`'s divider have pairs that use them up. So `synth` runs no ABC.
_ABC_SCRIPT = f"""strash; &get -n; &fraig -x -C 1000; &put; scorr; dc2; dretime; strash
&get -n; &dch -f; &nf -D {_TARGET_PS}; &put; buffer; upsize -D {_TARGET_PS}; dnsize -D {_TARGET_PS}
"""


def cell_figures(top: Top, liberty: Path = OSU_180NM) -> dict[str, Any]:
    if not liberty.is_file():
        raise InputError("no such Liberty file", str(liberty))
    sta = find_tool("sta", "opensta")
    modules = {**BLOCKS, "total": top.name}
    script = _sta_script(list(modules.values()))

    def analyse(folder: Path) -> None:
        _name_by_type(folder / "netlist.v")
        log = run_tool([sta, "-no_splash", "-exit", "sta.tcl"], seconds=TIME_LIMIT, cwd=folder)
        (folder / "sta.log").write_text(log)

    folder = synthesize(
        "cells",
        top,
        [
            *(f"setattr -mod -set keep_hierarchy 1 {module}$*" for module in BLOCKS.values()),
            f"blackbox {WRAPPER}$*",
            f"synth -flatten -noabc -top {top.name}",
            "dfflibmap -liberty cells.lib",
            "abc -liberty cells.lib -constr abc.con -script map.abc",
            "splitnets",
            "opt_clean -purge",
            "tee -q -o stat.json stat -json -liberty cells.lib",
            "write_verilog -noattr -noexpr -nohex -nodec -simple-lhs netlist.v",
        ],
        files={
            "cells.lib": liberty,
            "abc.con": _abc_constraints(liberty),
            "map.abc": _ABC_SCRIPT,
            "sta.tcl": script,
        },
        keep_hierarchy=True,
        afterwards=analyse,
        key=[tool_version(sta, "-version")],
    )
    return {"memory_bits": sum(storage(top).wrapped.values()), **_collect(folder, modules)}


def _abc_constraints(liberty: Path) -> str:
    """Inputs are driven by the library's first inverter, whatever it is called."""
    inverter = re.search(r'cell\s*\(\s*"?(\w*inv\w*)', liberty.read_text(errors="replace"), re.I)
    return (f"set_driving_cell {inverter[1]}\n" if inverter else "") + "set_load 0.02\n"


def _name_by_type(netlist: Path) -> None:
    """A module is named TYPE$PATH, and OpenSTA cannot link a name that needs escaping."""
    netlist.write_text(re.sub(r"\\(unison_\w+)\$\S+", r"\1", netlist.read_text()))


def _sta_script(modules: list[str]) -> str:
    lines = ["read_liberty cells.lib", "set_cmd_units -time ns"]
    for module in modules:
        lines += [
            "read_verilog netlist.v",
            f"link_design {module}",
            f"create_clock -name clk -period {1000 / _STA_MHZ} [get_ports clk_i]",
            "set_power_activity -global -activity 0.1",
            f'puts "module {module}"',
            "report_checks -path_group clk -format end -digits 3",
            "report_power -digits 5",
        ]
    return "\n".join([*lines, ""])


def _collect(folder: Path, modules: dict[str, str]) -> dict[str, Any]:
    stat = read_json(folder / "stat.json")
    reports = re.split(r"(?m)^module ", (folder / "sta.log").read_text())[1:]
    by_type = {name[1:].partition("$")[0]: counts for name, counts in stat["modules"].items()}
    blocks = {}
    for block, report in zip(modules, reports, strict=True):
        counts = by_type[BLOCKS[block]] if block in BLOCKS else stat["design"]
        slack = re.search(r"(-?[\d.]+) \((?:MET|VIOLATED)\)", report)
        watts = re.search(r"^Total(?:\s+\S+){3}\s+(\S+)", report, re.M)
        if watts is None or (slack is None and block == "total"):
            raise ToolError(f"OpenSTA reported nothing for {block}; see {folder / 'sta.log'}")
        blocks[block] = {
            "area": round(counts["area"]),
            "uw_per_mhz": float(watts[1]) * 1e6 / _STA_MHZ,
            "longest_path_ns": slack and round(1000 / _STA_MHZ - float(slack[1]), 3),
        }
    total = blocks.pop("total")
    blocks[_REST] = {
        **{
            key: total[key] - sum(block[key] for block in blocks.values())
            for key in ("area", "uw_per_mhz")
        },
        "longest_path_ns": None,
    }
    return {**total, "fmax_mhz": 1000 / total["longest_path_ns"], "blocks": blocks}
