// The rules that both tops have: APB4's for the requester and the completer, and two pins'.
//
// It also says when the core answers for its outputs: from a reset until the caller breaks a rule.
module unison_bus_rules
  import unison_reg_pkg::*;
(
  input  logic        clk_i,
  input  logic        rst_ni,

  input  logic        psel_i,
  input  logic        penable_i,
  input  logic        pwrite_i,
  input  logic [11:0] paddr_i,
  input  logic [31:0] pwdata_i,
  input  logic [3:0]  pstrb_i,
  input  logic [2:0]  pprot_i,
  input  logic [31:0] prdata_i,
  input  logic        pready_i,
  input  logic        pslverr_i,
  input  logic        irq_i,
  input  logic        dma_busy_i,

  input  logic        port_broken_i,  // the caller breaks a rule of another port in this cycle
  output logic        judge_core_o,
  output logic        enabled_o,      // CONTROL.enable, as the bus has written it
  output logic        restarting_o    // the core was enabled just now, which empties its ports
);

  logic        access, open_q, writes_control, caller_broke, excused_q;
  logic [51:0] request, request_q;
  logic [1:0]  started_q;
  logic [6:0]  broken;
  logic [4:0]  unused_broken;

  assign access  = psel_i && penable_i;
  assign request = {pwrite_i, paddr_i, pstrb_i, pprot_i, pwrite_i ? pwdata_i : 32'b0};
  assign writes_control = access && pready_i && !pslverr_i && pwrite_i && paddr_i == RegControl;

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      {open_q, request_q, enabled_o, started_q, excused_q} <= '0;
    end else begin
      open_q    <= psel_i && !(penable_i && pready_i);
      request_q <= request;
      started_q <= {started_q[0], writes_control && pwdata_i[0] && !enabled_o};
      excused_q <= excused_q || caller_broke;
      if (writes_control) enabled_o <= pwdata_i[0];
    end
  end

  assign restarting_o = |started_q;
  assign caller_broke = |broken || port_broken_i;
  assign judge_core_o = rst_ni && !excused_q && !caller_broke;

  unison_rule #(.CALLER(1'b1)) select_is_known (
    .clk_i, .judged_i(rst_ni), .broken_o(broken[0]), .holds_i(!$isunknown(psel_i))
  );
  unison_rule #(.CALLER(1'b1)) request_is_known (
    .clk_i, .judged_i(rst_ni && psel_i), .broken_o(broken[1]),
    .holds_i(!$isunknown({penable_i, request}))
  );
  // PENABLE may be high without PSEL: the bus is shared.
  unison_rule #(.CALLER(1'b1)) setup_comes_first (
    .clk_i, .judged_i(rst_ni && access), .broken_o(broken[2]), .holds_i(open_q)
  );
  unison_rule #(.CALLER(1'b1)) access_follows_setup (
    .clk_i, .judged_i(rst_ni && open_q), .broken_o(broken[3]), .holds_i(access)
  );
  unison_rule #(.CALLER(1'b1)) request_is_stable (
    .clk_i, .judged_i(rst_ni && open_q && access), .broken_o(broken[4]),
    .holds_i(request == request_q)
  );
  unison_rule #(.CALLER(1'b1)) read_has_no_strobes (
    .clk_i, .judged_i(rst_ni && psel_i && !penable_i && !pwrite_i), .broken_o(broken[5]),
    .holds_i(pstrb_i == '0)
  );
  unison_rule #(.CALLER(1'b1)) dma_busy_is_known (
    .clk_i, .judged_i(rst_ni && enabled_o), .broken_o(broken[6]), .holds_i(!$isunknown(dma_busy_i))
  );

  unison_rule irq_is_known (
    .clk_i, .judged_i(judge_core_o), .broken_o(unused_broken[4]), .holds_i(!$isunknown(irq_i))
  );
  unison_rule answer_is_known (
    .clk_i, .judged_i(judge_core_o), .broken_o(unused_broken[0]),
    .holds_i(!$isunknown({prdata_i, pready_i, pslverr_i}))
  );
  unison_rule no_wait_states (
    .clk_i, .judged_i(judge_core_o && access), .broken_o(unused_broken[1]), .holds_i(pready_i)
  );
  unison_rule error_only_in_access (
    .clk_i, .judged_i(judge_core_o && !access), .broken_o(unused_broken[2]), .holds_i(!pslverr_i)
  );
  unison_rule data_only_in_a_read (
    .clk_i, .judged_i(judge_core_o && !(access && !pwrite_i && !pslverr_i)),
    .broken_o(unused_broken[3]), .holds_i(prdata_i == '0)
  );

endmodule
