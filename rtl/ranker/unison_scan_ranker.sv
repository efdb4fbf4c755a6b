// The paper's ranker: a five-stage pipeline that rescores every row with exact dividers. Its
// leaders are current NUM_SLOTS + 4 + read_cycles after query_i, and until the next change.
//
//   S0 read the row   S1 hazard and sigma   S2 T1   S3 T2   S4 sum and argmax
//
// One scan serves every lane. Horizon's keys cannot be told from a row, so it stores those.
module unison_scan_ranker
  import unison_pkg::*;
#(
  parameter int NUM_SLOTS = 64,
  parameter int SLOT_W    = 6,
  parameter int LANES     = SpearLanes
) (
  input  logic                    clk_i,
  input  logic                    rst_ni,
  input  logic                    horizon_i,
  input  logic                    trim_i,
  input  logic [31:0]             sram_capacity_i,
  input  logic [31:0]             penalty_i,
  input  logic [HazardW-1:0]      hazard_i,   // of last cycle's row

  output logic                    reads_o,
  output logic [SLOT_W-1:0]       read_slot_o,
  input  logic                    done_i,
  input  residence_t              residence_i,
  input  logic [31:0]             gap_i,

  input  logic                    change_i,
  input  logic [SLOT_W-1:0]       slot_i,
  input  logic                    keyed_i,
  input  logic [KeyW-1:0]         key_i,

  input  logic                    query_i,
  output logic                    busy_o,
  output logic                    stale_o,
  output logic [LANES-1:0]        found_o,
  output logic [LANES*SLOT_W-1:0] leaders_o,
  output logic [LANES*KeyW-1:0]   leader_keys_o
);

  localparam int ReadCycles = read_cycles(NUM_SLOTS);
  localparam int Last = ReadCycles + 3;

  logic [Last:0] stage_q;  // bit n: a row was asked for n cycles ago
  logic          start;

  assign busy_o  = stage_q != '0;
  assign start   = query_i && stale_o && !busy_o;
  assign reads_o = stage_q[0];

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      stage_q <= '0;
      stale_o <= 1'b1;
    end else begin
      stage_q <= {stage_q[Last-1:0], start || (reads_o && read_slot_o != SLOT_W'(NUM_SLOTS - 1))};
      stale_o <= change_i || (stale_o && stage_q[Last:Last-1] != 2'b10);
    end
  end

  logic [31:0]        s2_gap_q, penalty_term, s4_penalty_term_q;
  logic [HazardW-1:0] s2_hazard, s3_hazard_q, unused_wait_remainder, unused_penalty_remainder;
  logic [ScoreW-1:0]  wait_term, s3_wait_term_q, s4_wait_term_q;
  logic [43:0]        scaled_gap, scaled_penalty;

  assign s2_hazard      = capped_hazard(hazard_i);
  assign scaled_gap     = {s2_gap_q, 12'b0} - 44'(s2_gap_q);
  assign scaled_penalty = 44'(s3_hazard_q) * 44'(penalty_i);

  unison_divide_array #(.STEPS(ScoreW), .DIVISOR_W(HazardW)) u_wait_term (
    .remainder_i(HazardW'(scaled_gap[43:ScoreW])),
    .dividend_i (scaled_gap[ScoreW-1:0]),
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
    read_slot_o <= reads_o ? read_slot_o + 1'b1 : '0;
    if (stage_q[ReadCycles]) s2_gap_q <= gap_i;
    s3_hazard_q       <= s2_hazard;
    s3_wait_term_q    <= wait_term;
    s4_wait_term_q    <= s3_wait_term_q;
    s4_penalty_term_q <= penalty_term;
  end

  // What goes down the pipeline beside the arithmetic.
  logic [SLOT_W-1:0]       key_slot, slot;
  logic [KeyW-1:0]         stored_key, key;
  logic [HorizonLanes-1:0] lanes;
  logic                    done, unused_lanes;
  residence_t              residence;

  unison_delay #(.WIDTH(SLOT_W), .CYCLES(3)) u_key_slot (
    .clk_i,
    .data_i(read_slot_o),
    .data_o(key_slot)
  );

  unison_delay #(.WIDTH(SLOT_W), .CYCLES(ReadCycles)) u_slot (
    .clk_i,
    .data_i(key_slot),
    .data_o(slot)
  );

  unison_delay #(.WIDTH(1 + ResidenceW), .CYCLES(3)) u_row (
    .clk_i,
    .data_i({done_i, residence_i}),
    .data_o({done, residence})
  );

  unison_slot_ram #(.WIDTH(KeyW), .DEPTH(NUM_SLOTS), .SLOT_W(SLOT_W)) u_keys (
    .clk_i,
    .write_i     (change_i && keyed_i),
    .write_slot_i(slot_i),
    .write_data_i(key_i),
    .read_slot_i (key_slot),
    .read_data_o (stored_key)
  );

  assign lanes        = lanes_of(residence.tier, residence.pinned,
                                 32'(residence.tokens) <= sram_capacity_i, horizon_i, trim_i);
  assign unused_lanes = ^lanes;
  assign key          = horizon_i ? stored_key :
                        done ? DoneKey : {1'b1, s4_wait_term_q + ScoreW'(s4_penalty_term_q)};

  for (genvar lane = 0; lane < LANES; lane++) begin : g_lane
    logic              found_q, beaten;
    logic [SLOT_W-1:0] slot_q;
    logic [KeyW-1:0]   key_q, offered;

    assign offered = lane_key(lane, key, residence.tokens);

    // Rows come in slot order, so a strict comparison leaves a tie with the lowest slot.
    assign beaten = LowestWins[lane] ? offered < key_q : offered > key_q;

    always_ff @(posedge clk_i) begin
      if (start) begin
        found_q <= 1'b0;
      end else if (stage_q[Last] && lanes[lane] && (!found_q || beaten)) begin
        found_q <= 1'b1;
        slot_q  <= slot;
        key_q   <= offered;
      end
    end

    assign found_o[lane]                  = found_q;
    assign leaders_o[lane*SLOT_W+:SLOT_W] = slot_q;
    assign leader_keys_o[lane*KeyW+:KeyW] = key_q;
  end

endmodule
