// Collects one frame and offers its payload, a byte at a time, once its CRC has been checked.
// A frame that is damaged, too long, or begun while another is on offer is dropped whole.

module unison_frame_rx
  import unison_link_pkg::*;
(
  input  logic       clk_i,
  input  logic       rst_ni,

  input  logic       line_valid_i,
  input  logic [7:0] line_data_i,

  output logic       frame_o,    // A checked frame is on offer, until release_i.
  input  logic       release_i,
  output logic       empty_o,    // With frame_o: all of its payload has been taken.
  output logic       valid_o,
  input  logic       ready_i,
  output logic [7:0] data_o,

  output logic       dropped_o   // One cycle for each frame dropped.
);

  logic [7:0] buffer[FrameBytes];
  length_t length_q;
  logic [IndexWidth-1:0] remaining_q, read_index_q;
  logic [31:0] crc_q;
  logic escaped_q, spoiled_q;

  logic is_end, is_escape, has_room, intact, taken;
  logic [7:0] decoded;

  assign is_end = line_valid_i && line_data_i == SlipEnd;
  assign is_escape = line_data_i == SlipEsc;
  assign has_room = !frame_o && length_q != length_t'(FrameBytes);
  assign intact = !spoiled_q && length_q > length_t'(CrcBytes) && crc_q == CrcResidue;
  // A bad escape needs no check of its own: the CRC covers the decoded bytes.
  assign decoded = !escaped_q ? line_data_i : line_data_i == SlipEscEnd ? SlipEnd : SlipEsc;
  assign dropped_o = is_end && !intact && (spoiled_q || length_q != '0);

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      length_q  <= '0;
      crc_q     <= CrcInit;
      escaped_q <= 1'b0;
      spoiled_q <= 1'b0;
    end else if (line_valid_i) begin
      escaped_q <= is_escape;
      if (is_end) begin
        length_q  <= '0;
        crc_q     <= CrcInit;
        spoiled_q <= 1'b0;
      end else if (!has_room) begin
        spoiled_q <= 1'b1;
      end else if (!is_escape) begin
        length_q <= length_q + 1'b1;
        crc_q    <= crc_step(crc_q, decoded);
      end
    end
  end

  // The place after the last byte takes whatever is on the line, until a byte claims it.
  always_ff @(posedge clk_i) begin
    if (has_room) buffer[length_q[IndexWidth-1:0]] <= decoded;
    data_o <= buffer[read_index_q];
  end

  assign empty_o = remaining_q == '0;
  assign taken = valid_o && ready_i;

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) frame_o <= 1'b0;
    else frame_o <= frame_o ? !release_i : is_end && intact;
  end

  always_ff @(posedge clk_i) begin
    // It stays low for a cycle after each byte, while the RAM reads the next.
    valid_o <= frame_o && !empty_o && !taken;
    if (!frame_o) begin
      remaining_q  <= length_q[IndexWidth-1:0] - IndexWidth'(CrcBytes);
      read_index_q <= '0;
    end else if (taken) begin
      remaining_q  <= remaining_q - 1'b1;
      read_index_q <= read_index_q + 1'b1;
    end
  end

endmodule
