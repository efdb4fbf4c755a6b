// A FIFO whose oldest entry waits in a register on its output.
//
// An entry reaches an empty output three cycles after its push, and level_o counts it from the
// first. It gives an entry every second cycle, which is as fast as the core or the bus takes them.
// The caller never pushes while it is full nor pops without valid_o. A flush wins over both.
module unison_fifo #(
  parameter int WIDTH = 8,
  parameter int DEPTH = 4   // a power of two
) (
  input  logic                   clk_i,
  input  logic                   rst_ni,
  input  logic                   flush_i,
  input  logic                   hold_i,   // no further entry moves to the output
  input  logic                   push_i,
  input  logic [WIDTH-1:0]       data_i,
  input  logic                   pop_i,
  output logic [WIDTH-1:0]       data_o,
  output logic                   valid_o,
  output logic                   full_o,
  output logic [$clog2(DEPTH):0] level_o
);

  localparam int AddrW = $clog2(DEPTH);

  logic [WIDTH-1:0] fetched;
  logic [AddrW-1:0] write_q, read_q;
  logic             stored, fetched_q, advance;

  assign stored  = level_o != (AddrW + 1)'(valid_o);
  assign advance = fetched_q && (pop_i || !valid_o);
  assign full_o  = level_o[AddrW];

  unison_ram #(.WIDTH(WIDTH), .DEPTH(DEPTH), .FAST(DEPTH <= 64)) u_entries (
    .clk_i,
    .write_i     (push_i),
    .write_addr_i(write_q),
    .write_data_i(data_i),
    .read_i      (stored),
    .read_addr_i (read_q),
    .read_data_o (fetched)
  );

  always_ff @(posedge clk_i) begin
    if (advance) data_o <= fetched;
  end

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      {write_q, read_q, level_o, fetched_q, valid_o} <= '0;
    end else if (flush_i) begin
      {write_q, read_q, level_o, fetched_q, valid_o} <= '0;
    end else begin
      if (push_i) write_q <= write_q + 1'b1;
      if (advance) read_q <= read_q + 1'b1;
      if (push_i != pop_i) level_o <= push_i ? level_o + 1'b1 : level_o - 1'b1;
      fetched_q <= stored && !advance && !hold_i;
      valid_o   <= advance || (valid_o && !pop_i);
    end
  end

endmodule
