// Register offsets and layouts. rtl/unison.rdl is the authority, and tests hold these to it.
package unison_reg_pkg;

  localparam logic [31:0] IdValue = 32'h554E4B56;
  localparam logic [31:0] VersionValue = 32'h0001_0001;

  localparam logic [11:0] RegId = 12'h000;
  localparam logic [11:0] RegVersion = 12'h004;
  localparam logic [11:0] RegParams = 12'h008;
  localparam logic [11:0] RegDepths = 12'h00C;
  localparam logic [11:0] RegControl = 12'h010;
  localparam logic [11:0] RegMode = 12'h014;
  localparam logic [11:0] RegStatus = 12'h018;
  localparam logic [11:0] RegPrescale = 12'h01C;
  localparam logic [11:0] RegIrqState = 12'h020;
  localparam logic [11:0] RegIrqEnable = 12'h024;
  localparam logic [11:0] RegTimerLo = 12'h028;
  localparam logic [11:0] RegTimerHi = 12'h02C;
  localparam logic [11:0] RegSramCapacity = 12'h030;
  localparam logic [11:0] RegHbmCapacity = 12'h034;
  localparam logic [11:0] RegPenalty = 12'h038;
  localparam logic [11:0] RegGapInit = 12'h03C;
  localparam logic [11:0] RegBandwidth = 12'h040;
  localparam logic [11:0] RegMaxSteps = 12'h044;
  localparam logic [11:0] RegSramFree = 12'h048;
  localparam logic [11:0] RegHbmFree = 12'h04C;
  localparam logic [11:0] RegEventTimeLo = 12'h050;
  localparam logic [11:0] RegEventTimeHi = 12'h054;
  localparam logic [11:0] RegEventTokens = 12'h058;
  localparam logic [11:0] RegEventEstimate = 12'h05C;
  localparam logic [11:0] RegEventPush = 12'h060;
  localparam logic [11:0] RegWarnings = 12'h064;
  localparam logic [11:0] RegDecisionClaim = 12'h06C;
  localparam logic [11:0] RegDecisionPeek = 12'h070;
  localparam logic [11:0] RegDecisionCycles = 12'h074;
  localparam logic [11:0] RegDecisionPop = 12'h078;
  localparam logic [11:0] RegDecisionResponse = 12'h07C;
  localparam logic [11:0] RegEventsAccepted = 12'h080;
  localparam logic [11:0] RegEventsDone = 12'h084;
  localparam logic [11:0] RegSramHits = 12'h088;
  localparam logic [11:0] RegHbmHits = 12'h08C;
  localparam logic [11:0] RegMisses = 12'h090;
  localparam logic [11:0] RegEvictions = 12'h094;
  localparam logic [11:0] RegTokensMovedLo = 12'h098;
  localparam logic [11:0] RegTokensMovedHi = 12'h09C;
  localparam logic [11:0] RegBusyCyclesLo = 12'h0A0;
  localparam logic [11:0] RegBusyCyclesHi = 12'h0A4;
  localparam logic [11:0] RegStallCycles = 12'h0A8;
  localparam logic [11:0] RegLatencyEvents = 12'h0AC;
  localparam logic [11:0] RegLatencySumLo = 12'h0B0;
  localparam logic [11:0] RegLatencySumHi = 12'h0B4;
  localparam logic [11:0] RegLatencyMax = 12'h0B8;
  localparam logic [11:0] RegResponseSumLo = 12'h0BC;
  localparam logic [11:0] RegResponseSumHi = 12'h0C0;
  localparam logic [11:0] RegResponseMax = 12'h0C4;
  localparam logic [11:0] RegHazard = 12'h100;

  typedef struct packed {
    logic late_busy;
    logic trim;
    logic descriptor_port;
    logic event_port;
    logic own_time;
    logic horizon;
  } mode_t;

  // An event as the bus or a port gives it: EVENT_PUSH, then the staging registers.
  typedef struct packed {
    logic        dma_busy;
    logic        pin;
    logic [3:0]  kind;
    logic [7:0]  turn;
    logic [15:0] slot;
    logic [23:0] tokens;
    logic [31:0] estimate;
    logic [47:0] stamp;
  } offer_t;

  localparam int OfferW = 134;

  typedef struct packed {
    logic [31:0] events_accepted;
    logic [31:0] events_done;
    logic [31:0] sram_hits;
    logic [31:0] hbm_hits;
    logic [31:0] misses;
    logic [31:0] evictions;
    logic [47:0] tokens_moved;
    logic [47:0] busy_cycles;
    logic [31:0] stall_cycles;
    logic [31:0] latency_events;
    logic [47:0] latency_sum;
    logic [47:0] response_sum;
  } counters_t;

endpackage
