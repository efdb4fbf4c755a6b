// Joins standard input and output to the UART pins of a Verilated board top, bit by bit.
// SIGUSR1 presses the reset button. It ends when its input does, and sleeps while all is quiet.
//
//   uart_pins CLOCKS_PER_BIT     the host's bit time, which need not be whole nor the board's

#include <poll.h>
#include <unistd.h>

#include <csignal>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <deque>

#include "Vtop.h"

namespace {

constexpr int BITS_PER_BYTE = 10;
// Longer than the bridge takes from the end of any request to the start of its reply.
constexpr uint64_t QUIET_CYCLES = 30000;
constexpr uint64_t CYCLES_PER_INPUT_CHECK = 512;
constexpr int BUTTON_CYCLES = 16;

volatile std::sig_atomic_t button_cycles_left = 0;

class Transmitter {
 public:
  std::deque<uint8_t> queue;

  explicit Transmitter(double clocks_per_bit) : clocks_per_bit_(clocks_per_bit) {}

  // The line's level in the next cycle. Bytes follow one another with no gap.
  bool tick() {
    if (queue.empty()) return true;
    const int bit = elapsed_++ / clocks_per_bit_;
    const bool level = (1 << 9 | queue.front() << 1) >> bit & 1;
    if (elapsed_ >= BITS_PER_BYTE * clocks_per_bit_) {
      elapsed_ -= BITS_PER_BYTE * clocks_per_bit_;
      queue.pop_front();
    }
    return level;
  }

 private:
  const double clocks_per_bit_;
  double elapsed_ = 0;
};

class Receiver {
 public:
  explicit Receiver(double clocks_per_bit) : clocks_per_bit_(clocks_per_bit) {}

  void tick(bool level) {
    if (bit_ == BITS_PER_BYTE) {
      if (!level) bit_ = elapsed_ = bits_ = 0;
    } else if (++elapsed_ >= (bit_ + 0.5) * clocks_per_bit_) {
      bits_ |= level << bit_;
      const bool framed = level && !(bits_ & 1);
      if (++bit_ == BITS_PER_BYTE && framed) putchar(bits_ >> 1 & 0xFF);
    }
  }

 private:
  const double clocks_per_bit_;
  int bit_ = BITS_PER_BYTE, elapsed_ = 0, bits_ = 0;
};

// False once the input has ended.
bool take_input(std::deque<uint8_t>& queue, bool wait) {
  pollfd input{STDIN_FILENO, POLLIN, 0};
  if (poll(&input, 1, wait ? -1 : 0) <= 0) return true;
  uint8_t bytes[4096];
  const ssize_t count = read(STDIN_FILENO, bytes, sizeof bytes);
  if (count > 0) queue.insert(queue.end(), bytes, bytes + count);
  return count != 0;
}

}  // namespace

int main(int argc, char** argv) {
  if (argc != 2) return 2;
  std::signal(SIGUSR1, [](int) { button_cycles_left = BUTTON_CYCLES; });
  VerilatedContext context;
  context.randReset(2);  // Start from noise, so that the power-on reset has to work.
  context.randSeed(1);
  Vtop top(&context, "");
  Transmitter transmitter(atof(argv[1]));
  Receiver receiver(atof(argv[1]));

  for (uint64_t cycle = 1, last_active = 0;; cycle++) {
    top.button_i = button_cycles_left > 0;
    if (top.button_i) button_cycles_left = button_cycles_left - 1;
    top.uart_rx_i = transmitter.tick();
    top.clk_i = 0;
    top.eval();
    top.clk_i = 1;
    top.eval();
    receiver.tick(top.uart_tx_o);
    if (!top.uart_rx_i || !top.uart_tx_o) last_active = cycle;
    if (cycle % CYCLES_PER_INPUT_CHECK == 0) {
      const bool replying = top.led_o & 2;
      if (!replying) fflush(stdout);
      if (!take_input(transmitter.queue, cycle - last_active > QUIET_CYCLES)) break;
    }
  }
  top.final();
}
