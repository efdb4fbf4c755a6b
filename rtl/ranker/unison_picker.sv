// Horizon's choice: the heaviest of the lane winners asked for.
//
// It reads one candidate's row a cycle, and answers 7 cycles after the last. Done sessions outweigh
// all others. The promotee wins a tie; otherwise the lowest slot does.
module unison_picker
  import unison_pkg::*;
#(
  parameter int NUM_SLOTS = 64
) (
  input  logic                                      clk_i,
  input  logic                                      rst_ni,
  input  logic [31:0]                               sram_capacity_i,
  input  logic [31:0]                               hbm_capacity_i,
  input  logic [TimeW-TickShift-1:0]                now_i,
  input  logic                                      for_slot_i,

  // Hold query_i, with at least one lane, until ready_o pulses. The answer stays until the next query.
  input  logic                                      query_i,
  input  logic [HorizonLanes-1:0]                   lanes_i,
  input  logic [HorizonLanes*$clog2(NUM_SLOTS)-1:0] winners_i,
  output logic                                      busy_o,
  output logic                                      ready_o,
  output logic [$clog2(NUM_SLOTS)-1:0]              slot_o,
  output logic                                      is_promotee_o,

  output logic                                      read_o,
  output logic [$clog2(NUM_SLOTS)-1:0]              read_slot_o,
  input  row_t                                      row_i
);

  localparam int SlotW = $clog2(NUM_SLOTS);
  localparam int Stages = 7;  // the table's read, the weigher's five, and the comparison
  localparam int TagW = SlotW + 1;
  localparam int RankW = 1 + 2 * TokenW + TagW;

  logic [HorizonLanes-1:0] left_q, lane;
  logic [Stages-1:0]       stage_q;
  logic [Stages*TagW-1:0]  tags_q;  // {is the promotee, inverted slot}: higher wins a tie
  logic [Stages-3:0]       done_q;
  logic [2*TokenW-1:0]     weight;
  logic [RankW-1:0]        rank, best_q;
  logic                    start, busy_q, ready_q, first_q, done, unused_status;
  status_t                 status;

  function automatic logic [SlotW-1:0] winner_of(input logic [HorizonLanes-1:0] chosen,
                                                 input logic [HorizonLanes*SlotW-1:0] winners);
    logic [SlotW-1:0] slot;
    slot = '0;
    for (int index = 0; index < HorizonLanes; index++) begin
      slot = slot | (winners[index*SlotW+:SlotW] & {SlotW{chosen[index]}});
    end
    return slot;
  endfunction

  assign start = query_i && !busy_q && !ready_q;
  assign lane  = left_q & ~(left_q - 1'b1);  // the lowest one

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      left_q  <= '0;
      stage_q <= '0;
      busy_q  <= 1'b0;
      ready_q <= 1'b0;
    end else begin
      left_q  <= start ? lanes_i : left_q & ~lane;
      stage_q <= {stage_q[Stages-2:0], left_q != '0};
      busy_q  <= start || (busy_q && stage_q[Stages-1:Stages-2] != 2'b10);
      ready_q <= stage_q[Stages-1:Stages-2] == 2'b10;
    end
  end

  assign status        = row_i.status;
  assign unused_status = ^status;

  unison_weigher u_weigher (
    .clk_i,
    .run_i   (busy_q),
    .sram_capacity_i,
    .hbm_capacity_i,
    .now_i,
    .for_slot_i,
    .tokens_i(status.tokens),
    .period_i(row_i.gap),
    .since_i (row_i.since),
    .weight_o(weight)
  );

  assign done = done_q[Stages-3];
  assign rank = {done, done ? {(2 * TokenW) {1'b0}} : weight, tags_q[(Stages-1)*TagW+:TagW]};

  always_ff @(posedge clk_i) begin
    tags_q  <= {tags_q[(Stages-1)*TagW-1:0], lane[LanePromotee], ~winner_of(lane, winners_i)};
    done_q  <= {done_q[Stages-4:0], status.done};
    first_q <= !stage_q[Stages-1];
    if (stage_q[Stages-1] && (first_q || rank > best_q)) best_q <= rank;
  end

  assign read_o        = stage_q[0];
  assign read_slot_o   = ~tags_q[SlotW-1:0];
  assign busy_o        = busy_q;
  assign ready_o       = ready_q;
  assign slot_o        = ~best_q[SlotW-1:0];
  assign is_promotee_o = best_q[SlotW];

endmodule
