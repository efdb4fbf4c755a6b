// The order of work for each event and for a commit. unison_pkg says what each state does, and
// unison_datapath does it. A state that emits a decision waits for room_i.
module unison_sequencer
  import unison_pkg::*;
(
  input  logic       clk_i,
  input  logic       rst_ni,
  input  logic       enable_i,
  input  logic       pause_i,
  input  logic       horizon_i,
  input  logic [7:0] max_steps_i,
  input  logic       room_i,
  input  logic       quiet_i,          // no work is left over
  input  logic       can_rank_i,

  input  logic       event_valid_i,
  input  logic       legal_request_i,  // these two are of the event that is waiting
  input  logic       reclaim_i,

  input  job_t       job_i,
  input  logic       dma_busy_i,
  input  logic       legal_for_row_i,
  input  status_t    row_i,
  input  logic       last_leaf_i,      // the subject's slot is the last of the trees
  input  logic       last_slot_i,      // the subject's slot is the last of the table
  input  logic       placing_i,        // the request's last decision is on offer

  input  logic       search_ready_i,
  input  logic       search_found_i,
  input  logic       affords_up_i,
  input  logic       up_fits_i,
  input  logic       swap_gains_i,
  input  logic       swap_fits_i,

  output state_e     state_o
);

  state_e     state_q;
  logic [7:0] steps_left_q;
  logic       tiering, unused_fields;

  always_ff @(posedge clk_i) begin
    if (state_q == StIdle) steps_left_q <= max_steps_i;
    else if (state_q == StTakeUp) steps_left_q <= steps_left_q - 1'b1;
  end

  assign tiering       = job_i.gap_start && !dma_busy_i && steps_left_q != '0;
  assign state_o       = state_q;
  assign unused_fields = ^{job_i, row_i};

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      state_q <= StOff;
    end else if (!enable_i) begin
      state_q <= StOff;
    end else begin
      case (state_q)
        StClear: if (last_leaf_i) state_q <= StIdle;

        StIdle: begin
          if (quiet_i && pause_i) state_q <= StPaused;
          else if (quiet_i && event_valid_i && legal_request_i) state_q <= StLookup;
          else if (quiet_i && event_valid_i && reclaim_i) state_q <= StReclaim;
          else if (quiet_i && event_valid_i) state_q <= StCheck;
        end

        // No setting is part of horizon's keys, so there a commit has nothing to redo.
        StPaused: begin
          if (!pause_i && horizon_i) state_q <= StIdle;
          else if (!pause_i) state_q <= StRecall;
        end

        StLookup: if (room_i) state_q <= StChoose;
        StChoose: if (room_i && placing_i) state_q <= StRank;

        StCheck: begin
          if (job_i.commit && row_i.tier == NoTier) state_q <= StNext;
          else if (!legal_for_row_i) state_q <= StError;
          else if (job_i.free_slot && row_i.tier != NoTier) state_q <= StEvict;
          else if (!job_i.gap_start || row_i.pinned) state_q <= StRank;
          else if (tiering) state_q <= StSeek;
          else state_q <= StIdle;
        end

        StReclaim: begin
          if (search_ready_i && search_found_i) state_q <= StEvict;
          else if (search_ready_i) state_q <= StError;
        end

        StError, StEvict: begin
          if (room_i && state_q == StEvict && tiering) state_q <= StSeek;
          else if (room_i) state_q <= StIdle;
        end

        StRank: begin
          if (can_rank_i && job_i.commit) state_q <= StNext;
          else if (can_rank_i && tiering) state_q <= StSeek;
          else if (can_rank_i) state_q <= StIdle;
        end

        StRecall: state_q <= StCheck;

        StNext: begin
          if (!last_slot_i) state_q <= StRecall;
          else state_q <= StIdle;
        end

        StSeek: begin
          if (search_ready_i && search_found_i) state_q <= StTakeUp;
          else if (search_ready_i) state_q <= StIdle;
        end

        StTakeUp: state_q <= StWeigh;
        StWeigh:  state_q <= StJudge;

        StJudge: begin
          if (!affords_up_i) state_q <= StIdle;
          else if (up_fits_i) state_q <= StPromote;
          else if (swap_gains_i && row_i.done) state_q <= StEvict;
          else if (swap_gains_i && swap_fits_i) state_q <= StSwapOut;
          else state_q <= StIdle;
        end

        StSwapOut: if (room_i) state_q <= StSwapIn;

        StPromote, StSwapIn: if (room_i) state_q <= StRank;

        // StOff. Waiting for quiet keeps an abandoned event's work out of the cleared table.
        default: if (quiet_i) state_q <= StClear;
      endcase
    end
  end

endmodule
