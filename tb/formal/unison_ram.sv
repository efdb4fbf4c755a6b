// Stands in for rtl/unison_ram.sv, and keeps its contract and no more: the words start as anything,
// and so is any answer that the contract leaves open.
`include "properties.svh"

module unison_ram #(
  parameter int WIDTH = 8,
  parameter int DEPTH = 4,
  parameter bit FAST  = 1'b0
) (
  input  logic                     clk_i,
  input  logic                     write_i,
  input  logic [$clog2(DEPTH)-1:0] write_addr_i,
  input  logic [WIDTH-1:0]         write_data_i,
  input  logic                     read_i,
  input  logic [$clog2(DEPTH)-1:0] read_addr_i,
  output logic [WIDTH-1:0]         read_data_o
);

  logic [WIDTH-1:0] words[DEPTH];
  logic [WIDTH-1:0] anything;  // scripts/formal frees every signal of this name.
  logic             defined;

  assign defined = read_i && read_addr_i < DEPTH && !(write_i && write_addr_i == read_addr_i);

  always_ff @(posedge clk_i) begin
    if (write_i) words[write_addr_i] <= write_data_i;
    read_data_o <= defined ? words[read_addr_i] : anything;
  end

endmodule
