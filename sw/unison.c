// Set-up, events, decisions, commits and counters: all that touches a register.

#include "unison.h"

#include <stddef.h>

#define READ(reg) device->bus.read(device->bus.context, offsetof(unison_t, reg))
#define WRITE(reg, value) write_at(device, offsetof(unison_t, reg), (value))
#define GET(field, word) (((word) & UNISON__##field##_bm) >> UNISON__##field##_bp)
#define PUT(field, value) (((uint32_t)(value) << UNISON__##field##_bp) & UNISON__##field##_bm)
#define READ_WIDE(reg) read_wide(device, offsetof(unison_t, reg##_LO), offsetof(unison_t, reg##_HI))

#define ENABLE UNISON__CONTROL__ENABLE_bm
#define PAUSE UNISON__CONTROL__PAUSE_bm
#define REFUSED UNISON__IRQ_STATE__REFUSED_bm
#define STICKY (UNISON__IRQ_STATE__REFUSED_bm | UNISON__IRQ_STATE__ERROR_bm)
#define PORT_MODES (UNISON__MODE__EVENT_PORT_bm | UNISON__MODE__DESCRIPTOR_PORT_bm)
#define EXTENDED_MODES (UNISON__MODE__TRIM_bm | UNISON__MODE__LATE_BUSY_bm)
#define ALL_MODES \
  (UNISON__MODE__POLICY_bm | UNISON__MODE__OWN_TIME_bm | PORT_MODES | EXTENDED_MODES)
#define DEFAULT_POLL_LIMIT (UINT32_C(1) << 24)

// unison_t is packed, so a compiler may split an access through it into bytes, which the core
// refuses. It serves for offsets only.
static uint32_t mmio_read(void *base, uint32_t offset) {
  return ((volatile uint32_t *)base)[offset / sizeof(uint32_t)];
}

static void mmio_write(void *base, uint32_t offset, uint32_t value) {
  ((volatile uint32_t *)base)[offset / sizeof(uint32_t)] = value;
}

struct unison_bus unison_mmio_bus(void *base) {
  struct unison_bus bus = {mmio_read, mmio_write, base};
  return bus;
}

static void write_at(struct unison_device *device, uint32_t offset, uint32_t value) {
  device->bus.write(device->bus.context, offset, value);
}

// The halves are read apart, so a carry between them must be ruled out.
static uint64_t read_wide(struct unison_device *device, uint32_t low_at, uint32_t high_at) {
  uint32_t before = device->bus.read(device->bus.context, high_at);
  uint32_t low = device->bus.read(device->bus.context, low_at);
  uint32_t high = device->bus.read(device->bus.context, high_at);
  if (high != before) low = device->bus.read(device->bus.context, low_at);
  return (uint64_t)high << 32 | low;
}

static void forget_sessions(struct unison_device *device) {
  for (uint32_t slot = 0; slot < device->slot_count; slot++) {
    device->slots[slot].session = UNISON_NO_SESSION;
    device->slots[slot].done = false;
    device->slots[slot].resident = false;
  }
}

int unison_init(struct unison_device *device, struct unison_bus bus, struct unison_slot *slots,
                uint32_t slot_count, unison_handler *handler, void *handler_context) {
  device->poll_limit = DEFAULT_POLL_LIMIT;
  device->refusals = 0;
  device->bus = bus;
  device->handler = handler;
  device->handler_context = handler_context;
  device->slots = slots;
  device->slot_count = 0;
  device->event_depth = 0;
  device->params = 0;
  device->running = device->extended = device->guarded = device->irq_masked = false;
  if (READ(ID) != UNISON__ID__VALUE_reset ||
      GET(VERSION__MAJOR, READ(VERSION)) != UNISON__VERSION__MAJOR_reset) {
    return UNISON_NO_DEVICE;
  }
  device->extended = GET(VERSION__MINOR, READ(VERSION)) != 0;
  device->params = READ(PARAMS);
  device->event_depth = GET(DEPTHS__EVENTS, READ(DEPTHS));
  uint32_t built = GET(PARAMS__SLOTS, device->params);
  if (slots != NULL) device->slot_count = slot_count < built ? slot_count : built;
  forget_sessions(device);
  unison_stop(device);
  return UNISON_OK;
}

bool unison_has_mode(const struct unison_device *device, uint32_t mode) {
  uint32_t built = UNISON__MODE__OWN_TIME_bm;
  if (GET(PARAMS__HORIZON, device->params)) built |= UNISON__MODE__POLICY_bm;
  if (GET(PARAMS__SIDEBAND, device->params)) built |= PORT_MODES;
  if (device->extended) built |= EXTENDED_MODES;
  return !(mode & ~built);
}

