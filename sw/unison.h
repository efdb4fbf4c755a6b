// A freestanding driver for the unison-kv core: C99, no allocation, no C library.
// docs/programming.md explains the sequences behind it.
//
// Calls on one device must not overlap: hold a lock around each. Only unison_interrupt may
// interrupt another call, on the same CPU.

#ifndef UNISON_H
#define UNISON_H

#include <stdbool.h>
#include <stdint.h>

#include "unison_regs.h"

#ifdef __cplusplus
extern "C" {
#endif

#define UNISON_HAZARD_ENTRIES 51
#define UNISON_NO_SESSION UINT64_MAX

enum unison_status {
  UNISON_OK = 0,
  UNISON_NO_DEVICE = -1,    // ID or VERSION is not one that this driver knows.
  UNISON_INVALID = -2,      // A value is out of range, or the core is stopped. Nothing was sent.
  UNISON_UNSUPPORTED = -3,  // The mode needs a feature that this instance leaves out.
  UNISON_TIMEOUT = -4,      // The core did not answer within poll_limit. Start it again.
  UNISON_NO_SLOT = -5,      // The session has no slot, and none could be freed for it.
};

// Register access by byte offset. The driver never causes PSLVERR, unless the event port takes
// the FIFO's last entry just before a push; `write` must then return as usual.
struct unison_bus {
  uint32_t (*read)(void *context, uint32_t offset);
  void (*write)(void *context, uint32_t offset, uint32_t value);
  void *context;
};

// What a commit may change.
struct unison_settings {
  uint32_t penalty_us;
  uint32_t gap_init_us;
  uint32_t bandwidth;  // Tokens per microsecond, UQ16.16, not 0.
  uint8_t max_steps;
  uint16_t hazard[UNISON_HAZARD_ENTRIES];  // 0 to 4095.
};

struct unison_config {
  uint32_t sram_tokens;
  uint32_t hbm_tokens;
  uint32_t mode;        // UNISON__MODE__*_bm
  uint32_t irq_enable;  // UNISON__IRQ_ENABLE__*_bm
  uint32_t clock_mhz;   // 1 to 65536, for the core's own timer.
  struct unison_settings settings;
};

struct unison_event {
  uint64_t time_us;  // Sent modulo 2^48.
  uint32_t tokens;
  uint32_t estimate_us;
  uint16_t slot;
  uint8_t kind;  // enum unison_event_kind
  uint8_t turn;
  bool pin;
  bool dma_busy;
};

struct unison_decision {
  uint64_t session;  // The slot's owner, or UNISON_NO_SESSION.
  uint32_t tokens;
  uint16_t slot;
  uint16_t sequence;  // Its event's number since unison_start, modulo 65536.
  uint8_t kind;       // enum unison_decision_kind
};

struct unison_counters {
  uint64_t tokens_moved, busy_cycles, latency_sum;
  uint32_t events_done, sram_hits, hbm_hits, misses, evictions;
  uint32_t stall_cycles, latency_events, latency_max;
};

// Takes each decision once, in order, from inside any call that drains the decision FIFO.
// It must not call the driver.
typedef void unison_handler(void *context, const struct unison_decision *decision);

// The caller provides the storage; the members are the driver's.
struct unison_slot {
  uint64_t session;
  bool done;
  bool resident;
};

struct unison_device {
  uint32_t poll_limit;  // The most polls in one wait. The caller may change it after unison_init.
  uint32_t refusals;    // Pushes that the core refused, and that were sent again.

  // The rest is private.
  struct unison_bus bus;
  unison_handler *handler;
  void *handler_context;
  struct unison_slot *slots;
  uint32_t slot_count;
  uint32_t params;
  uint32_t event_depth;
  uint32_t mode;
  bool running;
  bool extended;  // The register map is 1.1 or later.
  uint32_t irq_enable;
  volatile bool guarded, irq_masked;
};

// A bus for a core mapped into memory, uncached, at `base`.
struct unison_bus unison_mmio_bus(void *base);

// Identifies the core and stops it. The session calls use at most `slot_count` of its slots;
// `slots` may be NULL if they are not wanted.
int unison_init(struct unison_device *device, struct unison_bus bus, struct unison_slot *slots,
                uint32_t slot_count, unison_handler *handler, void *handler_context);

// Whether this instance has all of these UNISON__MODE__*_bm.
bool unison_has_mode(const struct unison_device *device, uint32_t mode);

// The registers' reset values: no interrupts, the host's time, a hazard table of zeros.
void unison_default_config(struct unison_config *config);

// Sets the core up and enables it. All sessions, queued events and decisions are forgotten.
int unison_start(struct unison_device *device, const struct unison_config *config);
void unison_stop(struct unison_device *device);

// Queues one event. While the event FIFO is full it drains decisions, which frees the core.
int unison_push(struct unison_device *device, const struct unison_event *event);

// Hands the decisions now queued to the handler, and returns their number. It never waits.
uint32_t unison_poll(struct unison_device *device);

// The body of the interrupt handler: clears the sticky causes and drains the decisions.
// Returns IRQ_STATE as it was on entry. If it has interrupted a push or a drain it returns 0, and
// masks the interrupt until that is over.
uint32_t unison_interrupt(struct unison_device *device);

// Waits until the handler has seen every decision of every event queued so far.
int unison_sync(struct unison_device *device);

// Changes the settings for all sessions at once, after the events queued so far.
int unison_commit(struct unison_device *device, const struct unison_settings *settings);

void unison_read_counters(struct unison_device *device, struct unison_counters *counters);

// UNISON__WARNINGS__*_bm, since unison_start. A core with register map 1.0 gives none.
uint32_t unison_warnings(struct unison_device *device);

// The session calls keep the map from sessions to slots. A session is any number but
// UNISON_NO_SESSION. Beside them, unison_push and the event port may send only gap_start
// and gap_end.

// A request arrives. A session without a slot takes the lowest unused one, else the lowest done
// one, else the lowest non-resident one, else the one that the core reclaims. If every slot is
// pinned the result is UNISON_NO_SLOT: serve the request as a miss, and keep nothing of it.
int unison_session_request(struct unison_device *device, uint64_t session, uint64_t time_us,
                           uint32_t tokens, uint32_t turn, bool pin);

// These three send nothing, and return UNISON_NO_SLOT, if the session has lost its slot.
int unison_session_gap_start(struct unison_device *device, uint64_t session, uint64_t time_us,
                             uint32_t estimate_us, bool dma_busy);
int unison_session_complete(struct unison_device *device, uint64_t session, uint64_t time_us);
int unison_session_release(struct unison_device *device, uint64_t session, uint64_t time_us);

// The session's slot, or UNISON_NO_SLOT.
int unison_session_slot(const struct unison_device *device, uint64_t session);

#ifdef __cplusplus
}
#endif

#endif  // UNISON_H
