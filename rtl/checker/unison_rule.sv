// One assertion of the checkers. Its instance's name is the rule's, in the message and for
// $assertoff. It is an immediate assertion, which every simulator takes.
//
// An unknown holds_i is no failure: the rules for unknown values report its cause.
module unison_rule #(
  parameter bit CALLER = 1'b0  // whose duty it is: the caller's, or the core's
) (
  input  logic clk_i,
  input  logic judged_i,
  input  logic holds_i,
  output logic broken_o
);

  assign broken_o = judged_i === 1'b1 && holds_i === 1'b0;

  always @(posedge clk_i) begin
    assert (!broken_o)
    else if (CALLER) $error("the caller broke %m");
    else $error("the core broke %m");
  end

endmodule
