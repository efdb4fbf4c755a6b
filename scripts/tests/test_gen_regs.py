"""Everything derived from rtl/unison.rdl is current, and says what the source says."""

from peakrdl_ipxact.importer import IPXACTImporter
from systemrdl.compiler import RDLCompiler

from regmap import __main__ as gen_regs
from unison_kv.events import DecisionKind, EventKind


def layout(top):
    return [
        (register.inst_name, register.absolute_address, field.inst_name, field.lsb, field.width)
        for register in top.registers(unroll=True)
        for field in register.fields()
    ]


def test_nothing_generated_is_stale():
    assert list(gen_regs.stale_outputs(gen_regs.load_map())) == [], "run `make regs`"


def test_moving_a_register_makes_every_output_stale(tmp_path):
    source = (gen_regs.ROOT / "rtl" / "unison.rdl").read_text()
    moved = tmp_path / "moved.rdl"
    moved.write_text(source.replace("EVENT_PUSH @ 0x60", "EVENT_PUSH @ 0x64"))
    assert gen_regs.stale_outputs(gen_regs.load_map(moved)).keys() == gen_regs.OUTPUTS.keys()


def test_ip_xact_reads_back_as_the_same_map():
    compiler = RDLCompiler()
    IPXACTImporter(compiler).import_file(str(gen_regs.ROOT / "rtl" / "unison.xml"))
    (block,) = compiler.elaborate().top.children()
    assert layout(block) == layout(gen_regs.load_map())


def test_the_models_codes_are_those_of_the_map():
    top = gen_regs.load_map()
    for path, kinds in (("EVENT_PUSH.kind", EventKind), ("DECISION_PEEK.kind", DecisionKind)):
        codes = top.find_by_path(path).get_property("encode")
        in_map = {code.name.upper(): code.value for code in codes if code.name != "none"}
        assert in_map == {kind.name: kind.value for kind in kinds}
