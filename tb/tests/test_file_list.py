"""Users' file lists, and the top module that is found in them."""

import pytest

from unison_kv.errors import InputError
from unison_kv.paths import RTL_DIR, rtl_sources
from unison_kv_tb.engine import Design
from unison_kv_tb.toolchain.file_list import read_file_list
from unison_kv_tb.toolchain.rtl import Rtl

PORTS = "(input [11:0] paddr_i, input [3:0] event_kind_i, output logic prdata_o, desc_sequence_o);"
SHIPPED = "-F $UNISON_KV_RTL/unison.f\n"


@pytest.fixture
def write(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(name, text=""):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
        return path

    return write


def test_the_shipped_list_reads_as_it_does_everywhere_else():
    assert read_file_list(RTL_DIR / "unison.f").sources == rtl_sources()


def test_every_dialect(write, tmp_path, monkeypatch):
    monkeypatch.setenv("IP", str(tmp_path / "ip"))
    names = ["l/a.sv", "ip/b.sv", "ip/c.v", "l/my files/d.sv", "l/sub/e.sv", "l/f.sv", "g.sv"]
    sources = [write(name) for name in [*names, "l/cells/h.v", "l/cells/i.v"]]
    write("l/sub/more.f", "e.sv\nf.sv  // from the outer list's folder\n")
    text = """// a comment
        # another
        /* and one
           missing.sv */ -sverilog -timescale=1ns/1ps +v2k -Wno-fatal
        +incdir+$IP+sub -I. -incdir $(IP)
        +define+A+B=8'hFF -DC=2 +define+NAME="a b"
        a.sv ${IP}/b.sv \\
        -v $IP/c.v
        "my files/d.sv"
        -f sub\\more.f
        g.sv a.sv cells/*.v -y cells +libext+.v+.sv --top-module mine
    """
    found = read_file_list(write("l/files.f", text))
    assert found.sources == sources
    assert found.includes == [tmp_path / name for name in ("ip", "l/sub", "l", "ip")]
    assert found.defines == ["A", "B=8'hFF", "C=2", 'NAME="a b"']
    assert (found.libraries, found.suffixes) == ([tmp_path / "l/cells"], [".v", ".sv"])
    assert found.top == "mine"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_list_saved_on_windows(write, encoding):
    sources, path = [write("a.sv"), write("b.sv")], write("files.f")
    path.write_bytes("a.sv \\\r\nb.sv\r\n".encode(encoding))
    assert read_file_list(path).sources == sources


@pytest.mark.parametrize(
    ("entry", "cause"),
    [
        ("missing.sv", "there is no file missing.sv in"),
        ("+incdir+missing", "there is no folder missing"),
        ("$NO_SUCH_VARIABLE/a.sv", "the environment variable NO_SUCH_VARIABLE is not set"),
        ("-f files.f", "files.f includes itself"),
        ("-f", "-f needs a value"),
        ("-GNUM_SLOTS=4", "the option -GNUM_SLOTS=4 is not supported"),
        ("+define+=3", "'=3' is not NAME or NAME=VALUE"),
        ('"a.sv', "a quotation mark is not closed"),
        ("a.vhd", "a.vhd is not Verilog"),
    ],
)
def test_a_bad_entry_is_named_with_its_line(write, entry, cause):
    write("a.sv"), write("a.vhd")
    write("files.f", f"/* two\nlines */ a.sv\n{entry}\n")
    with pytest.raises(InputError, match=f"files.f, line 3: {cause}".replace("$", r"\$")):
        read_file_list(write("outer.f", "-f files.f"))


def test_a_list_without_sources_is_refused(write):
    with pytest.raises(InputError, match="names no source file"):
        read_file_list(write("files.f", "// nothing yet\n"))


def test_the_top_is_the_outermost_module_with_our_ports(write):
    write("ports.svh", PORTS)
    write(
        "wrap.sv",
        f"""module inner {PORTS} unison u (.*); endmodule
        // module old {PORTS} endmodule
        module outer import unison_pkg::*; #(int NUM_SLOTS = 4, localparam RANKER = 0)
          `include "ports.svh"
          parameter SIDEBAND = 1; wire HORIZON = 1; inner #() u (.*);
        endmodule""",
    )
    path = write("files.f", f"{SHIPPED}-F $UNISON_KV_RTL/checker/checker.f wrap.sv")
    rtl = Rtl.read(path)
    assert rtl.name_of("unison") == "outer"
    assert list(rtl.settable("unison", Design().parameters)) == ["NUM_SLOTS", "SIDEBAND"]
    shipped = Rtl.read(path, "unison")
    assert shipped.settable("unison", Design().parameters) == Design().parameters


@pytest.mark.parametrize(
    ("text", "top", "cause"),
    [
        ("module soc; unison u (); endmodule", "", "soc is around unison, but lacks the ports"),
        (f"module twin {PORTS} endmodule", "", "unison and twin each have the ports"),
        ("module soc; endmodule", "soc", "soc lacks the ports"),
        ("", "soc", "it has no module soc"),
    ],
)
def test_a_top_is_never_guessed(write, text, top, cause):
    write("wrap.sv", text)
    with pytest.raises(InputError, match=cause):
        Rtl.read(write("files.f", f"{SHIPPED}wrap.sv"), top)


def test_included_files_are_inputs_of_the_build(write):
    write("src/wrap.sv", '`include "deep/a.txt"\n// `include "deep/unused.txt"\n')
    included = [write("inc/deep/a.txt", '`include "b.txt"'), write("inc/deep/b.txt")]
    write("inc/deep/unused.txt")
    assert (
        Rtl.read(write("files.f", f"{SHIPPED}+incdir+inc src/wrap.sv")).other_inputs() == included
    )
