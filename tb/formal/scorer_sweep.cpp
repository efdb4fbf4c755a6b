// Runs scorer_sweep.sv on each line "gap hazard penalty score" of a file. Prints the first wrong
// score and fails, or prints how many lines it checked.

#include <cinttypes>
#include <cstdio>

#include "Vtop.h"

int main(int, char** argv) {
  VerilatedContext context;
  Vtop top(&context);
  const auto tick = [&] {
    for (int level : {0, 1}) top.clk_i = level, top.eval();
  };
  const auto finish = [&] {
    for (int cycle = 0; cycle < 100 && !top.done_o; cycle++) tick();
  };
  top.start_i = top.rst_ni = 0;
  tick();
  top.rst_ni = 1;
  finish();

  FILE* cases = fopen(argv[1], "r");
  if (!cases) return 2;
  unsigned gap, hazard, penalty, checked = 0;
  uint64_t score;
  for (; fscanf(cases, "%u %u %u %" SCNu64, &gap, &hazard, &penalty, &score) == 4; checked++) {
    top.gap_i = gap, top.hazard_i = hazard, top.penalty_i = penalty;
    for (int cycle = 0; cycle < 4; cycle++) top.start_i = cycle == 3, tick();
    top.start_i = 0;
    finish();
    for (int steps = 0; steps <= 8; steps++) {
      if (top.done_o && top.scores_o[steps] == score) continue;
      printf("gap %u, hazard %u, penalty %u: expected %" PRIu64 ", got %" PRIu64 " from ", gap,
             hazard, penalty, score, uint64_t{top.scores_o[steps]});
      steps ? printf("the tree with DIVIDER_STEPS=%d\n", steps) : puts("the scan");
      return 1;
    }
  }
  printf("%u\n", checked);
}
