// unison_stream keeps the handshake, gives every decision once and in order with each list's end
// marked, and offers none about a slot in motion. The consumer and the DMA engine may do anything.
`include "properties.svh"

module stream_proof
  import unison_pkg::*;
(
  input logic         clk_i,
  input logic         rst_ni,
  input logic         psel_i,
  input logic         penable_i,
  input logic         pwrite_i,
  input logic [11:0]  paddr_i,
  input logic [31:0]  pwdata_i,
  input logic [3:0]   pstrb_i,
  input logic [2:0]   pprot_i,
  input logic         dma_busy_i,
  input logic         event_tvalid_i,
  input logic [127:0] event_tdata_i,
  input logic         decision_tready_i,
  input logic         done_tvalid_i,
  input logic [7:0]   done_tdata_i,
  input logic         watch_i
);

  localparam int Slots = 4;
  localparam int Moves = 3;

  `include "shell_harness.svh"

  logic [63:0] decision_tdata_o;
  logic [3:0]  decision_tuser_o;
  logic        event_tready_o, decision_tvalid_o, decision_tlast_o, done_tready_o;

  unison_stream #(.NUM_SLOTS(Slots), .EVENT_DEPTH(2), .DECISION_DEPTH(2), .MOVES(Moves)) dut (
    .irq_o(), .*
  );

  `define SHELL dut.u_shell
  `define FIFO dut.u_shell.u_decisions
  `define FENCE dut.u_fence
  `define MOVES dut.u_moves

  decision_t   beat;
  logic [15:0] number;
  logic        offers, taken, cut, fresh;

  assign beat   = {decision_tdata_o[27:24], decision_tdata_o[47:32], decision_tdata_o[23:0]};
  assign number = decision_tdata_o[63:48];
  assign offers = decision_tvalid_o;
  assign taken  = offers && decision_tready_i;
  assign {fresh, cut} = decision_tdata_o[30:29];

  `RELY(waiting_is_on, !dut.no_wait)

  ///////////////
  // Handshake //
  ///////////////

  logic [68:0] offer;
  assign offer = {decision_tuser_o, decision_tlast_o, decision_tdata_o};

  `WAS(was_stalled, 1, offers && !decision_tready_i)
  `WAS(old_offer, 69, offer)
  `PROMISE(offer_waits_for_ready, !was_stalled || (offers && offer == old_offer))
  `PROMISE(last_marks_the_end, !offers || decision_tlast_o == (beat.kind == '0))
  `PROMISE(every_event_enters_once,
           2'(`SHELL.event_arrives) ==
           2'(event_tvalid_i && event_tready_o) +
           2'(writes && paddr_i == unison_reg_pkg::RegEventPush))

  /////////////////////////////////////////
  // A list ends after its last decision //
  /////////////////////////////////////////

  `WAS(in_core, 4, (starts ? '0 : in_core + 4'(`SHELL.event_taken) - 4'(`SHELL.event_done)))
  `RELY(core_ends_what_it_took,
        (!`SHELL.event_done || in_core != '0 || `SHELL.event_taken) &&
        (!`SHELL.event_taken || in_core < 8))

  // Events are numbered from the one whose list is open.
  function automatic logic [15:0] ahead(input logic [255:0] entry);
    return 16'(entry >> (2 * `SHELL.AgeW + 1)) - dut.framed_sequence;
  endfunction

  logic [15:0] owed, stored, first, second;
  assign owed   = dut.events_done - dut.framed_sequence;
  assign stored = ahead(256'(`FIFO.u_entries.words[`FIFO.read_q]));
  assign first  = `FIFO.valid_o ? ahead(256'(`FIFO.data_o)) : stored;
  assign second = `FIFO.valid_o ? stored : ahead(256'(`FIFO.u_entries.words[!`FIFO.read_q]));

  `PROMISE(only_finished_lists_end, owed < 128)
  `PROMISE(no_decision_follows_its_end, `FIFO.level_o == '0 || first <= owed)
  `HELPER(fifo_is_in_order, `FIFO.level_o != 2 || (first <= second && second <= owed))
  `HELPER(fifo_points_true,
          `FIFO.write_q == 1'(`FIFO.read_q + `FIFO.level_o - `FIFO.valid_o) &&
          (!`FIFO.fetched_q || ahead(256'(`FIFO.fetched)) == stored))
  `HELPER(core_is_held_in_time,
          in_core <= 8 && (dut.hold || owed <= 64) &&
          owed + 16'(in_core) + 16'(`SHELL.event_waiting) + 16'(`SHELL.u_events.fetched_q) <= 76)

  //////////////////////////////////////
  // The fence keeps the order, whole //
  //////////////////////////////////////

  // What it has taken in and not yet given: the newest, and in a swap the one before.
  decision_t   newest, before_newest;
  logic [15:0] newest_number;
  logic        loads, wants_swap_in, drops;

  assign loads = dut.pop || (dut.framed_valid && dut.fence_ready && dut.last);

  `WAS(held, 2, held + 2'(loads) - 2'(taken) - 2'(drops))
  `WAS(has_run, 1, has_run || starts)

  always_ff @(posedge clk_i) begin
    if (loads) {before_newest, newest} <= {newest, dut.pop ? dut.oldest : decision_t'('0)};
    if (dut.pop) newest_number <= dut.oldest_sequence;
    else if (loads && !dut.restarting) newest_number <= dut.framed_sequence;
  end

  assign wants_swap_in = held != '0 && newest.kind == DecSwapOut;
  assign drops         = wants_swap_in && dut.fence_empty && dut.restarting;

  `RELY(core_is_quiet_until_enabled, has_run || !(`SHELL.event_done || `SHELL.event_taken))
  `RELY(core_decides_legally,
        !dut.pop ||
        (dut.oldest.kind != '0 && (dut.oldest.slot < Slots || dut.oldest.kind == DecError)))
  `RELY(core_decides_swaps_whole,
        !loads || dut.restarting || wants_swap_in == (dut.pop && dut.oldest.kind == DecSwapIn))

  `PROMISE(beats_leave_in_order,
           !offers ||
           (held != '0 && beat == (held == 2 ? before_newest : newest) && number == newest_number))
  `PROMISE(none_is_lost, !dut.fence_empty || held == 2'(wants_swap_in))

  `WAS(mid_swap, 1, (taken ? beat.kind == DecSwapOut : mid_swap))
  `PROMISE(swap_leaves_whole, mid_swap == (offers && beat.kind == DecSwapIn))

  logic in_hand;
  assign in_hand = !dut.fence_empty;

  `HELPER(fence_has_one_state, $countones({`FENCE.netting_q, `FENCE.judging_q, offers}) <= 1)
  `HELPER(fence_holds_the_newest,
          !in_hand || ({`FENCE.kind_q, `FENCE.slot_q, `FENCE.tokens_q} == newest &&
                       number == newest_number && held == 2'd1 + 2'(`FENCE.half_swap_q) &&
                       (newest.slot < Slots || newest.kind == DecError)))
  `HELPER(open_list_has_its_number, !dut.u_framer.open_q || number == newest_number)
  `HELPER(fence_holds_the_first_half,
          !`FENCE.half_swap_q ||
          ({DecSwapOut, 16'(dut.partner), `FENCE.had_q} == (in_hand ? before_newest : newest) &&
           held != '0 && (!in_hand || newest.kind == DecSwapIn)))
  `HELPER(first_half_is_kept,
          !wants_swap_in || (in_hand ? `FENCE.judging_q && `FENCE.had_q == newest.tokens :
                                       `FENCE.half_swap_q))
  `HELPER(second_half_follows,
          !in_hand || (newest.kind == DecSwapIn ? `FENCE.half_swap_q || offers :
                       !`FENCE.netting_q && (newest.kind == '0 || dut.partner == dut.slot)))
  `HELPER(marks_are_not_judged, !`FENCE.judging_q || newest.kind != '0)
  `HELPER(nothing_happens_before_a_run,
          has_run || (!enabled && !`SHELL.half_swap_q && `FIFO.level_o == '0 && owed == '0 &&
                      !dut.restarting && !dut.u_framer.open_q && held == '0 && !in_hand))
  `HELPER(a_run_waits,
          `FENCE.waits_q || !has_run ||
          (dut.restarting && !in_hand && !dut.u_framer.open_q && held == '0))

  //////////////////////////////////
  // Nothing in motion is touched //
  //////////////////////////////////

  // Any one move, as the ports show it, from its last beat until it is reported or aborted.
  logic [15:0] down, up, last_slot;
  logic [3:0]  tag, next_tag;
  logic        watches, reported;

  `WAS(flying, 1, (flying || watches) && !reported)

  assign watches  = watch_i && !flying && taken && is_descriptor(beat.kind) &&
                    beat.kind != DecSwapOut;
  assign next_tag = watches ? decision_tuser_o : tag;
  assign reported = (done_tvalid_i && done_tready_o && done_tdata_i[3:0] == next_tag) ||
                    (writes && paddr_i == 12'h20C && pwdata_i[next_tag]);

  always_ff @(posedge clk_i) begin
    if (taken) last_slot <= beat.slot;
    if (watches) {tag, down, up} <= {decision_tuser_o, mid_swap ? last_slot : beat.slot, beat.slot};
  end

  `PROMISE(moving_slots_are_left_alone,
           !flying || !offers || beat.kind == '0 || beat.kind == DecError ||
           (beat.slot != down && beat.slot != up))
  `PROMISE(tags_are_not_reused,
           !flying || !offers || !is_descriptor(beat.kind) || decision_tuser_o != tag)
  `PROMISE(a_new_run_waits_for_old_moves, !flying || !offers || !fresh)

  logic [3:0] steps;
  assign steps = {`MOVES.looking_q, `MOVES.vacating_q, `MOVES.spoiling_q, `MOVES.ending_q};

  `HELPER(move_is_on_record,
          !flying || (tag < Moves && dut.pending[tag] && !`MOVES.aborted_q[tag] &&
                      down < Slots && up < Slots && !(steps != '0 && `MOVES.tag_q == tag) &&
                      `MOVES.moves_q[tag[1:0]][28:25] == {up[1:0], down[1:0]}))
  `HELPER(reports_take_turns,
          $countones(steps) <= 1 && (steps[2:0] == '0 || `MOVES.known) &&
          (`MOVES.aborted_q & ~dut.pending) == '0)
  `HELPER(offered_tag_is_free,
          !offers || !is_descriptor(beat.kind) ||
          (decision_tuser_o < Moves && !dut.pending[decision_tuser_o]))
  `HELPER(both_halves_are_clear,
          !flying || !`FENCE.half_swap_q ||
          (16'(dut.partner) != down && 16'(dut.partner) != up &&
           (!offers || (newest.slot != down && newest.slot != up))))
  `HELPER(first_half_has_left, !mid_swap || last_slot == 16'(dut.partner))
  `HELPER(fresh_means_no_moves, !fresh || dut.pending == '0)

  `WITNESS(waits_for_a_move, dut.waiting && flying)
  `WITNESS(ends_a_swap, taken && mid_swap)
  `WITNESS(cuts_a_list, taken && cut)
  `WITNESS(drops_half_a_swap, drops)
  `WITNESS(passes_beside_a_move, taken && flying && beat.kind == DecHitSram)

endmodule
