// Transforms one long signal at a time, for sizes at which a batch would leave lanes idle and outgrow the
// cache. With N = kLanes·M: M-point transforms of the lanes, a twiddle, and kLanes-point transforms across
// them.
#pragma once

#include "batch_fft.h"

namespace trislot {

constexpr int kLeastLongSize = 256;

class LongFft {
 public:
  static const LongFft& ofSize(int size) {
    require(size >= kLeastLongSize, "the size must be at least 256");
    static thread_local std::unique_ptr<LongFft> plans[15];
    std::unique_ptr<LongFft>& plan = plans[__builtin_ctz(size)];
    if (!plan) plan.reset(new LongFft(size));
    return *plan;
  }

  // Both are in natural order, kLanes values to a vector. `input` is spoilt.
  void forward(Complexes* input, Complexes* output) const {
    along_.forward(input);
    for (int first = 0; first < along_.size; first += kLanes) {
      Floats re[kLanes], im[kLanes];
      for (int i = 0; i < kLanes; i++) {
        const float* twiddle = &twiddles_[2 * kLanes * (first + i)];
        const Complexes value =
            input[along_.placeOf(first + i)] * Complexes{load(twiddle), load(twiddle + kLanes)};
        re[i] = value.re, im[i] = value.im;
      }
      transpose(re), transpose(im);
      Complexes column[kLanes];
      for (int i = 0; i < kLanes; i++) column[i] = {re[i], im[i]};
      across_.forward(column);
      for (int k = 0; k < kLanes; k++)
        output[(first + along_.size * k) / kLanes] = column[across_.placeOf(k)];
    }
  }

 private:
  explicit LongFft(int size) : along_(size / kLanes), across_(kLanes), twiddles_(2 * size) {
    for (int k = 0; k < along_.size; k++) {
      for (int lane = 0; lane < kLanes; lane++) {
        twiddles_[2 * kLanes * k + lane] = static_cast<float>(std::cos(2 * M_PI * k * lane / size));
        twiddles_[2 * kLanes * k + kLanes + lane] = static_cast<float>(-std::sin(2 * M_PI * k * lane / size));
      }
    }
  }

  const BatchFft along_, across_;
  std::vector<float> twiddles_;
};

}  // namespace trislot
