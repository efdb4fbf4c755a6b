"""The parts of `make mutate`. The campaign itself is too long for CI."""

import pytest

from mutation import campaign, equivalence, suite
from mutation.elaborated import Target, built_by
from mutation.mutants import find_mutants, sample
from mutation.schemata import UNMUTATED, write_schemata
from mutation.suite import NativeStage
from mutation.survivors import Reason, read_reasons
from mutation.verdicts import Verdict, objections, score
from unison_kv.errors import InputError, MismatchError
from unison_kv_tb.board.simulated import board_sources
from unison_kv_tb.engine import Design
from unison_kv_tb.native.probe import check_values
from unison_kv_tb.scenarios.notation import BASE, request
from unison_kv_tb.toolchain import tools

TOY = """module toy #(parameter int W = 2 + 2) (input logic c, a, b, output logic [W-1:0] q);
  assign unused_a = !a;
  always_ff @(posedge c) if (a && !b) q[W-1:0] <= q + {(W - 1){1'b1}};
endmodule
"""

WIRED = """module pair (input logic [3:0] a_i, b_i, input logic c_i, output logic [3:0] y_o);
  assign y_o = c_i ? a_i : b_i;
endmodule
module toy (input logic [3:0] a_i, m[2], input logic c, output logic [3:0] y, output logic [1:0] z);
  pair u (.a_i, .b_i(m[c]), .c_i(a_i == y), .y_o(y));
  assign z = a_i[3:2];
endmodule
"""

GUARDED = """module toy (
  input  logic clk_i, rst_ni, load_i,
  input  logic [3:0] data_i,
  output logic [3:0] held_o, output logic late_o
);
  logic full_q;
  logic [3:0] data_q, decade_q;
  logic [19:0] age_q;
  assign held_o = full_q ? data_q : decade_q;
  assign late_o = age_q > 20'd900000 || decade_q > 4'd12;
  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      full_q <= 1'b0; data_q <= '0; decade_q <= '0; age_q <= '0;
    end else begin
      if (load_i) begin full_q <= 1'b1; data_q <= data_i; end
      decade_q <= decade_q == 4'd9 ? '0 : decade_q + 1'b1;
      age_q <= age_q + 1'b1;
    end
  end
endmodule
"""

SCRAMBLER = """module toy (
  input logic clk_i, rst_ni, run_i, output logic [31:0] word_o
);
  logic running_q;
  logic [31:0] word_q;
  assign word_o = running_q ? word_q : '0;
  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      running_q <= 1'b0; word_q <= '0;
    end else begin
      running_q <= run_i;
      word_q    <= running_q ? word_q * word_q + 32'd12345 : 32'd7;
    end
  end
endmodule
"""

COMPLETER = """module toy (
  input  logic clk_i, rst_ni, psel_i, penable_i, pwrite_i,
  input  logic [1:0] pwdata_i, pstrb_i,
  output logic writes_o, sets_o, echoes_o, others_o, whole_o, part_o
);
  logic write_q, access_q;
  logic [1:0] data_q;
  assign writes_o = write_q && penable_i;
  assign sets_o   = write_q && data_q == pwdata_i;
  assign echoes_o = access_q && data_q == pwdata_i;
  assign others_o = psel_i && penable_i;
  assign whole_o  = psel_i && (pwrite_i && pstrb_i[0]);
  assign part_o   = pwrite_i && pstrb_i[1];
  always_ff @(posedge clk_i) begin
    access_q <= psel_i && !penable_i;
    write_q  <= rst_ni && psel_i && !penable_i && pwrite_i;
    data_q   <= pwdata_i;
  end
endmodule
"""

BRANCHED = """module spare (input logic a, output logic y); assign y = !a; endmodule
module leaf #(parameter int N = 0) (input logic a, b, output logic [2:0] y);
  if (N == 0) begin : g_none assign y[0] = a & b; end
  else if (N == 1) begin : g_one assign y[0] = a | b; end
  else begin : g_more assign y[0] = a ^ b; spare u (.a, .y(y[1])); end
  for (genvar n = 1; n < N; n++) begin : g_each assign y[2] = a + b; end
endmodule
module toy #(parameter int N = 0) (input logic a, b, output logic [2:0] y, z);
  leaf #(0) u_fixed (.a, .b, .y);
  leaf #(N) u_free (.a, .b, .y(z));
endmodule
"""

