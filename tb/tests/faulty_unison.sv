// Wraps the real top module, renamed, and plants the fault that plusargs describe.
module unison #(
  parameter int NUM_SLOTS      = 64,
  parameter int RANKER         = 0,
  parameter int HORIZON        = 1,
  parameter int SIDEBAND       = 0,
  parameter int EVENT_DEPTH    = 8,
  parameter int DECISION_DEPTH = 16
) (
  input  logic        clk_i,
  input  logic        rst_ni,
  input  logic        psel_i,
  input  logic        penable_i,
  input  logic        pwrite_i,
  input  logic [11:0] paddr_i,
  input  logic [31:0] pwdata_i,
  input  logic [3:0]  pstrb_i,
  input  logic [2:0]  pprot_i,
  output logic [31:0] prdata_o,
  output logic        pready_o,
  output logic        pslverr_o,
  input  logic        dma_busy_i,
  input  logic        event_valid_i,
  input  logic        desc_ready_i
);

  // Each fault hits reads or writes at +address whose data, under +mask, is +match.
  logic [31:0] address = '1, mask = '0, match = '0, flip = '0;
  bit drop, refuse;

  initial begin
    void'($value$plusargs("address=%d", address));
    void'($value$plusargs("mask=%d", mask));
    void'($value$plusargs("match=%d", match));
    void'($value$plusargs("flip=%d", flip));
    drop   = $test$plusargs("drop");
    refuse = $test$plusargs("refuse");
  end

  logic [31:0] prdata;
  logic        pslverr, write_hit, read_hit;

  assign write_hit = pwrite_i && paddr_i == address && (pwdata_i & mask) == match;
  assign read_hit  = !pwrite_i && paddr_i == address && (prdata & mask) == match;
  assign prdata_o  = read_hit ? prdata ^ flip : prdata;
  assign pslverr_o = pslverr || (refuse && write_hit);

  sound_unison #(
    .NUM_SLOTS(NUM_SLOTS), .RANKER(RANKER), .HORIZON(HORIZON), .SIDEBAND(SIDEBAND),
    .EVENT_DEPTH(EVENT_DEPTH), .DECISION_DEPTH(DECISION_DEPTH)
  ) u_sound (
    .clk_i, .rst_ni, .penable_i, .pwrite_i, .paddr_i, .pwdata_i, .pstrb_i, .pprot_i, .pready_o,
    .dma_busy_i, .event_valid_i, .desc_ready_i,
    .psel_i   (psel_i && !(drop && write_hit)),
    .prdata_o (prdata),
    .pslverr_o(pslverr)
  );

endmodule
