// Makes the driver calls that a script lists, and prints the decisions and some tallies.
// scripts/driver/__main__.py writes the script and scores the output.
//
//   replay poll|interrupt|backlog|contended|fenced SCRIPT

#include <inttypes.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "engine.h"
#include "machine.h"

#define MAX_SLOTS 64
#define IRQ_CAUSES (UNISON__IRQ_ENABLE__DECISION_bm | UNISON__IRQ_ENABLE__ERROR_bm)

static struct unison_device device;
static struct unison_slot slots[MAX_SLOTS];
static struct unison_fence fence;
static FILE *script;
static uint32_t interrupts, met_full, no_slot;

static uint64_t number(void) {
  uint64_t value;
  if (fscanf(script, "%" SCNu64, &value) != 1) abort();
  return value;
}

static uint32_t word(void) { return (uint32_t)number(); }

static void print_decision(void *context, const struct unison_decision *decision) {
  (void)context;
  printf("decision %u %u %u %" PRIu32 " %" PRIu64 "\n", decision->sequence, decision->kind,
         decision->slot, decision->tokens, decision->session);
}

static void read_settings(struct unison_settings *settings) {
  settings->penalty_us = word();
  settings->gap_init_us = word();
  settings->bandwidth = word();
  settings->max_steps = (uint8_t)word();
  for (int turn = 0; turn < UNISON_HAZARD_ENTRIES; turn++) {
    settings->hazard[turn] = (uint16_t)word();
  }
}

static int start(struct machine *machine, bool by_interrupt, bool fenced) {
  unison_fence_init(&fence, engine_memory(print_decision));
  fence.poll_limit = ENGINE_MOST_TICKS + 1;
  unison_handler *handler = fenced ? unison_fence_handler : print_decision;
  int status = unison_init(&device, machine->bus, slots, word(), handler, &fence);
  struct unison_config config;
  unison_default_config(&config);
  config.mode = word();
  config.sram_tokens = word();
  config.hbm_tokens = word();
  read_settings(&config.settings);
  if (machine->rival_period) config.mode |= UNISON__MODE__EVENT_PORT_bm;
  if (by_interrupt) config.irq_enable = IRQ_CAUSES;
  if (status == UNISON_OK) status = unison_start(&device, &config);
  unison_fence_start(&fence, &config);
  return status;
}

static int call(const char *name) {
  if (!strcmp(name, "commit")) {
    struct unison_settings settings;
    read_settings(&settings);
    return unison_commit(&device, &settings);
  }
  uint64_t session = number();
  uint64_t time = number();
  if (!strcmp(name, "complete")) return unison_session_complete(&device, session, time);
  if (!strcmp(name, "gap_start")) {
    uint32_t estimate = word();
    return unison_session_gap_start(&device, session, time, estimate, word());
  }
  uint32_t tokens = word();
  uint32_t turn = word();
  return unison_session_request(&device, session, time, tokens, turn, word());
}

// The CPU does something else for a while, with the interrupt unmasked.
static void run_unmasked(struct machine *machine, uint32_t cycles) {
  while (cycles--) {
    machine->idle(1);
    if (machine->irq()) {
      interrupts++;
      unison_interrupt(&device);
    }
  }
}

static bool event_fifo_full(struct machine *machine) {
  uint32_t status = machine->bus.read(NULL, offsetof(unison_t, STATUS));
  uint32_t queued = status & UNISON__STATUS__EVENTS_QUEUED_bm;
  return queued >> UNISON__STATUS__EVENTS_QUEUED_bp == device.event_depth;
}

static void print_tallies(const struct machine *machine) {
  struct unison_counters counters;
  unison_read_counters(&device, &counters);
#define TALLY(name, value) printf("tally %s %" PRIu64 "\n", name, (uint64_t)(value))
#define COUNTER(name) TALLY(#name, counters.name)
  COUNTER(events_done), COUNTER(sram_hits), COUNTER(hbm_hits), COUNTER(misses);
  COUNTER(evictions), COUNTER(tokens_moved), COUNTER(stall_cycles), COUNTER(latency_events);
  TALLY("interrupts", interrupts), TALLY("met_full", met_full), TALLY("no_slot", no_slot);
  TALLY("refusals", device.refusals), TALLY("bus_errors", machine->bus_errors);
  TALLY("failures", fence.failures);
}

int firmware_main(struct machine *machine, int argc, char **argv) {
  if (argc != 2 || !(script = fopen(argv[1], "r"))) return 2;
  bool fenced = !strcmp(argv[0], "fenced");
  bool by_poll = fenced || !strcmp(argv[0], "poll");
  bool by_interrupt = !strcmp(argv[0], "interrupt");
  bool backlog = !strcmp(argv[0], "backlog");
  machine->rival_period = strcmp(argv[0], "contended") ? 0 : 7;

  int status = start(machine, by_interrupt, fenced);
  char name[16];
  for (uint32_t calls = 0; status == UNISON_OK && fscanf(script, "%15s", name) == 1; calls++) {
    met_full += event_fifo_full(machine);
    status = call(name);
    if (status == UNISON_NO_SLOT) no_slot++, status = UNISON_OK;
    if (by_poll) unison_poll(&device);
    engine_tick();
    if (by_interrupt) run_unmasked(machine, calls % 61);
    if (backlog) machine->idle(100);  // The core runs on until its decision FIFO is full.
  }
  // The last decisions must come by interrupt alone, and the interrupt must then fall.
  if (by_interrupt) run_unmasked(machine, 20000);
  if (by_interrupt && machine->irq()) return 1;
  if (!by_interrupt && status == UNISON_OK) status = unison_sync(&device);
  unison_fence_wait(&fence);
  if (status != UNISON_OK) printf("the driver returned %d\n", status);
  print_tallies(machine);
  return status != UNISON_OK;
}
