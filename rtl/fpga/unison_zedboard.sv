// Top for the ZedBoard (Zynq-7020), on its 100 MHz oscillator. It uses the programmable logic
// alone, so the UART is on Pmod JA: the board's USB serial port belongs to the Arm cores.

module unison_zedboard #(
  parameter int BAUD      = 1_000_000,
  parameter int NUM_SLOTS = 64,
  parameter int RANKER    = 0
) (
  input  logic       clk_i,
  input  logic       button_i,
  input  logic       uart_rx_i,
  output logic       uart_tx_o,
  output logic [2:0] led_o
);

  unison_board #(
    .CLOCK_HZ (100_000_000),
    .BAUD     (BAUD),
    .NUM_SLOTS(NUM_SLOTS),
    .RANKER   (RANKER)
  ) u_board (
    .clk_i,
    .button_i,
    .uart_rx_i,
    .uart_tx_o,
    .led_o
  );

endmodule