void unison_default_config(struct unison_config *config) {
  config->sram_tokens = UNISON__SRAM_CAPACITY__VALUE_reset;
  config->hbm_tokens = UNISON__HBM_CAPACITY__VALUE_reset;
  config->mode = 0;
  config->irq_enable = 0;
  config->clock_mhz = UNISON__PRESCALE__VALUE_reset + 1;
  config->settings.penalty_us = UNISON__PENALTY__VALUE_reset;
  config->settings.gap_init_us = UNISON__GAP_INIT__VALUE_reset;
  config->settings.bandwidth = UNISON__BANDWIDTH__VALUE_reset;
  config->settings.max_steps = UNISON__MAX_STEPS__VALUE_reset;
  for (uint32_t turn = 0; turn < UNISON_HAZARD_ENTRIES; turn++) {
    config->settings.hazard[turn] = UNISON__HAZARD__VALUE_reset;
  }
}

static bool settings_valid(const struct unison_settings *settings) {
  for (uint32_t turn = 0; turn < UNISON_HAZARD_ENTRIES; turn++) {
    if (settings->hazard[turn] > UNISON__HAZARD__VALUE_bm) return false;
  }
  return settings->bandwidth != 0;
}

static void write_settings(struct unison_device *device, const struct unison_settings *settings) {
  WRITE(PENALTY, settings->penalty_us);
  WRITE(GAP_INIT, settings->gap_init_us);
  WRITE(BANDWIDTH, settings->bandwidth);
  WRITE(MAX_STEPS, settings->max_steps);
  uint32_t offset = offsetof(unison_t, HAZARD);
  for (uint32_t turn = 0; turn < UNISON_HAZARD_ENTRIES; turn++, offset += 4) {
    write_at(device, offset, settings->hazard[turn]);
  }
}

int unison_start(struct unison_device *device, const struct unison_config *config) {
  uint32_t prescale = config->clock_mhz - 1;
  if (device->event_depth == 0) return UNISON_NO_DEVICE;
  if (!settings_valid(&config->settings) || prescale > UNISON__PRESCALE__VALUE_bm ||
      (config->mode & ~(uint32_t)ALL_MODES)) {
    return UNISON_INVALID;
  }
  if (!unison_has_mode(device, config->mode)) return UNISON_UNSUPPORTED;
  unison_stop(device);
  forget_sessions(device);
  WRITE(MODE, config->mode);
  WRITE(PRESCALE, prescale);
  WRITE(SRAM_CAPACITY, config->sram_tokens);
  WRITE(HBM_CAPACITY, config->hbm_tokens);
  write_settings(device, &config->settings);
  device->mode = config->mode;
  device->irq_enable = config->irq_enable;
  WRITE(IRQ_STATE, STICKY);
  WRITE(CONTROL, ENABLE);
  WRITE(IRQ_ENABLE, config->irq_enable);
  device->running = true;
  return UNISON_OK;
}

void unison_stop(struct unison_device *device) {
  device->irq_enable = 0;
  WRITE(IRQ_ENABLE, 0);
  WRITE(CONTROL, 0);
  device->running = false;
}

// Notes what a decision says of its slot, and returns the slot's owner.
static uint64_t follow(struct unison_device *device, const struct unison_decision *decision) {
  if (decision->slot >= device->slot_count) return UNISON_NO_SESSION;
  struct unison_slot *slot = &device->slots[decision->slot];
  switch (decision->kind) {
    case UNISON_DECISION_PLACE_SRAM:
    case UNISON_DECISION_PLACE_HBM:
      slot->resident = true;
      break;
    case UNISON_DECISION_EVICT:
      slot->resident = false;
      break;
    default:
      break;
  }
  return slot->session;
}

static uint32_t drain(struct unison_device *device) {
  uint32_t queued = GET(STATUS__DECISIONS_QUEUED, READ(STATUS));
  for (uint32_t taken = 0; taken < queued; taken++) {
    uint32_t peek = device->extended ? READ(DECISION_CLAIM) : READ(DECISION_PEEK);
    if (peek == 0) return taken;  // Another reader has it.
    uint32_t pop = READ(DECISION_POP);
    struct unison_decision decision;
    decision.kind = (uint8_t)GET(DECISION_PEEK__KIND, peek);
    decision.tokens = GET(DECISION_PEEK__TOKENS, peek);
    decision.slot = (uint16_t)GET(DECISION_POP__SLOT, pop);
    decision.sequence = (uint16_t)GET(DECISION_POP__SEQUENCE, pop);
    decision.session = follow(device, &decision);
    if (device->handler != NULL) device->handler(device->handler_context, &decision);
  }
  return queued;
}

// Ends a sequence that unison_interrupt must not split, and lets in any interrupt that it put off.
static void end_guard(struct unison_device *device) {
  device->guarded = false;
  if (!device->irq_masked) return;
  device->irq_masked = false;
  WRITE(IRQ_ENABLE, device->irq_enable);
}

