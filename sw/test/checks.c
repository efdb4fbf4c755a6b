// The driver's guards and the calls that a trace does not reach. Prints each check that fails.

#include <stddef.h>
#include <stdio.h>

#include "machine.h"

#define CHECK(condition) check(condition, #condition, __LINE__)
#define AT(reg) (offsetof(unison_t, reg) / sizeof(uint32_t))

static int checks, failures;
static struct unison_device device;
static struct unison_slot slots[2];
static struct unison_config config;
static struct unison_decision last;

static void check(bool holds, const char *text, int line) {
  checks++;
  failures += !holds;
  if (!holds) printf("line %d failed: %s\n", line, text);
}

static void keep_last(void *context, const struct unison_decision *decision) {
  *(struct unison_decision *)context = *decision;
}

static void restart(struct unison_bus bus) {
  CHECK(unison_init(&device, bus, slots, 2, keep_last, &last) == UNISON_OK);
  unison_default_config(&config);
  CHECK(unison_start(&device, &config) == UNISON_OK);
}

// Plain memory stands for a core that was built without options, and that never answers.
static void on_memory(void) {
  static uint32_t memory[sizeof(unison_t) / sizeof(uint32_t)];
  struct unison_bus bus = unison_mmio_bus(memory);
  unison_default_config(&config);
  CHECK(unison_init(&device, bus, slots, 2, NULL, NULL) == UNISON_NO_DEVICE);
  CHECK(unison_start(&device, &config) == UNISON_NO_DEVICE);
  memory[AT(ID)] = UNISON__ID__VALUE_reset;
  memory[AT(VERSION)] = 2 << UNISON__VERSION__MAJOR_bp;
  CHECK(unison_init(&device, bus, slots, 2, NULL, NULL) == UNISON_NO_DEVICE);
  memory[AT(VERSION)] = 1 << UNISON__VERSION__MAJOR_bp | 9;
  memory[AT(PARAMS)] = 2;
  memory[AT(DEPTHS)] = 2;
  restart(bus);
  CHECK(memory[AT(HBM_CAPACITY)] == 50000 && memory[AT(PRESCALE)] == 99);

  config.mode = UNISON__MODE__POLICY_bm;
  CHECK(unison_start(&device, &config) == UNISON_UNSUPPORTED);
  config.mode = UNISON__MODE__DESCRIPTOR_PORT_bm;
  CHECK(unison_start(&device, &config) == UNISON_UNSUPPORTED);

  memory[AT(VERSION)] = 1 << UNISON__VERSION__MAJOR_bp;
  memory[AT(WARNINGS)] = UINT32_MAX;
  restart(bus);
  config.mode = UNISON__MODE__TRIM_bm;
  CHECK(unison_start(&device, &config) == UNISON_UNSUPPORTED && !unison_warnings(&device));

  device.poll_limit = 100;
  CHECK(unison_commit(&device, &config.settings) == UNISON_TIMEOUT);
  CHECK(memory[AT(CONTROL)] == UNISON__CONTROL__ENABLE_bm);
  memory[AT(STATUS)] = 2 << UNISON__STATUS__EVENTS_QUEUED_bp;
  CHECK(unison_session_request(&device, 1, 0, 1, 0, false) == UNISON_TIMEOUT);
  memory[AT(EVENTS_DONE)] = UINT32_MAX;  // One short of EVENTS_ACCEPTED, which has wrapped.
  CHECK(unison_sync(&device) == UNISON_TIMEOUT);
  memory[AT(EVENTS_ACCEPTED)] = UINT32_MAX;
  memory[AT(EVENTS_DONE)] = 1;
  CHECK(unison_sync(&device) == UNISON_OK);
}

// A counter that passes 2^32 while it is being read.
static uint32_t read_carrying(void *context, uint32_t offset) {
  uint64_t *count = context;
  if (offset == offsetof(unison_t, BUSY_CYCLES_LO)) return (uint32_t)(*count)++;
  return offset == offsetof(unison_t, BUSY_CYCLES_HI) ? (uint32_t)(*count >> 32) : 0;
}

