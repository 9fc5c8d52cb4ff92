// A code and constellation as src/stbc/scheme.ts flattens them.
#pragma once

#include <complex>

#include "planes.h"

namespace trislot {

struct Scheme {
  static constexpr int kMostSlots = 64, kMostAntennas = 64, kMostReals = 256, kMostValues = 16;

  explicit Scheme(Arguments& arguments) {
    const Span<std::int32_t> shape = arguments.ints();
    shape.range(0, 5);
    slots = shape[0], antennas = shape[1], digits = shape[2], realsPerDigit = shape[3],
    bitsPerDigit = shape[4];
    require(slots >= 1 && slots <= kMostSlots && antennas >= 1 && antennas <= kMostAntennas, "bad code size");
    require(realsPerDigit >= 1 && realsPerDigit <= 2 && bitsPerDigit >= 1 && bitsPerDigit <= 4, "bad digit");
    require(digits >= 1 && digits <= kMostReals / realsPerDigit, "bad number of digits");
    reals = digits * realsPerDigit;
    values = 1 << bitsPerDigit;
    groupOfDigit = shape.range(5, digits);
    weights = arguments.floats().range(0, 2 * reals * slots * antennas);
    alphabet = arguments.floats().range(0, values * realsPerDigit);
  }

  std::complex<float> weight(int real, int slot, int antenna) const {
    const float* entry = weights + 2 * ((real * slots + slot) * antennas + antenna);
    return {entry[0], entry[1]};
  }

  int slots, antennas, digits, realsPerDigit, bitsPerDigit, reals, values;
  const std::int32_t* groupOfDigit;
  const float* weights;
  const float* alphabet;
};

// A real matrix without its zeros, applied to a column of vectors. Most codes are mostly zeros.
class SparseMatrix {
 public:
  void clear() {
    terms_.clear();
    rowStarts_.assign(1, 0);
  }
  void add(int column, float weight) {
    if (weight > 1e-7f || weight < -1e-7f) terms_.push_back({column, weight});
  }
  void endRow() { rowStarts_.push_back(static_cast<int>(terms_.size())); }

  TRISLOT_INLINE Floats rowTimes(int row, const Floats* column) const {
    Floats sum{};
    for (int i = rowStarts_[row]; i < rowStarts_[row + 1]; i++)
      sum += terms_[i].weight * column[terms_[i].column];
    return sum;
  }

 private:
  struct Term {
    int column;
    float weight;
  };
  std::vector<Term> terms_;
  std::vector<int> rowStarts_{0};
};

}  // namespace trislot
