// What the core learns from time: each session's average, and for horizon the pool's and the clock.
//
// SPEAR averages a session's gaps, and `since` is when its gap opened. Horizon averages the time
// from one arrival to the next, and `since` is the last arrival, or the end of a pinned request.
module unison_rhythm
  import unison_pkg::*;
(
  input  logic                       clk_i,
  input  logic                       rst_ni,
  input  logic                       clear_i,
  input  logic                       horizon_i,
  input  logic [31:0]                gap_init_i,

  // What is happening to the session in row_i, at stamp_i. One pulse at most.
  input  logic                       arrives_i,
  input  logic                       opens_gap_i,
  input  logic                       closes_gap_i,
  input  logic                       recalled_i,     // by a commit, to be scored again
  input  row_t                       row_i,
  input  logic [TimeW-1:0]           stamp_i,

  output logic                       busy_o,
  output logic                       since_write_o,
  output logic                       gap_write_o,
  output logic                       rescore_o,
  output logic [31:0]                gap_o,          // valid with either of the two above
  output logic [TimeW-TickShift-1:0] now_o
);

  localparam int PoolShift = 4;

  status_t     status;
  logic [31:0] pool_q, seen, average;
  logic        sampled, restarts, unused_status;

  assign status        = row_i.status;
  assign unused_status = ^status;

  unison_gap_average u_average (
    .clk_i,
    .rst_ni,
    .cap_i    (horizon_i),
    .start_i  (arrives_i || recalled_i || (closes_gap_i && !horizon_i)),
    .sample_i (horizon_i ? status.used : status.gap_open && !recalled_i),
    .average_i(status.used ? row_i.gap : horizon_i ? pool_q : gap_init_i),
    .since_i  (row_i.since),
    .now_i    (stamp_i),
    .sampled_o(sampled),
    .seen_o   (seen),
    .busy_o,
    .done_o   (gap_write_o),
    .average_o(average)
  );

  always_ff @(posedge clk_i) begin
    if (clear_i) begin
      pool_q <= '0;
      now_o  <= '0;
    end else begin
      if (sampled) pool_q <= 32'((36'({pool_q, 4'b0}) - 36'(pool_q) + 36'(seen)) >> PoolShift);
      if (arrives_i || opens_gap_i) now_o <= stamp_i[TimeW-1:TickShift];
    end
  end

  assign restarts      = horizon_i && opens_gap_i && status.pinned;
  assign since_write_o = horizon_i ? arrives_i || restarts : opens_gap_i;
  assign rescore_o     = gap_write_o || restarts;
  assign gap_o         = horizon_i && !busy_o ? row_i.gap : average;

endmodule
