// The paper's ranker: a five-stage pipeline that rescores every row with exact dividers. Its
// answers are ready NUM_SLOTS + 5 cycles after they are asked for. See unison_ranker for the ports.
//
//   S0 read the row   S1 hazard and sigma   S2 T1   S3 T2   S4 sum and argmax
//
// One scan serves every lane, and its answers stand until a row changes.
module unison_scan_ranker
  import unison_pkg::*;
#(
  parameter int NUM_SLOTS = 64,
  parameter int LANES     = SpearLanes
) (
  input  logic                              clk_i,
  input  logic                              rst_ni,
  input  logic                              horizon_i,
  input  logic [31:0]                       sram_capacity_i,
  input  logic [31:0]                       penalty_i,
  input  logic [HazardW-1:0]                hazard_i,   // of last cycle's row_i

  output logic                              read_o,
  output logic [$clog2(NUM_SLOTS)-1:0]      read_slot_o,
  input  row_t                              row_i,

  input  logic                              change_i,
  input  logic                              query_i,
  output logic                              busy_o,
  output logic                              current_o,
  output logic [LANES-1:0]                  found_o,
  output logic [LANES*$clog2(NUM_SLOTS)-1:0]winners_o,
  output logic [SpearLanes*KeyW-1:0]        keys_o
);

  localparam int SlotW = $clog2(NUM_SLOTS);

  // What goes down the pipeline beside the arithmetic.
  typedef struct packed {
    logic [SlotW-1:0]      slot;
    logic [LANES-1:0]      lanes;
    logic                  done;
    logic [TokenW-1:0]     tokens;
  } tag_t;

  logic [4:0]       stage_q;  // bit n: stage Sn holds a row
  logic [SlotW-1:0] s0_slot_q, s1_slot_q;
  logic             start, current_q;
  tag_t             s2_q, s3_q, s4_q;

  assign busy_o = |stage_q;
  assign start  = query_i && !current_q && !busy_o;

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      stage_q   <= '0;
      current_q <= 1'b0;
    end else begin
      stage_q   <= {stage_q[3:0], start || (stage_q[0] && s0_slot_q != SlotW'(NUM_SLOTS - 1))};
      current_q <= !change_i && (current_q || stage_q == 5'b10000);
    end
  end

  assign current_o   = current_q;
  assign read_o      = stage_q[0];
  assign read_slot_o = s0_slot_q;

  status_t            status;
  logic [31:0]        s2_gap_q, penalty_term, s4_penalty_term_q;
  logic [HazardW-1:0] s2_hazard, s3_hazard_q;
  logic [KeyW-1:0]    wait_term, s3_wait_term_q, s4_wait_term_q, key;
  logic [43:0]        scaled_gap, scaled_penalty;
  logic [HazardW-1:0] unused_wait_remainder, unused_penalty_remainder;
  logic [TimeW-1:0]   s2_since_q;

  assign status         = row_i.status;
  assign s2_hazard      = capped_hazard(hazard_i);
  assign scaled_gap     = {s2_gap_q, 12'b0} - 44'(s2_gap_q);
  assign scaled_penalty = 44'(s3_hazard_q) * 44'(penalty_i);

  unison_divide_array #(.STEPS(KeyW), .DIVISOR_W(HazardW)) u_wait_term (
    .remainder_i(HazardW'(scaled_gap[43:KeyW])),
    .dividend_i (scaled_gap[KeyW-1:0]),
    .divisor_i  (~s2_hazard),
    .remainder_o(unused_wait_remainder),
    .quotient_o (wait_term)
  );

  unison_divide_array #(.STEPS(32), .DIVISOR_W(HazardW)) u_penalty_term (
    .remainder_i(scaled_penalty[43:32]),
    .dividend_i (scaled_penalty[31:0]),
    .divisor_i  (12'd4095),
    .remainder_o(unused_penalty_remainder),
    .quotient_o (penalty_term)
  );

  always_ff @(posedge clk_i) begin
    s0_slot_q <= stage_q[0] ? s0_slot_q + 1'b1 : '0;
    s1_slot_q <= s0_slot_q;
    if (stage_q[1]) begin
      s2_q        <= {s1_slot_q, LANES'(lanes_of(status, sram_capacity_i)), status.done,
                      status.tokens};
      s2_gap_q    <= row_i.gap;
      s2_since_q  <= row_i.since;
    end
    s3_q              <= s2_q;
    s3_hazard_q       <= horizon_i ? '0 : s2_hazard;
    s3_wait_term_q    <= horizon_i ? return_tick(s2_since_q, s2_gap_q) : wait_term;
    s4_q              <= s3_q;
    s4_wait_term_q    <= s3_wait_term_q;
    s4_penalty_term_q <= penalty_term;
  end

  logic [LANES-1:0] lanes;
  assign lanes = s4_q.lanes;
  assign key   = s4_q.done ? DoneKey : s4_wait_term_q + KeyW'(s4_penalty_term_q);

  for (genvar lane = 0; lane < LANES; lane++) begin : g_lane
    logic             found_q, beaten;
    logic [SlotW-1:0] slot_q;
    logic [KeyW-1:0]  key_q, offered;

    assign offered = lane < KeyLanes ? key : KeyW'(s4_q.tokens);

    // Rows come in slot order, so a strict comparison leaves a tie with the lowest slot.
    assign beaten = LowestWins[lane] ? offered < key_q : offered > key_q;

    always_ff @(posedge clk_i) begin
      if (start) begin
        found_q <= 1'b0;
      end else if (stage_q[4] && lanes[lane] && (!found_q || beaten)) begin
        found_q <= 1'b1;
        slot_q  <= s4_q.slot;
        key_q   <= offered;
      end
    end

    assign found_o[lane]                = found_q;
    assign winners_o[lane*SlotW+:SlotW] = slot_q;
    if (lane < SpearLanes) begin : g_key
      assign keys_o[lane*KeyW+:KeyW] = key_q;
    end
  end

endmodule
