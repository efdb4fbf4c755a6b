// The session table: a row of four fields for each slot, read together and written apart.
//
// Every read answers after read_cycles(NUM_SLOTS). The tokens have three more copies, so that those
// of each tier's victim and of the promotee are at hand before they are asked for.
module unison_table
  import unison_pkg::*;
#(
  parameter int NUM_SLOTS = 64,
  parameter int SLOT_W    = 6
) (
  input  logic                clk_i,

  input  logic [SLOT_W-1:0]   own_slot_i,
  input  logic                life_write_i,
  input  life_t               life_i,
  input  logic                since_write_i,
  input  logic [TimeW-1:0]    since_i,

  input  logic                gap_write_i,
  input  logic [SLOT_W-1:0]   gap_slot_i,
  input  logic [31:0]         gap_i,

  input  logic                residence_write_i,
  input  logic [SLOT_W-1:0]   residence_slot_i,
  input  residence_t          residence_i,

  input  logic [SLOT_W-1:0]   read_slot_i,
  output life_t               life_o,
  output residence_t          residence_o,
  output logic [31:0]         gap_o,
  output logic [TimeW-1:0]    since_o,

  input  logic [3*SLOT_W-1:0] watched_slots_i,
  output logic [3*TokenW-1:0] watched_tokens_o
);

  unison_slot_ram #(.WIDTH(LifeW), .DEPTH(NUM_SLOTS), .SLOT_W(SLOT_W)) u_life (
    .clk_i,
    .write_i     (life_write_i),
    .write_slot_i(own_slot_i),
    .write_data_i(life_i),
    .read_slot_i,
    .read_data_o (life_o)
  );

  unison_slot_ram #(.WIDTH(TimeW), .DEPTH(NUM_SLOTS), .SLOT_W(SLOT_W)) u_since (
    .clk_i,
    .write_i     (since_write_i),
    .write_slot_i(own_slot_i),
    .write_data_i(since_i),
    .read_slot_i,
    .read_data_o (since_o)
  );

  unison_slot_ram #(.WIDTH(32), .DEPTH(NUM_SLOTS), .SLOT_W(SLOT_W)) u_gap (
    .clk_i,
    .write_i     (gap_write_i),
    .write_slot_i(gap_slot_i),
    .write_data_i(gap_i),
    .read_slot_i,
    .read_data_o (gap_o)
  );

  unison_slot_ram #(.WIDTH(ResidenceW), .DEPTH(NUM_SLOTS), .SLOT_W(SLOT_W)) u_residence (
    .clk_i,
    .write_i     (residence_write_i),
    .write_slot_i(residence_slot_i),
    .write_data_i(residence_i),
    .read_slot_i,
    .read_data_o (residence_o)
  );

  for (genvar copy = 0; copy < 3; copy++) begin : g_copy
    unison_slot_ram #(.WIDTH(TokenW), .DEPTH(NUM_SLOTS), .SLOT_W(SLOT_W)) u_tokens (
      .clk_i,
      .write_i     (residence_write_i),
      .write_slot_i(residence_slot_i),
      .write_data_i(residence_i.tokens),
      .read_slot_i (watched_slots_i[copy*SLOT_W+:SLOT_W]),
      .read_data_o (watched_tokens_o[copy*TokenW+:TokenW])
    );
  end

endmodule
