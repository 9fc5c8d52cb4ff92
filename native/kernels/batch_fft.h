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
  void forward(Complexes* values) const {
    int length = size;
    if (__builtin_ctz(size) % 2 == 1) {
      length /= 2;
      for (int n = 0; n < length; n++) {
        const Complexes a = values[n], b = values[n + length];
        values[n] = a + b, values[n + length] = (a - b) * twiddle(n);
      }
    }
    for (; length > 4; length /= 4) {
      const int quarter = length / 4, step = size / length;
      for (int first = 0; first < size; first += length) {
        butterfly<false>(values + first, quarter, 0);
        for (int n = 1; n < quarter; n++) butterfly<true>(values + first + n, quarter, n * step);
      }
    }
    for (int first = 0; first < size; first += 4) butterfly<false>(values + first, 1, 0);
  }

  const int size;

 private:
  TRISLOT_INLINE Complexes twiddle(int n) const {
    return {splat(twiddles_[2 * n]), splat(twiddles_[2 * n + 1])};
  }

  // Radix 4 with the middle outputs exchanged, which keeps the order bit-reversed.
  template <bool kTurns>
  TRISLOT_INLINE void butterfly(Complexes* at, int quarter, int n) const {
    const Complexes a = at[0], b = at[quarter], c = at[2 * quarter], d = at[3 * quarter];
    const Complexes evenSum = a + c, evenDifference = a - c, oddSum = b + d, turned{b.im - d.im, d.re - b.re};
    const Complexes one = evenDifference + turned, two = evenSum - oddSum, three = evenDifference - turned;
    at[0] = evenSum + oddSum;
    at[quarter] = kTurns ? two * twiddle(2 * n) : two;
    at[2 * quarter] = kTurns ? one * twiddle(n) : one;
    at[3 * quarter] = kTurns ? three * twiddle(3 * n) : three;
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
    for (int first = 0; first < size_; first += kLanes / 2) {
      Floats rows[kLanes];
      for (int lane = 0; lane < kLanes; lane++) rows[lane] = load(windows[lane] + 2 * first);
      transpose(rows);
#pragma GCC unroll 8
      for (int i = 0; i < kLanes / 2; i++) {
        const Complexes turn{splat(ramp_[first + i]), splat(ramp_[size_ + first + i])};
        values[first + i] = corrected({rows[2 * i], rows[2 * i + 1]}) * turn;
      }
    }
  }

  // One window, along the lanes.
  void operator()(const float* window, Complexes* values) const {
    for (int n = 0; n < size_; n += kLanes) {
      values[n / kLanes] =
          corrected(loadInterleaved(window + 2 * n)) * Complexes{load(ramp_ + n), load(ramp_ + size_ + n)};
    }
  }

 private:
  TRISLOT_INLINE Complexes corrected(Complexes x) const {
    const Complexes y = x - dc_;
    return hasMirror_ ? y + timesConjugate(mirror_, y) : y;
  }

  int size_;
  float* ramp_;
  Complexes dc_, mirror_{};
  bool hasMirror_ = false;
};

}  // namespace trislot
