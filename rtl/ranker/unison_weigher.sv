// Horizon's weight of one session a cycle: how long it may yet stay away, times its size.
//
// weight_o is that of the row given five cycles before. docs/horizon.md states the rule.
module unison_weigher
  import unison_pkg::*;
(
  input  logic                       clk_i,
  input  logic                       run_i,
  input  logic [31:0]                sram_capacity_i,
  input  logic [31:0]                hbm_capacity_i,
  input  logic [TickW-1:0]           now_i,
  input  logic                       for_slot_i,  // a reclaim wants any slot, not many tokens
  input  logic [TokenW-1:0]          tokens_i,
  input  logic [31:0]                period_i,
  input  logic [TimeW-1:0]           since_i,
  output logic [2*TokenW-1:0]        weight_o
);

  localparam int SlotCostShift = 7;
  localparam int CostW = 33 - SlotCostShift;
  localparam int PeriodW = 32 - TickShift;
  localparam int HalfW = TokenW / 2;

  logic [CostW-1:0]   slot_cost_q;
  logic [ScoreW-1:0]    key_q;
  logic [ScoreW:0]      ahead_q;
  logic [PeriodW-1:0] period_q, late_period_q;
  logic [CostW:0]     charged_q;
  logic               small_q;
  logic [TokenW-1:0]  size_q, late_size_q, wait_q;
  logic [TokenW-1:0]  low_q, cross_a_q, cross_b_q, high_q;

  // Overdue counts double: -2a is 2 * ~a + 2, and the 2 joins the sum as two ones.
  logic            overdue, far;
  logic [ScoreW:0]   distance;
  logic [TokenW:0] total;

  assign overdue  = ahead_q[ScoreW];
  assign distance = overdue ? {~ahead_q[ScoreW-1:0], 1'b1} : ahead_q;
  assign total    = {1'b0, distance[TokenW-1:0]} + (TokenW + 1)'(late_period_q) +
                    (TokenW + 1)'(overdue);
  assign far      = distance[ScoreW:TokenW] != '0 || total[TokenW];

  always_ff @(posedge clk_i) begin
    slot_cost_q <= CostW'((33'(sram_capacity_i) + 33'(hbm_capacity_i)) >> SlotCostShift);

    if (run_i) begin
      key_q     <= ScoreW'(((TimeW + 1)'(since_i) + (TimeW + 1)'(period_i)) >> TickShift);
      period_q  <= period_i[31:TickShift];
      charged_q <= (CostW + 1)'(tokens_i) + (CostW + 1)'(slot_cost_q);
      small_q   <= CostW'(tokens_i) < slot_cost_q;

      ahead_q       <= (ScoreW + 1)'(key_q) - (ScoreW + 1)'(now_i);
      late_period_q <= period_q;
      if (for_slot_i) size_q <= small_q ? TokenW'(4) : TokenW'(1);
      else size_q <= charged_q[CostW:TokenW] != '0 ? '1 : charged_q[TokenW-1:0];

      wait_q      <= far ? '1 : total[TokenW-1:0] | TokenW'(1);
      late_size_q <= size_q;

      // Four half-width products, so that each fits one FPGA multiplier with no adder behind it.
      low_q     <= TokenW'(wait_q[HalfW-1:0]) * TokenW'(late_size_q[HalfW-1:0]);
      cross_a_q <= TokenW'(wait_q[HalfW-1:0]) * TokenW'(late_size_q[TokenW-1:HalfW]);
      cross_b_q <= TokenW'(wait_q[TokenW-1:HalfW]) * TokenW'(late_size_q[HalfW-1:0]);
      high_q    <= TokenW'(wait_q[TokenW-1:HalfW]) * TokenW'(late_size_q[TokenW-1:HalfW]);

      weight_o <= {high_q, low_q} +
                  (((2 * TokenW)'(cross_a_q) + (2 * TokenW)'(cross_b_q)) << HalfW);
    end
  end

`ifdef UNISON_ASSERTIONS
  localparam logic [63:0] Most = (64'd1 << TokenW) - 64'd1;

  logic [63:0] due, now, away, cost, size;

  assign due  = (64'(since_i) + 64'(period_i)) >> TickShift;
  assign now  = 64'(now_i);
  assign away = (due < now ? 2 * (now - due) : due - now) + (64'(period_i) >> TickShift);
  assign cost = (64'(sram_capacity_i) + 64'(hbm_capacity_i)) >> SlotCostShift;
  assign size = !for_slot_i ? 64'(tokens_i) + cost : 64'(tokens_i) < cost ? 64'd4 : 64'd1;

  unison_assert_result #(.WIDTH(2 * TokenW), .CYCLES(5)) a_weight (
    .clk_i,
    .start_i   (run_i),
    .keeps_i   (run_i),
    .expected_i((2 * TokenW)'((away > Most ? Most : away | 64'd1) * (size > Most ? Most : size))),
    .result_i  (weight_o)
  );
`endif

endmodule
