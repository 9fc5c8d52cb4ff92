// Joins a radio's two outputs to its two inputs, with a branch from the first input to a second receiver.
#pragma once

#include "chain.h"

/** Thermal noise at an input, the same on every run. */
class Noise {
 public:
  explicit Noise(size_t start);
  Sample next() {
    if (++at_ == LENGTH) at_ = 0;
    return table_[at_];
  }

 private:
  /** Prime, so that it keeps step with no frame. */
  static constexpr size_t LENGTH = 262139;
  const Sample* table_;
  size_t at_;
};

class Cable {
 public:
  class Branch {
   public:
    virtual ~Branch() = default;
    virtual void hear(Sample sample) = 0;
  };

  void attach(Branch* branch) { branch_ = branch; }
  /** The transmitter says how it is tuned whenever its clock runs, and null when it does not. */
  void drive(const ChainSettings* transmitter) { transmitter_ = transmitter; }
  const ChainSettings* transmitter() const { return transmitter_; }
  /** One sample in at the outputs; what the inputs see at that moment, noise included. */
  SamplePair carry(const SamplePair& sent);

 private:
  static constexpr size_t DELAY_SAMPLES = 40;
  std::array<SamplePair, DELAY_SAMPLES> inFlight_{};
  size_t at_ = 0;
  Noise noise_[CHAINS] = {Noise(0), Noise(100000)};
  Branch* branch_ = nullptr;
  const ChainSettings* transmitter_ = nullptr;
};
