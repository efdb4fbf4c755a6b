// Horizon's choice without trim: the heaviest of the leaders asked for.
//
// It reads one leader's row a cycle, and answers READ_CYCLES + 7 cycles after the last. Done
// sessions outweigh all others. The promotee wins a tie; otherwise the lowest slot does.
module unison_picker
  import unison_pkg::*;
#(
  parameter int SLOT_W      = 6,
  parameter int READ_CYCLES = 1
) (
  input  logic                           clk_i,
  input  logic [31:0]                    sram_capacity_i,
  input  logic [31:0]                    hbm_capacity_i,
  input  logic [TickW-1:0]               now_i,
  input  logic                           for_slot_i,

  // The question holds still while run_i is high, and the answer lasts as long.
  input  logic                           run_i,
  input  logic [HorizonLanes-1:0]        lanes_i,
  input  logic [HorizonLanes*SLOT_W-1:0] leaders_i,
  output logic                           ready_o,
  output logic [SLOT_W-1:0]              slot_o,
  output logic                           in_hbm_o,
  output logic                           is_promotee_o,

  output logic [SLOT_W-1:0]              read_slot_o,
  input  logic                           done_i,
  input  logic [TokenW-1:0]              tokens_i,
  input  logic [31:0]                    period_i,
  input  logic [TimeW-1:0]               since_i
);

  localparam int WeighCycles = 5;
  localparam int Weighed = READ_CYCLES + WeighCycles;  // cycles from a read to its weight
  localparam logic [HorizonLanes-1:0] HbmLanes = {InHbm, InHbm, 1'b1, InHbm};

  typedef struct packed {
    logic                done;
    logic [2*TokenW-1:0] weight;
    logic                is_promotee;
    logic [SLOT_W-1:0]   inverted_slot;
  } rank_t;

  function automatic logic [SLOT_W-1:0] leader_of(input logic [HorizonLanes-1:0] chosen,
                                                  input logic [HorizonLanes*SLOT_W-1:0] leaders);
    logic [SLOT_W-1:0] merged;
    merged = '0;
    for (int index = 0; index < HorizonLanes; index++) begin
      if (chosen[index]) merged = merged | leaders[index*SLOT_W+:SLOT_W];
    end
    return merged;
  endfunction

  logic [HorizonLanes-1:0] read_q, left, lane;
  logic [Weighed:0]        stage_q;  // bit n: a row was read n cycles ago
  logic [SLOT_W-1:0]       leader;
  logic                    ready_q, first_q, reads_promotee_q, reads_hbm_q;

  assign left    = lanes_i & ~read_q;
  assign lane    = left & ~(left - 1'b1);  // the lowest one
  assign leader  = leader_of(lane, leaders_i);
  assign ready_o = ready_q && run_i;

  always_ff @(posedge clk_i) begin
    read_q  <= run_i ? read_q | lane : '0;
    stage_q <= run_i ? {stage_q[Weighed-1:0], left != '0} : '0;
    ready_q <= run_i && left == '0 && stage_q[Weighed-1:0] == '0;

    read_slot_o      <= leader;
    reads_promotee_q <= lane[LanePromotee];
    reads_hbm_q      <= (lane & HbmLanes) != '0;
  end

  logic [2*TokenW-1:0] weight;
  logic [SLOT_W-1:0]   slot;
  logic                done, is_promotee, in_hbm;
  rank_t               rank, best_q;

  unison_weigher u_weigher (
    .clk_i,
    .run_i   (stage_q[Weighed-1:READ_CYCLES] != '0),
    .sram_capacity_i,
    .hbm_capacity_i,
    .now_i,
    .for_slot_i,
    .tokens_i,
    .period_i,
    .since_i,
    .weight_o(weight)
  );

  unison_delay #(.WIDTH(SLOT_W + 2), .CYCLES(Weighed)) u_tag (
    .clk_i,
    .data_i({read_slot_o, reads_promotee_q, reads_hbm_q}),
    .data_o({slot, is_promotee, in_hbm})
  );

  unison_delay #(.CYCLES(WeighCycles)) u_done (.clk_i, .data_i(done_i), .data_o(done));

  assign rank.done          = done;
  assign rank.weight        = done ? '0 : weight;
  assign rank.is_promotee   = is_promotee;
  assign rank.inverted_slot = ~slot;

  always_ff @(posedge clk_i) begin
    first_q <= !stage_q[Weighed];
    if (stage_q[Weighed] && (first_q || rank > best_q)) {best_q, in_hbm_o} <= {rank, in_hbm};
  end

  assign slot_o        = ~best_q.inverted_slot;
  assign is_promotee_o = best_q.is_promotee;

endmodule
