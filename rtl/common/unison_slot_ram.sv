// A word for each slot. It reads in every cycle, and answers from a register after
// read_cycles(DEPTH): a small one is LUT RAM, and a block RAM takes half a cycle to give its word.
module unison_slot_ram
  import unison_pkg::*;
#(
  parameter int WIDTH  = 8,
  parameter int DEPTH  = 64,
  parameter int SLOT_W = 6
) (
  input  logic              clk_i,
  input  logic              write_i,       // ignored for a slot beyond DEPTH
  input  logic [SLOT_W-1:0] write_slot_i,
  input  logic [WIDTH-1:0]  write_data_i,
  input  logic [SLOT_W-1:0] read_slot_i,
  output logic [WIDTH-1:0]  read_data_o
);

  localparam int AddrW = $clog2(DEPTH);
  localparam int Cycles = read_cycles(DEPTH);

  logic [WIDTH-1:0] word;
  logic             unused_high_bits;

  assign unused_high_bits = ^read_slot_i;

  unison_ram #(.WIDTH(WIDTH), .DEPTH(DEPTH), .FAST(Cycles == 1)) u_ram (
    .clk_i,
    .write_i     (write_i && 32'(write_slot_i) < DEPTH),
    .write_addr_i(write_slot_i[AddrW-1:0]),
    .write_data_i,
    .read_i      (1'b1),
    .read_addr_i (read_slot_i[AddrW-1:0]),
    .read_data_o (word)
  );

  unison_delay #(.WIDTH(WIDTH), .CYCLES(Cycles - 1)) u_register (
    .clk_i,
    .data_i(word),
    .data_o(read_data_o)
  );

endmodule
