// Closes a gap: average_o = floor((3 * seen + 7 * average_i) / 10).
//
// seen_o is ready 2 cycles after load_i and average_o 5, and both stay until the next load. With
// sample_i low the old average stands in for what was seen, and so comes out unchanged.
module unison_gap_average
  import unison_pkg::*;
(
  input  logic             clk_i,
  input  logic             cap_i,      // horizon: see at most about 4 averages, or 4 seconds
  input  logic             load_i,
  input  logic             sample_i,
  input  logic [31:0]      average_i,
  input  logic [TimeW-1:0] since_i,
  input  logic [TimeW-1:0] now_i,
  output logic [31:0]      seen_o,
  output logic [31:0]      average_o
);

  localparam int CapShift = 22;  // Any limit ends in this many ones.

  logic [TimeW-1:0]    elapsed_q;
  logic [31:0]         old_q;
  logic [31:CapShift]  limit;
  logic [35:0]         seven_old_q, weighted_q;
  logic                sample_q, went_back, too_long;

  assign limit     = cap_i && old_q[31:30] == '0 ? old_q[29:CapShift-2] : '1;
  assign went_back = elapsed_q[TimeW-1];
  assign too_long  = elapsed_q[TimeW-2:32] != '0 || elapsed_q[31:CapShift] > limit;

  always_ff @(posedge clk_i) begin
    if (load_i) begin
      elapsed_q <= now_i - since_i;
      old_q     <= average_i;
      sample_q  <= sample_i;
    end

    if (!sample_q) seen_o <= old_q;
    else if (went_back) seen_o <= '0;
    else seen_o <= too_long ? {limit, {CapShift{1'b1}}} : elapsed_q[31:0];
    seven_old_q <= 36'({old_q, 3'b0}) - 36'(old_q);

    weighted_q <= seven_old_q + 36'({seen_o, 1'b0}) + 36'(seen_o);
  end

  unison_tenth u_tenth (.clk_i, .dividend_i(weighted_q), .quotient_o(average_o));

`ifdef UNISON_ASSERTIONS
  logic [TimeW-1:0] passed, most, counted;
  logic             last_cap_q;

  always_ff @(posedge clk_i) last_cap_q <= cap_i;

  assign passed  = now_i - since_i;
  assign most    = cap_i && average_i < 32'h4000_0000 ? TimeW'(average_i) << 2 | 48'h3f_ffff
                                                      : 48'hffff_ffff;
  assign counted = !sample_i ? TimeW'(average_i) : passed[TimeW-1] ? '0 :
                   passed > most ? most : passed;

  unison_assert_result #(.WIDTH(32), .CYCLES(5)) a_average (
    .clk_i,
    .start_i   (load_i),
    .keeps_i   (!load_i && cap_i == last_cap_q),
    .expected_i(32'((3 * counted + 7 * TimeW'(average_i)) / 10)),
    .result_i  (average_o)
  );
`endif

endmodule