uint32_t unison_poll(struct unison_device *device) {
  device->guarded = true;
  uint32_t taken = drain(device);
  end_guard(device);
  return taken;
}

uint32_t unison_interrupt(struct unison_device *device) {
  if (device->guarded) {
    WRITE(IRQ_ENABLE, 0);
    device->irq_masked = true;
    return 0;
  }
  uint32_t causes = READ(IRQ_STATE);
  if (causes & STICKY) WRITE(IRQ_STATE, causes & STICKY);
  unison_poll(device);
  return causes;
}

static void stage(struct unison_device *device, const struct unison_event *event) {
  if (!(device->mode & UNISON__MODE__OWN_TIME_bm)) {
    WRITE(EVENT_TIME_LO, (uint32_t)event->time_us);
    WRITE(EVENT_TIME_HI, PUT(EVENT_TIME_HI__VALUE, event->time_us >> 32));
  }
  if (event->kind == UNISON_EVENT_REQUEST) WRITE(EVENT_TOKENS, event->tokens);
  if (event->kind == UNISON_EVENT_GAP_START) WRITE(EVENT_ESTIMATE, event->estimate_us);
}

static bool try_push(struct unison_device *device, uint32_t word) {
  if (GET(STATUS__EVENTS_QUEUED, READ(STATUS)) >= device->event_depth) return false;
  WRITE(EVENT_PUSH, word);
  // Only the event port can have taken the room since. Many CPUs hide PSLVERR, so ask the flag.
  if (!(device->mode & UNISON__MODE__EVENT_PORT_bm) || !(READ(IRQ_STATE) & REFUSED)) return true;
  WRITE(IRQ_STATE, REFUSED);
  device->refusals++;
  return false;
}

int unison_push(struct unison_device *device, const struct unison_event *event) {
  if (!device->running || event->tokens > UNISON__EVENT_TOKENS__VALUE_bm ||
      event->kind >> UNISON__EVENT_PUSH__KIND_bw) {
    return UNISON_INVALID;
  }
  uint32_t word = PUT(EVENT_PUSH__KIND, event->kind) | PUT(EVENT_PUSH__SLOT, event->slot) |
                  PUT(EVENT_PUSH__TURN, event->turn) | PUT(EVENT_PUSH__PIN, event->pin) |
                  PUT(EVENT_PUSH__DMA_BUSY, event->dma_busy);
  stage(device, event);
  for (uint32_t polls = 0; polls < device->poll_limit; polls++) {
    device->guarded = true;  // An interrupt would clear the flag that try_push looks for.
    bool pushed = try_push(device, word);
    end_guard(device);
    if (pushed) return UNISON_OK;
    unison_poll(device);
  }
  return UNISON_TIMEOUT;
}

int unison_sync(struct unison_device *device) {
  if (!device->running) return UNISON_INVALID;
  uint32_t wanted = READ(EVENTS_ACCEPTED);
  for (uint32_t polls = 0; polls < device->poll_limit; polls++) {
    // Counted before the drain, so that the drain takes all decisions of the events counted.
    uint32_t done = READ(EVENTS_DONE);
    unison_poll(device);
    if (done - wanted < UINT32_C(1) << 31) return UNISON_OK;  // The counters wrap.
  }
  return UNISON_TIMEOUT;
}

int unison_commit(struct unison_device *device, const struct unison_settings *settings) {
  if (!settings_valid(settings)) return UNISON_INVALID;
  // A pause overtakes queued events, which would then meet the new settings.
  int status = unison_sync(device);
  if (status != UNISON_OK) return status;
  WRITE(CONTROL, ENABLE | PAUSE);
  status = UNISON_TIMEOUT;
  for (uint32_t polls = 0; polls < device->poll_limit; polls++) {
    if (GET(STATUS__PAUSED, READ(STATUS))) {
      write_settings(device, settings);
      status = UNISON_OK;
      break;
    }
    unison_poll(device);  // An event from the port may be under way, and stalled.
  }
  WRITE(CONTROL, ENABLE);
  return status;
}

void unison_read_counters(struct unison_device *device, struct unison_counters *counters) {
  counters->events_done = READ(EVENTS_DONE);
  counters->sram_hits = READ(SRAM_HITS);
  counters->hbm_hits = READ(HBM_HITS);
  counters->misses = READ(MISSES);
  counters->evictions = READ(EVICTIONS);
  counters->tokens_moved = READ_WIDE(TOKENS_MOVED);
  counters->busy_cycles = READ_WIDE(BUSY_CYCLES);
  counters->stall_cycles = READ(STALL_CYCLES);
  counters->latency_events = READ(LATENCY_EVENTS);
  counters->latency_sum = READ_WIDE(LATENCY_SUM);
  counters->latency_max = READ(LATENCY_MAX);
}

uint32_t unison_warnings(struct unison_device *device) {
  return device->extended ? READ(WARNINGS) : 0;
}
