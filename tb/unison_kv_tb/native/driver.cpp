// Drives the Verilated top module at its APB pins. Reads batches of commands on standard input and
// answers each on the descriptor given as its first argument; wire.py describes both.
//
//   driver REPLY_FD WAVES_FILE [+plusargs]

#include <csignal>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <vector>

#include "Vtop.h"
#include "wire.h"

#if VM_TRACE_FST
#include "verilated_fst_c.h"
using WaveFile = VerilatedFstC;
#elif VM_TRACE_VCD
#include "verilated_vcd_c.h"
using WaveFile = VerilatedVcdC;
#endif

namespace {

#pragma pack(push, 1)
union Command {
  struct {
    uint32_t op, kind, slot;
    uint64_t time;
    uint32_t tokens, turn, pin, estimate, dma_busy;
  } event;
  struct {
    uint32_t op, address;
    uint64_t value;
  } access;
};
#pragma pack(pop)

struct Fault {
  char text[160];
};

template <typename... Values>
[[noreturn]] void fail(const char* format, Values... values) {
  Fault fault;
  snprintf(fault.text, sizeof fault.text, format, values...);
  throw fault;
}

constexpr uint32_t get(Field field, uint64_t word) {
  return word >> field.lsb & ((1ull << field.width) - 1);
}

constexpr uint32_t put(Field field, uint32_t value) {
  return get({0, field.width}, value) << field.lsb;
}

// An APB requester with back-to-back transfers, and the clock.
class Bus {
 public:
  uint64_t cycles = 0;
  uint64_t transfers = 0;

  Bus(VerilatedContext* context, const char* waves) : top_(context, "") {
#if VM_TRACE
    context->traceEverOn(true);
    top_.trace(&waves_, 99);
    waves_.open(waves);
#endif
    top_.psel_i = top_.penable_i = top_.pwrite_i = top_.pstrb_i = top_.pprot_i = 0;
    top_.paddr_i = top_.pwdata_i = 0;
    top_.dma_busy_i = top_.event_valid_i = top_.desc_ready_i = 0;
    top_.rst_ni = 0;
    idle(4);
    top_.rst_ni = 1;
    idle(4);
  }

  ~Bus() { top_.final(); }

  uint32_t read(uint32_t address) { return transfer(address, false, 0); }
  void write(uint32_t address, uint32_t value) { transfer(address, true, value); }

 private:
  static constexpr uint64_t HALF_PERIOD_PS = 5000;

  void edge(bool level) {
    top_.clk_i = level;
    top_.eval();
#if VM_TRACE
    waves_.dump((2 * cycles + level) * HALF_PERIOD_PS);
#endif
    cycles += level;
  }

  void idle(int count) {
    while (count--) edge(0), edge(1);
  }

  // Inputs change with the falling edge; outputs are sampled just before the rising one.
  uint32_t transfer(uint32_t address, bool is_write, uint32_t value) {
    top_.psel_i = 1;
    top_.penable_i = 0;
    top_.paddr_i = address;
    top_.pwrite_i = is_write;
    top_.pstrb_i = is_write ? 0xF : 0;
    if (is_write) top_.pwdata_i = value;
    idle(1);
    top_.penable_i = 1;
    edge(0);
    const bool ready = top_.pready_o, refused = top_.pslverr_o;
    const uint32_t data = top_.prdata_o;
    edge(1);
    transfers++;
    if (!ready) fail("PREADY was low for address 0x%03X", address);
    if (refused) fail("a %s address 0x%03X got PSLVERR", is_write ? "write to" : "read of", address);
    return data;
  }

  Vtop top_;
#if VM_TRACE
  WaveFile waves_;
#endif
};

// Keeps the event FIFO fed and the decision FIFO drained, and sorts decisions by event.
class Driver {
 public:
  std::vector<uint32_t> outcomes, decisions, reads;

