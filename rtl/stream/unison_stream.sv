// unison-kv with no CPU in the loop: events in and decisions out on AXI4-Stream, and each decision
// held back until the moves that it depends on are over. APB sets it up.
//
//   events -> unison_shell -> unison_framer -> unison_fence -> decisions
//                                                |      |
//                                    unison_ledger <- unison_moves <- reports of the DMA engine
//
// docs/stream.md describes the ports.
module unison_stream
  import unison_pkg::*;
#(
  parameter int NUM_SLOTS      = 64,  // all but the last are as in unison
  parameter int RANKER         = 0,
  parameter int HORIZON        = 1,
  parameter int EVENT_DEPTH    = 8,
  parameter int DECISION_DEPTH = 16,
  parameter int DIVIDER_STEPS  = 2,
  parameter int MOVES          = 8    // moves in flight, 2 to 16
) (
  input  logic         clk_i,
  input  logic         rst_ni,

  input  logic         psel_i,
  input  logic         penable_i,
  input  logic         pwrite_i,
  input  logic [11:0]  paddr_i,
  input  logic [31:0]  pwdata_i,
  input  logic [3:0]   pstrb_i,
  input  logic [2:0]   pprot_i,
  output logic [31:0]  prdata_o,
  output logic         pready_o,
  output logic         pslverr_o,

  output logic         irq_o,
  input  logic         dma_busy_i,

  input  logic         event_tvalid_i,
  output logic         event_tready_o,
  input  logic [127:0] event_tdata_i,

  output logic         decision_tvalid_o,
  input  logic         decision_tready_i,
  output logic [63:0]  decision_tdata_o,
  output logic         decision_tlast_o,
  output logic [3:0]   decision_tuser_o,

  input  logic         done_tvalid_i,
  output logic         done_tready_o,
  input  logic [7:0]   done_tdata_i
);

  localparam int SlotW = $clog2(NUM_SLOTS);
  localparam int CountW = 7;  // The core runs at most about 64 events ahead of the stream.

  decision_t oldest, beat, unused_descriptor;

  logic [63:0]       capacities;
  logic [31:0]       shell_prdata, move_prdata;
  logic [15:0]       events_done, oldest_sequence, framed_sequence, beat_sequence;
  logic [SlotW-1:0]  slot, partner, next_slot, spoil_slot;
  logic [TokenW:0]   need;
  logic [TokenW-1:0] vacates, vacate_tokens;
  logic [MOVES-1:0]  pending, aborts;
  logic [3:0]        free_tag;
  logic [1:0]        pready, pslverr, irq;

  logic [$clog2(DECISION_DEPTH):0] moves_queued_q;

  logic enable, start, hold, describes, oldest_valid, drained, pop, takes_move;
  logic restarting, resumes, framed_valid, last, fence_ready, fence_empty, holds_move, waiting;
  logic in_hbm, fits, moving, slot_in_hbm, slot_lost, tag_free, passed, launches, lost, cut, fresh;
  logic no_wait, vacate, vacate_hbm, spoil, stray;

  logic unused_bits;
  assign unused_bits = ^{pprot_i, event_tdata_i[127:112], event_tdata_i[31:30], done_tdata_i[7:5],
                         events_done[15:CountW], oldest_sequence[15:CountW]};

  assign prdata_o  = shell_prdata | move_prdata;
  assign pready_o  = &pready;
  assign pslverr_o = |pslverr;
  assign irq_o     = |irq;

  unison_shell #(
    .NUM_SLOTS     (NUM_SLOTS),
    .RANKER        (RANKER),
    .HORIZON       (HORIZON),
    .EVENT_DEPTH   (EVENT_DEPTH),
    .DECISION_DEPTH(DECISION_DEPTH),
    .DIVIDER_STEPS (DIVIDER_STEPS),
    .STREAM        (1'b1),
    .MOVES         (MOVES)
  ) u_shell (
    .clk_i,
    .rst_ni,
    .psel_i            (psel_i && !paddr_i[9]),
    .penable_i,
    .pwrite_i,
    .paddr_i,
    .pwdata_i,
    .pstrb_i,
    .prdata_o          (shell_prdata),
    .pready_o          (pready[0]),
    .pslverr_o         (pslverr[0]),
    .irq_o             (irq[0]),
    .enable_o          (enable),
    .start_o           (start),
    .capacities_o      (capacities),
    .dma_busy_i,
    .moves_waiting_i   (moves_queued_q != '0 || holds_move || pending != '0),
    .event_valid_i     (event_tvalid_i),
    .event_ready_o     (event_tready_o),
    .event_i           ({event_tdata_i[29:0], event_tdata_i[55:32], event_tdata_i[63:32],
                         event_tdata_i[111:64]}),
    .hold_i            (hold),
    .describes_o       (describes),
    .descriptor_o      (unused_descriptor),
    .sequence_o        (events_done),
    .descriptors_full_i(1'b0),
    .oldest_valid_o    (oldest_valid),
    .oldest_o          (oldest),
    .oldest_sequence_o (oldest_sequence),
    .drained_o         (drained),
    .pop_i             (pop)
  );

  // The descriptors in the decision FIFO, for MODE.late_busy.
  assign takes_move = pop && is_descriptor(oldest.kind);

  always_ff @(posedge clk_i) begin
    if (start) moves_queued_q <= '0;
    else if (describes && !takes_move) moves_queued_q <= moves_queued_q + 1'b1;
    else if (takes_move && !describes) moves_queued_q <= moves_queued_q - 1'b1;
  end

  unison_framer #(.COUNT_W(CountW)) u_framer (
    .clk_i,
    .rst_ni,
    .start_i          (start),
    .enable_i         (enable),
    .settled_i        (fence_empty && pending == '0),
    .restarting_o     (restarting),
    .resumes_o        (resumes),
    .events_done_i    (events_done[CountW-1:0]),
    .oldest_valid_i   (oldest_valid),
    .oldest_sequence_i(oldest_sequence[CountW-1:0]),
    .drained_i        (drained),
    .pop_o            (pop),
    .hold_o           (hold),
    .valid_o          (framed_valid),
    .ready_i          (fence_ready),
    .last_o           (last),
    .sequence_o       (framed_sequence)
  );

  unison_fence #(.NUM_SLOTS(NUM_SLOTS)) u_fence (
    .clk_i,
    .rst_ni,
    .restarting_i (restarting),
    .resumes_i    (resumes),
    .no_wait_i    (no_wait),
    .empty_o      (fence_empty),
    .holds_move_o (holds_move),
    .waiting_o    (waiting),
    .valid_i      (framed_valid),
    .ready_o      (fence_ready),
    .last_i       (last),
    .decision_i   (oldest),
    .sequence_i   (framed_sequence),
    .slot_o       (slot),
    .partner_o    (partner),
    .next_slot_o  (next_slot),
    .in_hbm_o     (in_hbm),
    .need_o       (need),
    .fits_i       (fits),
    .moving_i     (moving),
    .slot_in_hbm_i(slot_in_hbm),
    .slot_lost_i  (slot_lost),
    .tag_free_i   (tag_free),
    .tag_i        (free_tag),
    .passed_o     (passed),
    .launches_o   (launches),
    .vacates_o    (vacates),
    .tvalid_o     (decision_tvalid_o),
    .tready_i     (decision_tready_i),
    .beat_o       (beat),
    .sequence_o   (beat_sequence),
    .lost_o       (lost),
    .cut_o        (cut),
    .fresh_o      (fresh),
    .tag_o        (decision_tuser_o)
  );

  assign decision_tdata_o = {beat_sequence, beat.slot, 1'b0, fresh, cut, lost, beat.kind,
                             beat.tokens};
  assign decision_tlast_o = beat.kind == '0;

  unison_ledger #(.NUM_SLOTS(NUM_SLOTS)) u_ledger (
    .clk_i,
    .clear_i        (resumes),
    .capacities_i   (capacities),
    .read_slot_i    (next_slot),
    .slot_in_hbm_o  (slot_in_hbm),
    .slot_lost_o    (slot_lost),
    .in_hbm_i       (in_hbm),
    .need_i         (need),
    .fits_o         (fits),
    .passed_i       (passed),
    .offered_i      (decision_tvalid_o),
    .offered_kind_i (beat.kind),
    .offered_slot_i (SlotW'(beat.slot)),
    .vacate_i       (vacate),
    .vacate_hbm_i   (vacate_hbm),
    .vacate_tokens_i(vacate_tokens),
    .spoil_i        (spoil),
    .spoil_slot_i   (spoil_slot)
  );

  unison_moves #(.SLOT_W(SlotW), .MOVES(MOVES)) u_moves (
    .clk_i,
    .rst_ni,
    .pending_o      (pending),
    .slot_i         (slot),
    .moving_o       (moving),
    .tag_free_o     (tag_free),
    .free_tag_o     (free_tag),
    .launch_i       (launches),
    .tag_i          (decision_tuser_o),
    .partner_i      (partner),
    .from_hbm_i     (!in_hbm),
    .vacates_i      (vacates),
    .done_valid_i   (done_tvalid_i),
    .done_ready_o   (done_tready_o),
    .done_tag_i     (done_tdata_i[3:0]),
    .done_failed_i  (done_tdata_i[4]),
    .abort_i        (aborts),
    .stray_o        (stray),
    .ledger_busy_i  (passed),
    .vacate_o       (vacate),
    .vacate_hbm_o   (vacate_hbm),
    .vacate_tokens_o(vacate_tokens),
    .spoil_o        (spoil),
    .spoil_slot_o   (spoil_slot)
  );

  unison_move_regs #(.MOVES(MOVES)) u_move_regs (
    .clk_i,
    .rst_ni,
    .psel_i   (psel_i && paddr_i[9]),
    .penable_i,
    .pwrite_i,
    .paddr_i,
    .pwdata_i,
    .pstrb_i,
    .prdata_o (move_prdata),
    .pready_o (pready[1]),
    .pslverr_o(pslverr[1]),
    .irq_o    (irq[1]),
    .start_i  (start),
    .waiting_i(waiting),
    .pending_i(pending),
    .failed_i (spoil),
    .stray_i  (stray),
    .no_wait_o(no_wait),
    .abort_o  (aborts)
  );

endmodule
