// The Verilated core on an APB bus, running a C program that was compiled apart.
//
//   machine PROGRAM.so [arguments]

#include "machine.h"

#include <dlfcn.h>

#include <cstddef>
#include <cstdio>

#include "Vtop.h"

namespace {

Vtop* top;
machine soc;

// Inputs change while the clock is low, and outputs are sampled before it rises.
void settle() {
  top->clk_i = 0;
  top->eval();
}

void idle(uint32_t cycles) {
  while (cycles--) {
    top->event_valid_i |= soc.rival_floods;
    settle();
    top->clk_i = 1;
    top->eval();
    top->event_valid_i = 0;
  }
}

uint32_t transfer(uint32_t offset, bool is_write, uint32_t value) {
  top->psel_i = 1;
  top->paddr_i = offset;
  top->pwrite_i = is_write;
  top->pstrb_i = is_write ? 0xF : 0;
  top->pwdata_i = value;
  idle(1);
  top->penable_i = 1;
  for (settle(); !top->pready_o; settle()) idle(1);
  const uint32_t data = top->prdata_o;
  soc.bus_errors += top->pslverr_o;
  idle(1);
  top->psel_i = top->penable_i = 0;
  return data;
}

void fill_from_event_port() {
  for (settle(); top->event_ready_o; settle()) {
    top->event_valid_i = 1;
    idle(1);
  }
}

uint32_t bus_read(void*, uint32_t offset) { return transfer(offset, false, 0); }

void bus_write(void*, uint32_t offset, uint32_t value) {
  static uint32_t pushes = 0;
  if (offset == offsetof(unison_t, EVENT_PUSH) && soc.rival_period &&
      ++pushes % soc.rival_period == 0) {
    fill_from_event_port();
  }
  transfer(offset, true, value);
}

bool irq() { return top->irq_o; }

}  // namespace

int main(int argc, char** argv) {
  void* program = argc > 1 ? dlopen(argv[1], RTLD_NOW) : nullptr;
  void* entry = program ? dlsym(program, "firmware_main") : nullptr;
  if (!entry) {
    fprintf(stderr, "cannot load the program: %s\n", dlerror());
    return 2;
  }
  VerilatedContext context;
  context.randReset(2);
  context.randSeed(1);
  Vtop core(&context, "");
  top = &core;
  core.psel_i = core.penable_i = core.pprot_i = 0;
  core.dma_busy_i = core.event_valid_i = core.desc_ready_i = 0;
  core.event_kind_i = UNISON_EVENT_GAP_END;
  core.event_slot_i = RIVAL_SLOT;
  core.rst_ni = 0;
  idle(4);
  core.rst_ni = 1;
  idle(4);

  soc.bus = {bus_read, bus_write, nullptr};
  soc.irq = irq;
  soc.idle = idle;
  const int status = reinterpret_cast<decltype(&firmware_main)>(entry)(&soc, argc - 2, argv + 2);
  core.final();
  return status;
}
