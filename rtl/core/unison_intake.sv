// The first stage. It takes an event, reads its session's row, refuses it if it is illegal, and
// otherwise gives its first decision and starts the stages that have work for it.
//
// It also feeds them work that is no event: a reclaim becomes the release of the victim, a commit
// rescores each slot in turn, and enabling the core clears each.
//
// An event is checked read_cycles(NUM_SLOTS) after it is taken. While it waits at the head of the
// FIFO its row is read already, which changes nothing but lets TIDE's budget be worked out early.
module unison_intake
  import unison_pkg::*;
#(
  parameter int NUM_SLOTS = 64,
  parameter int SLOT_W    = 6
) (
  input  logic              clk_i,
  input  logic              rst_ni,
  input  logic              enable_i,
  input  logic              pause_i,
  input  logic              horizon_i,
  input  logic              written_i,        // the table holds all that earlier events changed
  input  logic              updates_i,        // the last of those changes is being handed on
  input  logic [SLOT_W-1:0] updated_slot_i,
  input  logic              foreseen_i,       // TIDE has looked at what they left
  input  logic              quiet_i,          // no work at all is left over

  input  logic              event_valid_i,
  input  event_t            event_i,
  output logic              event_taken_o,
  output logic              reserve_o,        // and it is a legal request

  output logic              waiting_o,        // for an event
  output logic              clearing_o,
  output logic              paused_o,
  output logic              checking_o,

  // The event in hand, from its check until the next wait.
  output job_t              job_o,
  output logic [SLOT_W-1:0] slot_o,
  output logic [TokenW-1:0] tokens_o,
  output logic              pin_o,
  output logic              dma_busy_o,
  output logic [TimeW-1:0]  stamp_o,
  output logic              estimated_o,

  output logic [SLOT_W-1:0] read_slot_o,
  output logic              lends_table_o,    // another stage may read it
  input  life_t             life_i,
  input  residence_t        residence_i,
  input  logic [31:0]       gap_i,
  input  logic              gap_write_i,
  output logic              life_write_o,
  output life_t             life_o,
  output logic [31:0]       idle_time_o,      // the host's estimate, or else the session's average
  output logic              idle_time_known_o,

  output job_t              accepted_o,       // for one cycle, the job that has passed its check
  input  logic              tiering_starts_i,
  input  logic              finished_i,       // the placer or TIDE is in its last cycle

  output logic              reclaiming_o,
  input  logic              victim_ready_i,
  input  logic              victim_found_i,
  input  logic [SLOT_W-1:0] victim_i,

  output logic              decision_valid_o,
  output decision_t         decision_o,
  input  logic              decision_ready_i
);

  localparam int ReadCycles = read_cycles(NUM_SLOTS);

  typedef enum logic [3:0] {
    StOff,
    StClear,    // make one slot unused
    StWait,     // for an event, whose row is being read
    StPaused,
    StReclaim,  // wait for a victim
    StRead,     // read the row of a victim, or of a slot to be rescored
    StFetch,    // the second cycle of a read, in a large table
    StCheck,
    StHandOver  // the placer or TIDE has the event
  } state_e;

  state_e          state_q;
  logic [15:0]     slot_q;
  logic [31:0]     amount_q;
  logic [TurnW-1:0] turn_q;
  logic            in_range, legal_request, reclaim, last_slot, checked, apart_q;

  assign waiting_o     = state_q == StWait;
  assign clearing_o    = state_q == StClear;
  assign paused_o      = state_q == StPaused;
  assign checking_o    = state_q == StCheck;
  assign reclaiming_o  = state_q == StReclaim;
  assign lends_table_o = state_q == StHandOver || reclaiming_o;

  ////////////
  // Taking //
  ////////////

  assign in_range      = event_i.slot < 16'(NUM_SLOTS);
  assign legal_request = event_i.kind == EvRequest && in_range && event_i.amount[TokenW-1:0] != '0;
  assign reclaim       = event_i.kind == EvReclaim;

  // The cycle in which a change is written need not be waited out for another slot's row.
  always_ff @(posedge clk_i) begin
    apart_q <= updates_i && event_valid_i && event_i.slot[SLOT_W-1:0] != updated_slot_i;
  end

  assign event_taken_o = waiting_o && event_valid_i && enable_i && !pause_i &&
                         (written_i || apart_q) &&
                         (foreseen_i || event_i.kind != EvGapStart || event_i.dma_busy);
  assign reserve_o     = event_taken_o && legal_request;

  assign slot_o      = slot_q[SLOT_W-1:0];
  assign tokens_o    = amount_q[TokenW-1:0];
  assign read_slot_o = waiting_o ? event_i.slot[SLOT_W-1:0] : slot_o;
  assign last_slot   = slot_o == SLOT_W'(NUM_SLOTS - 1);

  always_ff @(posedge clk_i) begin
    if (waiting_o) begin
      job_o.request   <= legal_request;
      job_o.gap_start <= in_range && event_i.kind == EvGapStart;
      job_o.gap_end   <= in_range && event_i.kind == EvGapEnd;
      job_o.complete  <= in_range && event_i.kind == EvComplete;
      job_o.free_slot <= in_range && event_i.kind == EvRelease;
      job_o.rescore   <= 1'b0;
      slot_q          <= event_i.slot;
      amount_q        <= event_i.amount;
      estimated_o     <= event_i.amount != '0;
      turn_q          <= event_i.turn;
      pin_o           <= event_i.pin;
      dma_busy_o      <= event_i.dma_busy;
      stamp_o         <= event_i.stamp;
    end else if (reclaiming_o) begin
      // With no victim there is no job, and so an error.
      job_o.free_slot <= victim_found_i;
      slot_q          <= victim_found_i ? 16'(victim_i) : '0;
    end else if (state_q == StOff || paused_o) begin
      job_o           <= '0;
      job_o.free_slot <= !paused_o;
      job_o.rescore   <= paused_o;
      slot_q          <= '0;
    end else if (clearing_o || (checking_o && job_o.rescore)) begin
      slot_q[SLOT_W-1:0] <= slot_o + 1'b1;
    end
  end

  // A read of the waiting event's row counts unless an earlier event was still writing averages.
  logic [ReadCycles-1:0] peeked_q;

  always_ff @(posedge clk_i) begin
    peeked_q <= ReadCycles'({peeked_q, waiting_o && event_valid_i && !gap_write_i});
  end

  assign idle_time_o       = estimated_o ? amount_q : gap_i;
  assign idle_time_known_o = &peeked_q || checking_o || state_q == StHandOver;

  //////////////
  // Checking //
  //////////////

  job_t       legal;
  logic       resident, refused, evicts;
  logic [3:0] outcome;

  assign legal.request   = job_o.request;
  assign legal.gap_start = job_o.gap_start && life_i.used && !life_i.done && !life_i.gap_open;
  assign legal.gap_end   = job_o.gap_end && life_i.gap_open;
  assign legal.complete  = job_o.complete && life_i.used;
  assign legal.free_slot = job_o.free_slot && life_i.used;
  assign legal.rescore   = job_o.rescore;

  assign resident = residence_i.tier != NoTier;
  assign refused  = legal == '0;
  assign evicts   = job_o.free_slot && resident;
  assign outcome  = residence_i.tier[Sram] ? DecHitSram : resident ? DecHitHbm : DecMiss;

  assign decision_valid_o = checking_o && (job_o.request || evicts || refused);
  assign decision_o = decision_of(job_o.request ? outcome : evicts ? DecEvict : DecError, slot_q,
                                  job_o.request || evicts ? residence_i.tokens : '0);

  // Only the jobs that give a decision wait for room, which keeps the others' logic shallow.
  assign accepted_o.request   = checking_o && legal.request && decision_ready_i;
  assign accepted_o.gap_start = checking_o && legal.gap_start;
  assign accepted_o.gap_end   = checking_o && legal.gap_end;
  assign accepted_o.complete  = checking_o && legal.complete;
  assign accepted_o.free_slot = checking_o && legal.free_slot && (decision_ready_i || !resident);
  assign accepted_o.rescore   = checking_o && legal.rescore;
  assign checked              = !decision_valid_o || decision_ready_i;

  assign life_write_o    = clearing_o || (accepted_o != '0 && !job_o.rescore);
  assign life_o.used     = !job_o.free_slot;
  assign life_o.done     = job_o.complete;
  assign life_o.gap_open = job_o.gap_start;
  assign life_o.turn     = job_o.request ? turn_q : life_i.turn;

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      state_q <= StOff;
    end else if (!enable_i) begin
      state_q <= StOff;
    end else begin
      case (state_q)
        StClear: if (&slot_o) state_q <= StWait;

        StWait: begin
          if (pause_i && quiet_i) state_q <= StPaused;
          else if (event_taken_o && reclaim) state_q <= StReclaim;
          else if (event_taken_o && ReadCycles > 1) state_q <= StFetch;
          else if (event_taken_o) state_q <= StCheck;
        end

        // No setting is part of horizon's keys, so there a commit has nothing to redo.
        StPaused: begin
          if (!pause_i && horizon_i) state_q <= StWait;
          else if (!pause_i) state_q <= StRead;
        end

        StReclaim: if (victim_ready_i) state_q <= StRead;

        StRead: begin
          if (written_i && ReadCycles > 1) state_q <= StFetch;
          else if (written_i) state_q <= StCheck;
        end

        StFetch: state_q <= StCheck;

        StCheck: begin
          if (accepted_o.request || tiering_starts_i) state_q <= StHandOver;
          else if (job_o.rescore && !last_slot) state_q <= StRead;
          else if (checked) state_q <= StWait;
        end

        StHandOver: if (finished_i) state_q <= StWait;

        // StOff. Waiting for quiet keeps an abandoned event's work out of the cleared table.
        default: if (quiet_i) state_q <= StClear;
      endcase
    end
  end

  logic unused_fields;
  assign unused_fields = residence_i.pinned;

`ifdef UNISON_ASSERTIONS
  unison_assert a_row_is_settled_at_its_check (
    .clk_i, .rst_ni, .when_i(checking_o), .holds_i(written_i)
  );
  unison_assert a_only_a_stage_in_work_finishes (
    .clk_i, .rst_ni, .when_i(finished_i), .holds_i(lends_table_o && !reclaiming_o)
  );
  unison_assert a_unused_slot_is_not_resident (
    .clk_i, .rst_ni, .when_i(checking_o && job_o != '0 && resident), .holds_i(life_i.used)
  );
`endif

endmodule
