// The registers that only unison_stream has, and the watchdog on its moves.
module unison_move_regs #(
  parameter int MOVES = 8
) (
  input  logic             clk_i,
  input  logic             rst_ni,

  input  logic             psel_i,
  input  logic             penable_i,
  input  logic             pwrite_i,
  input  logic [11:0]      paddr_i,
  input  logic [31:0]      pwdata_i,
  input  logic [3:0]       pstrb_i,
  output logic [31:0]      prdata_o,
  output logic             pready_o,
  output logic             pslverr_o,
  output logic             irq_o,

  input  logic             start_i,
  input  logic             waiting_i,
  input  logic [MOVES-1:0] pending_i,
  input  logic             failed_i,
  input  logic             stray_i,
  output logic             no_wait_o,
  output logic [MOVES-1:0] abort_o
);

  localparam logic [11:0] RegMoveMode = 12'h200;
  localparam logic [11:0] RegMoveTimeout = 12'h204;
  localparam logic [11:0] RegMoveStatus = 12'h208;
  localparam logic [11:0] RegMoveAbort = 12'h20C;
  localparam logic [11:0] RegMoveIrqState = 12'h210;
  localparam logic [11:0] RegMoveIrqEnable = 12'h214;
  localparam logic [11:0] RegWaitCycles = 12'h218;

  logic [31:0]      timeout_q, left_q, wait_cycles_q, status, read_data;
  logic [MOVES-1:0] aged_q, overdue_q;
  logic [11:0]      addr, addr_q;
  logic [2:0]       irq_enable_q, irq_state;
  logic             failed_q, stray_q, waiting_q, readable, writable, write, clears, ticks;
  logic             unused_read, unused_overflow;

  assign addr      = {paddr_i[11:2], 2'b0};
  assign status    = {16'(overdue_q), 16'(pending_i)};
  assign irq_state = {stray_q, overdue_q != '0, failed_q};
  assign writable  = addr == RegMoveMode || addr == RegMoveTimeout || addr == RegMoveAbort ||
                     addr == RegMoveIrqState || addr == RegMoveIrqEnable;

  assign {readable, read_data} =
      addr == RegMoveMode      ? {1'b1, 32'(no_wait_o)} :
      addr == RegMoveTimeout   ? {1'b1, timeout_q} :
      addr == RegMoveStatus    ? {1'b1, status} :
      addr == RegMoveIrqState  ? {1'b1, 32'(irq_state)} :
      addr == RegMoveIrqEnable ? {1'b1, 32'(irq_enable_q)} :
                                 {addr == RegWaitCycles, wait_cycles_q};

  unison_apb u_apb (
    .clk_i,
    .rst_ni,
    .psel_i,
    .penable_i,
    .pwrite_i,
    .byte_offset_i(paddr_i[1:0]),
    .pstrb_i,
    .prdata_o,
    .pready_o,
    .pslverr_o,
    .readable_i   (readable),
    .writable_i   (writable),
    .overflows_i  (1'b0),
    .read_data_i  (read_data),
    .read_o       (unused_read),
    .write_o      (write),
    .overflow_o   (unused_overflow)
  );

  always_ff @(posedge clk_i) addr_q <= addr;

  assign abort_o = write && addr_q == RegMoveAbort ? pwdata_i[MOVES-1:0] : '0;
  assign clears  = write && addr_q == RegMoveIrqState;

  // One timer serves every move: a move that is in flight at two ticks in a row is overdue.
  assign ticks = left_q == 32'd1;

  always_ff @(posedge clk_i) begin
    left_q <= left_q[31:1] == '0 || pending_i == '0 ? timeout_q : left_q - 1'b1;
  end

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      timeout_q <= 32'd1 << 24;
      {no_wait_o, irq_enable_q, failed_q, stray_q, irq_o} <= '0;
      {aged_q, overdue_q, waiting_q, wait_cycles_q} <= '0;
    end else begin
      if (write) begin
        if (addr_q == RegMoveMode) no_wait_o <= pwdata_i[0];
        if (addr_q == RegMoveTimeout) timeout_q <= pwdata_i;
        if (addr_q == RegMoveIrqEnable) irq_enable_q <= pwdata_i[2:0];
      end
      failed_q <= failed_i || (failed_q && !(clears && pwdata_i[0]));
      stray_q  <= stray_i || (stray_q && !(clears && pwdata_i[2]));
      irq_o    <= |(irq_state & irq_enable_q);

      aged_q    <= ticks ? pending_i : aged_q & pending_i;
      overdue_q <= (ticks ? aged_q : overdue_q) & pending_i;

      waiting_q <= waiting_i;
      if (start_i) wait_cycles_q <= '0;
      else if (waiting_q) wait_cycles_q <= wait_cycles_q + 1'b1;
    end
  end

endmodule