PIPELINE = """module toy (
  input logic clk_i, rst_ni, run_i, input logic [15:0] data_i, output logic [15:0] word_o
);
  logic [11:0] live_q;
  for (genvar n = 0; n < 12; n++) begin : g_stage
    logic [15:0] word_q;
    if (n == 0) begin : g_first
      always_ff @(posedge clk_i) word_q <= run_i ? data_i : 16'd6;
    end else begin : g_later
      always_ff @(posedge clk_i) word_q <= g_stage[n-1].word_q + 16'd3;
    end
  end
  always_ff @(posedge clk_i) live_q <= rst_ni ? {live_q[10:0], run_i} : '0;
  assign word_o = live_q[11] ? g_stage[11].word_q : '0;
endmodule
"""

TOY_TOP = Target("toy", {})


@pytest.fixture(scope="module")
def mutants():
    return campaign.possible_mutants()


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


def test_widths_indices_and_wiring_are_mutated_by_their_types(tmp_path):
    (tmp_path / "toy.sv").write_text(WIRED)
    found = find_mutants([tmp_path / "toy.sv"], [TOY_TOP])
    assert {(m.kind, m.original, m.replacement) for m in found if m.kind != "logic"} == {
        ("width", "c_i ? a_i : b_i", "(c_i ? a_i : b_i) & {{$bits(y_o){1'b1}} >> 1}"),
        ("width", "a_i[3:2]", "(a_i[3:2]) & {{$bits(z){1'b1}} >> 1}"),
        ("width", "a_i == y", "((a_i) ^ (y)) << 1 == '0"),
        ("index", "m[c]", "m[(c) ^ 1'b1]"),
        ("index", "a_i[3:2]", "a_i[3 - 1:2 - 1]"),
        ("wiring", "a_i", "m[c]"),
        ("wiring", "m[c]", "a_i"),
        ("wiring", "a_i == y", "'0"),
    }


@pytest.mark.slow
def test_the_prover_accepts_only_what_no_input_can_show(tmp_path):
    expected = {
        "data_q: data_q <= '0; => (deleted)": True,  # full_q hides it until it is loaded.
        "late_o: 4'd12 => 4'd13": True,  # The counter never gets there.
        "full_q: full_q <= 1'b0; => (deleted)": False,
        "decade_q: 4'd9 => 4'd8": False,
        "data_q: data_i => (data_i) & {{$bits(data_q){1'b1}} >> 1}": False,
        "late_o: 20'd900000 => 20'd900001": False,  # It shows only after 900,000 cycles.
    }
    assert proofs_of(expected, GUARDED, tmp_path) == expected


@pytest.mark.slow
def test_the_prover_follows_a_wrong_word_until_it_is_loaded(tmp_path):
    expected = {
        "word_q: word_q <= '0; => (deleted)": True,
        "word_q: 32'd7 => 32'd6": False,
        "running_q: running_q <= 1'b0; => (deleted)": False,
    }
    assert proofs_of(expected, SCRAMBLER, tmp_path) == expected


@pytest.mark.slow
def test_the_prover_follows_a_wrong_word_down_a_long_pipeline(tmp_path):
    expected = {"word_q: 16'd6 => 16'd7": True, "word_q: 16'd3 => 16'd2": False}
    assert proofs_of(expected, PIPELINE, tmp_path) == expected


@pytest.mark.slow
def test_the_prover_assumes_of_a_requester_only_what_apb_demands(tmp_path):
    expected = {
        "writes_o: write_q && penable_i => write_q": True,
        "sets_o: write_q && data_q == pwdata_i => write_q": True,
        "writes_o: write_q && penable_i => penable_i": False,
        "echoes_o: access_q && data_q == pwdata_i => access_q": False,  # A read may change it.
        "others_o: psel_i && penable_i => penable_i": False,  # The bus may be shared.
        "others_o: psel_i && penable_i => psel_i": False,
        "whole_o: pwrite_i && pstrb_i[0] => pstrb_i[0]": True,  # A read has no strobes.
        "whole_o: pwrite_i && pstrb_i[0] => pwrite_i": False,
        "part_o: pwrite_i && pstrb_i[1] => pstrb_i[1]": False,  # An idle bus may have any.
    }
    assert proofs_of(expected, COMPLETER, tmp_path) == expected


def proofs_of(keys, text, tmp_path):
    (tmp_path / "toy.sv").write_text(text)
    found = {m.key: m for m in find_mutants([tmp_path / "toy.sv"], [TOY_TOP])}
    chosen = [found[f"toy.sv: {key}"] for key in keys]
    sources = write_schemata([tmp_path / "toy.sv"], chosen, tmp_path / "all")
    netlists = (equivalence.write_netlist(sources, TOY_TOP, tmp_path / "netlist"),)
    questions = (equivalence.Question(n, netlists, "") for n in range(1, len(chosen) + 1))
    return dict(zip(keys, map(equivalence.is_equivalent, questions), strict=True))


