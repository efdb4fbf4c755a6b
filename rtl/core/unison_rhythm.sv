// Horizon's part of the updater: its clock, the pool's average, and its keys (docs/horizon.md).
//
// A key is the tick of `base + span`. It is ready with the average for a request, and in the cycle
// after load_i for any other job.
module unison_rhythm
  import unison_pkg::*;
(
  input  logic             clk_i,
  input  logic             clear_i,
  input  logic             trim_i,

  input  logic             load_i,
  input  job_t             job_i,
  input  logic             advances_i,    // a request or a gap_start is accepted
  input  logic [TimeW-1:0] stamp_i,
  input  logic             estimated_i,
  input  logic [31:0]      idle_time_i,
  input  logic             pinned_i,
  input  logic [31:0]      period_i,
  input  logic [TimeW-1:0] since_i,

  input  logic             sampled_i,     // a new session sees the pool, and so leaves it alone
  input  logic [31:0]      seen_i,
  input  logic [31:0]      average_i,

  output logic [TickW-1:0] now_o,
  output logic [31:0]      pool_o,
  output logic [KeyW-1:0]  key_o
);

  localparam int PoolShift = 4;

  logic [TimeW-1:0]     base_q;
  logic [31:0]          span_q, span;
  logic [32:0]          surprise_q;
  logic [ScoreW-1:0]    tick;
  logic [TickShift-1:0] unused_fraction;
  logic                 request_q, queued_q, learns_q, unused_bits;

  always_ff @(posedge clk_i) begin
    if (load_i) begin
      request_q <= job_i.request;
      queued_q  <= job_i.gap_end;
      base_q    <= job_i.gap_start && !pinned_i && !estimated_i ? since_i : stamp_i;
      span_q    <= job_i.gap_end ? '0 : trim_i ? idle_time_i : period_i;
    end

    surprise_q <= 33'(seen_i) - 33'(pool_o);
    learns_q   <= sampled_i;

    if (clear_i) begin
      pool_o <= '0;
      now_o  <= '0;
    end else begin
      if (learns_q) pool_o <= pool_o + 32'($signed(surprise_q[32:PoolShift]));
      if (advances_i) now_o <= stamp_i[TimeW-1:TickShift];
    end
  end

  assign span                    = request_q ? average_i : span_q;
  assign {tick, unused_fraction} = (TimeW + 1)'(base_q) + (TimeW + 1)'(span);
  assign key_o                   = {!queued_q, tick};
  assign unused_bits             = ^{job_i, surprise_q};

endmodule
