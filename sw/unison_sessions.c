// The map from sessions to slots. It is kept from the events sent and the decisions seen.

#include "unison.h"

typedef bool slot_test(const struct unison_slot *slot);

static bool is_unused(const struct unison_slot *slot) { return slot->session == UNISON_NO_SESSION; }
static bool is_done(const struct unison_slot *slot) { return slot->done; }
static bool is_not_resident(const struct unison_slot *slot) { return !slot->resident; }

static int lowest(const struct unison_device *device, slot_test *test) {
  for (uint32_t slot = 0; slot < device->slot_count; slot++) {
    if (test(&device->slots[slot])) return (int)slot;
  }
  return UNISON_NO_SLOT;
}

int unison_session_slot(const struct unison_device *device, uint64_t session) {
  if (session == UNISON_NO_SESSION) return UNISON_NO_SLOT;
  for (uint32_t slot = 0; slot < device->slot_count; slot++) {
    if (device->slots[slot].session == session) return (int)slot;
  }
  return UNISON_NO_SLOT;
}

static struct unison_event event_for(uint8_t kind, int slot, uint64_t time_us) {
  struct unison_event event = {.time_us = time_us, .slot = (uint16_t)slot, .kind = kind};
  return event;
}

// The wait lets the handler see the evict while the slot still has its old owner.
static int push_and_wait(struct unison_device *device, uint8_t kind, int slot, uint64_t time_us) {
  struct unison_event event = event_for(kind, slot, time_us);
  int status = unison_push(device, &event);
  return status == UNISON_OK ? unison_sync(device) : status;
}

static int vacate(struct unison_device *device, int slot) {
  device->slots[slot].session = UNISON_NO_SESSION;
  device->slots[slot].done = false;
  return slot;
}

// This and the next two return the slot that is now unused, or a status.
static int release(struct unison_device *device, int slot, uint64_t time_us) {
  int status = push_and_wait(device, UNISON_EVENT_RELEASE, slot, time_us);
  return status == UNISON_OK ? vacate(device, slot) : status;
}

static int reclaim(struct unison_device *device, uint64_t time_us) {
  int status = push_and_wait(device, UNISON_EVENT_RECLAIM, 0, time_us);
  if (status != UNISON_OK) return status;
  int victim = lowest(device, is_not_resident);  // All were resident before.
  return victim >= 0 ? vacate(device, victim) : UNISON_NO_SLOT;
}

static int find_slot(struct unison_device *device, uint64_t time_us) {
  int slot = lowest(device, is_unused);
  if (slot >= 0) return slot;
  slot = lowest(device, is_done);
  if (slot < 0) {
    int status = unison_sync(device);  // Residency is known only once every decision is in.
    if (status != UNISON_OK) return status;
    slot = lowest(device, is_not_resident);
  }
  return slot >= 0 ? release(device, slot, time_us) : reclaim(device, time_us);
}

int unison_session_request(struct unison_device *device, uint64_t session, uint64_t time_us,
                           uint32_t tokens, uint32_t turn, bool pin) {
  if (!device->running || device->slot_count == 0 || session == UNISON_NO_SESSION || tokens == 0 ||
      tokens > UNISON__EVENT_TOKENS__VALUE_bm) {
    return UNISON_INVALID;
  }
  int slot = unison_session_slot(device, session);
  if (slot < 0) slot = find_slot(device, time_us);
  if (slot < 0) return slot;
  device->slots[slot].session = session;
  device->slots[slot].done = false;

  struct unison_event event = event_for(UNISON_EVENT_REQUEST, slot, time_us);
  event.tokens = tokens;
  event.turn = turn < UINT8_MAX ? (uint8_t)turn : UINT8_MAX;
  event.pin = pin;
  return unison_push(device, &event);
}

int unison_session_gap_start(struct unison_device *device, uint64_t session, uint64_t time_us,
                             uint32_t estimate_us, bool dma_busy) {
  int slot = unison_session_slot(device, session);
  if (slot < 0) return slot;
  struct unison_event event = event_for(UNISON_EVENT_GAP_START, slot, time_us);
  event.estimate_us = estimate_us;
  event.dma_busy = dma_busy;
  return unison_push(device, &event);
}

int unison_session_complete(struct unison_device *device, uint64_t session, uint64_t time_us) {
  int slot = unison_session_slot(device, session);
  if (slot < 0) return slot;
  struct unison_event event = event_for(UNISON_EVENT_COMPLETE, slot, time_us);
  int status = unison_push(device, &event);
  if (status == UNISON_OK) device->slots[slot].done = true;
  return status;
}

int unison_session_release(struct unison_device *device, uint64_t session, uint64_t time_us) {
  int slot = unison_session_slot(device, session);
  if (slot >= 0) slot = release(device, slot, time_us);
  return slot < 0 ? slot : UNISON_OK;
}
