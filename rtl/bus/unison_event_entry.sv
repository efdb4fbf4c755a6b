// The way into the event FIFO, which the bus and the event port share.
//
// The port is the quicker to a free entry. So once the bus has met a full FIFO, the port leaves
// the last entry alone unless the bus made the entry before: when both are busy, they take turns.
module unison_event_entry
  import unison_pkg::*;
  import unison_reg_pkg::*;
#(
  parameter int NUM_SLOTS = 64
) (
  input  logic             clk_i,
  input  logic             rst_ni,
  input  logic             clear_i,
  input  logic             full_i,
  input  logic             one_left_i,
  input  logic             dma_busy_i,
  input  logic             two_clocks_i,    // the two stamp their events by different clocks

  input  logic             bus_selected_i,  // both cycles of a write to EVENT_PUSH
  input  logic             bus_met_full_i,
  input  logic             bus_push_i,
  input  offer_t           bus_event_i,

  input  logic             port_open_i,
  input  logic             port_valid_i,
  output logic             port_ready_o,
  input  offer_t           port_event_i,

  output logic             push_o,
  output event_t           event_o,
  output logic             mixed_clocks_o   // and each has brought one
);

  offer_t           offer;
  logic [5:0]       kinds;
  logic [TurnW-1:0] turn;
  logic             port_push, contested_q, port_last_q, bus_used_q, port_used_q;

  // The port waits out both cycles of a bus push, so the room seen in setup is still there.
  assign port_ready_o   = port_open_i && !bus_selected_i && !full_i &&
                          !(one_left_i && contested_q && port_last_q);
  assign port_push      = port_valid_i && port_ready_o;
  assign push_o         = bus_push_i || port_push;
  assign mixed_clocks_o = bus_used_q && port_used_q;

  // The kind is decoded here, because the core decides in one cycle whether to take an event.
  assign offer   = port_open_i && !bus_push_i ? port_event_i : bus_event_i;
  assign turn    = offer.turn > 8'(LastTurn) ? LastTurn : TurnW'(offer.turn);
  assign kinds   = kinds_of(offer.kind, offer.slot < 16'(NUM_SLOTS), offer.tokens != '0);
  assign event_o = {kinds, offer.slot, turn, offer.pin, offer.dma_busy || dma_busy_i,
                    offer.kind == EvRequest ? 32'(offer.tokens) : offer.estimate, offer.stamp};

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      {contested_q, port_last_q, bus_used_q, port_used_q} <= '0;
    end else if (clear_i) begin
      {contested_q, port_last_q, bus_used_q, port_used_q} <= '0;
    end else begin
      if (bus_met_full_i) contested_q <= 1'b1;
      if (bus_push_i) {bus_used_q, port_last_q} <= {two_clocks_i, 1'b0};
      if (port_push) {port_used_q, port_last_q} <= 2'b11;
    end
  end

endmodule
