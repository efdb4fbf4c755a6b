// The moves in flight, and the room that the memory really has, which lags the core's by them.

#include "unison_fence.h"

#define DEFAULT_POLL_LIMIT (UINT32_C(1) << 24)

static bool get(const uint8_t *bits, uint16_t slot) { return bits[slot / 8] >> slot % 8 & 1; }

static void put(uint8_t *bits, uint16_t slot, bool value) {
  if (get(bits, slot) != value) bits[slot / 8] ^= (uint8_t)(1 << slot % 8);
}

// Polls each move once, and returns whether any is still in flight.
static bool reap(struct unison_fence *fence) {
  bool running = false;
  for (uint32_t tag = 0; tag < UNISON_FENCE_MOVES; tag++) {
    struct unison_move *move = &fence->moves[tag];
    if (!move->pending) continue;
    enum unison_move_state state = fence->memory.poll(fence->memory.context, tag);
    if (state == UNISON_MOVE_RUNNING && ++move->polls < fence->poll_limit) {
      running = true;
      continue;
    }
    if (state == UNISON_MOVE_RUNNING) fence->memory.cancel(fence->memory.context, tag);
    if (state != UNISON_MOVE_DONE) {
      put(fence->lost, move->slot, true);
      put(fence->lost, move->partner, true);
      fence->failures++;
    }
    fence->room[move->from_hbm] += move->vacates;
    move->pending = false;
  }
  return running;
}

static void await_slot(struct unison_fence *fence, uint16_t slot) {
  for (uint32_t tag = 0; tag < UNISON_FENCE_MOVES; tag++) {
    const struct unison_move *move = &fence->moves[tag];
    while (move->pending && (move->slot == slot || move->partner == slot)) reap(fence);
  }
}

static void take_room(struct unison_fence *fence, bool in_hbm, uint32_t tokens) {
  while (tokens > fence->room[in_hbm] && reap(fence)) continue;
  fence->room[in_hbm] -= tokens;
}

// Waits for its room and for a tag, which it returns.
static uint32_t launch(struct unison_fence *fence, uint16_t slot, uint16_t partner, bool to_hbm,
                       uint32_t takes, uint32_t vacates) {
  take_room(fence, to_hbm, takes);
  uint32_t tag = 0;
  while (fence->moves[tag].pending) {
    tag = (tag + 1) % UNISON_FENCE_MOVES;
    if (tag == 0) reap(fence);
  }
  struct unison_move move = {vacates, 0, slot, partner, !to_hbm, true};
  fence->moves[tag] = move;
  return tag;
}

// An exchange takes and leaves only the difference of its two sizes.
static uint32_t swap(struct unison_fence *fence, const struct unison_decision *up) {
  const struct unison_decision *down = &fence->swap_out;
  bool to_hbm = down->tokens > up->tokens;
  uint32_t net = to_hbm ? down->tokens - up->tokens : up->tokens - down->tokens;
  uint32_t tag = launch(fence, up->slot, down->slot, to_hbm, net, net);
  put(fence->in_hbm, down->slot, true);
  put(fence->in_hbm, up->slot, false);
  fence->memory.obey(fence->memory.context, down, tag, false);
  return tag;
}

void unison_fence_handler(void *context, const struct unison_decision *decision) {
  struct unison_fence *fence = context;
  uint16_t slot = decision->slot;
  uint32_t tokens = decision->tokens, tag = 0;
  bool to_hbm = decision->kind == UNISON_DECISION_DEMOTE ||
                decision->kind == UNISON_DECISION_PLACE_HBM;
  bool lost = false;
  if (decision->kind != UNISON_DECISION_ERROR) await_slot(fence, slot);
  switch (decision->kind) {
    case UNISON_DECISION_HIT_SRAM:
    case UNISON_DECISION_HIT_HBM:
      fence->held = tokens;
      lost = get(fence->lost, slot);
      break;
    case UNISON_DECISION_EVICT:
    case UNISON_DECISION_TRIM:
      fence->room[get(fence->in_hbm, slot)] += tokens;
      break;
    case UNISON_DECISION_PROMOTE:
    case UNISON_DECISION_DEMOTE:
      // A request that has shrunk moves only a part of what it leaves.
      tag = launch(fence, slot, slot, to_hbm, tokens, fence->held ? fence->held : tokens);
      put(fence->in_hbm, slot, to_hbm);
      if (fence->held) fence->held = tokens;
      break;
    case UNISON_DECISION_SWAP_OUT:
      fence->swap_out = *decision;
      return;
    case UNISON_DECISION_SWAP_IN:
      tag = swap(fence, decision);
      break;
    case UNISON_DECISION_PLACE_SRAM:
    case UNISON_DECISION_PLACE_HBM:
      fence->room[to_hbm] += fence->held;
      take_room(fence, to_hbm, tokens);
      lost = fence->held && get(fence->lost, slot);
      put(fence->in_hbm, slot, to_hbm);
      put(fence->lost, slot, false);
      fence->held = 0;
      break;
    default:
      fence->held = 0;
      break;
  }
  fence->memory.obey(fence->memory.context, decision, tag, lost);
}

void unison_fence_init(struct unison_fence *fence, struct unison_memory memory) {
  fence->poll_limit = DEFAULT_POLL_LIMIT;
  fence->failures = 0;
  fence->memory = memory;
  for (uint32_t tag = 0; tag < UNISON_FENCE_MOVES; tag++) fence->moves[tag].pending = false;
  for (uint16_t slot = 0; slot < UNISON_FENCE_SLOTS; slot += 8) {
    fence->in_hbm[slot / 8] = fence->lost[slot / 8] = 0;
  }
}

void unison_fence_wait(struct unison_fence *fence) {
  while (reap(fence)) continue;
}

void unison_fence_start(struct unison_fence *fence, const struct unison_config *config) {
  unison_fence_wait(fence);
  fence->room[0] = config->sram_tokens;
  fence->room[1] = config->hbm_tokens;
  fence->held = 0;
}
