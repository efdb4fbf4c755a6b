// A DMA engine whose moves take random times. Some fail, and some never end.

#ifndef ENGINE_H
#define ENGINE_H

#include "unison_fence.h"

#define ENGINE_MOST_TICKS 256

struct unison_memory engine_memory(unison_handler *print);
void engine_tick(void);

#endif  // ENGINE_H
