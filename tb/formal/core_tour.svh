// Part of core_proof, for witnesses and planted faults only. They lie too far from reset to search
// blindly, so the inputs follow a script: fill SRAM with a pinned session and another, put a third
// in HBM, swap it in, and let the first grow until the third is trimmed and then evicted.

localparam logic [5:0] Request = kinds_of(EvRequest, 1'b1, 1'b1);
localparam logic [5:0] GapStart = kinds_of(EvGapStart, 1'b1, 1'b1);

logic [2:0] stop_q = '0;
event_t     scripted;

always_ff @(posedge clk_i) stop_q <= stop_q + (event_taken_o && stop_q != 5);

always_comb begin
  case (stop_q)
    0: scripted = '{kinds: Request, slot: 0, amount: 2, pin: 1, default: 0};
    1: scripted = '{kinds: Request, slot: 1, amount: 2, default: 0};
    2: scripted = '{kinds: Request, slot: 2, amount: 2, default: 0};
    3: scripted = '{kinds: GapStart, slot: 2, amount: 7, default: 0};
    4: scripted = '{kinds: Request, slot: 0, amount: 3, pin: 1, default: 0};
    default: scripted = '{kinds: Request, slot: 0, amount: 4, pin: 1, default: 0};
  endcase
end

`RELY(follows_the_script, event_i == scripted && event_valid_i && decision_ready_i && enable_i &&
      !pause_i && rst_ni == started_q && settings_i.sram_capacity == 4 &&
      settings_i.hbm_capacity == 2 && settings_i.max_steps == 1 && settings_i.trim &&
      settings_i.horizon == (RANKER == 0))

// Remembered, so that the solver need only look at the last cycle.
logic [15:0] kinds_q = '0;

always_ff @(posedge clk_i) if (displaces && !of_requester) kinds_q[kind] <= 1'b1;

`WITNESS(swaps_trims_and_evicts, kinds_q[DecSwapIn] && kinds_q[DecTrim] && kinds_q[DecEvict])
