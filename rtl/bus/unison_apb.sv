// An APB4 completer with no wait states.
//
// The register file answers in the setup cycle, from state that only a bus transfer can make less
// true. The answer is registered, and the transfer takes effect only in its completing cycle.
module unison_apb (
  input  logic        clk_i,
  input  logic        rst_ni,

  input  logic        psel_i,
  input  logic        penable_i,
  input  logic        pwrite_i,
  input  logic [1:0]  byte_offset_i,
  input  logic [3:0]  pstrb_i,
  output logic [31:0] prdata_o,
  output logic        pready_o,
  output logic        pslverr_o,

  // What the register file says of the addressed word.
  input  logic        readable_i,
  input  logic        writable_i,
  input  logic        overflows_i,   // a write is refused only for want of room
  input  logic [31:0] read_data_i,

  output logic        read_o,        // in the completing cycle of a transfer that succeeds
  output logic        write_o,
  output logic        overflow_o
);

  logic setup, access, aligned, writes, will_read, will_write;
  logic read_q, write_q, overflow_q;

  assign setup      = psel_i && !penable_i;
  assign access     = psel_i && penable_i;
  assign aligned    = byte_offset_i == '0;
  assign writes     = setup && aligned && pwrite_i && &pstrb_i && writable_i;
  assign will_read  = setup && aligned && !pwrite_i && readable_i;
  assign will_write = writes && !overflows_i;

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      read_q     <= 1'b0;
      write_q    <= 1'b0;
      overflow_q <= 1'b0;
      prdata_o   <= '0;
      pslverr_o  <= 1'b0;
    end else begin
      read_q     <= will_read;
      write_q    <= will_write;
      overflow_q <= writes && overflows_i;
      prdata_o   <= will_read ? read_data_i : '0;
      pslverr_o  <= setup && !will_read && !will_write;
    end
  end

  assign pready_o   = 1'b1;
  assign read_o     = access && read_q;
  assign write_o    = access && write_q;
  assign overflow_o = access && overflow_q;

endmodule
