// No source has a delay, so none sets a timescale: that would force one on every file beside them.
`ifdef VERILATOR
`verilator_config
lint_off -rule TIMESCALEMOD -file "*unison*.sv"
`verilog
`endif

// Widths, codes and records that the modules of the core share.
package unison_pkg;

  localparam int TokenW = 24;
  localparam int TimeW = 48;
  localparam int TurnW = 6;
  localparam int HazardW = 12;
  localparam logic [TurnW-1:0] LastTurn = 6'd50;

  // A live score is at most 101 * 2^32, so 39 bits hold it and leave all ones for "done".
  localparam int KeyW = 39;
  localparam logic [KeyW-1:0] DoneKey = {KeyW{1'b1}};

  // Codes are plain constants because Icarus 11 can neither cast to an enum nor select one.
  localparam logic [3:0] EvRequest = 4'd1;
  localparam logic [3:0] EvGapStart = 4'd2;
  localparam logic [3:0] EvGapEnd = 4'd3;
  localparam logic [3:0] EvComplete = 4'd4;
  localparam logic [3:0] EvRelease = 4'd5;
  localparam logic [3:0] EvReclaim = 4'd6;

  localparam logic [3:0] DecHitSram = 4'd1;
  localparam logic [3:0] DecHitHbm = 4'd2;
  localparam logic [3:0] DecMiss = 4'd3;
  localparam logic [3:0] DecPlaceSram = 4'd4;
  localparam logic [3:0] DecPlaceHbm = 4'd5;
  localparam logic [3:0] DecBypass = 4'd6;
  localparam logic [3:0] DecError = 4'd7;
  localparam logic [3:0] DecPromote = 4'd8;
  localparam logic [3:0] DecDemote = 4'd9;
  localparam logic [3:0] DecSwapOut = 4'd10;
  localparam logic [3:0] DecSwapIn = 4'd11;
  localparam logic [3:0] DecEvict = 4'd12;
  localparam logic [3:0] DecTrim = 4'd13;

  // A set of tiers has one bit for each.
  localparam int Sram = 0;
  localparam int Hbm = 1;
  localparam logic [1:0] NoTier = 2'b00;
  localparam logic [1:0] InSram = 2'b01;
  localparam logic [1:0] InHbm = 2'b10;

  // A ranker keeps one winner in each lane, among unpinned residents. Ties go to the lowest slot.
  localparam int LaneSramWorst = 0;  // highest key in SRAM
  localparam int LaneHbmWorst = 1;  // highest key in HBM
  localparam int LanePromotee = 2;  // lowest key in HBM that is live and no larger than SRAM
  localparam int SpearLanes = 3;
  // Horizon adds the lowest key of SRAM and of HBM, then the most tokens of SRAM and of HBM.
  localparam int KeyLanes = 5;
  localparam int HorizonLanes = 7;
  localparam logic [HorizonLanes-1:0] LowestWins = 7'b0011100;

  // Horizon counts time in ticks of 1,024 microseconds.
  localparam int TickShift = 10;

  typedef struct packed {
    logic [3:0]       kind;
    logic [15:0]      slot;
    logic [TurnW-1:0] turn;
    logic             pin;
    logic             dma_busy;
    logic [31:0]      amount;    // a request's tokens, or a gap_start's estimate
    logic [TimeW-1:0] stamp;
  } event_t;

  typedef struct packed {
    logic [3:0]        kind;
    logic [15:0]       slot;
    logic [TokenW-1:0] tokens;
  } decision_t;

  // All zero in an unused slot. A session with no tier has no tokens and is not pinned.
  typedef struct packed {
    logic              used;
    logic              done;
    logic              gap_open;
    logic [TurnW-1:0]  turn;
    logic [1:0]        tier;
    logic              pinned;
    logic [TokenW-1:0] tokens;
  } status_t;

  typedef struct packed {
    status_t          status;
    logic [31:0]      gap;
    logic [TimeW-1:0] since;
  } row_t;

  typedef struct packed {
    logic        trim;
    logic        horizon;
    logic [31:0] sram_capacity;
    logic [31:0] hbm_capacity;
    logic [31:0] penalty;
    logic [31:0] gap_init;
    logic [31:0] bandwidth;
    logic [7:0]  max_steps;
  } settings_t;

  // Icarus 11 gets $bits of a struct wrong. Verilator's width checks keep these true.
  localparam int EventW = 108;
  localparam int DecisionW = 44;
  localparam int StatusW = 36;

  // The work in hand: one bit for a known event or a commit, none for an unknown event code.
  typedef struct packed {
    logic request;
    logic gap_start;
    logic gap_end;
    logic complete;
    logic free_slot;  // release, which is a keyword
    logic reclaim;
    logic commit;
  } job_t;

  // The subject is the session being placed: the event's own, or TIDE's promotee.
  typedef enum logic [4:0] {
    StOff,
    StClear,    // make one slot unused
    StIdle,     // once earlier work is done: take an event, read its row, reserve its tokens
    StPaused,
    StLookup,   // request: emit hit or miss, and take the subject out of its tier
    StChoose,   // request: evict until it fits, then emit its move, place or bypass
    StCheck,    // other events: is it legal for this row?
    StError,    // emit error
    StReclaim,  // reclaim: seek a victim
    StEvict,    // emit evict for the row just read
    StRank,     // write the subject back, and into the ranking
    StRecall,   // commit: read the next row
    StNext,     // commit: move to the next slot
    StSeek,     // TIDE: find the promotee
    StTakeUp,   // TIDE: make it the subject, and read the demotee
    StWeigh,    // TIDE: add up their tokens
    StJudge,    // TIDE: choose the step
    StPromote,  // emit promote
    StSwapOut,  // emit swap_out
    StSwapIn    // emit swap_in
  } state_e;

  function automatic logic is_descriptor(input logic [3:0] kind);
    return (kind & 4'b1100) == DecPromote;
  endfunction

  // The lanes that a session competes in.
  function automatic logic [HorizonLanes-1:0] lanes_of(input status_t status,
                                                       input logic [31:0] sram_capacity);
    logic [1:0] tier;
    logic       unused_fields;
    unused_fields = ^status;
    tier = status.pinned ? NoTier : status.tier;
    return {tier, tier, tier[Hbm] && !status.done && 32'(status.tokens) <= sram_capacity, tier};
  endfunction

  // Horizon's key: the tick in which a session is expected back.
  function automatic logic [KeyW-1:0] return_tick(input logic [TimeW-1:0] since,
                                                  input logic [31:0] period);
    return KeyW'(((TimeW + 1)'(since) + (TimeW + 1)'(period)) >> TickShift);
  endfunction

  // 4095 - sigma: the hazard, held low enough to keep sigma at 41 or more.
  function automatic logic [HazardW-1:0] capped_hazard(input logic [HazardW-1:0] hazard);
    return hazard > 12'd4054 ? 12'd4054 : hazard;
  endfunction

endpackage
