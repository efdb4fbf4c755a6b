// The room in each tier: what is free, and what is not pinned.
//
// A request reserves its tokens from all four counts as it is taken, whether or not they are there.
// The signs then say at once whether it fits, and whether it could, as each victim gives back its
// tokens. What it does not use is given back when it is placed.
//
// Each step shows in the next cycle, except a placing or one of TIDE's, which takes one more.
module unison_room
  import unison_pkg::*;
(
  input  logic                clk_i,
  input  logic                rst_ni,
  input  logic                clear_i,
  input  logic [63:0]         capacities_i,

  input  logic                waiting_i,
  input  logic                reserve_i,
  input  logic [TokenW-1:0]   requested_i,

  input  logic                checking_i,
  input  job_t                job_i,
  input  logic                decision_ready_i,
  input  residence_t          residence_i,

  input  logic [1:0]          frees_victim_i,
  input  logic [2*TokenW-1:0] victim_tokens_i,
  input  logic [1:0]          fills_i,

  input  logic                placed_i,
  input  logic [1:0]          target_i,
  input  logic                pin_i,
  input  logic [1:0]          enters_i,       // by a decision of TIDE's
  input  logic [1:0]          leaves_i,
  input  logic [TokenW-1:0]   decided_tokens_i,

  output logic [1:0]          able_o,
  output logic [1:0]          fits_o,
  output logic [63:0]         free_o
);

  logic              vacates, unpins, decided_q, unused_jobs;
  logic [TokenW-1:0] decided_tokens_q, tokens;

  // These need not wait for the check: a resident may be released, and a pinned one is running.
  assign vacates     = checking_i && (job_i.request || job_i.free_slot) && decision_ready_i;
  assign unpins      = residence_i.pinned &&
                       (vacates || (checking_i && (job_i.gap_start || job_i.complete)));
  assign unused_jobs = ^job_i;

  always_ff @(posedge clk_i) begin
    decided_q        <= placed_i || leaves_i != NoTier;
    decided_tokens_q <= decided_tokens_i;
  end

  assign tokens = decided_q ? decided_tokens_q : waiting_i ? requested_i : residence_i.tokens;

  for (genvar tier = 0; tier < 2; tier++) begin : g_tier
    logic [32:0]       free_q, unpinned_q, addend;
    logic [TokenW-1:0] amount;
    logic              enters_q, free_due_q, unpinned_due_q, takes, holds_row;

    always_ff @(posedge clk_i) begin
      enters_q       <= enters_i[tier];
      unpinned_due_q <= placed_i && !(target_i[tier] && pin_i);
    end

    always_ff @(posedge clk_i or negedge rst_ni) begin
      if (!rst_ni) free_due_q <= 1'b0;
      else free_due_q <= (placed_i && !target_i[tier]) || enters_i[tier] || leaves_i[tier];
    end

    assign holds_row = |(residence_i.tier & 2'(1 << tier));
    assign takes     = decided_q ? enters_q : waiting_i;
    assign amount    = decided_q || waiting_i || (checking_i && holds_row) ? tokens :
                       victim_tokens_i[tier*TokenW+:TokenW];
    assign addend    = 33'(amount) ^ {33{takes}};

    always_ff @(posedge clk_i or negedge rst_ni) begin
      if (!rst_ni) begin
        free_q <= '0;
      end else if (clear_i || fills_i[tier]) begin
        free_q <= clear_i ? 33'(capacities_i[32*tier+:32]) : '0;
      end else if (reserve_i || (vacates && holds_row) || frees_victim_i[tier] || free_due_q) begin
        free_q <= free_q + addend + 33'(takes);
      end
    end

    always_ff @(posedge clk_i) begin
      if (clear_i) begin
        unpinned_q <= 33'(capacities_i[32*tier+:32]);
      end else if (reserve_i || (unpins && holds_row) || unpinned_due_q) begin
        unpinned_q <= unpinned_q + addend + 33'(takes);
      end
    end

    assign able_o[tier]        = !unpinned_q[32];
    assign fits_o[tier]        = !free_q[32];
    assign free_o[32*tier+:32] = free_q[31:0];
  end

`ifdef UNISON_ASSERTIONS
  unison_assert a_one_step_has_the_adders (
    .clk_i, .rst_ni, .when_i(decided_q), .holds_i(!reserve_i && !checking_i && frees_victim_i == '0)
  );
`endif

endmodule
