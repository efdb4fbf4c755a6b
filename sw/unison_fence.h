// A fence between the driver and a DMA engine: it hands on each decision, in order, once it is safe
// to obey. It keeps the rules that unison_stream keeps in hardware; docs/stream.md states them.

#ifndef UNISON_FENCE_H
#define UNISON_FENCE_H

#include "unison.h"

#ifdef __cplusplus
extern "C" {
#endif

#define UNISON_FENCE_MOVES 8
#define UNISON_FENCE_SLOTS 4096

enum unison_move_state { UNISON_MOVE_RUNNING, UNISON_MOVE_DONE, UNISON_MOVE_FAILED };

// Your memory and its DMA engine. None of these may call the driver or the fence.
struct unison_memory {
  // Acts on a decision. A move is only started, under `tag`, which a swap's halves share. `lost`
  // comes with a hit or a place: a failed move has spoilt the slot, so compute all of it again.
  void (*obey)(void *context, const struct unison_decision *decision, uint32_t tag, bool lost);
  // A move that is over, done or failed, must have freed the pages that it left.
  enum unison_move_state (*poll)(void *context, uint32_t tag);
  // Stops a move that has taken too long, and frees those pages. It then counts as failed.
  void (*cancel)(void *context, uint32_t tag);
  void *context;
};

struct unison_move {
  uint32_t vacates, polls;
  uint16_t slot, partner;
  bool from_hbm, pending;
};

struct unison_fence {
  uint32_t poll_limit;  // The most polls of one move. The caller may change it after the init.
  uint32_t failures;    // Moves that failed or were cancelled.

  // The rest is private.
  struct unison_memory memory;
  struct unison_move moves[UNISON_FENCE_MOVES];
  struct unison_decision swap_out;
  uint32_t room[2];  // What is really free in SRAM, and in HBM.
  uint32_t held;     // By the session whose request found it resident; else 0.
  uint8_t in_hbm[UNISON_FENCE_SLOTS / 8], lost[UNISON_FENCE_SLOTS / 8];
};

void unison_fence_init(struct unison_fence *fence, struct unison_memory memory);

// Call it after each unison_start, before any event. It waits for the last run's moves; then free
// every page.
void unison_fence_start(struct unison_fence *fence, const struct unison_config *config);

// The handler to give unison_init, with the fence as its context. It polls while it waits.
void unison_fence_handler(void *fence, const struct unison_decision *decision);

// Waits until no move is in flight.
void unison_fence_wait(struct unison_fence *fence);

#ifdef __cplusplus
}
#endif

#endif  // UNISON_FENCE_H
