// The hazard of each turn, with a port for the bus and one for the core.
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
  output logic [HazardW-1:0] bus_hazard_o,
  input  logic [TurnW-1:0]   core_turn_i,
  output logic [HazardW-1:0] core_hazard_o
);

  localparam int Entries = 32'(LastTurn) + 1;

  logic [HazardW-1:0] hazards[Entries];
  logic [Entries-1:0] written_q;

  always_ff @(posedge clk_i) begin
    if (write_i) hazards[bus_turn_i] <= write_data_i;
  end

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) written_q <= '0;
    else if (write_i) written_q <= written_q | (Entries'(1) << bus_turn_i);
  end

  assign bus_hazard_o  = written_q[bus_turn_i] ? hazards[bus_turn_i] : '0;
  assign core_hazard_o = written_q[core_turn_i] ? hazards[core_turn_i] : '0;

endmodule
