// The statistics, and the age of the event in hand. All of them wrap.
module unison_counters
  import unison_pkg::*;
#(
  parameter int AGE_W = 16
) (
  input  logic              clk_i,
  input  logic              rst_ni,
  input  logic              clear_i,
  input  logic              event_accepted_i,
  input  logic              event_taken_i,
  input  logic              event_done_i,
  input  logic              working_i,
  input  logic              stalled_i,
  input  logic              decided_i,
  input  logic [3:0]        kind_i,
  input  logic [TokenW-1:0] tokens_i,
  output logic [AGE_W-1:0]  age_o,     // which cycle of its event this is, from 1, less stalls
  output counters_t         counters_o,
  output logic [AGE_W-1:0]  latency_max_o
);

  // The wide counters work on last cycle's facts, to keep their enables off the core's paths.
  logic              decided_q, stalled_q, busy_q, done_q, timed_q;
  logic [3:0]        kind_q;
  logic [TokenW-1:0] tokens_q;
  logic [AGE_W-1:0]  age_q, latency_q, latency_max_q;
  logic              moves, evicts;
  counters_t         count_q;

  assign moves  = decided_q && is_descriptor(kind_q);
  assign evicts = decided_q && kind_q == DecEvict;

  always_ff @(posedge clk_i) begin
    kind_q   <= kind_i;
    tokens_q <= tokens_i;
    if (event_taken_i) age_q <= AGE_W'(2);
    else if (working_i && !stalled_i) age_q <= age_q + 1'b1;
    if (decided_i) latency_q <= age_q;
  end

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      {decided_q, stalled_q, busy_q, done_q, timed_q} <= '0;
      count_q       <= '0;
      latency_max_q <= '0;
    end else if (clear_i) begin
      {decided_q, stalled_q, busy_q, done_q, timed_q} <= '0;
      count_q       <= '0;
      latency_max_q <= '0;
    end else begin
      decided_q <= decided_i;
      stalled_q <= stalled_i;
      busy_q    <= working_i && !stalled_i;
      done_q    <= event_done_i;
      timed_q   <= moves || evicts || (timed_q && !done_q);

      if (event_accepted_i) count_q.events_accepted <= count_q.events_accepted + 1'b1;
      if (event_done_i) count_q.events_done <= count_q.events_done + 1'b1;
      if (decided_q && kind_q == DecHitSram) count_q.sram_hits <= count_q.sram_hits + 1'b1;
      if (decided_q && kind_q == DecHitHbm) count_q.hbm_hits <= count_q.hbm_hits + 1'b1;
      if (decided_q && kind_q == DecMiss) count_q.misses <= count_q.misses + 1'b1;
      if (evicts) count_q.evictions <= count_q.evictions + 1'b1;
      if (moves) count_q.tokens_moved <= count_q.tokens_moved + 48'(tokens_q);
      if (busy_q) count_q.busy_cycles <= count_q.busy_cycles + 1'b1;
      if (stalled_q) count_q.stall_cycles <= count_q.stall_cycles + 1'b1;
      if (done_q && timed_q) begin
        count_q.latency_events <= count_q.latency_events + 1'b1;
        count_q.latency_sum    <= count_q.latency_sum + 48'(latency_q);
        if (latency_q > latency_max_q) latency_max_q <= latency_q;
      end
    end
  end

  assign age_o         = age_q;
  assign counters_o    = count_q;
  assign latency_max_o = latency_max_q;

endmodule
