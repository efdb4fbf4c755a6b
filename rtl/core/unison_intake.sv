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
  output logic              next_reclaims_o,  // event_i is a reclaim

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

  // One bit a state, since the other stages' longest paths start from these.
  typedef struct packed {
    logic off;
    logic clearing;     // make one slot unused
    logic waiting;      // for an event, whose row is being read
    logic paused;
    logic reclaiming;   // wait for a victim
    logic reading;      // the row of a victim, or of a slot to be rescored
    logic fetching;     // the second cycle of a read, in a large table
    logic checking;
    logic handed_over;  // the placer or TIDE has the event
  } state_t;

  localparam logic [8:0] Off = 9'h100;

  state_t           state_d, state_q;
  logic [15:0]      slot_q;
  logic [31:0]      amount_q;
  logic [TurnW-1:0] turn_q;
  logic             last_slot, checked, apart_q;

  assign waiting_o     = state_q.waiting;
  assign clearing_o    = state_q.clearing;
  assign paused_o      = state_q.paused;
  assign checking_o    = state_q.checking;
  assign reclaiming_o  = state_q.reclaiming;
  assign lends_table_o = state_q.handed_over || reclaiming_o;

  ////////////
  // Taking //
  ////////////

  job_t next;
  logic may_take;

  assign {next_reclaims_o, next.free_slot, next.complete, next.gap_end, next.gap_start,
          next.request} = event_i.kinds;
  assign next.rescore = 1'b0;

  // The cycle in which a change is written need not be waited out for another slot's row.
  always_ff @(posedge clk_i) begin
    apart_q <= updates_i && event_valid_i && event_i.slot[SLOT_W-1:0] != updated_slot_i;
  end

  assign may_take      = waiting_o && event_valid_i && enable_i && !pause_i &&
                         (written_i || apart_q);
  assign event_taken_o = may_take && (foreseen_i || !next.gap_start || event_i.dma_busy);
  assign reserve_o     = may_take && next.request;

  assign slot_o      = slot_q[SLOT_W-1:0];
  assign tokens_o    = amount_q[TokenW-1:0];
  assign read_slot_o = waiting_o ? event_i.slot[SLOT_W-1:0] : slot_o;
  assign last_slot   = slot_o == SLOT_W'(NUM_SLOTS - 1);

  always_ff @(posedge clk_i) begin
    if (waiting_o) begin
      job_o       <= next;
      slot_q      <= event_i.slot;
      amount_q    <= event_i.amount;
      estimated_o <= event_i.amount != '0;
      turn_q      <= event_i.turn;
      pin_o       <= event_i.pin;
      dma_busy_o  <= event_i.dma_busy;
      stamp_o     <= event_i.stamp;
    end else if (reclaiming_o) begin
      // With no victim there is no job, and so an error.
      job_o.free_slot <= victim_found_i;
      slot_q          <= victim_found_i ? 16'(victim_i) : '0;
    end else if (state_q.off || paused_o) begin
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
  assign idle_time_known_o = &peeked_q || checking_o || state_q.handed_over;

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

  ////////////////////
  // The next state //
  ////////////////////

  logic pauses, resumes, reads, hands_over, rescores_on;

  assign pauses      = waiting_o && pause_i && quiet_i;
  assign resumes     = paused_o && !pause_i;
  assign reads       = (event_taken_o && !next_reclaims_o) || (state_q.reading && written_i);
  assign hands_over  = accepted_o.request || tiering_starts_i;
  assign rescores_on = accepted_o.rescore && !last_slot;

  // Waiting for quiet keeps an abandoned event's work out of the cleared table.
  assign state_d.off      = state_q.off && !quiet_i;
  assign state_d.clearing = (state_q.off && quiet_i) || (clearing_o && !(&slot_o));
  assign state_d.paused   = pauses || (paused_o && pause_i);

  // No setting is part of horizon's keys, so there a commit has nothing to redo.
  assign state_d.waiting = (waiting_o && !pauses && !event_taken_o) || (clearing_o && &slot_o) ||
                           (resumes && horizon_i) || finished_i ||
                           (checking_o && checked && !hands_over && !rescores_on);
  assign state_d.reading = (state_q.reading && !written_i) || (reclaiming_o && victim_ready_i) ||
                           (resumes && !horizon_i) || rescores_on;

  assign state_d.reclaiming  = (may_take && next_reclaims_o) || (reclaiming_o && !victim_ready_i);
  assign state_d.fetching    = ReadCycles > 1 && reads;
  assign state_d.checking    = (ReadCycles > 1 ? state_q.fetching : reads) || !checked;
  assign state_d.handed_over = hands_over || (state_q.handed_over && !finished_i);

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) state_q <= Off;
    else state_q <= enable_i ? state_d : Off;
  end

  logic unused_fields;
  assign unused_fields = residence_i.pinned;

`ifdef UNISON_ASSERTIONS
  unison_assert a_is_in_one_state (
    .clk_i, .rst_ni, .when_i(1'b1), .holds_i(state_q != '0 && (state_q & (state_q - 1'b1)) == '0)
  );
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
