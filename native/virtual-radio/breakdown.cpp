#include "breakdown.h"

#include <chrono>
#include <csignal>
#include <stdexcept>

Breakdown::Breakdown(const Radio& radio) : radio_(radio) {
  if (radio.options.abortAfterS > 0 || radio.options.crashAfterS > 0) {
    thread_ = std::thread(&Breakdown::watch, this);
  }
}

Breakdown::~Breakdown() {
  if (!thread_.joinable()) return;
  {
    const Lock lock = Air::shared().enter();
    closed_ = true;
  }
  thread_.join();
}

void Breakdown::watch() {
  Air& air = Air::shared();
  for (Lock lock = air.enter(); !closed_; air.wait(lock, 0.01, Air::wallS() + 1)) {
    // Nothing catches this, so std::terminate aborts, as it does in UHD when a B210 is unplugged.
    if (radio_.hasStreamedFor(radio_.options.abortAfterS)) {
      lock.unlock();
      throw std::runtime_error("USB transfer failed: no such device");
    }
    if (radio_.hasStreamedFor(radio_.options.crashAfterS)) {
      lock.unlock();
      std::raise(SIGSEGV);
    }
  }
}

void hang(Lock& lock) {
  lock.unlock();
  for (;;) std::this_thread::sleep_for(std::chrono::hours(1));
}
