// Assertions on the ports of `unison`, for simulation. Compile checker.f after unison.f, and add:
//
//   bind unison unison_checker u_checker (.*);
//
// Each failure says whether the caller or the core broke the rule.
module unison_checker #(
  // The core takes no harm from an event that is withdrawn or changed before it is taken.
  parameter bit EVENT_MAY_WITHDRAW = 1'b0
) (
  input logic        clk_i,
  input logic        rst_ni,

  input logic        psel_i,
  input logic        penable_i,
  input logic        pwrite_i,
  input logic [11:0] paddr_i,
  input logic [31:0] pwdata_i,
  input logic [3:0]  pstrb_i,
  input logic [2:0]  pprot_i,
  input logic [31:0] prdata_o,
  input logic        pready_o,
  input logic        pslverr_o,

  input logic        irq_o,
  input logic        dma_busy_i,

  input logic        event_valid_i,
  input logic        event_ready_o,
  input logic [3:0]  event_kind_i,
  input logic [15:0] event_slot_i,
  input logic [23:0] event_tokens_i,
  input logic [7:0]  event_turn_i,
  input logic        event_pin_i,
  input logic [31:0] event_estimate_i,

  input logic        desc_valid_o,
  input logic        desc_ready_i,
  input logic [3:0]  desc_kind_o,
  input logic [15:0] desc_slot_o,
  input logic [23:0] desc_tokens_o,
  input logic [15:0] desc_sequence_o
);

  logic        judge_core, enabled, restarting, in_swap_q;
  logic [1:0]  port_broken;
  logic [3:0]  unused_broken;
  logic [59:0] descriptor;

  assign descriptor = {desc_kind_o, desc_slot_o, desc_tokens_o, desc_sequence_o};

  unison_bus_rules bus (
    .clk_i, .rst_ni, .psel_i, .penable_i, .pwrite_i, .paddr_i, .pwdata_i, .pstrb_i, .pprot_i,
    .prdata_i(prdata_o), .pready_i(pready_o), .pslverr_i(pslverr_o), .irq_i(irq_o), .dma_busy_i,
    .port_broken_i(|port_broken), .judge_core_o(judge_core), .enabled_o(enabled),
    .restarting_o(restarting)
  );

  unison_port_rules #(.WIDTH(85), .CALLER_SENDS(1'b1)) events (
    .clk_i, .rst_ni, .judge_core_i(judge_core), .caller_broke_o(port_broken[0]),
    .may_withdraw_i(EVENT_MAY_WITHDRAW), .valid_i(event_valid_i), .ready_i(event_ready_o),
    .data_i({event_kind_i, event_slot_i, event_tokens_i, event_turn_i, event_pin_i,
             event_estimate_i})
  );

  unison_port_rules #(.WIDTH(60), .CALLER_SENDS(1'b0)) descriptors (
    .clk_i, .rst_ni, .judge_core_i(judge_core), .caller_broke_o(port_broken[1]),
    .may_withdraw_i(restarting && !in_swap_q), .valid_i(desc_valid_o), .ready_i(desc_ready_i),
    .data_i(descriptor)
  );

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) in_swap_q <= 1'b0;
    else if (desc_valid_o && desc_ready_i) in_swap_q <= desc_kind_o == unison_pkg::DecSwapOut;
  end

  unison_rule no_event_while_disabled (
    .clk_i, .judged_i(judge_core && !enabled), .broken_o(unused_broken[0]), .holds_i(!event_ready_o)
  );
  unison_rule idle_descriptor_is_zero (
    .clk_i, .judged_i(judge_core && !desc_valid_o), .broken_o(unused_broken[1]),
    .holds_i(descriptor === '0)
  );
  unison_rule descriptor_is_a_move (
    .clk_i, .judged_i(judge_core && desc_valid_o), .broken_o(unused_broken[2]),
    .holds_i(desc_kind_o >= unison_pkg::DecPromote && desc_kind_o <= unison_pkg::DecSwapIn)
  );
  unison_rule swap_leaves_whole (
    .clk_i, .judged_i(judge_core && desc_valid_o), .broken_o(unused_broken[3]),
    .holds_i(in_swap_q == (desc_kind_o == unison_pkg::DecSwapIn))
  );

endmodule
