// What surrounds unison_shell in the proofs of both tops: any legal APB requester, and a core whose
// outputs are free but for the rules below.

// The past, which a reset forgets.
`define WAS(name, width, value) \
  logic [width-1:0] name; \
  always_ff @(posedge clk_i or negedge rst_ni) \
    if (!rst_ni) name <= '0; \
    else name <= value;

logic [31:0] prdata_o;
logic        pready_o, pslverr_o, setup, access, reads, writes;

assign setup  = psel_i && !penable_i;
assign access = psel_i && penable_i;
assign reads  = access && !pwrite_i && !pslverr_o;
assign writes = access && pwrite_i && !pslverr_o;

logic [51:0] request;
assign request = {paddr_i, pwrite_i, pwdata_i, pstrb_i, pprot_i};

`WAS(was_setup, 1, setup)
`WAS(old_request, 52, request)

// PENABLE is free while PSEL is low, as on a shared bus.
`START_IN_RESET
`RELY(access_follows_setup, access == was_setup && (!access || request == old_request))

logic enabled, starts, paused;
assign enabled = dut.u_shell.enable_o;
assign starts  = dut.u_shell.start_o;
assign paused  = enabled && dut.u_shell.pause && dut.u_shell.paused;

`WAS(was_paused, 1, paused)
`RELY(core_stays_paused, !was_paused || !enabled || !dut.u_shell.pause || paused)
`RELY(core_takes_what_waits, !dut.u_shell.event_taken || dut.u_shell.event_waiting)
