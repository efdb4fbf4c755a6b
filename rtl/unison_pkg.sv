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

  // A key is what the rankers sort by. Its top bit is set unless horizon has marked the session as
  // queued. A live score is at most 101 * 2^32, so only a done session's key starts with four ones.
  localparam int ScoreW = 39;
  localparam int KeyW = ScoreW + 1;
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

  // A ranker keeps one leader in each lane, among unpinned residents. Ties go to the lowest slot.
  // A lane that each tier has is SRAM's at the index given, and HBM's at the next.
  localparam int LaneWorst = 0;  // highest key
  localparam int LanePromotee = 2;  // lowest key in HBM that is no larger than SRAM
  localparam int SpearLanes = 3;
  localparam int LaneEarliest = 3;  // horizon: lowest key, but those that are queued come last
  localparam int KeyLanes = 5;
  localparam int LaneLargest = 5;  // horizon without trim: most tokens
  localparam int HorizonLanes = 7;
  localparam logic [HorizonLanes-1:0] LowestWins = 7'b0011100;

  // Horizon counts time in ticks of 1,024 microseconds.
  localparam int TickShift = 10;
  localparam int TickW = TimeW - TickShift;

  // 4095 / sigma, to as many places as make its product with any gap round down exactly.
  localparam int ReciprocalShift = 32 + HazardW;
  localparam int ReciprocalW = ReciprocalShift + 7;

  typedef struct packed {
    logic [5:0]       kinds;     // as kinds_of gives them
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

  // What only a session's own events change. An unused slot has none of the three flags.
  typedef struct packed {
    logic             used;
    logic             done;
    logic             gap_open;
    logic [TurnW-1:0] turn;
  } life_t;

  // Where a session's cache is. With no tier it is all zero.
  typedef struct packed {
    logic [1:0]        tier;
    logic              pinned;
    logic [TokenW-1:0] tokens;
  } residence_t;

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
  localparam int EventW = 110;
  localparam int DecisionW = 44;
  localparam int LifeW = 9;
  localparam int ResidenceW = 27;

  // What is done to a session: one bit, or none.
  typedef struct packed {
    logic request;
    logic gap_start;
    logic gap_end;
    logic complete;
    logic free_slot;  // release, which is a keyword, or reclaim
    logic rescore;    // by a commit
  } job_t;

  // The cycles that a unison_slot_ram takes to answer: it is LUT RAM up to this depth.
  localparam int FastDepth = 64;

  function automatic int read_cycles(input int depth);
    return depth <= FastDepth ? 1 : 2;
  endfunction

  // A bit for each kind, from EvRequest's up. An event that no table would allow has none.
  function automatic logic [5:0] kinds_of(input logic [3:0] kind, input logic in_range,
                                          input logic has_tokens);
    return {kind == EvReclaim, kind == EvRelease && in_range, kind == EvComplete && in_range,
            kind == EvGapEnd && in_range, kind == EvGapStart && in_range,
            kind == EvRequest && in_range && has_tokens};
  endfunction

  function automatic decision_t decision_of(input logic [3:0] kind, input logic [15:0] slot,
                                            input logic [TokenW-1:0] tokens);
    decision_t decision;
    decision.kind   = kind;
    decision.slot   = slot;
    decision.tokens = tokens;
    return decision;
  endfunction

  function automatic residence_t residence_of(input logic [1:0] tier, input logic pinned,
                                              input logic [TokenW-1:0] tokens);
    residence_t residence;
    residence.tier   = tier;
    residence.pinned = pinned;
    residence.tokens = tokens;
    return residence;
  endfunction

  function automatic logic is_descriptor(input logic [3:0] kind);
    return (kind & 4'b1100) == DecPromote;
  endfunction

  function automatic logic is_done(input logic [KeyW-1:0] key);
    return key >> (KeyW - 4) == KeyW'(4'b1111);
  endfunction

  // The lanes that a session competes in. A lane that the policy does not read stays empty.
  function automatic logic [HorizonLanes-1:0] lanes_of(input logic [1:0] held_in,
                                                       input logic pinned, input logic fits_sram,
                                                       input logic horizon, input logic trim);
    logic [HorizonLanes-1:0] lanes;
    logic [1:0]              tier;
    tier                   = pinned ? NoTier : held_in;
    lanes[LaneWorst+:2]    = tier;
    lanes[LanePromotee]    = tier[Hbm] && fits_sram;
    lanes[LaneEarliest+:2] = horizon ? tier : NoTier;
    lanes[LaneLargest+:2]  = horizon && !trim ? tier : NoTier;
    return lanes;
  endfunction

  // What a session is sorted by in one lane.
  function automatic logic [KeyW-1:0] lane_key(input int lane, input logic [KeyW-1:0] key,
                                               input logic [TokenW-1:0] tokens);
    if (lane >= LaneLargest) return KeyW'(tokens);
    return lane >= LaneEarliest ? {!key[ScoreW], key[ScoreW-1:0]} : key;
  endfunction

  // 4095 - sigma: the hazard, held low enough to keep sigma at 41 or more.
  function automatic logic [HazardW-1:0] capped_hazard(input logic [HazardW-1:0] hazard);
    return hazard > 12'd4054 ? 12'd4054 : hazard;
  endfunction

endpackage
