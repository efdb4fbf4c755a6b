// Runs the APB transfers of a checked request frame, and builds the reply (docs/fpga.md).
//
//   request: sequence (2 bytes), then bursts: a 2-byte header, and for a write 4 bytes a word
//   header:  bit 15 write, bits 14:10 words less one, bits 9:0 first word address
//   reply:   sequence (2 bytes), 4 bytes for each word read, transfers completed (2 bytes)
//
// Numbers are little-endian. It stops at the first PSLVERR, at a truncated burst, or when the
// reply is full. A request with the sequence number of the one before is not run: the old reply
// is sent again, so a retry never repeats a push or a pop.

module unison_frame_apb
  import unison_link_pkg::*;
(
  input  logic        clk_i,
  input  logic        rst_ni,

  input  logic        request_i,
  output logic        request_release_o,
  input  logic        request_empty_i,
  input  logic        request_valid_i,
  output logic        request_ready_o,
  input  logic [7:0]  request_data_i,

  output logic        reply_clear_o,
  output logic        reply_append_o,
  output logic [7:0]  reply_data_o,
  output logic        reply_send_o,
  input  logic        reply_full_i,
  input  logic        reply_busy_i,

  output logic        psel_o,
  output logic        penable_o,
  output logic        pwrite_o,
  output logic [11:0] paddr_o,
  output logic [31:0] pwdata_o,
  input  logic [31:0] prdata_i,
  input  logic        pready_i,
  input  logic        pslverr_i
);

  // A request and its reply each hold fewer than FrameBytes / 4 words.
  localparam int CountWidth = IndexWidth - 1;

  typedef enum logic [3:0] {
    Idle,
    GetSequence,
    CheckSequence,
    PutSequence,
    GetHeader,
    Decode,
    NextWord,
    GetData,
    Setup,
    Access,
    PutData,
    Finish,
    PutCount,
    Send
  } state_e;

  state_e state_q;
  // Bytes enter at the top and leave at the bottom, so a 2-byte number arrives in the top half.
  logic [31:0] word_q;
  logic [1:0] byte_q;
  logic [15:0] sequence_q;
  logic [CountWidth-1:0] completed_q;
  logic answered_q;
  logic [9:0] address_q;
  logic [5:0] words_left_q;

  logic shift, last_byte, field_done;

  assign request_ready_o = state_q == GetSequence || state_q == GetHeader || state_q == GetData;
  assign reply_append_o = state_q == PutSequence || state_q == PutData || state_q == PutCount;
  assign shift = reply_append_o || (request_ready_o && request_valid_i);
  assign last_byte = byte_q == (state_q == GetData || state_q == PutData ? 2'd3 : 2'd1);
  assign field_done = shift && last_byte;

  logic is_retry;
  assign is_retry = answered_q && word_q[31:16] == sequence_q;

  assign reply_clear_o = state_q == CheckSequence && !is_retry;
  assign reply_data_o = word_q[7:0];
  assign reply_send_o = state_q == Send;
  assign request_release_o = state_q == Send || (state_q == GetSequence && request_empty_i);

  assign psel_o = state_q == Setup || state_q == Access;
  assign penable_o = state_q == Access;
  assign paddr_o = {address_q, 2'b00};
  assign pwdata_o = word_q;

  always_ff @(posedge clk_i) begin
    if (shift) word_q <= {request_data_i, word_q[31:8]};
    if (state_q == Idle || state_q == Finish || field_done) byte_q <= '0;
    else if (shift) byte_q <= byte_q + 1'b1;

    if (state_q == CheckSequence) begin
      sequence_q   <= word_q[31:16];
      word_q[15:0] <= word_q[31:16];
      completed_q  <= '0;
    end else if (state_q == Decode) begin
      pwrite_o     <= word_q[31];
      words_left_q <= {1'b0, word_q[30:26]} + 1'b1;
      address_q    <= word_q[25:16];
    end else if (state_q == Access && pready_i && !pslverr_i) begin
      word_q       <= prdata_i;
      completed_q  <= completed_q + 1'b1;
      address_q    <= address_q + 1'b1;
      words_left_q <= words_left_q - 1'b1;
    end else if (state_q == Finish) begin
      word_q[15:0] <= 16'(completed_q);
    end
  end

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      state_q    <= Idle;
      answered_q <= 1'b0;
    end else begin
      case (state_q)
        Idle: if (request_i && !reply_busy_i) state_q <= GetSequence;
        GetSequence: begin
          if (field_done) state_q <= CheckSequence;
          else if (request_empty_i) state_q <= Idle;
        end
        CheckSequence: begin
          answered_q <= 1'b1;
          if (is_retry) state_q <= Send;
          else state_q <= PutSequence;
        end
        PutSequence: if (field_done) state_q <= GetHeader;
        GetHeader: begin
          if (field_done) state_q <= Decode;
          else if (request_empty_i) state_q <= Finish;
        end
        Decode: state_q <= NextWord;
        NextWord: begin
          if (words_left_q == '0) state_q <= GetHeader;
          else if (pwrite_o) state_q <= GetData;
          else if (!reply_full_i) state_q <= Setup;
          else state_q <= Finish;
        end
        GetData: begin
          if (field_done) state_q <= Setup;
          else if (request_empty_i) state_q <= Finish;
        end
        Setup: state_q <= Access;
        Access: begin
          if (pready_i && pslverr_i) state_q <= Finish;
          else if (pready_i && pwrite_o) state_q <= NextWord;
          else if (pready_i) state_q <= PutData;
        end
        PutData: if (field_done) state_q <= NextWord;
        Finish: state_q <= PutCount;
        PutCount: if (field_done) state_q <= Send;
        default: state_q <= Idle;
      endcase
    end
  end

endmodule
