#pragma once

#include <thread>

#include "radio.h"

// Ends the process from a thread of the driver's own, where no caller can catch anything, once `abort_after`
// or `crash_after` is due. Without them there is no thread.
class Breakdown {
 public:
  explicit Breakdown(const Radio& radio);
  ~Breakdown();

 private:
  void watch();

  const Radio& radio_;
  bool closed_ = false;  // Guarded by the air's lock.
  std::thread thread_;
};

// Unlocks the air, so that other radios go on, and never returns.
[[noreturn]] void hang(Lock& lock);
