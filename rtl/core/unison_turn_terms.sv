// The two parts of a score that depend only on the turn and the settings:
//
//   reciprocal    floor(4095 * 2^44 / sigma) + 1
//   penalty term  floor((4095 - sigma) * penalty / 4095)
//
// A turn's are ready 2 cycles after want_i rises. They are worked out when first wanted after
// forget_i, which takes 7 + ceil(51 / DIVIDER_STEPS) cycles more.
module unison_turn_terms
  import unison_pkg::*;
#(
  parameter int DIVIDER_STEPS = 2
) (
  input  logic                   clk_i,
  input  logic                   rst_ni,
  input  logic                   forget_i,
  input  logic [31:0]            penalty_i,
  input  logic [HazardW-1:0]     hazard_i,       // of last cycle's turn_i

  input  logic                   want_i,         // turn_i holds still while this is high
  input  logic [TurnW-1:0]       turn_i,
  output logic                   ready_o,
  output logic [ReciprocalW-1:0] reciprocal_o,
  output logic [31:0]            penalty_term_o
);

  localparam int Turns = 32'(LastTurn) + 1;

  logic [Turns-1:0]       known_q;
  logic [4:0]             age_q;  // how long the turn has been wanted and unknown
  logic                   hit_q, missing, start, dividing, divided, unused_busy;
  logic [HazardW-1:0]     hazard_q, capped_q;
  logic [27:0]            product_low_q, product_high_q;
  logic [ReciprocalW-1:0] reciprocal, stored_reciprocal;
  logic [31:0]            penalty_term, stored_penalty_term;

  assign missing = want_i && !known_q[turn_i];
  assign start   = age_q[3] && !age_q[4];
  assign divided = age_q[4] && !dividing && want_i;

  always_ff @(posedge clk_i) begin
    if (forget_i) known_q <= '0;
    else if (divided) known_q <= known_q | (Turns'(1) << turn_i);

    age_q   <= want_i && !divided ? {age_q[3:0], missing} : '0;
    hit_q   <= want_i && !missing;
    ready_o <= want_i && hit_q;

    hazard_q       <= hazard_i;
    capped_q       <= capped_hazard(hazard_q);
    product_low_q  <= 28'(capped_q) * 28'(penalty_i[15:0]);
    product_high_q <= 28'(capped_q) * 28'(penalty_i[31:16]);

    reciprocal_o   <= stored_reciprocal;
    penalty_term_o <= stored_penalty_term;
  end

  // Adding sigma to the dividend adds the 1.
  unison_divider #(
    .DIVIDEND_W(HazardW + ReciprocalShift), .DIVISOR_W(HazardW), .QUOTIENT_W(ReciprocalW),
    .STEPS(DIVIDER_STEPS)
  ) u_reciprocal (
    .clk_i,
    .rst_ni,
    .start_i   (start),
    .dividend_i({12'd4095, 32'b0, ~capped_q}),
    .divisor_i (~capped_q),
    .busy_o    (dividing),
    .quotient_o(reciprocal)
  );

  // The narrower quotient is never the later one.
  unison_divider #(
    .DIVIDEND_W(44), .DIVISOR_W(HazardW), .QUOTIENT_W(32), .STEPS(DIVIDER_STEPS)
  ) u_penalty_term (
    .clk_i,
    .rst_ni,
    .start_i   (start),
    .dividend_i({product_high_q, 16'b0} + 44'(product_low_q)),
    .divisor_i (12'd4095),
    .busy_o    (unused_busy),
    .quotient_o(penalty_term)
  );

  unison_ram #(.WIDTH(ReciprocalW + 32), .DEPTH(Turns)) u_terms (
    .clk_i,
    .write_i     (divided),
    .write_addr_i(turn_i),
    .write_data_i({reciprocal, penalty_term}),
    .read_i      (1'b1),
    .read_addr_i (turn_i),
    .read_data_o ({stored_reciprocal, stored_penalty_term})
  );

`ifdef UNISON_ASSERTIONS
  logic [63:0]             sigma;
  logic [ReciprocalW+31:0] exact;
  bit                      wanted_q;

  always_ff @(posedge clk_i) wanted_q <= want_i;

  assign sigma = 64'd4095 - 64'(capped_hazard(hazard_i));
  assign exact = {ReciprocalW'((64'd4095 << ReciprocalShift) / sigma + 64'd1),
                  32'((64'd4095 - sigma) * 64'(penalty_i) / 64'd4095)};

  unison_assert_result #(.WIDTH(ReciprocalW + 33), .CYCLES(1)) a_terms (
    .clk_i,
    .start_i   (want_i && wanted_q && hit_q),
    .keeps_i   (1'b1),
    .expected_i({1'b1, exact}),
    .result_i  ({ready_o, reciprocal_o, penalty_term_o})
  );
`endif

endmodule