static void counter_carry(void) {
  uint64_t count = UINT32_MAX;
  struct unison_bus bus = {read_carrying, NULL, &count};
  struct unison_counters counters;
  unison_init(&device, bus, NULL, 0, NULL, NULL);
  unison_read_counters(&device, &counters);
  CHECK(counters.busy_cycles == UINT64_C(1) << 32);
}

static void bad_values(struct machine *machine) {
  restart(machine->bus);
  CHECK(unison_session_request(&device, 1, 0, 0, 0, false) == UNISON_INVALID);
  CHECK(unison_session_request(&device, 1, 0, 1 << 24, 0, false) == UNISON_INVALID);
  CHECK(unison_session_request(&device, UNISON_NO_SESSION, 0, 1, 0, false) == UNISON_INVALID);
  CHECK(unison_session_slot(&device, 1) == UNISON_NO_SLOT);
  CHECK(unison_session_complete(&device, UNISON_NO_SESSION, 0) == UNISON_NO_SLOT);
  struct unison_event event = {.kind = 16};
  CHECK(unison_push(&device, &event) == UNISON_INVALID);
  config.settings.hazard[50] = 4096;
  CHECK(unison_commit(&device, &config.settings) == UNISON_INVALID);
  config.settings.hazard[50] = 0;
  config.settings.bandwidth = 0;
  CHECK(unison_start(&device, &config) == UNISON_INVALID);
  config.settings.bandwidth = 1;
  config.clock_mhz = 0;
  CHECK(unison_start(&device, &config) == UNISON_INVALID);
  CHECK(machine->bus.read(NULL, offsetof(unison_t, EVENTS_ACCEPTED)) == 0);
  unison_stop(&device);
  CHECK(unison_session_request(&device, 1, 0, 1, 0, false) == UNISON_INVALID);
  CHECK(unison_commit(&device, &config.settings) == UNISON_INVALID);
}

static void release_and_restart(struct machine *machine) {
  restart(machine->bus);
  CHECK(unison_session_request(&device, 70, 0, 500, 0, false) == UNISON_OK);
  CHECK(unison_session_request(&device, 80, 0, 600, 0, false) == UNISON_OK);
  CHECK(unison_session_release(&device, 70, 1) == UNISON_OK);
  CHECK(last.kind == UNISON_DECISION_EVICT && last.session == 70 && last.tokens == 500);
  CHECK(unison_session_release(&device, 70, 2) == UNISON_NO_SLOT);
  CHECK(unison_session_request(&device, 90, 3, 700, 0, false) == UNISON_OK);
  CHECK(unison_session_slot(&device, 90) == 0);
  CHECK(unison_start(&device, &config) == UNISON_OK);
  CHECK(unison_session_slot(&device, 80) == UNISON_NO_SLOT && unison_poll(&device) == 0);
}

static void error_interrupt(struct machine *machine) {
  restart(machine->bus);
  config.irq_enable = UNISON__IRQ_ENABLE__ERROR_bm;
  CHECK(unison_start(&device, &config) == UNISON_OK);
  struct unison_event event = {.kind = UNISON_EVENT_GAP_END, .slot = 9};
  CHECK(unison_push(&device, &event) == UNISON_OK);
  machine->idle(1000);
  CHECK(machine->irq());
  CHECK(unison_interrupt(&device) & UNISON__IRQ_STATE__ERROR_bm);
  CHECK(last.kind == UNISON_DECISION_ERROR && last.slot == 9 && last.session == UNISON_NO_SESSION);
  CHECK(!machine->irq());
}

// Session 2 waits in HBM until a gap long enough to promote it, whatever time the host gives.
static bool promoted_after_gap(struct machine *machine, uint32_t cycles, uint32_t estimate_us) {
  restart(machine->bus);
  config.mode = UNISON__MODE__OWN_TIME_bm;
  config.clock_mhz = 2;
  config.sram_tokens = 100;
  CHECK(unison_start(&device, &config) == UNISON_OK);
  unison_session_request(&device, 1, 0, 100, 0, false);
  unison_session_request(&device, 2, 0, 90, 0, false);
  unison_session_gap_start(&device, 1, 0, 0, false);
  machine->idle(cycles);
  unison_session_request(&device, 1, 0, 10, 1, false);
  unison_session_gap_start(&device, 1, 0, estimate_us, false);
  CHECK(unison_sync(&device) == UNISON_OK);
  return last.kind == UNISON_DECISION_PROMOTE && last.session == 2;
}

