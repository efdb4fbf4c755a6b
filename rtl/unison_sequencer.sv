// The order of work for each event and for a commit. unison_pkg says what each state does, and
// unison_datapath does it. A state that emits a decision waits for room_i.
module unison_sequencer
  import unison_pkg::*;
(
  input  logic       clk_i,
  input  logic       rst_ni,
  input  logic       enable_i,
  input  logic       pause_i,
  input  logic       event_valid_i,
  input  logic       room_i,
  input  logic [7:0] max_steps_i,

  input  job_t       job_i,
  input  logic       legal_request_i,
  input  logic       legal_for_row_i,
  input  logic       dma_busy_i,
  input  logic       row_resident_i,
  input  logic       row_done_i,
  input  logic       last_leaf_i,       // the subject's slot is the last of the trees
  input  logic       last_slot_i,       // the subject's slot is the last of the table
  input  logic       quiet_i,           // no work is left over
  input  logic       can_rank_i,

  input  logic       settled_i,         // the request fits somewhere, or never will
  input  logic       moving_i,          // and it leaves its old tier
  input  logic       victim_ready_i,
  input  logic       victim_found_i,

  input  logic       promotee_ready_i,
  input  logic       promotee_found_i,
  input  logic       affords_up_i,
  input  logic       fits_sram_i,
  input  logic       swap_gains_i,
  input  logic       swap_fits_i,

  output state_e     state_o,
  output logic       seek_victim_o,
  output logic       seek_promotee_o
);

  state_e     state_q;
  logic [7:0] steps_left_q;
  logic       steps_remain_q;

  always_ff @(posedge clk_i) begin
    if (state_q == StFetch) steps_left_q <= max_steps_i;
    else if (state_q == StTakeUp) steps_left_q <= steps_left_q - 1'b1;
    steps_remain_q <= steps_left_q != '0;
  end

  logic unused_complete;  // It is the job that StCheck is left with.
  assign unused_complete = job_i.complete;

  assign state_o         = state_q;
  assign seek_victim_o   = state_q == StReclaim || (state_q == StChoose && !settled_i);
  assign seek_promotee_o = state_q == StSeek && steps_remain_q;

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
          else if (quiet_i && event_valid_i) state_q <= StFetch;
        end

        StPaused: if (!pause_i) state_q <= StFetch;

        StFetch: begin
          if (legal_request_i) state_q <= StLookup;
          else if (job_i.reclaim) state_q <= StReclaim;
          else state_q <= StCheck;
        end

        StCheck: begin
          if (job_i.commit && !row_resident_i) state_q <= StNext;
          else if (!legal_for_row_i) state_q <= StError;
          else if (job_i.commit || job_i.gap_end) state_q <= StRescore;
          else if (job_i.free_slot && row_resident_i) state_q <= StEvict;
          else state_q <= StUpdate;
        end

        StError:   if (room_i) state_q <= StIdle;
        StLookup:  if (room_i) state_q <= StMeasure;
        StMeasure: state_q <= StChoose;

        StChoose: begin
          if (settled_i && room_i && !moving_i) state_q <= StRank;
          else if (!settled_i && victim_ready_i) state_q <= StEvict;
        end

        StReclaim: begin
          if (victim_ready_i && victim_found_i) state_q <= StEvict;
          else if (victim_ready_i) state_q <= StError;
        end

        StEvict: begin
          if (room_i && job_i.request) state_q <= StMeasure;
          else if (room_i && job_i.gap_start) state_q <= StSeek;
          else if (room_i) state_q <= StIdle;
        end

        StUpdate: begin
          if (job_i.gap_start && !dma_busy_i) state_q <= StSeek;
          else state_q <= StIdle;
        end

        StRescore: state_q <= StRank;

        StRank: begin
          if (can_rank_i && job_i.commit) state_q <= StNext;
          else if (can_rank_i) state_q <= StIdle;
        end

        StNext: begin
          if (quiet_i && last_slot_i) state_q <= StIdle;
          else if (quiet_i) state_q <= StFetch;
        end

        StSeek: begin
          if (!steps_remain_q || (promotee_ready_i && !promotee_found_i)) state_q <= StIdle;
          else if (promotee_ready_i) state_q <= StTakeUp;
        end

        StTakeUp: state_q <= StWeigh;
        StWeigh:  state_q <= StAfford;
        StAfford: state_q <= StJudge;

        StJudge: begin
          if (!affords_up_i) state_q <= StIdle;
          else if (fits_sram_i) state_q <= StPromote;
          else if (swap_gains_i && row_done_i) state_q <= StEvict;
          else if (swap_gains_i && swap_fits_i) state_q <= StSwapOut;
          else state_q <= StIdle;
        end

        StSwapOut: if (room_i) state_q <= StSwapIn;

        StPromote, StSwapIn: if (room_i) state_q <= StSeek;

        // StOff. Waiting for quiet keeps an abandoned event's work out of the cleared table.
        default: if (quiet_i) state_q <= StClear;
      endcase
    end
  end

endmodule
