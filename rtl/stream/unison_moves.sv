// The moves in flight, by tag, from their launch until the DMA engine reports them or software
// aborts them. They may end in any order.
//
// A report takes three cycles. That of a failure takes two more, to mark the move's slots as lost
// before any decision about them can pass.
module unison_moves
  import unison_pkg::*;
#(
  parameter int SLOT_W = 6,
  parameter int MOVES  = 8
) (
  input  logic              clk_i,
  input  logic              rst_ni,
  output logic [MOVES-1:0]  pending_o,

  input  logic [SLOT_W-1:0] slot_i,
  output logic              moving_o,
  output logic              tag_free_o,
  output logic [3:0]        free_tag_o,

  input  logic              launch_i,      // of slot_i, under a tag that was free
  input  logic [3:0]        tag_i,
  input  logic [SLOT_W-1:0] partner_i,
  input  logic              from_hbm_i,
  input  logic [TokenW-1:0] vacates_i,

  input  logic              done_valid_i,
  output logic              done_ready_o,
  input  logic [3:0]        done_tag_i,
  input  logic              done_failed_i,
  input  logic [MOVES-1:0]  abort_i,
  output logic              stray_o,       // a report named no move in flight

  input  logic              ledger_busy_i,
  output logic              vacate_o,
  output logic              vacate_hbm_o,
  output logic [TokenW-1:0] vacate_tokens_o,
  output logic              spoil_o,
  output logic [SLOT_W-1:0] spoil_slot_o
);

  localparam int MoveW = 2 * SLOT_W + 1 + TokenW;
  localparam int TagW = $clog2(MOVES);

  logic [MoveW-1:0]  moves_q[MOVES];
  logic [MOVES-1:0]  names_slot, aborted_q, launched, reported, pending_d;
  logic [SLOT_W-1:0] first_q, second_q;
  logic [3:0]        tag_q;
  logic              failed_q;

  // The steps of a report, in order. At most one is set.
  logic looking_q, vacating_q, spoiling_q, ending_q;
  logic idle, begins, known, ends;

  function automatic logic [3:0] lowest(input logic [MOVES-1:0] tags);
    logic [3:0] found;
    found = '0;
    for (int tag = MOVES - 1; tag >= 0; tag--) if (tags[tag]) found = 4'(tag);
    return found;
  endfunction

  for (genvar tag = 0; tag < MOVES; tag++) begin : g_tag
    logic [SLOT_W-1:0] first, second;

    assign {first, second} = moves_q[tag][MoveW-1-:2*SLOT_W];
    assign names_slot[tag] = pending_o[tag] && (first == slot_i || second == slot_i);
  end

  assign moving_o   = names_slot != '0;
  assign tag_free_o = !(&pending_o);
  assign free_tag_o = lowest(~pending_o);

  assign idle         = !(looking_q || vacating_q || spoiling_q || ending_q);
  assign done_ready_o = idle && aborted_q == '0;
  assign begins       = idle && (done_valid_i || !done_ready_o);
  assign reported     = MOVES'(1) << tag_q;
  assign known        = (reported & pending_o) != '0;
  assign stray_o      = looking_q && !known;
  assign vacate_o     = vacating_q && !ledger_busy_i;
  assign spoil_o      = (vacating_q || spoiling_q) && failed_q && !ledger_busy_i;
  assign spoil_slot_o = vacating_q ? first_q : second_q;
  assign ends         = (vacate_o && !failed_q) || ending_q;
  assign launched     = launch_i ? MOVES'(1) << tag_i : '0;
  assign pending_d    = (ends ? pending_o & ~reported : pending_o) | launched;

  always_ff @(posedge clk_i) begin
    if (launch_i) moves_q[tag_i[TagW-1:0]] <= {slot_i, partner_i, from_hbm_i, vacates_i};
    if (begins) {failed_q, tag_q} <= done_ready_o ? {done_failed_i, done_tag_i} :
                                                    {1'b1, lowest(aborted_q)};
    if (looking_q) {first_q, second_q, vacate_hbm_o, vacate_tokens_o} <= moves_q[tag_q[TagW-1:0]];
  end

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      {pending_o, aborted_q, looking_q, vacating_q, spoiling_q, ending_q} <= '0;
    end else begin
      pending_o <= pending_d;
      aborted_q <= (aborted_q | abort_i) & pending_d;
      looking_q <= begins;
      if (!ledger_busy_i) {vacating_q, spoiling_q} <= {1'b0, vacating_q && failed_q};
      if (looking_q) vacating_q <= known;
      ending_q <= spoiling_q && !ledger_busy_i;
    end
  end

endmodule
