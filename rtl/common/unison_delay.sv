// data_o is data_i of CYCLES cycles ago, which may be none. It has no reset.
module unison_delay #(
  parameter int WIDTH  = 1,
  parameter int CYCLES = 1
) (
  input  logic             clk_i,
  input  logic [WIDTH-1:0] data_i,
  output logic [WIDTH-1:0] data_o
);

  if (CYCLES == 0) begin : g_wire
    logic unused_clock;
    assign unused_clock = clk_i;
    assign data_o       = data_i;
  end else begin : g_line
    logic [CYCLES*WIDTH-1:0] line_q;

    always_ff @(posedge clk_i) line_q <= (CYCLES * WIDTH)'({line_q, data_i});

    assign data_o = line_q[CYCLES*WIDTH-1-:WIDTH];
  end

endmodule
