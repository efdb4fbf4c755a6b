// From the lanes' leaders to each tier's victim and TIDE's promotee, and when each can be trusted.
//
// It works in every cycle, on registers that follow the leaders. So an answer is ready once its
// lanes, and under trim the time, have held still for as long as it takes to follow them:
//
//                                 SPEAR   horizon with trim   horizon without
//   the promotee and its tokens   R       R                   R
//   gains_o                       1       1                   the picker's time
//   a victim and its tokens       R       R, or 1 + R         the picker's time + R
//
// R is read_cycles. The picker alone waits for query_i, since it reads the table.
module unison_selector
  import unison_pkg::*;
#(
  parameter int NUM_SLOTS = 64,
  parameter int SLOT_W    = 6,
  parameter int LANES     = SpearLanes
) (
  input  logic                    clk_i,
  input  logic                    horizon_i,
  input  logic                    trim_i,
  input  logic [31:0]             sram_capacity_i,
  input  logic [31:0]             hbm_capacity_i,

  input  logic                    waiting_i,       // the next event may be taken in this cycle
  input  logic                    timeless_i,      // it is a reclaim
  input  logic [TickW-1:0]        next_tick_i,
  input  logic [TickW-1:0]        now_i,

  input  logic                    change_i,
  input  logic [LANES-1:0]        stale_i,
  input  logic [LANES-1:0]        found_i,
  input  logic [LANES*SLOT_W-1:0] leaders_i,
  input  logic [LANES*KeyW-1:0]   keys_i,

  input  logic                    query_i,
  input  logic                    for_promotee_i,
  input  logic                    for_slot_i,
  input  logic [1:0]              able_i,          // the tiers of any other query
  output logic [SLOT_W-1:0]       read_slot_o,
  input  logic                    row_done_i,
  input  logic [TokenW-1:0]       row_tokens_i,
  input  logic [31:0]             row_period_i,
  input  logic [TimeW-1:0]        row_since_i,

  output logic [1:0]              victims_ready_o,
  output logic                    victim_found_o,  // these two once both tiers are ready
  output logic                    hbm_worse_o,
  output logic [2*SLOT_W-1:0]     victims_o,
  output logic                    sram_victim_done_o,

  output logic                    promotee_ready_o,
  output logic                    promotee_found_o,
  output logic [SLOT_W-1:0]       promotee_o,
  output logic                    gain_ready_o,
  output logic                    gains_o,

  // Whether last cycle's slot_i leads a lane of either tier, or the promotee's.
  input  logic [SLOT_W-1:0]       slot_i,
  output logic [1:0]              leads_o,
  output logic                    is_promotee_o
);

  localparam int ReadCycles = read_cycles(NUM_SLOTS);

  // Without horizon, its lanes are empty.
  logic [HorizonLanes-1:0]        stale, found, leads;
  logic [HorizonLanes*SLOT_W-1:0] leaders;
  logic [HorizonLanes*KeyW-1:0]   keys;
  logic                           mirrors, weighs, unused_tokens;

  assign stale         = HorizonLanes'(stale_i);
  assign found         = HorizonLanes'(found_i);
  assign leaders       = (HorizonLanes * SLOT_W)'(leaders_i);
  assign keys          = (HorizonLanes * KeyW)'(keys_i);
  assign mirrors       = horizon_i && trim_i;
  assign weighs        = horizon_i && !trim_i;
  assign unused_tokens = ^keys[HorizonLanes*KeyW-1:KeyLanes*KeyW];

  function automatic logic [1:0] by_tier(input logic [HorizonLanes-1:0] lanes);
    logic unused_promotee;
    unused_promotee = lanes[LanePromotee];
    return lanes[LaneWorst+:2] | lanes[LaneEarliest+:2] | lanes[LaneLargest+:2];
  endfunction

  ////////////////////
  // The comparisons //
  ////////////////////

  // Only a request, a gap_start or a reclaim needs a victim, and the first two bring the time.
  logic [TickW-1:0] tick;
  logic [TickW+1:0] thrice_now_q;
  logic [1:0]       earliest_worst;
  logic             hbm_above, sram_above;

  assign tick = timeless_i ? now_i : next_tick_i;

  always_ff @(posedge clk_i) begin
    if (waiting_i) thrice_now_q <= {1'b0, tick, 1'b0} + {2'b0, tick};
  end

  unison_order #(.SLOT_W(SLOT_W)) u_order (
    .clk_i,
    .mirrors_i       (mirrors),
    .thrice_now_i    (thrice_now_q),
    .found_i         (found[KeyLanes-1:0]),
    .leaders_i       (leaders[KeyLanes*SLOT_W-1:0]),
    .keys_i          (keys[KeyLanes*KeyW-1:0]),
    .earliest_worst_o(earliest_worst),
    .hbm_worse_o     (hbm_above),
    .gains_o         (sram_above)
  );

  logic [1:0]              tiers;
  logic [HorizonLanes-1:0] asked;
  logic [SLOT_W-1:0]       heaviest;
  logic                    picked, heaviest_in_hbm, promotee_heaviest;

  assign tiers = for_promotee_i ? InSram : for_slot_i ? InSram | InHbm : able_i;
  assign asked = {tiers, tiers, for_promotee_i, tiers};

  unison_picker #(.SLOT_W(SLOT_W), .READ_CYCLES(ReadCycles)) u_picker (
    .clk_i,
    .sram_capacity_i,
    .hbm_capacity_i,
    .now_i,
    .for_slot_i,
    .run_i        (weighs && query_i && !change_i && (stale & asked) == '0),
    .lanes_i      (found & asked),
    .leaders_i    (leaders),
    .ready_o      (picked),
    .slot_o       (heaviest),
    .in_hbm_o     (heaviest_in_hbm),
    .is_promotee_o(promotee_heaviest),
    .read_slot_o,
    .done_i       (row_done_i),
    .tokens_i     (row_tokens_i),
    .period_i     (row_period_i),
    .since_i      (row_since_i)
  );

  assign victim_found_o     = found[LaneWorst+:2] != NoTier;
  assign hbm_worse_o        = weighs ? heaviest_in_hbm : hbm_above;
  assign gains_o            = weighs ? !promotee_heaviest : sram_above;
  assign sram_victim_done_o = is_done(keys[(LaneWorst+Sram)*KeyW+:KeyW]);
  assign promotee_o         = leaders[LanePromotee*SLOT_W+:SLOT_W];

  ///////////////////////////////
  // How long they have stood //
  ///////////////////////////////

  logic [1:0]            tier_stale, leads_q, was_earliest;
  logic [ReadCycles-1:0] promotee_age_q;
  logic                  still, is_promotee_q;

  assign tier_stale = by_tier(stale);
  assign still      = !change_i && !(mirrors && waiting_i) && (picked || !weighs);

  // Tokens are read for the last choice, which is most often the next one too.
  unison_delay #(.WIDTH(2), .CYCLES(ReadCycles)) u_last_choice (
    .clk_i,
    .data_i(earliest_worst),
    .data_o(was_earliest)
  );

  for (genvar tier = 0; tier < 2; tier++) begin : g_tier
    logic [ReadCycles-1:0] age_q;

    always_ff @(posedge clk_i) begin
      age_q <= still && !tier_stale[tier] ? ReadCycles'({age_q, 1'b1}) : '0;
    end

    assign victims_ready_o[tier] =
        !change_i && age_q[ReadCycles-1] && earliest_worst[tier] == was_earliest[tier];
    assign victims_o[tier*SLOT_W+:SLOT_W] = weighs ? heaviest :
        earliest_worst[tier] ? leaders[(LaneEarliest+tier)*SLOT_W+:SLOT_W] :
        leaders[(LaneWorst+tier)*SLOT_W+:SLOT_W];
  end

  // An earliest whose image has lost is in no one's way: the next earliest's would be lower still.
  logic [HorizonLanes-1:0] contends;
  assign contends = {2'b11, mirrors ? earliest_worst : 2'b11, 3'b111};

  for (genvar lane = 0; lane < HorizonLanes; lane++) begin : g_lane
    assign leads[lane] = !change_i && !stale[lane] && found[lane] && contends[lane] &&
                         leaders[lane*SLOT_W+:SLOT_W] == slot_i;
  end

  always_ff @(posedge clk_i) begin
    promotee_age_q <= change_i || stale[LanePromotee] ? '0 : ReadCycles'({promotee_age_q, 1'b1});
    gain_ready_o   <= still && !tier_stale[Sram] && !stale[LanePromotee];
    leads_q        <= by_tier(leads);
    is_promotee_q  <= leads[LanePromotee];

    // Done sessions have the highest keys, so one leads this lane only if all in it are done.
    promotee_found_o <= found[LanePromotee] && !is_done(keys[LanePromotee*KeyW+:KeyW]);
  end

  assign promotee_ready_o = !change_i && promotee_age_q[ReadCycles-1];
  assign leads_o          = change_i ? NoTier : leads_q;
  assign is_promotee_o    = !change_i && is_promotee_q;

endmodule
