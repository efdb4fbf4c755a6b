// One clause of a stage's contract, named by its instance. It is an immediate assertion, which
// every simulator and Yosys take. Stages instantiate it only under UNISON_ASSERTIONS.
module unison_assert (
  input logic clk_i,
  input logic rst_ni,
  input logic when_i,
  input logic holds_i
);

  always @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      // Nothing is promised in reset.
    end else if (when_i) begin
      assert (holds_i) else $error("the core broke %m");
    end
  end

endmodule
