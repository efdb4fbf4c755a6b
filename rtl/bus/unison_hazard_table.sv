// The hazard of each turn, in one copy for the bus and one for the core. Each answers in the next
// cycle.
//
// A memory cannot be reset, so a flag for each entry makes it read as 0 until it is written.
module unison_hazard_table
  import unison_pkg::*;
(
  input  logic               clk_i,
  input  logic               rst_ni,
  input  logic [TurnW-1:0]   bus_turn_i,
  input  logic               write_i,
  input  logic [HazardW-1:0] write_data_i,
  input  logic               read_i,
  output logic [HazardW-1:0] bus_hazard_o,   // 0 unless it was read
  input  logic [TurnW-1:0]   core_turn_i,
  output logic [HazardW-1:0] core_hazard_o
);

  localparam int Entries = 32'(LastTurn) + 1;

  logic [HazardW-1:0] bus_word, core_word;
  logic [Entries-1:0] written_q;
  logic               bus_known_q, core_known_q;

  unison_ram #(.WIDTH(HazardW), .DEPTH(Entries), .FAST(1'b1)) u_for_bus (
    .clk_i,
    .write_i,
    .write_addr_i(bus_turn_i),
    .write_data_i,
    .read_i,
    .read_addr_i (bus_turn_i),
    .read_data_o (bus_word)
  );

  unison_ram #(.WIDTH(HazardW), .DEPTH(Entries), .FAST(1'b1)) u_for_core (
    .clk_i,
    .write_i,
    .write_addr_i(bus_turn_i),
    .write_data_i,
    .read_i      (1'b1),
    .read_addr_i (core_turn_i),
    .read_data_o (core_word)
  );

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      {written_q, bus_known_q, core_known_q} <= '0;
    end else begin
      if (write_i) written_q <= written_q | (Entries'(1) << bus_turn_i);
      bus_known_q  <= read_i && written_q[bus_turn_i];
      core_known_q <= written_q[core_turn_i];
    end
  end

  assign bus_hazard_o  = bus_known_q ? bus_word : '0;
  assign core_hazard_o = core_known_q ? core_word : '0;

endmodule