  explicit Driver(Bus& bus) : bus_(bus) {
    const uint32_t slots = get(regs::PARAMS_SLOTS, bus_.read(regs::PARAMS));
    event_depth_ = get(regs::DEPTHS_EVENTS, bus_.read(regs::DEPTHS));
    // Both are far above what a working core needs, even to rescore its whole table in a commit.
    patience_ = 20000 + 400 * slots;
    most_decisions_ = 1024 + slots;
  }

  void execute(const Command& command) {
    deadline_ = bus_.cycles + patience_;
    const auto access = command.access;
    switch (access.op) {
      case OP_EVENT: return push(command);
      case OP_WRITE: return bus_.write(access.address, access.value);
      case OP_READ: return reads.push_back(bus_.read(access.address));
      case OP_FINISH: return finish();
      case OP_HOLD: return hold(true);
      case OP_AWAIT: while (!(poll() & access.address)) continue;
    }
  }

  // Closes the events that the core says it has finished. All their decisions must be in hand.
  void close_before(uint32_t event) {
    for (; closed_ != event; closed_++) {
      outcomes.push_back(open_decisions_);
      outcomes.push_back(open_cycles_);
      outcomes.push_back(open_response_);
      open_decisions_ = open_cycles_ = open_response_ = 0;
    }
  }

  // After a fault, so that it is blamed on the right event.
  void close_what_finished() {
    const uint32_t done = bus_.read(regs::EVENTS_DONE);
    if (done - closed_ <= pushed_ - closed_ && drained_) close_before(done);
  }

 private:
  struct Staged {
    uint32_t address;
    uint64_t value = ~0ull;
  };

  void stage(Staged& staged, uint32_t value) {
    if (staged.value != value) bus_.write(staged.address, staged.value = value);
  }

  void hold(bool held) {
    bus_.write(regs::CONTROL, put(regs::CONTROL_ENABLE, 1) | put(regs::CONTROL_HOLD, held));
    held_ = held;
    timing_responses_ = true;
  }

  void push(const Command& command) {
    const auto event = command.event;
    stage(time_low_, get(regs::EVENT_TIME_LO_VALUE, event.time));
    stage(time_high_, event.time >> regs::EVENT_TIME_LO_VALUE.width);
    if (event.kind == KIND_REQUEST) stage(tokens_, event.tokens);
    if (event.kind == KIND_GAP_START) stage(estimate_, event.estimate);
    // Draining before every push keeps stalls, which hide work that was put off, to a minimum.
    while (!held_ && get(regs::STATUS_EVENTS_QUEUED, poll()) >= event_depth_) continue;
    bus_.write(regs::EVENT_PUSH, put(regs::EVENT_PUSH_KIND, event.kind) |
                                     put(regs::EVENT_PUSH_SLOT, event.slot) |
                                     put(regs::EVENT_PUSH_TURN, event.turn) |
                                     put(regs::EVENT_PUSH_PIN, event.pin) |
                                     put(regs::EVENT_PUSH_DMA_BUSY, event.dma_busy));
    pushed_++;
  }

  void finish() {
    if (held_) hold(false);
    for (uint32_t seen = closed_; seen != pushed_; poll()) {
      const uint32_t done = bus_.read(regs::EVENTS_DONE);
      if (done - seen > pushed_ - seen) fail("EVENTS_DONE reads %u of %u events", done, pushed_);
      if (done != seen) deadline_ = bus_.cycles + patience_;
      seen = done;
    }
    while (!drained_) poll();
    close_before(pushed_);
  }

  // Reads STATUS and takes the decisions that it shows.
  uint32_t poll() {
    if (bus_.cycles > deadline_) fail("it made no progress in %u cycles", patience_);
    const uint32_t status = bus_.read(regs::STATUS);
    const uint32_t queued = get(regs::STATUS_DECISIONS_QUEUED, status);
    drained_ = queued == 0;
    for (uint32_t taken = 0; taken < queued; taken++) pop();
    return status;
  }

