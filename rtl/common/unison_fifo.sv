// A FIFO whose oldest entry is always on its output.
//
// The caller never pushes when it is full nor pops when it is empty. A flush wins over both.
module unison_fifo #(
  parameter int WIDTH = 8,
  parameter int DEPTH = 4   // a power of two
) (
  input  logic                   clk_i,
  input  logic                   rst_ni,
  input  logic                   flush_i,
  input  logic                   push_i,
  input  logic [WIDTH-1:0]       data_i,
  input  logic                   pop_i,
  output logic [WIDTH-1:0]       data_o,
  output logic                   valid_o,
  output logic                   full_o,
  output logic [$clog2(DEPTH):0] level_o
);

  localparam int AddrW = $clog2(DEPTH);

  logic [WIDTH-1:0] entries[DEPTH];
  logic [AddrW-1:0] write_q, read_q;
  logic [AddrW:0]   level_q;
  logic             valid_q;

  always_ff @(posedge clk_i) begin
    if (push_i) entries[write_q] <= data_i;
  end

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      write_q <= '0;
      read_q  <= '0;
      level_q <= '0;
      valid_q <= 1'b0;
    end else if (flush_i) begin
      read_q  <= write_q;
      level_q <= '0;
      valid_q <= 1'b0;
    end else begin
      if (push_i) write_q <= write_q + 1'b1;
      if (pop_i) read_q <= read_q + 1'b1;
      if (push_i != pop_i) begin
        level_q <= push_i ? level_q + 1'b1 : level_q - 1'b1;
        valid_q <= push_i || |level_q[AddrW:1];
      end
    end
  end

  assign data_o  = entries[read_q];
  assign valid_o = valid_q;
  assign full_o  = level_q[AddrW];
  assign level_o = level_q;

endmodule
