// What a test program sees of the simulated SoC. machine.cpp loads one and calls firmware_main.

#ifndef MACHINE_H
#define MACHINE_H

#include "unison.h"

struct machine {
  struct unison_bus bus;
  bool (*irq)(void);
  void (*idle)(uint32_t cycles);
  uint32_t bus_errors;  // Transfers that got PSLVERR. Like many CPUs, the bus hides it.
  // If not 0, the event port fills the FIFO just before every nth push. Its events name
  // RIVAL_SLOT, so each gives one error decision and changes nothing.
  uint32_t rival_period;
  bool rival_floods;  // The event port offers such an event in every cycle.
};

#define RIVAL_SLOT 0xFFFF

int firmware_main(struct machine *machine, int argc, char **argv);

#endif  // MACHINE_H
