// The descriptor port's two buffers, which keep desc_ready_i off the core's paths.
//
// A swap leaves whole or not at all: its first half is offered only once the second is here, and
// a flush spares the second half of one that has begun to leave.
module unison_descriptor_port
  import unison_pkg::*;
(
  input  logic        clk_i,
  input  logic        rst_ni,
  input  logic        flush_i,

  input  logic        push_i,       // never with flush_i or full_o
  input  decision_t   decision_i,
  input  logic [15:0] sequence_i,
  output logic        full_o,
  output logic        waiting_o,    // it holds a descriptor

  output logic        desc_valid_o,
  input  logic        desc_ready_i,
  output logic [3:0]  desc_kind_o,
  output logic [15:0] desc_slot_o,
  output logic [23:0] desc_tokens_o,
  output logic [15:0] desc_sequence_o
);

  // Every descriptor's kind has its top bit set, so that bit says whether a buffer is in use.
  localparam int Width = DecisionW + 16;

  logic [Width-1:0] back_q, front_q;
  logic [3:0]       next_kind;
  logic             advance, front_used_d, back_used_d;

  assign advance      = !front_q[Width-1] || (desc_valid_o && desc_ready_i);
  assign next_kind    = advance ? back_q[Width-1-:4] : front_q[Width-1-:4];
  assign front_used_d = flush_i ? next_kind == DecSwapIn : next_kind[3];
  assign back_used_d  = push_i || (back_q[Width-1] && !advance && !flush_i);

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      {back_q, front_q, full_o, desc_valid_o} <= '0;
    end else begin
      if (push_i) back_q <= {decision_i, sequence_i};
      if (advance) front_q <= back_q;
      back_q[Width-1]  <= back_used_d;
      front_q[Width-1] <= front_used_d;
      full_o           <= front_used_d && back_used_d;
      desc_valid_o     <= front_used_d && (next_kind != DecSwapOut || back_used_d);
    end
  end

  assign waiting_o = front_q[Width-1] || back_q[Width-1];
  assign {desc_kind_o, desc_slot_o, desc_tokens_o, desc_sequence_o} = desc_valid_o ? front_q : '0;

endmodule
