// Closes a gap: average_o = floor((3 * seen + 7 * average_i) / 10), 12 cycles after start_i.
//
// With sample_i low the old average stands in for what was seen, and so comes out unchanged.
module unison_gap_average
  import unison_pkg::*;
(
  input  logic             clk_i,
  input  logic             rst_ni,
  input  logic             start_i,
  input  logic             sample_i,
  input  logic [31:0]      average_i,
  input  logic [TimeW-1:0] since_i,
  input  logic [TimeW-1:0] now_i,
  output logic             busy_o,     // up to and including the cycle of done_o
  output logic             done_o,
  output logic [31:0]      average_o
);

  logic [TimeW-1:0] elapsed_q;
  logic [31:0]      old_q, seen, seen_q;
  logic [34:0]      sevenfold_q;
  logic [35:0]      weighted;
  logic             sample_q, clamp_q, divide_q, dividing, busy_q;

  // The top bit set means that the clock went back.
  assign seen = elapsed_q[TimeW-1] ? '0 : |elapsed_q[TimeW-2:32] ? '1 : elapsed_q[31:0];

  always_ff @(posedge clk_i) begin
    if (start_i) begin
      elapsed_q <= now_i - since_i;
      old_q     <= average_i;
      sample_q  <= sample_i;
    end
    seen_q      <= sample_q ? seen : old_q;
    sevenfold_q <= {old_q, 3'b0} - 35'(old_q);
  end

  assign weighted = 36'(sevenfold_q) + 36'({seen_q, 1'b0}) + 36'(seen_q);

  unison_divider #(.DIVIDEND_W(36), .DIVISOR_W(4), .QUOTIENT_W(32), .STEPS(4)) u_tenth (
    .clk_i,
    .rst_ni,
    .start_i   (divide_q),
    .dividend_i(weighted),
    .divisor_i (4'd10),
    .busy_o    (dividing),
    .quotient_o(average_o)
  );

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      clamp_q  <= 1'b0;
      divide_q <= 1'b0;
      busy_q   <= 1'b0;
    end else begin
      clamp_q  <= start_i;
      divide_q <= clamp_q;
      busy_q   <= start_i || (busy_q && !done_o);
    end
  end

  assign busy_o = busy_q;
  assign done_o = busy_q && !clamp_q && !divide_q && !dividing;

endmodule
