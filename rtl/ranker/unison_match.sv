// Whether a challenger takes the place of a holder: the one comparison of every lane.
// Any entrant beats none, and of two equal keys the lower slot wins.
module unison_match #(
  parameter int KEY_W  = 40,
  parameter int SLOT_W = 6,
  parameter bit LOWEST = 1'b0   // the lowest key wins
) (
  input  logic              challenger_i,
  input  logic [KEY_W-1:0]  challenger_key_i,
  input  logic [SLOT_W-1:0] challenger_slot_i,
  input  logic              holder_i,
  input  logic [KEY_W-1:0]  holder_key_i,
  input  logic [SLOT_W-1:0] holder_slot_i,
  output logic              wins_o
);

  logic [KEY_W-1:0] high_key, low_key;
  logic             better;

  // The last bits change no result. They keep the two sides unequal, so Yosys builds no test of
  // equality beside the ECP5's carry chain. Constants there would cost it the Xilinx's chain.
  assign high_key = LOWEST ? holder_key_i : challenger_key_i;
  assign low_key  = LOWEST ? challenger_key_i : holder_key_i;
  assign better   = {high_key, holder_slot_i, !holder_i} > {low_key, challenger_slot_i, holder_i};
  assign wins_o   = challenger_i && (!holder_i || better);

endmodule
