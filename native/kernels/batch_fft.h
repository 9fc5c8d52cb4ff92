// Transforms kLanes signals at once, one in each lane, so that the butterflies need no shuffles.
#pragma once

#include <cmath>
#include <memory>

#include "planes.h"

namespace trislot {

class BatchFft {
 public:
  explicit BatchFft(int size) : size(size), reversed_(size), twiddles_(2 * size) {
    for (int n = 0; n < size; n++) {
      reversed_[n] = reversed_[n / 2] / 2 + n % 2 * size / 2;
      twiddles_[2 * n] = static_cast<float>(std::cos(2 * M_PI * n / size));
      twiddles_[2 * n + 1] = static_cast<float>(-std::sin(2 * M_PI * n / size));
    }
  }

  static const BatchFft& ofSize(Index size) {
    require(size >= 16 && size <= 16384 && (size & (size - 1)) == 0,
            "the size must be a power of two from 16 to 16384");
    static thread_local std::unique_ptr<BatchFft> plans[15];
    std::unique_ptr<BatchFft>& plan = plans[__builtin_ctzll(size)];
    if (!plan) plan.reset(new BatchFft(static_cast<int>(size)));
    return *plan;
  }

  // Where `forward` leaves a bin; negative bins count from the top.
  int placeOf(Index bin) const { return reversed_[bin & (size - 1)]; }

  // In place, by decimation in frequency. For the inverse, swap real and imaginary parts before and after.
  void forward(Complexes* values) const;

  const int size;

 private:
  // The usual sizes are known to the compiler, which spares a third of the instructions; 0 stands for any.
  template <int kSize>
  __attribute__((noinline)) void forwardAs(Complexes* values) const {
    const int total = kSize ? kSize : size;
    int length = total;
    if (__builtin_ctz(total) % 2 == 1) {
      length /= 2;
      for (int n = 0; n < length; n++) {
        const Complexes a = values[n], b = values[n + length];
        values[n] = a + b, values[n + length] = (a - b) * twiddle(n);
      }
    }
#pragma GCC unroll 2
    for (; length > 4; length /= 4) stage(values, total, length);
#pragma GCC unroll 1
    for (int first = 0; first < total; first += 4) butterfly(values + first, 1, nullptr);
  }

  TRISLOT_INLINE void stage(Complexes* values, int total, int length) const {
    const int quarter = length / 4, step = total / length;
#pragma GCC unroll 1
    for (int first = 0; first < total; first += length) butterfly(values + first, quarter, nullptr);
#pragma GCC unroll 1
    for (int n = 1; n < quarter; n++) {
      const Complexes turns[3] = {twiddle(n * step), twiddle(2 * n * step), twiddle(3 * n * step)};
#pragma GCC unroll 1
      for (int first = n; first < total; first += length) butterfly(values + first, quarter, turns);
    }
  }

  TRISLOT_INLINE Complexes twiddle(int n) const {
    return {splat(twiddles_[2 * n]), splat(twiddles_[2 * n + 1])};
  }

  // Radix 4 with the middle outputs exchanged, which keeps the order bit-reversed.
  static TRISLOT_INLINE void butterfly(Complexes* at, Index quarter, const Complexes* turns) {
    const Complexes a = at[0], b = at[quarter], c = at[2 * quarter], d = at[3 * quarter];
    const Complexes evenSum = a + c, evenDifference = a - c, oddSum = b + d, turned{b.im - d.im, d.re - b.re};
    const Complexes one = evenDifference + turned, two = evenSum - oddSum, three = evenDifference - turned;
    at[0] = evenSum + oddSum;
    at[quarter] = turns ? two * turns[1] : two;
    at[2 * quarter] = turns ? one * turns[0] : one;
    at[3 * quarter] = turns ? three * turns[2] : three;
  }

  std::vector<int> reversed_;
  std::vector<float> twiddles_;
};

// Brings windows of samples into lanes as gain·(y[n] + mirror·conj(y[n]))·exp(−2πj·cfo·n), with y = x − dc.
class WindowLoader {
 public:
  WindowLoader(Arguments& arguments, int size) : size_(size), ramp_(scratch<float, WindowLoader>(2 * size)) {
    dc_.re = splat(static_cast<float>(arguments.number()));
    dc_.im = splat(static_cast<float>(arguments.number()));
    const float gain = static_cast<float>(arguments.number());
    const double cfo = arguments.number();
    for (int n = 0; n < size; n += kLanes) {
      const float firstTurns = static_cast<float>(cfo * n - std::nearbyint(cfo * n));
      const Complexes turn = phasor(-(firstTurns + static_cast<float>(cfo) * laneIndices()));
      store(ramp_ + n, gain * turn.re), store(ramp_ + size + n, gain * turn.im);
    }
  }

  void setMirror(float re, float im) { mirror_ = {splat(re), splat(im)}, hasMirror_ = re != 0 || im != 0; }

  void operator()(const float* const (&windows)[kLanes], Complexes* values) const {
    hasMirror_ ? loadBatch<true>(windows, values) : loadBatch<false>(windows, values);
  }

  // One window, along the lanes.
  void operator()(const float* window, Complexes* values) const {
    for (int n = 0; n < size_; n += kLanes) {
      values[n / kLanes] = corrected(loadInterleaved(window + 2 * n), hasMirror_) *
                           Complexes{load(ramp_ + n), load(ramp_ + size_ + n)};
    }
  }

 private:
  template <bool kHasMirror>
  void loadBatch(const float* const (&windows)[kLanes], Complexes* __restrict values) const {
    for (Index first = 0; first < size_; first += kLanes / 2) {
      Floats rows[kLanes];
#pragma GCC unroll 16
      for (int lane = 0; lane < kLanes; lane++) rows[lane] = load(windows[lane] + 2 * first);
      transpose(rows);
#pragma GCC unroll 8
      for (int i = 0; i < kLanes / 2; i++) {
        const Complexes turn{splat(ramp_[first + i]), splat(ramp_[size_ + first + i])};
        values[first + i] = corrected({rows[2 * i], rows[2 * i + 1]}, kHasMirror) * turn;
      }
    }
  }

  TRISLOT_INLINE Complexes corrected(Complexes x, bool hasMirror) const {
    const Complexes y = x - dc_;
    return hasMirror ? y + timesConjugate(mirror_, y) : y;
  }

  int size_;
  float* ramp_;
  Complexes dc_, mirror_{};
  bool hasMirror_ = false;
};

}  // namespace trislot
