// An APB4 requester driven over a UART, in checked frames. It knows nothing of the core.

module unison_uart_bridge
  import unison_link_pkg::*;
#(
  parameter int CLOCKS_PER_BIT = 25
) (
  input  logic        clk_i,
  input  logic        rst_ni,

  input  logic        uart_rx_i,
  output logic        uart_tx_o,
  output logic        replying_o,
  output logic        dropped_o,  // One cycle for each frame dropped.

  output logic        psel_o,
  output logic        penable_o,
  output logic        pwrite_o,
  output logic [11:0] paddr_o,
  output logic [31:0] pwdata_o,
  output logic [3:0]  pstrb_o,
  input  logic [31:0] prdata_i,
  input  logic        pready_i,
  input  logic        pslverr_i
);

  logic rx_valid, tx_valid, tx_ready;
  logic [7:0] rx_data, tx_data;

  logic request, request_release, request_empty, request_valid, request_ready;
  logic [7:0] request_data;

  logic reply_clear, reply_append, reply_send, reply_full;
  logic [7:0] reply_data;
  length_t reply_length;

  // Full means no room for another word, the 2-byte count and the CRC.
  assign reply_full = reply_length > length_t'(FrameBytes - 4 - 2 - CrcBytes);
  assign pstrb_o = {4{pwrite_o}};

  unison_uart_rx #(
    .CLOCKS_PER_BIT(CLOCKS_PER_BIT)
  ) u_uart_rx (
    .clk_i,
    .rst_ni,
    .rx_i   (uart_rx_i),
    .valid_o(rx_valid),
    .data_o (rx_data)
  );

  unison_frame_rx u_frame_rx (
    .clk_i,
    .rst_ni,
    .line_valid_i(rx_valid),
    .line_data_i (rx_data),
    .frame_o     (request),
    .release_i   (request_release),
    .empty_o     (request_empty),
    .valid_o     (request_valid),
    .ready_i     (request_ready),
    .data_o      (request_data),
    .dropped_o
  );

  unison_frame_apb u_frame_apb (
    .clk_i,
    .rst_ni,
    .request_i        (request),
    .request_release_o(request_release),
    .request_empty_i  (request_empty),
    .request_valid_i  (request_valid),
    .request_ready_o  (request_ready),
    .request_data_i   (request_data),
    .reply_clear_o    (reply_clear),
    .reply_append_o   (reply_append),
    .reply_data_o     (reply_data),
    .reply_send_o     (reply_send),
    .reply_full_i     (reply_full),
    .reply_busy_i     (replying_o),
    .psel_o,
    .penable_o,
    .pwrite_o,
    .paddr_o,
    .pwdata_o,
    .prdata_i,
    .pready_i,
    .pslverr_i
  );

  unison_frame_tx u_frame_tx (
    .clk_i,
    .rst_ni,
    .clear_i     (reply_clear),
    .append_i    (reply_append),
    .data_i      (reply_data),
    .length_o    (reply_length),
    .send_i      (reply_send),
    .busy_o      (replying_o),
    .line_valid_o(tx_valid),
    .line_ready_i(tx_ready),
    .line_data_o (tx_data)
  );

  unison_uart_tx #(
    .CLOCKS_PER_BIT(CLOCKS_PER_BIT)
  ) u_uart_tx (
    .clk_i,
    .rst_ni,
    .valid_i(tx_valid),
    .ready_o(tx_ready),
    .data_i (tx_data),
    .tx_o   (uart_tx_o)
  );

endmodule
