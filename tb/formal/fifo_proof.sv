// The FIFO loses, repeats and reorders nothing: it is a plain queue.
`include "properties.svh"

module fifo_proof #(
  parameter int WIDTH = 8,
  parameter int DEPTH = 4
) (
  input logic             clk_i,
  input logic             rst_ni,
  input logic             flush_i,
  input logic             hold_i,
  input logic             push_i,
  input logic [WIDTH-1:0] data_i,
  input logic             pop_i
);

  localparam int AddrW = $clog2(DEPTH);

  logic [WIDTH-1:0] data_o;
  logic             valid_o, full_o;
  logic [AddrW:0]   level_o;

  unison_fifo #(.WIDTH(WIDTH), .DEPTH(DEPTH)) dut (.*);

  `START_IN_RESET
  // bus_proof shows that the top module keeps to this.
  `RELY(legal_use, !(push_i && full_o) && !(pop_i && !valid_o))

  logic [DEPTH-1:0][WIDTH-1:0] queue_q;
  logic [AddrW:0]              length_q;
  logic [1:0]                  due_q;  // for how long an entry could have moved to the output
  logic                        was_full_q;

  always_ff @(posedge clk_i) begin
    if (pop_i) queue_q <= queue_q >> WIDTH;
    if (push_i) queue_q[AddrW'(length_q - pop_i)] <= data_i;
  end

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      length_q   <= '0;
      due_q      <= '0;
      was_full_q <= 1'b0;
    end else begin
      length_q   <= flush_i ? '0 : length_q + push_i - pop_i;
      due_q      <= length_q != 0 && !(valid_o || hold_i || flush_i) ? {due_q[0], 1'b1} : '0;
      was_full_q <= !flush_i && (was_full_q || full_o);
    end
  end

  `PROMISE(oldest_comes_out, !valid_o || data_o == queue_q[0])
  `PROMISE(level_is_true, level_o == length_q && length_q <= DEPTH)
  `PROMISE(flags_are_true, (!valid_o || length_q != 0) && full_o == (length_q == DEPTH))
  `PROMISE(comes_out_in_time, valid_o || !due_q[1])

  // The memory holds the entries behind the one on the output.
  `HELPER(pointers_differ_by_level, dut.write_q == AddrW'(dut.read_q + length_q - valid_o))
  `HELPER(fetches_the_next, dut.fetched_q ?
          length_q > valid_o && dut.fetched == queue_q[valid_o] : valid_o || !due_q[0])
  for (genvar place = 0; place < DEPTH; place++) begin : g_place
    `HELPER(holds_the_queue, place < valid_o || place >= length_q ||
            dut.u_entries.words[AddrW'(dut.read_q + place - valid_o)] == queue_q[place])
  end

  `WITNESS(pops_after_being_full, was_full_q && pop_i && push_i && data_o != data_i)
  `WITNESS(flushes_entries, flush_i && length_q == 2)

endmodule
