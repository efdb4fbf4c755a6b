// A memory with one write port and PORTS read ports that answer in the next cycle.
//
// A read port holds its word until it is next enabled. No caller uses a word that was read in the
// cycle of its write, so a memory macro with any collision behaviour can stand in for this module.
module unison_ram #(
  parameter int WIDTH = 8,
  parameter int DEPTH = 4,
  parameter int PORTS = 1,
  parameter bit FAST  = 1'b0   // asks an FPGA for LUT RAM, whose data comes sooner than block RAM's
) (
  input  logic                           clk_i,
  input  logic                           write_i,
  input  logic [$clog2(DEPTH)-1:0]       write_addr_i,
  input  logic [WIDTH-1:0]               write_data_i,
  input  logic                           read_i,
  input  logic [PORTS*$clog2(DEPTH)-1:0] read_addr_i,
  output logic [PORTS*WIDTH-1:0]         read_data_o
);

  localparam int AddrW = $clog2(DEPTH);

  // Simulators ignore attributes.
  logic unused_hint;
  assign unused_hint = FAST;

  (* no_rw_check, ram_style = FAST ? "distributed" : "auto" *)
  logic [WIDTH-1:0] words[DEPTH];

  always_ff @(posedge clk_i) begin
    if (write_i) words[write_addr_i] <= write_data_i;
  end

  for (genvar port = 0; port < PORTS; port++) begin : g_port
    logic [WIDTH-1:0] word_q;

    always_ff @(posedge clk_i) begin
      if (read_i) word_q <= words[read_addr_i[port*AddrW+:AddrW]];
    end

    assign read_data_o[port*WIDTH+:WIDTH] = word_q;
  end

endmodule
