#include "cable.h"

#include <random>
#include <utility>

/** Of I and of Q: 94 dB below an unattenuated transmitter's full scale. */
constexpr float NOISE_DEVIATION = 2e-5f;

Noise::Noise(size_t start) : at_(start) {
  static const Sample* const table = [] {
    std::mt19937 random;
    std::normal_distribution<float> normal(0, NOISE_DEVIATION);
    Sample* samples = new Sample[LENGTH];
    std::generate_n(samples, LENGTH, [&] { return Sample{normal(random), normal(random)}; });
    return samples;
  }();
  table_ = table;
}

SamplePair Cable::carry(const SamplePair& sent) {
  const auto [first, second] = std::exchange(inFlight_[at_], sent);
  if (++at_ == DELAY_SAMPLES) at_ = 0;
  // Four different paths, so that swapped or missing chains show.
  const SamplePair arriving = {first + Sample(0, 0.5f) * second, 0.3f * first + second};
  if (branch_) branch_->hear(arriving[0]);
  return {arriving[0] + noise_[0].next(), arriving[1] + noise_[1].next()};
}
