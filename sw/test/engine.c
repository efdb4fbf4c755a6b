// The timing of a DMA engine. It prints what it is told and when each move ends, and
// scripts/driver/copying.py does the same to the bench's paged memory.

#include "engine.h"

#include <stdio.h>

#define FOREVER UINT32_MAX

static struct {
  uint32_t ticks_left;
  enum unison_move_state state;
} moves[UNISON_FENCE_MOVES];

static unison_handler *print_decision;

static uint32_t below(uint32_t limit) {
  static uint64_t seed = 1;
  seed = seed * UINT64_C(6364136223846793005) + 1;
  return (uint32_t)(seed >> 33) % limit;
}

static void end(uint32_t tag, enum unison_move_state state) {
  printf("ended %u %d\n", (unsigned)tag, state == UNISON_MOVE_FAILED);
  moves[tag].ticks_left = 0;
  moves[tag].state = state;
}

void engine_tick(void) {
  for (uint32_t tag = 0; tag < UNISON_FENCE_MOVES; tag++) {
    uint32_t *left = &moves[tag].ticks_left;
    if (*left != 0 && *left != FOREVER && --*left == 0) {
      end(tag, below(16) ? UNISON_MOVE_DONE : UNISON_MOVE_FAILED);
    }
  }
}

static void obey(void *context, const struct unison_decision *decision, uint32_t tag, bool lost) {
  print_decision(context, decision);
  printf("obeyed %u %d\n", (unsigned)tag, lost);
  if (decision->kind >= UNISON_DECISION_PROMOTE && decision->kind <= UNISON_DECISION_SWAP_IN) {
    moves[tag].ticks_left = below(16) ? 1 + below(1U << below(9)) : FOREVER;
    moves[tag].state = UNISON_MOVE_RUNNING;
  }
}

static enum unison_move_state poll(void *context, uint32_t tag) {
  (void)context;
  engine_tick();
  return moves[tag].state;
}

static void cancel(void *context, uint32_t tag) {
  (void)context;
  printf("tally cancels 1\n");
  end(tag, UNISON_MOVE_FAILED);
}

struct unison_memory engine_memory(unison_handler *print) {
  struct unison_memory memory = {obey, poll, cancel, NULL};
  print_decision = print;
  return memory;
}
