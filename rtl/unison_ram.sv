// Every large memory of the design: one write port and one read port, on one clock.
//
// The contract, which is all that a macro in its place must keep:
// - A word written in one cycle can be read in the next.
// - read_data_o is the word at read_addr_i in the cycle after read_i, and in that cycle only.
// - It may be anything if that word was never written, was being written in the cycle of the
//   read, or lies beyond DEPTH. Nothing is written beyond DEPTH.
module unison_ram #(
  parameter int WIDTH = 8,
  parameter int DEPTH = 4,
  parameter bit FAST  = 1'b0   // asks an FPGA for LUT RAM, whose data comes sooner than block RAM's
) (
  input  logic                     clk_i,
  input  logic                     write_i,
  input  logic [$clog2(DEPTH)-1:0] write_addr_i,
  input  logic [WIDTH-1:0]         write_data_i,
  input  logic                     read_i,
  input  logic [$clog2(DEPTH)-1:0] read_addr_i,
  output logic [WIDTH-1:0]         read_data_o
);

  // Simulators ignore attributes.
  logic unused_hint;
  assign unused_hint = FAST;

  (* no_rw_check, ram_style = FAST ? "distributed" : "block" *)
  logic [WIDTH-1:0] words[DEPTH];

  always_ff @(posedge clk_i) begin
    if (write_i) words[write_addr_i] <= write_data_i;
    if (read_i) read_data_o <= words[read_addr_i];
  end

endmodule
