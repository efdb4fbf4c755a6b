// Compares the leaders' keys, for SPEAR and for horizon under trim: which of a tier's leaders is
// its victim, which tier's victim is the worse, and whether SRAM's is worse than the promotee.
//
// Under trim a session that is overdue weighs as much as one that is due twice as far ahead. So the
// earliest key k competes as its mirror image, now + 2 (now - k), and the highest of all wins. If k
// is not overdue its image is below k, and harmless.
//
// The answers follow the leaders and the time by one cycle.
module unison_order
  import unison_pkg::*;
#(
  parameter int SLOT_W = 6
) (
  input  logic                       clk_i,
  input  logic                       mirrors_i,
  input  logic [TickW+1:0]           thrice_now_i,
  input  logic [KeyLanes-1:0]        found_i,
  input  logic [KeyLanes*SLOT_W-1:0] leaders_i,
  input  logic [KeyLanes*KeyW-1:0]   keys_i,
  output logic [1:0]                 earliest_worst_o,  // each tier's victim is its earliest
  output logic                       hbm_worse_o,
  output logic                       gains_o
);

  // A rank is {done, 2^40 + key}, with a queued key taken as negative. An image may lie on either
  // side of all keys.
  localparam int RankW = ScoreW + 3;

  function automatic logic [RankW-1:0] rank_of(input logic [KeyW-1:0] key);
    return {is_done(key), key[ScoreW], !key[ScoreW], key[ScoreW-1:0]};
  endfunction

  function automatic logic [RankW-1:0] image_of(input logic [ScoreW-1:0] key,
                                                input logic [TickW+1:0] thrice_now);
    return {1'b0, {1'b1, thrice_now} - {1'b0, key, 1'b0}};
  endfunction

  // The contenders: each tier's worst, then the image of each tier's earliest.
  logic [3:0]          present;
  logic [4*SLOT_W-1:0] slots;
  logic [4*RankW-1:0]  ranks;

  for (genvar tier = 0; tier < 2; tier++) begin : g_tier
    localparam int Earliest = LaneEarliest + tier;

    logic queued;

    assign queued                         = keys_i[Earliest*KeyW+ScoreW];
    assign present[tier]                  = found_i[LaneWorst+tier];
    assign present[2+tier]                = mirrors_i && found_i[Earliest] && !queued;
    assign slots[tier*SLOT_W+:SLOT_W]     = leaders_i[(LaneWorst+tier)*SLOT_W+:SLOT_W];
    assign slots[(2+tier)*SLOT_W+:SLOT_W] = leaders_i[Earliest*SLOT_W+:SLOT_W];
    assign ranks[tier*RankW+:RankW]       = rank_of(keys_i[(LaneWorst+tier)*KeyW+:KeyW]);
    assign ranks[(2+tier)*RankW+:RankW]   = image_of(keys_i[Earliest*KeyW+:ScoreW], thrice_now_i);
  end

  // Each tier's image against its worst, then HBM's two contenders against SRAM's two.
  logic [5:0] wins, wins_q;

  for (genvar pair = 0; pair < 6; pair++) begin : g_pair
    localparam int Challenger = pair < 2 ? 2 + pair : 1 + 2 * (pair / 4);
    localparam int Holder = pair < 2 ? pair : 2 * (pair % 2);

    unison_match #(.KEY_W(RankW), .SLOT_W(SLOT_W)) u_match (
      .challenger_i     (present[Challenger]),
      .challenger_key_i (ranks[Challenger*RankW+:RankW]),
      .challenger_slot_i(slots[Challenger*SLOT_W+:SLOT_W]),
      .holder_i         (present[Holder]),
      .holder_key_i     (ranks[Holder*RankW+:RankW]),
      .holder_slot_i    (slots[Holder*SLOT_W+:SLOT_W]),
      .wins_o           (wins[pair])
    );
  end

  // SRAM's victim must be above both the promotee and, unless that is queued, its image.
  logic [KeyW-1:0]  up_key;
  logic [RankW-1:0] up_image;
  logic [1:0]       above_up, above_up_q, above_image, above_image_q;
  logic             up_mirrored_q, unused_promotee;

  assign up_key          = keys_i[LanePromotee*KeyW+:KeyW];
  assign up_image        = image_of(up_key[ScoreW-1:0], thrice_now_i);
  assign unused_promotee = ^{found_i[LanePromotee], leaders_i[LanePromotee*SLOT_W+:SLOT_W]};

  for (genvar side = 0; side < 2; side++) begin : g_side
    assign above_up[side]    = present[2*side] && ranks[2*side*RankW+:RankW] > rank_of(up_key);
    assign above_image[side] = present[2*side] && ranks[2*side*RankW+:RankW] > up_image;
  end

  always_ff @(posedge clk_i) begin
    {wins_q, above_up_q, above_image_q} <= {wins, above_up, above_image};
    up_mirrored_q <= mirrors_i && up_key[ScoreW];
  end

  assign earliest_worst_o = wins_q[1:0];
  assign hbm_worse_o      = &wins_q[3:2] || &wins_q[5:4];
  assign gains_o          = above_up_q != '0 && (above_image_q != '0 || !up_mirrored_q);

endmodule