  void pop() {
    const uint32_t peeked = bus_.read(regs::DECISION_PEEK);
    const uint32_t cycles = bus_.read(regs::DECISION_CYCLES);
    const bool timed = get(regs::DECISION_PEEK_KIND, peeked) >= KIND_PROMOTE;
    const bool wanted = timing_responses_ && (timed || open_response_);
    const uint32_t response = wanted ? bus_.read(regs::DECISION_RESPONSE) : 0;
    const uint32_t popped = bus_.read(regs::DECISION_POP);
    const uint32_t sequence = get(regs::DECISION_POP_SEQUENCE, popped);
    const uint32_t ahead = get({0, regs::DECISION_POP_SEQUENCE.width}, sequence - closed_);
    if (ahead >= pushed_ - closed_) fail("a decision has the stray sequence number %u", sequence);
    close_before(closed_ + ahead);
    if (++open_decisions_ > most_decisions_) fail("it gave over %u decisions", most_decisions_);
    open_cycles_ = get(regs::DECISION_CYCLES_VALUE, cycles);
    if (timed || open_response_) open_response_ = response;
    decisions.push_back(get(regs::DECISION_PEEK_KIND, peeked));
    decisions.push_back(get(regs::DECISION_POP_SLOT, popped));
    decisions.push_back(get(regs::DECISION_PEEK_TOKENS, peeked));
    deadline_ = bus_.cycles + patience_;
  }

  Bus& bus_;
  Staged time_low_{regs::EVENT_TIME_LO}, time_high_{regs::EVENT_TIME_HI};
  Staged tokens_{regs::EVENT_TOKENS}, estimate_{regs::EVENT_ESTIMATE};
  uint32_t event_depth_, patience_, most_decisions_;
  uint64_t deadline_ = 0;
  uint32_t pushed_ = 0, closed_ = 0;
  uint32_t open_decisions_ = 0, open_cycles_ = 0, open_response_ = 0;
  bool drained_ = true, held_ = false, timing_responses_ = false;
};

void reply(FILE* out, const std::vector<uint32_t> (&parts)[3], const char* fault,
           uint64_t transfers) {
  const uint32_t fault_size = strlen(fault);
  for (const auto& part : parts) {
    const uint32_t size = part.size() * sizeof(uint32_t);
    fwrite(&size, sizeof size, 1, out);
  }
  fwrite(&fault_size, sizeof fault_size, 1, out);
  fwrite(&transfers, sizeof transfers, 1, out);
  for (const auto& part : parts) fwrite(part.data(), sizeof(uint32_t), part.size(), out);
  fputs(fault, out);
  fflush(out);
}

void serve(Bus& bus, FILE* out) {
  Driver driver(bus);
  std::vector<Command> batch;
  for (uint32_t count; fread(&count, sizeof count, 1, stdin);) {
    // Taking the whole batch first frees the engine to score the last one meanwhile.
    batch.resize(count);
    if (fread(batch.data(), sizeof(Command), count, stdin) != count) return;
    Fault fault{};
    try {
      for (const Command& command : batch) driver.execute(command);
    } catch (const Fault& caught) {
      fault = caught;
      driver.close_what_finished();
    }
    reply(out, {std::move(driver.outcomes), std::move(driver.decisions), std::move(driver.reads)},
          fault.text, bus.transfers);
    if (*fault.text) return;
  }
}

}  // namespace

int main(int argc, char** argv) {
  VerilatedContext context;
  context.threads(1);
  // State starts as seeded noise, so that a missing reset shows, and shows the same way each time.
  context.randReset(2);
  context.randSeed(1);
  context.commandArgs(argc, argv);  // They may ask for another start.
  // The engine may stop listening at a mismatch, and the waves must still be closed.
  signal(SIGPIPE, SIG_IGN);
  FILE* out = fdopen(atoi(argv[1]), "wb");
  Bus bus(&context, argv[2]);
  try {
    serve(bus, out);
  } catch (const Fault& fault) {
    reply(out, {}, fault.text, bus.transfers);
  }
}
