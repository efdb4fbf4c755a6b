// Makes a list of each event: its decisions, and then an end mark.
//
// A list is over once its event is done and the decision FIFO holds nothing more of it, so the
// core needs no room for the mark. A restart cuts the open list short, and the first new one waits
// until nothing of the old run is left behind this module.
module unison_framer #(
  parameter int COUNT_W = 7   // of the event numbers that it compares
) (
  input  logic               clk_i,
  input  logic               rst_ni,
  input  logic               start_i,
  input  logic               enable_i,
  input  logic               settled_i,      // no beat is held, and no move is in flight
  output logic               restarting_o,
  output logic               resumes_o,

  input  logic [COUNT_W-1:0] events_done_i,
  input  logic               oldest_valid_i,
  input  logic [COUNT_W-1:0] oldest_sequence_i,
  input  logic               drained_i,
  output logic               pop_o,
  output logic               hold_o,         // so many lists are owed that their count could wrap

  output logic               valid_o,
  input  logic               ready_i,
  output logic               last_o,         // the end mark, and not the FIFO's oldest
  output logic [15:0]        sequence_o      // of the new run while it is restarting
);

  logic [COUNT_W-1:0] owed;
  logic               in_list, ends, open_q;

  assign owed    = events_done_i - sequence_o[COUNT_W-1:0];
  assign in_list = !restarting_o && oldest_valid_i &&
                   oldest_sequence_i == sequence_o[COUNT_W-1:0];
  assign ends    = restarting_o ? open_q :
                   events_done_i != sequence_o[COUNT_W-1:0] && (drained_i || oldest_valid_i);

  assign valid_o   = in_list || ends;
  assign last_o    = !in_list;
  assign pop_o     = in_list && ready_i;
  assign resumes_o = restarting_o && enable_i && settled_i && !open_q;

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      {sequence_o, open_q, restarting_o, hold_o} <= '0;
    end else begin
      if (valid_o && ready_i) open_q <= in_list;
      if (start_i) sequence_o <= '0;
      else if (ends && ready_i && !in_list && !restarting_o) sequence_o <= sequence_o + 1'b1;
      restarting_o <= start_i || (restarting_o && !resumes_o);
      hold_o       <= owed[COUNT_W-1];
    end
  end

endmodule
