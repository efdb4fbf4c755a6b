// The statistics, and the age of the event in hand. All of them wrap.
//
// They have no reset, and mean nothing before the first clear_i. An FPGA's flip-flop has one input
// for the two, so both would cost a LUT a bit.
module unison_counters
  import unison_pkg::*;
  import unison_reg_pkg::*;
#(
  parameter int AGE_W = 16
) (
  input  logic              clk_i,
  input  logic              clear_i,
  input  logic              paused_i,
  input  logic              event_accepted_i,
  input  logic              event_waiting_i,
  input  logic              event_taken_i,
  input  logic              in_hand_i,
  input  logic              event_done_i,
  input  logic              working_i,
  input  logic              stalled_i,
  input  logic              decided_i,
  input  logic [3:0]        kind_i,
  input  logic [TokenW-1:0] tokens_i,
  output logic [AGE_W-1:0]  age_o,        // which cycle of its event this is, from 1, less stalls
  output logic [AGE_W:0]    response_o,   // the same, from its first at the FIFO's head
  output counters_t         counters_o,
  output logic [AGE_W-1:0]  latency_max_o,
  output logic [AGE_W:0]    response_max_o
);

  // The wide counters work on last cycle's facts, to keep their enables off the core's paths.
  logic              decided_q, stalled_q, busy_q, done_q, timed_q, flowing_q;
  logic [3:0]        kind_q;
  logic [TokenW-1:0] tokens_q;
  logic [AGE_W-1:0]  latency_q, head_age_q;
  logic [AGE_W:0]    responded_q;
  counters_t         count_q;

  // Clearing the table and committing are no part of a response, so the event that follows
  // either is timed from its start.
  always_ff @(posedge clk_i) begin
    if (event_taken_i || !event_waiting_i || !flowing_q) head_age_q <= AGE_W'(2);
    else if (!stalled_i) head_age_q <= head_age_q + 1'b1;

    if (!in_hand_i) {age_o, response_o} <= {AGE_W'(2), 1'b0, head_age_q};
    else if (!stalled_i) {age_o, response_o} <= {age_o + 1'b1, response_o + 1'b1};

    if (decided_i) {kind_q, tokens_q} <= {kind_i, tokens_i};
    if (decided_i) {latency_q, responded_q} <= {age_o, response_o};
  end

  // The kinds from promote up are the descriptors, evict and trim: those whose events are timed.
  logic timed_d, flowing_d;
  assign timed_d   = (decided_q && kind_q >= DecPromote) || (timed_q && !done_q);
  assign flowing_d = event_taken_i || (flowing_q && !paused_i);

  always_ff @(posedge clk_i) begin
    if (clear_i) begin
      {decided_q, stalled_q, busy_q, done_q, timed_q, flowing_q} <= '0;
      {count_q, latency_max_o, response_max_o} <= '0;
    end else begin
      {decided_q, stalled_q, busy_q, done_q, timed_q, flowing_q} <=
          {decided_i, stalled_i, working_i && !stalled_i, event_done_i, timed_d, flowing_d};

      if (event_accepted_i) count_q.events_accepted <= count_q.events_accepted + 1'b1;
      if (event_done_i) count_q.events_done <= count_q.events_done + 1'b1;
      if (busy_q) count_q.busy_cycles <= count_q.busy_cycles + 1'b1;
      if (stalled_q) count_q.stall_cycles <= count_q.stall_cycles + 1'b1;
      if (decided_q) begin
        if (kind_q == DecHitSram) count_q.sram_hits <= count_q.sram_hits + 1'b1;
        if (kind_q == DecHitHbm) count_q.hbm_hits <= count_q.hbm_hits + 1'b1;
        if (kind_q == DecMiss) count_q.misses <= count_q.misses + 1'b1;
        if (kind_q == DecEvict) count_q.evictions <= count_q.evictions + 1'b1;
        if (is_descriptor(kind_q)) count_q.tokens_moved <= count_q.tokens_moved + 48'(tokens_q);
      end
      if (done_q && timed_q) begin
        count_q.latency_events <= count_q.latency_events + 1'b1;
        count_q.latency_sum    <= count_q.latency_sum + 48'(latency_q);
        count_q.response_sum   <= count_q.response_sum + 48'(responded_q);
        if (latency_q > latency_max_o) latency_max_o <= latency_q;
        if (responded_q > response_max_o) response_max_o <= responded_q;
      end
    end
  end

  assign counters_o = count_q;

endmodule
