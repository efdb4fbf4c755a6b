// The session table: three memories that are read together and written apart.
module unison_table
  import unison_pkg::*;
#(
  parameter int NUM_SLOTS = 64
) (
  input  logic                         clk_i,

  input  logic                         status_write_i,
  input  logic [$clog2(NUM_SLOTS)-1:0] status_slot_i,
  input  status_t                      status_i,

  // Only an event's own session changes its gap average or the time that its gap opened.
  input  logic [$clog2(NUM_SLOTS)-1:0] own_slot_i,
  input  logic                         gap_write_i,
  input  logic [31:0]                  gap_i,
  input  logic                         since_write_i,
  input  logic [TimeW-1:0]             since_i,

  input  logic                         read_i,
  input  logic [$clog2(NUM_SLOTS)-1:0] read_slot_i,
  output row_t                         row_o
);

  status_t          status;
  logic [31:0]      gap;
  logic [TimeW-1:0] since;

  unison_ram #(.WIDTH(StatusW), .DEPTH(NUM_SLOTS), .FAST(NUM_SLOTS <= 128)) u_status (
    .clk_i,
    .write_i     (status_write_i),
    .write_addr_i(status_slot_i),
    .write_data_i(status_i),
    .read_i,
    .read_addr_i (read_slot_i),
    .read_data_o (status)
  );

  unison_ram #(.WIDTH(32), .DEPTH(NUM_SLOTS)) u_gap (
    .clk_i,
    .write_i     (gap_write_i),
    .write_addr_i(own_slot_i),
    .write_data_i(gap_i),
    .read_i,
    .read_addr_i (read_slot_i),
    .read_data_o (gap)
  );

  unison_ram #(.WIDTH(TimeW), .DEPTH(NUM_SLOTS)) u_since (
    .clk_i,
    .write_i     (since_write_i),
    .write_addr_i(own_slot_i),
    .write_data_i(since_i),
    .read_i,
    .read_addr_i (read_slot_i),
    .read_data_o (since)
  );

  assign row_o = {status, gap, since};

endmodule
