"""Where a design keeps its state: in unison_ram, which an ASIC replaces, or outside it."""

from typing import NamedTuple

from flows.yosys import Top, read_json, synthesize

WRAPPER = "unison_ram"


class Storage(NamedTuple):
    """Bits, as the RTL declares them."""

    wrapped: dict[str, int]  # By instance of the wrapper.
    arrays: dict[str, int]  # Every other memory, by name.
    flip_flops: int  # Outside the wrapper.


def storage(top: Top) -> Storage:
    # With its hierarchy kept, each instance is a module of its own, named TYPE$PATH.
    commands = ["opt_clean", "write_json design.json"]
    folder = synthesize("storage", top, commands, keep_hierarchy=True)
    wrapped: dict[str, int] = {}
    arrays: dict[str, int] = {}
    flip_flops = 0
    for name, module in read_json(folder / "design.json")["modules"].items():
        kind, _, path = name.partition("$")
        bits = {key: m["width"] * m["size"] for key, m in module.get("memories", {}).items()}
        if kind == WRAPPER:
            wrapped[path] = sum(bits.values())
        else:
            arrays |= {f"{path or kind}.{key}": count for key, count in bits.items()}
            cells = module["cells"].values()
            flip_flops += sum(len(c["connections"]["Q"]) for c in cells if "dff" in c["type"])
    return Storage(wrapped, arrays, flip_flops)
