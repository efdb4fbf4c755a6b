// The room in one tier, and whether a session of need_i tokens can have some.
//
// able_o and fits_o follow a change two cycles later. Between the halves of a swap the free count
// may wrap; nothing reads it then.
module unison_tier
  import unison_pkg::*;
(
  input  logic              clk_i,
  input  logic              rst_ni,
  input  logic              clear_i,
  input  logic [31:0]       capacity_i,
  input  logic [TokenW-1:0] tokens_i,
  input  logic              enter_i,
  input  logic              leave_i,
  input  logic              pin_i,
  input  logic              unpin_i,
  input  logic [TokenW-1:0] need_i,
  output logic              able_o,      // it would fit if every unpinned resident left
  output logic              fits_o,      // it fits now
  output logic [31:0]       free_o
);

  logic [31:0] free_q, unpinned_q;

  // One adder serves both directions.
  function automatic logic [31:0] adjusted(input logic [31:0] room, input logic take,
                                           input logic [TokenW-1:0] tokens);
    return room + (32'(tokens) ^ {32{take}}) + 32'(take);
  endfunction

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) free_q <= '0;
    else if (clear_i) free_q <= capacity_i;
    else if (enter_i || leave_i) free_q <= adjusted(free_q, enter_i, tokens_i);
  end

  always_ff @(posedge clk_i) begin
    if (clear_i) unpinned_q <= capacity_i;
    else if (pin_i || unpin_i) unpinned_q <= adjusted(unpinned_q, pin_i, tokens_i);
    able_o <= 32'(need_i) <= unpinned_q;
    fits_o <= 32'(need_i) <= free_q;
  end

  assign free_o = free_q;

endmodule
