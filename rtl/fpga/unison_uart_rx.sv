// UART receiver, 8N1. It samples each bit in its middle, and drops a byte whose stop bit is low.

module unison_uart_rx #(
  parameter int CLOCKS_PER_BIT = 25
) (
  input  logic       clk_i,
  input  logic       rst_ni,
  input  logic       rx_i,     // Asynchronous.
  output logic       valid_o,  // One cycle for each byte.
  output logic [7:0] data_o
);

  localparam int TimerWidth = $clog2(CLOCKS_PER_BIT);
  localparam logic [3:0] StopBit = 4'd9;

  logic [2:0] sync_q;
  logic line, falling;

  assign line = sync_q[1];
  assign falling = sync_q[2] && !line;

  logic busy_q, samples, ends;
  logic [TimerWidth-1:0] timer_q;
  logic [3:0] bit_q;

  assign samples = busy_q && timer_q == '0;
  // A start bit that is already over was a glitch.
  assign ends = samples && (bit_q == '0 ? line : bit_q == StopBit);

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) {busy_q, valid_o} <= '0;
    else {busy_q, valid_o} <= {busy_q ? !ends : falling, samples && bit_q == StopBit && line};
  end

  // A reset must last three cycles from power-on, to fill sync_q.
  always_ff @(posedge clk_i) begin
    sync_q <= {sync_q[1:0], rx_i};
    if (!busy_q) begin
      timer_q <= TimerWidth'(CLOCKS_PER_BIT / 2 - 1);
      bit_q   <= '0;
    end else if (samples) begin
      timer_q <= TimerWidth'(CLOCKS_PER_BIT - 1);
      bit_q   <= bit_q + 1'b1;
      if (!ends) data_o <= {line, data_o[7:1]};
    end else begin
      timer_q <= timer_q - 1'b1;
    end
  end

endmodule
