"""The register map as rtl/unison.rdl states it: a table of facts, and a pyuvm register model."""

import runpy
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from peakrdl_pyuvm.exporter import PyUVMExporter
from pyuvm import (
    uvm_access_e,
    uvm_endianness_e,
    uvm_reg_adapter,
    uvm_reg_block,
    uvm_reg_bus_op,
    uvm_sequencer,
    uvm_status_e,
)
from systemrdl.compiler import RDLCompiler
from systemrdl.node import AddrmapNode, RegNode

from unison_kv.paths import RTL_DIR
from unison_kv_tb.bench.apb import ApbItem


class Register(NamedTuple):
    name: str  # All entries of an array share it.
    readable: bool
    writable: bool
    write_when: str | None
    mask: int  # The bits that belong to a field.
    stored: bool  # Only software changes it, so it reads as it was written.
    reset: int


@cache
def _address_map() -> AddrmapNode:
    compiler = RDLCompiler()
    compiler.compile_file(str(RTL_DIR / "unison.rdl"))
    return compiler.elaborate().top


@cache
def registers(top: str = "unison") -> dict[int, Register]:
    """Every register of this top module, by its address."""
    return {
        node.absolute_address: _facts(node)
        for node in _address_map().registers(unroll=True)
        if top == "unison_stream" or not node.get_property("stream_only")
    }


def _facts(node: RegNode) -> Register:
    fields = list(node.fields())
    resets = [(field.get_property("reset"), field.lsb) for field in fields]
    return Register(
        node.inst_name,
        node.has_sw_readable,
        node.has_sw_writable,
        node.get_property("write_when"),
        sum((1 << field.width) - 1 << field.lsb for field in fields),
        not any(field.is_volatile for field in fields),
        sum(value << lsb for value, lsb in resets if isinstance(value, int)),
    )


class ApbAdapter(uvm_reg_adapter):
    def reg2bus(self, rw: uvm_reg_bus_op) -> ApbItem:
        return ApbItem(rw.addr, rw.data if rw.kind == uvm_access_e.UVM_WRITE else None)

    def bus2reg(self, bus_item: ApbItem, rw: uvm_reg_bus_op) -> None:
        rw.data = bus_item.data
        rw.status = uvm_status_e.UVM_NOT_OK if bus_item.error else uvm_status_e.UVM_IS_OK


@cache
def _block_class() -> Any:
    with TemporaryDirectory() as folder:
        path = str(Path(folder) / "register_model.py")
        PyUVMExporter().export(_address_map(), path)
        generated: Any = runpy.run_path(path)[_address_map().inst_name]

    class Block(generated):
        def create_map(self, name: str, base: int, width: int, _: uvm_endianness_e) -> Any:
            # PeakRDL writes UVM_NO_ENDIAN, with which pyuvm refuses every access.
            return super().create_map(name, base, width, uvm_endianness_e.UVM_LITTLE_ENDIAN)

    return Block


def register_model(sequencer: uvm_sequencer) -> uvm_reg_block:
    """A model in its reset state, whose mirror follows the accesses made through it."""
    block = _block_class()("registers")
    block.build()
    block.lock_model()
    block.get_default_map().set_sequencer(sequencer, ApbAdapter("adapter"))
    block.get_default_map().set_auto_predict(True)
    block.reset()
    return block
