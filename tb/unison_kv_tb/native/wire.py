"""What passes between the engine and driver.cpp, and the header that tells the driver so."""

import struct
from enum import IntEnum

from unison_kv.events import DecisionKind, EventKind
from unison_kv_tb.registers import regs
from unison_kv_tb.registers.field import Field


class Op(IntEnum):
    EVENT = 0  # Stage and push an event, once the FIFO has room.
    WRITE = 1
    READ = 2
    FINISH = 3  # Wait until every event pushed is done and its decisions are in hand.
    AWAIT = 4  # Wait until a bit of STATUS is set.
    HOLD = 5  # Keep the events that follow from starting, until the next FINISH.


# A batch is a count, then that many commands. Both layouts are `Command` in driver.cpp.
COUNT = struct.Struct("=I")
EVENT = struct.Struct("=IIIQIIIII")  # Op.EVENT, then the fields of Event in their order.
ACCESS = struct.Struct("=IIQ24x")  # Any other Op, an address or a mask, and a value.

# A reply gives the sizes of its parts in bytes, then the parts. All but the fault are 32-bit words:
# (decision count, cycles, response time) for each finished event, (kind, slot, tokens) for each
# decision, the values read, and the text of the fault that ended the run, if any. The response
# time is 0 unless the event is a timed one, after a HOLD. Last in the header come the APB
# transfers so far.
REPLY = struct.Struct("=IIIIQ")


def header() -> str:
    """The register map and the operations, as C++ constants."""
    lines = ["struct Field { unsigned lsb, width; };", "namespace regs {"]
    for name, value in vars(regs).items():
        if isinstance(value, Field):
            lines.append(f"constexpr Field {name}{{{value.lsb}, {value.width}}};")
        elif name.isupper():
            lines.append(f"constexpr unsigned {name} = {value};")
    lines.append("}")
    lines.append(f"enum Op {{ {', '.join(f'OP_{op.name} = {op.value}' for op in Op)} }};")
    lines += [
        f"constexpr unsigned KIND_{kind.name} = {kind.value};"
        for kind in (EventKind.REQUEST, EventKind.GAP_START, DecisionKind.PROMOTE)
    ]
    return "\n".join(lines) + "\n"
