// A key for each slot, and LANES tournament trees over those keys that are updated together.
//
// An update takes log2(NUM_SLOTS) + 3 cycles to show, and the next may start one cycle before.
module unison_forest #(
  parameter int               NUM_SLOTS = 64,
  parameter int               KEY_W     = 39,
  parameter int               LANES     = 3,
  parameter logic [LANES-1:0] LOWEST    = '0   // the lanes that the lowest key wins
) (
  input  logic                               clk_i,
  input  logic                               rst_ni,
  input  logic                               clear_i,  // once for every value of slot_i
  input  logic                               start_i,
  output logic                               ready_o,
  output logic                               busy_o,
  input  logic [$clog2(NUM_SLOTS)-1:0]       slot_i,
  input  logic [LANES-1:0]                   member_i,
  input  logic                               rekey_i,
  input  logic [KEY_W-1:0]                   key_i,

  output logic [LANES-1:0]                   found_o,
  output logic [LANES*$clog2(NUM_SLOTS)-1:0] winners_o,
  output logic [LANES*KEY_W-1:0]             winner_keys_o
);

  localparam int Levels = $clog2(NUM_SLOTS);

  logic [Levels+1:0]       step_q;
  logic [Levels-1:0]       slot_q;
  logic                    ready_q, busy_q;
  logic [LANES*Levels-1:0] key_slots;
  logic [LANES*KEY_W-1:0]  keys;

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      step_q  <= '0;
      ready_q <= 1'b1;
      busy_q  <= 1'b0;
    end else begin
      step_q  <= {step_q[Levels:0], start_i};
      ready_q <= !start_i && (ready_q || step_q[Levels]);
      busy_q  <= start_i || !ready_q;
    end
  end

  always_ff @(posedge clk_i) begin
    if (ready_q) slot_q <= slot_i;
  end

  unison_ram #(.WIDTH(KEY_W), .DEPTH(NUM_SLOTS), .PORTS(LANES), .FAST(Levels <= 7)) u_keys (
    .clk_i,
    .write_i     (start_i && rekey_i),
    .write_addr_i(slot_i),
    .write_data_i(key_i),
    .read_i      (busy_q),
    .read_addr_i (key_slots),
    .read_data_o (keys)
  );

  for (genvar lane = 0; lane < LANES; lane++) begin : g_lane
    unison_tournament #(.LEVELS(Levels), .KEY_W(KEY_W), .LOWEST(LOWEST[lane])) u_tree (
      .clk_i,
      .clear_i,
      .ready_i     (ready_q),
      .next_slot_i (slot_i),
      .member_i    (member_i[lane]),
      .step_i      (step_q),
      .slot_i      (slot_q),
      .key_slot_o  (key_slots[lane*Levels+:Levels]),
      .key_i       (keys[lane*KEY_W+:KEY_W]),
      .found_o     (found_o[lane]),
      .winner_o    (winners_o[lane*Levels+:Levels]),
      .winner_key_o(winner_keys_o[lane*KEY_W+:KEY_W])
    );
  end

  assign ready_o = ready_q;
  assign busy_o  = busy_q;

endmodule
