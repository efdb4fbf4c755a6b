"""The parts of `make mutate`. The campaign itself is too long for CI."""

import pytest

from mutation import campaign
from mutation.mutants import find_mutants, sample
from mutation.schemata import UNMUTATED, write_schemata
from mutation.suite import NativeStage
from mutation.survivors import Reason, read_reasons
from unison_kv.errors import InputError
from unison_kv.paths import rtl_sources
from unison_kv_tb.engine import Design
from unison_kv_tb.toolchain import tools

TOY = """module toy #(parameter int W = 2 + 2) (input logic c, a, b, output logic [W-1:0] q);
  assign unused_a = !a;
  always_ff @(posedge c) if (a && !b) q[W-1:0] <= q + {(W - 1){1'b1}};
endmodule
"""


@pytest.fixture(scope="module")
def mutants():
    return find_mutants(rtl_sources())


def keys_of(text, folder):
    (folder / "toy.sv").write_text(text)
    return [mutant.key for mutant in find_mutants([folder / "toy.sv"])]


def test_each_kind_of_edit_is_found_and_constants_are_left_alone(tmp_path):
    assert [key.removeprefix("toy.sv: q[W-1:0]: ") for key in keys_of(TOY, tmp_path)] == [
        "a && !b => 1'b0",
        "a && !b => 1'b1",
        "a && !b => (a) || (!b)",
        "a && !b => a",
        "a && !b => !b",
        "!b => b",
        "q[W-1:0] <= q + {(W - 1){1'b1}}; => (deleted)",
        "q + {(W - 1){1'b1}} => (q) - ({(W - 1){1'b1}})",
        "1'b1 => 1'd0",
    ]


def test_keys_outlast_other_edits(tmp_path):
    edited = TOY.replace("  always_ff", "  // σ\n  assign r = !b;\n  always_ff")
    edited = edited.replace("a && !b", "a &&  // why\n    !b")
    assert set(keys_of(TOY, tmp_path)) < set(keys_of(edited, tmp_path))


def test_the_sample_follows_the_seed_and_outlasts_edits(mutants):
    assert len({mutant.key for mutant in mutants}) == len(mutants)
    drawn = sample(mutants, 240, 1)
    assert len(drawn) == 240
    assert drawn != sample(mutants, 240, 2)
    others = [mutant for mutant in mutants if mutant.file != "unison_regs.sv"]
    assert set(drawn) & set(others) < set(sample(others, 240, 1))


def test_every_possible_mutant_compiles(mutants, tmp_path):
    sources = write_schemata(rtl_sources(), mutants, tmp_path)
    for parameters in (["-GSIDEBAND=1"], ["-GRANKER=1", "-GHORIZON=0"]):
        command = [tools.verilator(), "--lint-only", "-Wno-fatal", "--top-module", "unison"]
        command += [*parameters, *sources]
        tools.run_tool(command, seconds=300, env=tools.simulator_environment())


def test_a_mutant_acts_only_when_selected(mutants, tmp_path):
    fatal = [m for m in mutants if m.target in ("pready_o", "fits_o", "prdata_o")]
    fatal = [m for m in fatal if m.target != "prdata_o" or m.original.startswith("prdata_o <= r")]
    sources = write_schemata(rtl_sources(), fatal, tmp_path)
    stage = NativeStage(Design(5, horizon=False), streams=2)
    assert stage.first_failure(sources, UNMUTATED) is None
    assert len(fatal) >= 3
    for number, mutant in enumerate(fatal, 1):
        assert stage.first_failure(sources, number), mutant.key


def test_each_written_reason_is_about_the_present_rtl(mutants):
    assert read_reasons().keys() - {mutant.key for mutant in mutants} == set()


def test_a_reason_may_not_be_blank(tmp_path):
    path = tmp_path / "survivors.toml"
    path.write_text('[[survivor]]\nmutant = "x"\nequivalent = true\nreason = " "\n')
    with pytest.raises(InputError, match="needs a reason"):
        read_reasons(path)


@pytest.mark.parametrize(
    ("killed", "killer", "equivalent", "objection"),
    [
        (1, None, True, None),
        (19, None, False, None),
        (18, None, False, "the goal is 95%"),
        (99, None, None, "survives"),
        (99, "a test", True, "a test kills it"),
        (0, None, True, "the score is 0.0%"),
    ],
)
def test_the_verdict(mutants, killed, killer, equivalent, objection):
    key = mutants[0].key
    reasons = {} if equivalent is None else {key: Reason(key, equivalent, "why")}
    verdicts = campaign.verdicts_of(mutants[: killed + 1], [killer, *["t"] * killed], reasons)
    objections = campaign.objections(verdicts)
    assert [objection in each for each in objections] == ([True] if objection else [])
