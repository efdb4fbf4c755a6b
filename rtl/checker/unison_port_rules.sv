// The handshake of one valid/ready port, as AXI4-Stream has it.
module unison_port_rules #(
  parameter int WIDTH        = 8,
  parameter bit CALLER_SENDS = 1'b1
) (
  input  logic             clk_i,
  input  logic             rst_ni,
  input  logic             judge_core_i,
  input  logic             may_withdraw_i,  // an offer need not wait for ready in this cycle
  input  logic             valid_i,
  input  logic             ready_i,
  input  logic [WIDTH-1:0] data_i,
  output logic             caller_broke_o
);

  logic             waiting_q, judge_sender, judge_receiver, must_hold, receiver_broke;
  logic [WIDTH-1:0] data_q;
  logic [3:0]       sender_broke;

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) {waiting_q, data_q} <= '0;
    else {waiting_q, data_q} <= {valid_i && !ready_i, data_i};
  end

  assign judge_sender   = CALLER_SENDS ? rst_ni : judge_core_i;
  assign judge_receiver = CALLER_SENDS ? judge_core_i : rst_ni && valid_i;
  assign must_hold      = judge_sender && waiting_q && !may_withdraw_i;
  assign caller_broke_o = CALLER_SENDS ? |sender_broke : receiver_broke;

  unison_rule #(.CALLER(CALLER_SENDS)) valid_is_known (
    .clk_i, .judged_i(judge_sender), .broken_o(sender_broke[0]), .holds_i(!$isunknown(valid_i))
  );
  unison_rule #(.CALLER(CALLER_SENDS)) data_is_known (
    .clk_i, .judged_i(judge_sender && valid_i), .broken_o(sender_broke[1]),
    .holds_i(!$isunknown(data_i))
  );
  unison_rule #(.CALLER(CALLER_SENDS)) valid_waits_for_ready (
    .clk_i, .judged_i(must_hold), .broken_o(sender_broke[2]), .holds_i(valid_i)
  );
  unison_rule #(.CALLER(CALLER_SENDS)) data_is_stable (
    .clk_i, .judged_i(must_hold && valid_i), .broken_o(sender_broke[3]), .holds_i(data_i == data_q)
  );
  unison_rule #(.CALLER(!CALLER_SENDS)) ready_is_known (
    .clk_i, .judged_i(judge_receiver), .broken_o(receiver_broke), .holds_i(!$isunknown(ready_i))
  );

endmodule
