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

  logic busy_q;
  logic [TimerWidth-1:0] timer_q;
  logic [3:0] bit_q;

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      sync_q  <= '1;
      busy_q  <= 1'b0;
      timer_q <= '0;
      bit_q   <= '0;
      valid_o <= 1'b0;
      data_o  <= '0;
    end else begin
      sync_q  <= {sync_q[1:0], rx_i};
      valid_o <= 1'b0;
      if (!busy_q) begin
        busy_q  <= falling;
        timer_q <= TimerWidth'(CLOCKS_PER_BIT / 2 - 1);
        bit_q   <= '0;
      end else if (timer_q != '0) begin
        timer_q <= timer_q - 1'b1;
      end else begin
        timer_q <= TimerWidth'(CLOCKS_PER_BIT - 1);
        bit_q   <= bit_q + 1'b1;
        if (bit_q == '0) begin
          busy_q <= !line;  // A start bit that is already over was a glitch.
        end else if (bit_q == StopBit) begin
          busy_q  <= 1'b0;
          valid_o <= line;
        end else begin
          data_o <= {line, data_o[7:1]};
        end
      end
    end
  end

endmodule
