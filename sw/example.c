// The C example of docs/programming.md. The tests run it on the RTL.

#include "unison.h"

static struct unison_device device;
static struct unison_slot slots[64];

int example(struct unison_bus bus, unison_handler *on_decision) {
  struct unison_config config;
  unison_default_config(&config);
  config.sram_tokens = 8000;

  int status = unison_init(&device, bus, slots, 64, on_decision, 0);
  if (!status) status = unison_start(&device, &config);
  // Session 7 sends 6,000 tokens, calls a tool at 2 s, and is back at 5 s with 9,000.
  if (!status) status = unison_session_request(&device, 7, 0, 6000, 0, false);
  if (!status) status = unison_session_gap_start(&device, 7, 2000000, 0, false);
  if (!status) status = unison_session_request(&device, 7, 5000000, 9000, 1, false);
  if (!status) status = unison_session_complete(&device, 7, 6000000);
  return status ? status : unison_sync(&device);
}
