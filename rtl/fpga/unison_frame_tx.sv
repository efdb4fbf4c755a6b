// Holds one payload and sends it as a frame, as often as it is asked to.
// The inputs that fill or send it may be raised only while busy_o is low, and clear_i first.

module unison_frame_tx
  import unison_link_pkg::*;
(
  input  logic       clk_i,
  input  logic       rst_ni,

  input  logic       clear_i,
  input  logic       append_i,
  input  logic [7:0] data_i,
  output length_t    length_o,
  input  logic       send_i,
  output logic       busy_o,

  output logic       line_valid_o,
  input  logic       line_ready_i,
  output logic [7:0] line_data_o
);

  typedef enum logic [2:0] {
    Idle,
    Open,
    Fetch,
    Plain,
    Escaped,
    Close
  } state_e;

  state_e state_q;
  logic [7:0] buffer[FrameBytes];
  logic [7:0] stored_q, current;
  length_t index_q;
  logic [31:0] crc_q;
  logic [IndexWidth-1:0] length_q;
  logic in_payload, special, byte_sent;

  always_ff @(posedge clk_i) begin
    if (append_i) buffer[length_q] <= data_i;
    stored_q <= buffer[index_q[IndexWidth-1:0]];
    if (clear_i) length_q <= '0;
    else if (append_i) length_q <= length_q + 1'b1;
  end

  assign length_o = length_t'(length_q);
  assign in_payload = index_q < length_o;
  assign current = in_payload ? stored_q : ~crc_q[7:0];
  assign special = current == SlipEnd || current == SlipEsc;

  assign busy_o = state_q != Idle;
  assign line_valid_o = state_q != Idle && state_q != Fetch;
  assign line_data_o = state_q == Plain   ? (special ? SlipEsc : current) :
                       state_q == Escaped ? (current == SlipEnd ? SlipEscEnd : SlipEscEsc) :
                                            SlipEnd;

  assign byte_sent = line_ready_i && (state_q == Escaped || (state_q == Plain && !special));

  always_ff @(posedge clk_i) begin
    if (state_q == Idle) begin
      index_q <= '0;
      crc_q   <= CrcInit;
    end else if (byte_sent) begin
      index_q <= index_q + 1'b1;
      crc_q   <= in_payload ? crc_step(crc_q, current) : crc_q >> 8;
    end
  end

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      state_q <= Idle;
    end else begin
      case (state_q)
        Idle: if (send_i) state_q <= Open;
        // The opening delimiter ends whatever noise the host has heard since the last frame.
        Open: if (line_ready_i) state_q <= Fetch;
        Fetch: begin
          if (index_q == length_o + length_t'(CrcBytes)) state_q <= Close;
          else state_q <= Plain;
        end
        Plain, Escaped: begin
          if (byte_sent) state_q <= Fetch;
          else if (line_ready_i) state_q <= Escaped;
        end
        default: if (line_ready_i) state_q <= Idle;
      endcase
    end
  end

endmodule