@pytest.mark.parametrize(
    ("size", "expected"),
    [(0, {"a & b"}), (1, {"a & b", "a | b"}), (2, {"a & b", "a ^ b", "a + b", "!a"})],
)
def test_only_the_branches_that_some_instance_takes_count_as_built(tmp_path, size, expected):
    spare, rest = BRANCHED.split("\n", 1)
    leaf, end, toy = rest.partition("endmodule\n")
    texts = {"spare.sv": spare, "leaf.sv": leaf + end, "toy.sv": toy}
    for name, text in texts.items():
        (tmp_path / name).write_text(text)
    sources = [tmp_path / name for name in texts]
    built = built_by(sources, Target("toy", {"N": size}))
    assert {m.original for m in find_mutants(sources) if built.has(m.file, m.start)} == expected


@pytest.mark.slow
def test_every_mutant_is_built_for_a_test_and_for_the_prover(mutants):
    for blocks in (suite.STAGES, suite.PROVED_ON):
        assert [m.key for m in mutants if not any(campaign.holds(b, m) for b in blocks)] == []


def test_keys_outlast_other_edits(tmp_path):
    edited = TOY.replace("  always_ff", "  // σ\n  assign r = !b;\n  always_ff")
    edited = edited.replace("a && !b", "a &&  // why\n    !b")
    assert set(keys_of(TOY, tmp_path)) < set(keys_of(edited, tmp_path))


@pytest.mark.slow
def test_the_sample_follows_the_seed_and_outlasts_edits(mutants):
    assert len({mutant.key for mutant in mutants}) == len(mutants)
    drawn = sample(mutants, 240, 1)
    assert len(drawn) == 240
    assert drawn != sample(mutants, 240, 2)
    others = [mutant for mutant in mutants if mutant.file != "unison_regs.sv"]
    assert set(drawn) & set(others) < set(sample(others, 240, 1))


@pytest.mark.slow
def test_every_possible_mutant_compiles(mutants, tmp_path):
    sources = write_schemata(board_sources(), mutants, tmp_path)
    for top, *parameters in (
        ["unison", "-GSIDEBAND=1", "-GRANKER=1", "-GHORIZON=0"],
        ["unison_stream"],
        ["unison_ulx3s"],
    ):
        command = [tools.verilator(), "--lint-only", "-Wno-fatal", "--top-module", top]
        command += [*parameters, *sources]
        tools.run_tool(command, seconds=300, env=tools.simulator_environment())


@pytest.mark.slow
def test_a_mutant_acts_only_when_selected(mutants, tmp_path):
    fatal = [m for m in mutants if m.file == "unison_apb.sv" and m.target == "pready_o"]
    fatal = fatal[:1] + [m for m in mutants if (m.target, m.kind) == (".psel_i", "wiring")][:1]
    fatal += [m for m in mutants if (m.target, m.kind) == (".pwdata_i", "wiring")][:1]
    fatal += [m for m in mutants if (m.target, m.replacement) == ("pool_o", "'1")]
    sources = write_schemata(board_sources(), fatal, tmp_path)
    stage = NativeStage(Design(5, event_depth=4), streams=1)
    assert stage.first_failure(sources, UNMUTATED) is None
    assert len(fatal) == 4
    for number, mutant in enumerate(fatal, 1):
        assert stage.first_failure(sources, number), mutant.key
    # A wrong pool changes no decision of this stream, so only the probe can object.
    with pytest.raises(MismatchError, match="the core's pool for slot 0 is 4294967295"):
        check_values(stage.engine(sources, 4), BASE, "horizon", [request(0, 1)])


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
    reason = None if equivalent is None else Reason(mutants[0].key, equivalent, "why")
    verdicts = [Verdict(mutants[0], killer, False, reason)]
    verdicts += [Verdict(mutant, "t", False, None) for mutant in mutants[1 : killed + 1]]
    assert [objection in each for each in objections(verdicts)] == ([True] if objection else [])


def test_only_a_proof_raises_the_strict_score(mutants):
    killed, proved = Verdict(mutants[0], "t", False, None), Verdict(mutants[1], None, True, None)
    argued = Verdict(mutants[2], None, False, Reason(mutants[2].key, True, "why"))
    assert score([killed, proved, argued]) == 1
    assert score([killed, proved, argued], strict=True) == 0.5
