// Closes a gap: average_o = floor((3 * seen + 7 * average_i) / 10), 12 cycles after start_i.
//
// With sample_i low the old average stands in for what was seen, and so comes out unchanged.
module unison_gap_average
  import unison_pkg::*;
(
  input  logic             clk_i,
  input  logic             rst_ni,
  input  logic             cap_i,      // horizon: see at most about 4 averages, or 4 seconds
  input  logic             start_i,
  input  logic             sample_i,
  input  logic [31:0]      average_i,
  input  logic [TimeW-1:0] since_i,
  input  logic [TimeW-1:0] now_i,
  output logic             sampled_o,
  output logic [31:0]      seen_o,     // valid with sampled_o
  output logic             busy_o,     // up to and including the cycle of done_o
  output logic             done_o,
  output logic [31:0]      average_o
);

  logic [TimeW-1:32] excess_q;
  logic [31:0]       old_q, seen_q;
  logic [33:0]       cap;
  logic [35:0]       weighted;
  logic              sample_q, clamp_q, cap_q, divide_q, dividing, busy_q;

  assign cap      = {old_q[31:20], {22{1'b1}}};
  assign weighted = 36'({old_q, 3'b0}) - 36'(old_q) + 36'({seen_q, 1'b0}) + 36'(seen_q);

  always_ff @(posedge clk_i) begin
    if (start_i) begin
      {excess_q, seen_q} <= now_i - since_i;
      old_q              <= average_i;
      sample_q           <= sample_i;
    end else if (clamp_q) begin
      if (!sample_q) seen_q <= old_q;
      else if (excess_q[TimeW-1]) seen_q <= '0;  // the clock went back
      else if (excess_q != '0) seen_q <= '1;
    end else if (cap_q && cap_i && 12'(seen_q[31:22]) > cap[33:22]) begin
      seen_q <= cap[31:0];
    end
  end

  unison_divider #(.DIVIDEND_W(36), .DIVISOR_W(4), .QUOTIENT_W(32), .STEPS(4)) u_tenth (
    .clk_i,
    .rst_ni,
    .start_i   (divide_q),
    .dividend_i(weighted),
    .divisor_i (4'd10),
    .busy_o    (dividing),
    .quotient_o(average_o)
  );

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      {divide_q, cap_q, clamp_q} <= '0;
      busy_q <= 1'b0;
    end else begin
      {divide_q, cap_q, clamp_q} <= {cap_q, clamp_q, start_i};
      busy_q <= start_i || (busy_q && !done_o);
    end
  end

  assign sampled_o = divide_q && sample_q;
  assign seen_o    = seen_q;
  assign busy_o    = busy_q;
  assign done_o    = busy_q && !clamp_q && !cap_q && !divide_q && !dividing;

endmodule
