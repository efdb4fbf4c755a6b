// Assertions on the ports of `unison_stream`, as unison_checker.sv has them for `unison`:
//
//   bind unison_stream unison_stream_checker u_checker (.*);
module unison_stream_checker (
  input logic         clk_i,
  input logic         rst_ni,

  input logic         psel_i,
  input logic         penable_i,
  input logic         pwrite_i,
  input logic [11:0]  paddr_i,
  input logic [31:0]  pwdata_i,
  input logic [3:0]   pstrb_i,
  input logic [2:0]   pprot_i,
  input logic [31:0]  prdata_o,
  input logic         pready_o,
  input logic         pslverr_o,

  input logic         irq_o,
  input logic         dma_busy_i,

  input logic         event_tvalid_i,
  input logic         event_tready_o,
  input logic [127:0] event_tdata_i,

  input logic         decision_tvalid_o,
  input logic         decision_tready_i,
  input logic [63:0]  decision_tdata_o,
  input logic         decision_tlast_o,
  input logic [3:0]   decision_tuser_o,

  input logic         done_tvalid_i,
  input logic         done_tready_o,
  input logic [7:0]   done_tdata_i
);

  logic       judge_core, enabled, unused_restarting, unused_broken;
  logic [2:0] port_broken;

  unison_bus_rules bus (
    .clk_i, .rst_ni, .psel_i, .penable_i, .pwrite_i, .paddr_i, .pwdata_i, .pstrb_i, .pprot_i,
    .prdata_i(prdata_o), .pready_i(pready_o), .pslverr_i(pslverr_o), .irq_i(irq_o), .dma_busy_i,
    .port_broken_i(|port_broken), .judge_core_o(judge_core), .enabled_o(enabled),
    .restarting_o(unused_restarting)
  );

  unison_port_rules #(.WIDTH(128), .CALLER_SENDS(1'b1)) events (
    .clk_i, .rst_ni, .judge_core_i(judge_core), .caller_broke_o(port_broken[0]),
    .may_withdraw_i(1'b0), .valid_i(event_tvalid_i), .ready_i(event_tready_o),
    .data_i(event_tdata_i)
  );

  unison_port_rules #(.WIDTH(69), .CALLER_SENDS(1'b0)) decisions (
    .clk_i, .rst_ni, .judge_core_i(judge_core), .caller_broke_o(port_broken[1]),
    .may_withdraw_i(1'b0), .valid_i(decision_tvalid_o), .ready_i(decision_tready_i),
    .data_i({decision_tuser_o, decision_tlast_o, decision_tdata_o})
  );

  unison_port_rules #(.WIDTH(8), .CALLER_SENDS(1'b1)) completions (
    .clk_i, .rst_ni, .judge_core_i(judge_core), .caller_broke_o(port_broken[2]),
    .may_withdraw_i(1'b0), .valid_i(done_tvalid_i), .ready_i(done_tready_o), .data_i(done_tdata_i)
  );

  unison_rule no_event_while_disabled (
    .clk_i, .judged_i(judge_core && !enabled), .broken_o(unused_broken), .holds_i(!event_tready_o)
  );

endmodule
