// The worked example of docs/stream.md: a source of events, a memory controller that takes the
// decisions, and a DMA engine whose second move fails. It stops at a wrong or an early beat.

module unison_stream_example #(
  parameter int NUM_SLOTS = 64,
  parameter int RANKER    = 0
);

  // From docs/registers.md.
  localparam logic [11:0] Control = 12'h010;
  localparam logic [11:0] SramCapacity = 12'h030;
  localparam logic [3:0] Request = 4'd1;
  localparam logic [3:0] GapStart = 4'd2;
  localparam logic [3:0] HitSram = 4'd1;
  localparam logic [3:0] Miss = 4'd3;
  localparam logic [3:0] PlaceSram = 4'd4;
  localparam logic [3:0] PlaceHbm = 4'd5;
  localparam logic [3:0] Promote = 4'd8;
  localparam logic [3:0] Demote = 4'd9;
  localparam logic [3:0] Lost = 4'b0001;
  localparam logic [3:0] Fresh = 4'b0100;

  logic clk = 1'b0;
  logic rst_n = 1'b0;
  initial forever #5 clk = !clk;

  logic psel = 1'b0;
  logic penable = 1'b0;
  logic [11:0] paddr = '0;
  logic [31:0] pwdata = '0;
  logic [31:0] prdata;
  logic pready, pslverr, irq;

  logic event_valid = 1'b0;
  logic done_valid = 1'b0;
  logic [127:0] event_data = '0;
  logic [7:0] done_data = '0;
  logic [63:0] decision;
  logic [3:0] tag;
  logic event_ready, decision_valid, decision_last, done_ready;

  unison_stream #(
    .NUM_SLOTS(NUM_SLOTS),
    .RANKER   (RANKER)
  ) u_unison (
    .clk_i            (clk),
    .rst_ni           (rst_n),
    .psel_i           (psel),
    .penable_i        (penable),
    .pwrite_i         (1'b1),
    .paddr_i          (paddr),
    .pwdata_i         (pwdata),
    .pstrb_i          (4'hF),
    .pprot_i          (3'b0),
    .prdata_o         (prdata),
    .pready_o         (pready),
    .pslverr_o        (pslverr),
    .irq_o            (irq),
    .dma_busy_i       (1'b0),
    .event_tvalid_i   (event_valid),
    .event_tready_o   (event_ready),
    .event_tdata_i    (event_data),
    .decision_tvalid_o(decision_valid),
    .decision_tready_i(1'b1),
    .decision_tdata_o (decision),
    .decision_tlast_o (decision_last),
    .decision_tuser_o (tag),
    .done_tvalid_i    (done_valid),
    .done_tready_o    (done_ready),
    .done_tdata_i     (done_data)
  );

  // Inputs change on the falling edge, and outputs are sampled on the rising one.
  task automatic write(input logic [11:0] address, input logic [31:0] data);
    @(negedge clk) {psel, paddr, pwdata} = {1'b1, address, data};
    @(negedge clk) penable = 1'b1;
    @(posedge clk) if (pslverr !== 1'b0) $fatal(1, "address 0x%h was refused", address);
    @(negedge clk) {psel, penable} = 2'b00;
  endtask

  task automatic send(input logic [3:0] kind, input logic [15:0] slot, input logic [31:0] amount);
    @(negedge clk) {event_valid, event_data} = {1'b1, 64'd0, amount, 4'b0, kind, 8'd0, slot};
    do @(posedge clk); while (!event_ready);
    @(negedge clk) event_valid = 1'b0;
  endtask

  initial begin : source
    repeat (2) @(negedge clk);
    rst_n = 1'b1;
    write(SramCapacity, 32'd8000);
    write(Control, 32'h1);
    send(Request, 16'd0, 32'd6000);
    send(Request, 16'd1, 32'd3000);
    send(Request, 16'd0, 32'd4000);
    send(GapStart, 16'd0, 32'd5000);
    send(Request, 16'd1, 32'd9000);
  end

  logic moving = 1'b0;

  always @(posedge clk) begin : dma_engine
    if (decision_valid && (decision[27:24] == Promote || decision[27:24] == Demote)) begin
      done_data <= {3'b0, decision[27:24] == Demote, tag};
      @(negedge clk) moving = 1'b1;
      repeat (500) @(negedge clk);
      {moving, done_valid} = 2'b01;
      do @(posedge clk); while (!done_ready);
      @(negedge clk) done_valid = 1'b0;
    end
  end

  logic [15:0] number = '0;

  task automatic take(input logic [3:0] kind, input logic [15:0] slot, input logic [23:0] tokens,
                      input logic [3:0] marks);
    do @(posedge clk); while (decision_valid !== 1'b1);
    if ({decision_last, decision} !== {kind == '0, number, slot, marks, kind, tokens})
      $fatal(1, "a wrong beat: 0x%h", decision);
    if (moving && slot == 16'd1) $fatal(1, "slot 1 is still moving");
  endtask

  task automatic take_end;
    take('0, '0, '0, '0);
    number++;
  endtask

  initial begin : memory_controller
    take(Miss, 16'd0, 24'd0, Fresh);
    take(PlaceSram, 16'd0, 24'd6000, '0);
    take_end();
    take(Miss, 16'd1, 24'd0, '0);
    take(PlaceHbm, 16'd1, 24'd3000, '0);
    take_end();
    take(HitSram, 16'd0, 24'd6000, '0);
    take(PlaceSram, 16'd0, 24'd4000, '0);
    take_end();
    take(Promote, 16'd1, 24'd3000, '0);
    take_end();
    take(HitSram, 16'd1, 24'd3000, '0);
    take(Demote, 16'd1, 24'd3000, '0);
    take(PlaceHbm, 16'd1, 24'd9000, Lost);
    take_end();
    $display("PASS: 5 lists, 2 moves and 1 failure");
    $finish;
  end

  initial #1_000_000 $fatal(1, "timed out");

endmodule
