// Plays levels into a Verilated board top and reports its outputs, cycle for cycle.
//
//   in:  QUIET MOST COUNT, then COUNT pairs of INPUTS CYCLES (bit 0: uart_rx_i, bit 1: button_i)
//   out: one line of pairs of CYCLE OUTPUTS, for each change and for the last cycle
//
// After the pairs it runs on until uart_tx_o has been high for QUIET cycles, or for MOST in all.

#include <cstdio>
#include <iostream>
#include <utility>
#include <vector>

#include "Vtop.h"
#include "outputs.h"

int main(int argc, char** argv) {
  VerilatedContext context;
  context.commandArgs(argc, argv);  // They say what the flip-flops start with.
  Vtop top(&context, "");
  long cycle = 0;
  int shown = -1;

  auto tick = [&](int inputs) {
    top.uart_rx_i = inputs & 1;
    top.button_i = inputs >> 1 & 1;
    top.clk_i = 0;
    top.eval();
    top.clk_i = 1;
    top.eval();
    if (const int now = OUTPUTS(top); now != shown) printf("%ld %d ", cycle, shown = now);
    cycle++;
  };

  for (long quiet, most, count; std::cin >> quiet >> most >> count;) {
    std::vector<std::pair<int, long>> levels(count);
    for (auto& [inputs, cycles] : levels) std::cin >> inputs >> cycles;
    for (auto [inputs, cycles] : levels) {
      while (cycles--) tick(inputs);
    }
    for (long high = 0; high < quiet && most--; high = top.uart_tx_o ? high + 1 : 0) tick(1);
    printf("%ld %d\n", cycle, shown);
    fflush(stdout);
  }
  top.final();
}
