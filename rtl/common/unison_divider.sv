// An exact divider that finds STEPS quotient bits a cycle.
//
// The quotient must fit in QUOTIENT_W bits, and the divisor must hold still while it works. It is
// busy for ceil(QUOTIENT_W / STEPS) cycles after start_i, and then holds the quotient.
module unison_divider #(
  parameter int DIVIDEND_W = 44,
  parameter int DIVISOR_W  = 12,
  parameter int QUOTIENT_W = 39,
  parameter int STEPS      = 2
) (
  input  logic                  clk_i,
  input  logic                  rst_ni,
  input  logic                  start_i,
  input  logic [DIVIDEND_W-1:0] dividend_i,
  input  logic [DIVISOR_W-1:0]  divisor_i,
  output logic                  busy_o,
  output logic [QUOTIENT_W-1:0] quotient_o
);

  localparam int Cycles = (QUOTIENT_W + STEPS - 1) / STEPS;
  localparam int ShiftW = Cycles * STEPS;
  localparam int CountW = $clog2(Cycles + 1);

  // Dividend bits leave at the top of shift_q as quotient bits enter at its bottom.
  logic [ShiftW-1:0]    shift_q;
  logic [DIVISOR_W-1:0] remainder_d, remainder_q;
  logic [STEPS-1:0]     digits;
  logic [CountW-1:0]    left_q;
  logic                 busy_q;

  unison_divide_array #(.STEPS(STEPS), .DIVISOR_W(DIVISOR_W)) u_array (
    .remainder_i(remainder_q),
    .dividend_i (shift_q[ShiftW-1-:STEPS]),
    .divisor_i,
    .remainder_o(remainder_d),
    .quotient_o (digits)
  );

  always_ff @(posedge clk_i) begin
    if (start_i) begin
      {remainder_q, shift_q} <= (DIVISOR_W + ShiftW)'(dividend_i);
      left_q <= CountW'(Cycles - 1);
    end else if (busy_q) begin
      {remainder_q, shift_q} <= {remainder_d, ShiftW'({shift_q, digits})};
      left_q <= left_q - 1'b1;
    end
  end

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) busy_q <= 1'b0;
    else busy_q <= start_i || (busy_q && left_q != '0);
  end

  assign busy_o     = busy_q;
  assign quotient_o = shift_q[QUOTIENT_W-1:0];

endmodule
