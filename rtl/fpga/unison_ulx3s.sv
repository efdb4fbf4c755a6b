// Top for the ULX3S (Lattice ECP5), on its 25 MHz oscillator and its USB serial port.

module unison_ulx3s #(
  parameter int BAUD      = 1_000_000,
  parameter int NUM_SLOTS = 64,
  parameter int RANKER    = 0
) (
  input  logic       clk_i,
  input  logic       button_i,
  input  logic       uart_rx_i,
  output logic       uart_tx_o,
  output logic [2:0] led_o,
  output logic       wifi_gpio0_o
);

  // If this is left low, the ESP32's older factory firmware takes over the board.
  assign wifi_gpio0_o = 1'b1;

  unison_board #(
    .CLOCK_HZ (25_000_000),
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
