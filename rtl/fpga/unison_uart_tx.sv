// UART transmitter, 8N1.

module unison_uart_tx #(
  parameter int CLOCKS_PER_BIT = 25
) (
  input  logic       clk_i,
  input  logic       rst_ni,
  input  logic       valid_i,
  output logic       ready_o,
  input  logic [7:0] data_i,
  output logic       tx_o
);

  localparam int TimerWidth = $clog2(CLOCKS_PER_BIT);

  logic [8:0] shift_q;
  logic [3:0] bits_left_q;
  logic [TimerWidth-1:0] timer_q;

  assign ready_o = bits_left_q == '0;
  assign tx_o = shift_q[0];

  always_ff @(posedge clk_i) begin
    timer_q <= ready_o || timer_q == '0 ? TimerWidth'(CLOCKS_PER_BIT - 1) : timer_q - 1'b1;
  end

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      shift_q     <= '1;
      bits_left_q <= '0;
    end else if (ready_o) begin
      if (valid_i) begin
        shift_q     <= {data_i, 1'b0};
        bits_left_q <= 4'd10;
      end
    end else if (timer_q == '0) begin
      shift_q     <= {1'b1, shift_q[8:1]};
      bits_left_q <= bits_left_q - 1'b1;
    end
  end

endmodule