static struct unison_bus plain_bus;
static uint32_t reads_until_interrupt, evictions, torn;

static uint32_t read_then_interrupt(void *context, uint32_t offset) {
  uint32_t word = plain_bus.read(context, offset);
  if (reads_until_interrupt && --reads_until_interrupt == 0) unison_interrupt(&device);
  return word;
}

static void count_evictions(void *context, const struct unison_decision *decision) {
  (void)context;
  if (decision->kind != UNISON_DECISION_EVICT) return;
  torn += decision->slot != evictions || decision->tokens != 7 + 2 * evictions;
  evictions++;
}

// The interrupt comes after each read of a drain in turn.
static void interrupted_drain(struct machine *machine) {
  struct unison_bus bus = plain_bus = machine->bus;
  bus.read = read_then_interrupt;
  for (uint32_t reads = 1; reads <= 5; reads++) {
    unison_init(&device, bus, slots, 2, count_evictions, NULL);
    unison_default_config(&config);
    config.irq_enable = UNISON__IRQ_ENABLE__DECISION_bm;
    unison_start(&device, &config);
    unison_session_request(&device, 0, 0, 7, 0, false);
    unison_session_request(&device, 1, 0, 9, 0, false);
    unison_sync(&device);
    for (uint16_t slot = 0; slot < 2; slot++) {
      struct unison_event event = {.kind = UNISON_EVENT_RELEASE, .slot = slot};
      unison_push(&device, &event);
    }
    machine->idle(200);
    evictions = 0;
    reads_until_interrupt = reads;
    unison_poll(&device);
    CHECK(evictions == 2 && torn == 0 && reads_until_interrupt == 0);
    CHECK(bus.read(NULL, offsetof(unison_t, IRQ_ENABLE)) == config.irq_enable);
  }
}

static void flooded_port(struct machine *machine) {
  restart(machine->bus);
  config.mode = UNISON__MODE__EVENT_PORT_bm;
  CHECK(unison_start(&device, &config) == UNISON_OK);
  machine->rival_floods = true;
  machine->idle(1000);
  CHECK(unison_warnings(&device) == 0);
  device.poll_limit = 40;
  uint32_t pushed = 0;
  for (uint32_t tries = 0; tries < 400; tries++) {
    pushed += unison_session_request(&device, 1, 0, 1, 0, false) == UNISON_OK;
  }
  CHECK(pushed == 400);
  CHECK(unison_warnings(&device) == UNISON__WARNINGS__MIXED_CLOCKS_bm);
  machine->rival_floods = false;
  machine->bus_errors -= device.refusals;
}

int example(struct unison_bus bus, unison_handler *on_decision);

static uint32_t example_kinds;  // One hexadecimal digit for each decision.

static void note_kind(void *context, const struct unison_decision *decision) {
  (void)context;
  example_kinds = example_kinds << 4 | decision->kind;
}

int firmware_main(struct machine *machine, int argc, char **argv) {
  (void)argc, (void)argv;
  on_memory();
  counter_carry();
  bad_values(machine);
  release_and_restart(machine);
  error_interrupt(machine);
  interrupted_drain(machine);
  flooded_port(machine);
  CHECK(!promoted_after_gap(machine, 400, 0));  // A gap average of 0.3 x 200 us: 60 tokens.
  CHECK(promoted_after_gap(machine, 800, 0));
  CHECK(promoted_after_gap(machine, 400, 90));
  CHECK(example(machine->bus, note_kind) == UNISON_OK);
  CHECK(example_kinds == 0x34195);  // miss, place_sram, hit_sram, demote, place_hbm
  CHECK(machine->bus_errors == 0);
  printf("%d checks, %d failed\n", checks, failures);
  return failures != 0;
}
