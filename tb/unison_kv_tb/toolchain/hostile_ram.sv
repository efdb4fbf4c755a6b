// Stands in for rtl/unison_ram.sv in the regression, and gives garbage wherever its contract allows:
// for a word never written, when not read, on a collision, and beyond its depth.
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

  localparam int Copies = (WIDTH + 31) / 32;

  logic [WIDTH-1:0] words[DEPTH];
  logic             answers;
  logic             clocked = 1'b0;  // At the first edge, a reset may be yet to act.

  assign answers = read_i && read_addr_i < DEPTH && !(write_i && write_addr_i == read_addr_i);

  initial begin
    for (int address = 0; address < DEPTH; address++) words[address] = WIDTH'({Copies{$urandom}});
  end

  always @(posedge clk_i) begin
    clocked <= 1'b1;
    if (write_i) begin
      if (clocked && write_addr_i >= DEPTH) $error("%m was written beyond its depth");
      words[write_addr_i] <= write_data_i;
    end
    if (answers) read_data_o <= words[read_addr_i];
    else read_data_o <= WIDTH'({Copies{$urandom}});
  end

endmodule
