// The microsecond timer. It may be loaded only while it is stopped.
module unison_timer
  import unison_pkg::*;
(
  input  logic             clk_i,
  input  logic             rst_ni,
  input  logic             run_i,
  input  logic [15:0]      prescale_i,   // clock cycles in a microsecond, less one
  input  logic             load_low_i,
  input  logic             load_high_i,
  input  logic [31:0]      load_data_i,
  output logic [TimeW-1:0] time_o
);

  logic [15:0]      cycles_q;
  logic [TimeW-1:0] time_q;
  logic             tick;

  assign tick = run_i && cycles_q == prescale_i;

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      cycles_q <= '0;
      time_q   <= '0;
    end else begin
      cycles_q <= run_i && !tick ? cycles_q + 1'b1 : '0;
      if (tick) time_q <= time_q + 1'b1;
      if (load_low_i) time_q[31:0] <= load_data_i;
      if (load_high_i) time_q[TimeW-1:32] <= load_data_i[TimeW-33:0];
    end
  end

  assign time_o = time_q;

endmodule
