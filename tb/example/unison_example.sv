// The worked example of docs/integration.md: a CPU on APB, a memory controller on the event port
// and a DMA engine on the descriptor port. It checks every decision, and stops at a wrong one.

module unison_example #(
  parameter int NUM_SLOTS = 64,
  parameter int RANKER    = 0
);

  // From docs/registers.md.
  localparam logic [11:0] Control = 12'h010;
  localparam logic [11:0] Mode = 12'h014;
  localparam logic [11:0] IrqEnable = 12'h024;
  localparam logic [11:0] SramCapacity = 12'h030;
  localparam logic [11:0] EventTokens = 12'h058;
  localparam logic [11:0] EventPush = 12'h060;
  localparam logic [11:0] DecisionPeek = 12'h070;
  localparam logic [11:0] DecisionPop = 12'h078;
  localparam logic [3:0] Request = 4'd1;
  localparam logic [3:0] GapStart = 4'd2;
  localparam logic [3:0] HitSram = 4'd1;
  localparam logic [3:0] Miss = 4'd3;
  localparam logic [3:0] PlaceSram = 4'd4;
  localparam logic [3:0] PlaceHbm = 4'd5;
  localparam logic [3:0] Promote = 4'd8;

  logic clk = 1'b0;
  logic rst_n = 1'b0;
  initial forever #5 clk = !clk;

  logic psel = 1'b0;
  logic penable = 1'b0;
  logic pwrite = 1'b0;
  logic [11:0] paddr = '0;
  logic [31:0] pwdata = '0;
  logic [31:0] prdata, read_data;
  logic pready, pslverr, irq;

  logic event_valid = 1'b0;
  logic event_ready, desc_valid;
  logic [3:0] desc_kind;
  logic [15:0] desc_slot, desc_sequence;
  logic [23:0] desc_tokens;

  unison #(
    .NUM_SLOTS(NUM_SLOTS),
    .RANKER   (RANKER),
    .SIDEBAND (1)
  ) u_unison (
    .clk_i           (clk),
    .rst_ni          (rst_n),
    .psel_i          (psel),
    .penable_i       (penable),
    .pwrite_i        (pwrite),
    .paddr_i         (paddr),
    .pwdata_i        (pwdata),
    .pstrb_i         ({4{pwrite}}),
    .pprot_i         (3'b0),
    .prdata_o        (prdata),
    .pready_o        (pready),
    .pslverr_o       (pslverr),
    .irq_o           (irq),
    .dma_busy_i      (1'b0),
    // The memory controller has one thing to say: slot 0 will be idle for 5 ms.
    .event_valid_i   (event_valid),
    .event_ready_o   (event_ready),
    .event_kind_i    (GapStart),
    .event_slot_i    (16'd0),
    .event_tokens_i  (24'd0),
    .event_turn_i    (8'd0),
    .event_pin_i     (1'b0),
    .event_estimate_i(32'd5000),
    .desc_valid_o    (desc_valid),
    .desc_ready_i    (1'b1),
    .desc_kind_o     (desc_kind),
    .desc_slot_o     (desc_slot),
    .desc_tokens_o   (desc_tokens),
    .desc_sequence_o (desc_sequence)
  );

  // Inputs change on the falling edge, and outputs are sampled on the rising one.
  task automatic transfer(input logic write, input logic [11:0] address, input logic [31:0] data);
    @(negedge clk) {psel, pwrite, paddr, pwdata} = {1'b1, write, address, data};
    @(negedge clk) penable = 1'b1;
    @(posedge clk) read_data = prdata;
    if (pready !== 1'b1 || pslverr !== 1'b0) $fatal(1, "address 0x%h was refused", address);
    @(negedge clk) {psel, penable} = 2'b00;
  endtask

  task automatic request(input logic [15:0] slot, input logic [7:0] turn,
                         input logic [23:0] tokens);
    transfer(1'b1, EventTokens, {8'b0, tokens});
    transfer(1'b1, EventPush, {4'b0, Request, turn, slot});
  endtask

  task automatic await_decision(input logic [15:0] number, input logic [3:0] kind,
                                input logic [15:0] slot, input logic [23:0] tokens);
    @(negedge clk);
    wait (irq);
    transfer(1'b0, DecisionPeek, '0);
    if (read_data !== {4'b0, kind, tokens}) $fatal(1, "DECISION_PEEK reads 0x%h", read_data);
    transfer(1'b0, DecisionPop, '0);
    if (read_data !== {number, slot}) $fatal(1, "DECISION_POP reads 0x%h", read_data);
  endtask

  int descriptors = 0;

  always @(posedge clk) begin
    if (desc_valid) begin
      descriptors <= descriptors + 1;
      if ({desc_sequence, desc_kind, desc_slot, desc_tokens} !== {16'd3, Promote, 16'd1, 24'd3000})
        $fatal(1, "a wrong descriptor");
    end
  end

  initial begin
    repeat (2) @(negedge clk);
    rst_n = 1'b1;
    transfer(1'b1, SramCapacity, 32'd8000);
    transfer(1'b1, Mode, 32'hE);  // The core's own time, and both ports.
    transfer(1'b1, IrqEnable, 32'h1);
    transfer(1'b1, Control, 32'h1);

    request(16'd0, 8'd0, 24'd6000);
    await_decision(16'd0, Miss, 16'd0, 24'd0);
    await_decision(16'd0, PlaceSram, 16'd0, 24'd6000);
    request(16'd1, 8'd0, 24'd3000);
    await_decision(16'd1, Miss, 16'd1, 24'd0);
    await_decision(16'd1, PlaceHbm, 16'd1, 24'd3000);
    request(16'd0, 8'd1, 24'd4000);
    await_decision(16'd2, HitSram, 16'd0, 24'd6000);
    await_decision(16'd2, PlaceSram, 16'd0, 24'd4000);

    @(negedge clk) event_valid = 1'b1;
    do @(posedge clk); while (!event_ready);
    @(negedge clk) event_valid = 1'b0;
    await_decision(16'd3, Promote, 16'd1, 24'd3000);

    if (descriptors != 1) $fatal(1, "%0d descriptors", descriptors);
    $display("PASS: 7 decisions and 1 descriptor");
    $finish;
  end

  initial #1_000_000 $fatal(1, "timed out");

endmodule
