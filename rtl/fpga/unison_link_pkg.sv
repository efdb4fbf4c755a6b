// The serial link's framing: SLIP (RFC 1055) around a payload and its CRC-32 (as in zlib).

package unison_link_pkg;

  localparam logic [7:0] SlipEnd = 8'hC0;
  localparam logic [7:0] SlipEsc = 8'hDB;
  localparam logic [7:0] SlipEscEnd = 8'hDC;
  localparam logic [7:0] SlipEscEsc = 8'hDD;

  // The buffer of each direction. A frame's payload and CRC must fit in it.
  localparam int FrameBytes = 2048;
  localparam int CrcBytes = 4;
  localparam int IndexWidth = $clog2(FrameBytes);

  typedef logic [IndexWidth:0] length_t;

  localparam logic [31:0] CrcInit = 32'hFFFF_FFFF;
  localparam logic [31:0] CrcPolynomial = 32'hEDB8_8320;
  // What the CRC register holds after a payload followed by its own CRC.
  localparam logic [31:0] CrcResidue = 32'hDEBB_20E3;

  function automatic logic [31:0] crc_step(input logic [31:0] crc, input logic [7:0] data);
    logic [31:0] value;
    value = crc ^ {24'b0, data};
    for (int i = 0; i < 8; i++) begin
      value = (value >> 1) ^ (CrcPolynomial & {32{value[0]}});
    end
    return value;
  endfunction

endpackage
