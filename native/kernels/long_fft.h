// Transforms one signal at a time, where a batch would leave lanes idle or outgrow the cache.
// With N = kLanes·M: M-point transforms of the lanes, a twiddle, and kLanes-point transforms across them.
#pragma once

#include "batch_fft.h"

namespace trislot {

// Whether to take `count` signals one at a time rather than as a batch.
constexpr bool isBetterAlone(int size, Index count) {
  return size >= 256 || (size >= 64 && count <= (kLanes > 4 ? 3 : 2));
}

class LongFft {
 public:
  static const LongFft& ofSize(int size) {
    require(size >= 64, "the size must be at least 64");
    static thread_local std::unique_ptr<LongFft> plans[15];
    std::unique_ptr<LongFft>& plan = plans[__builtin_ctz(size)];
    if (!plan) plan.reset(new LongFft(size));
    return *plan;
  }

  // Both are in natural order, kLanes values to a vector. `input` is spoilt.
  void forward(Complexes* input, Complexes* output) const;

 private:
  // The twiddle and the transforms across the lanes, for kRows of the M bins.
  template <int kRows>
  TRISLOT_INLINE void finish(const Complexes* input, int first, Complexes* output) const {
    Floats re[kLanes] = {}, im[kLanes] = {};
#pragma GCC unroll 16
    for (int i = 0; i < kRows; i++) {
      const float* twiddle = &twiddles_[2 * kLanes * (first + i)];
      const Complexes value =
          input[along_.placeOf(first + i)] * Complexes{load(twiddle), load(twiddle + kLanes)};
      re[i] = value.re, im[i] = value.im;
    }
    transpose(re), transpose(im);
    Complexes column[kLanes];
#pragma GCC unroll 16
    for (int i = 0; i < kLanes; i++) column[i] = {re[i], im[i]};
    across_.forward(column);
    const unsigned rows = along_.size;
#pragma GCC unroll 16
    for (unsigned k = 0; k < kLanes; k++) {
      const Complexes& value = column[across_.placeOf(k)];
      const unsigned bin = first + rows * k;
      char* to = reinterpret_cast<char*>(output + bin / kLanes) +
                 (kRows < kLanes ? bin % kLanes * sizeof(float) : 0);
      std::memcpy(to, &value.re, kRows * sizeof(float));
      std::memcpy(to + sizeof value.re, &value.im, kRows * sizeof(float));
    }
  }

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
