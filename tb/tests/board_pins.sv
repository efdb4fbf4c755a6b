// Plays the bytes of request.hex into a board top, and prints those that come back.

module board_pins;
  parameter int BYTES = 1;
  localparam int ClocksPerBit = 4;

  logic clk = 1'b0;
  logic rx = 1'b1;
  logic tx;
  logic [7:0] request[BYTES];
  logic [7:0] heard;

  initial forever #1 clk = !clk;

  unison_zedboard #(
    .BAUD     (100_000_000 / ClocksPerBit),
    .NUM_SLOTS(2)
  ) u_top (
    .clk_i    (clk),
    .button_i (1'b0),
    .uart_rx_i(rx),
    .uart_tx_o(tx),
    .led_o    ()
  );

  initial begin
    $readmemh("request.hex", request, 0, BYTES - 1);
    repeat (20) @(negedge clk);
    for (int i = 0; i < 10 * BYTES; i++) begin
      rx = 1'({1'b1, request[i/10], 1'b0} >> i % 10);
      repeat (ClocksPerBit) @(negedge clk);
    end
    repeat (2000) @(negedge clk);
    $finish;
  end

  initial forever begin
    @(negedge tx) repeat (ClocksPerBit / 2) @(negedge clk);
    for (int i = 0; i < 8; i++) begin
      repeat (ClocksPerBit) @(negedge clk);
      heard[i] = tx;
    end
    $display("%h", heard);
  end

endmodule
