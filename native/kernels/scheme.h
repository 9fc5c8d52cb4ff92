// A code and constellation as src/stbc/scheme.ts flattens them.
#pragma once

#include <array>
#include <complex>

#include "planes.h"

namespace trislot {

struct Scheme {
  static constexpr int kMostSlots = 64, kMostAntennas = 64, kMostReals = 256, kMostValues = 16;

  explicit Scheme(Arguments& arguments) {
    const Span<const std::int32_t> shape = arguments.ints().whole();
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
    firstLevel = alphabet[0], levelStep = (alphabet[values - 1] - firstLevel) / (values - 1);
  }

  std::complex<float> weight(int real, int slot, int antenna) const {
    const float* entry = weights + 2 * ((real * slots + slot) * antennas + antenna);
    return {entry[0], entry[1]};
  }

  int slots, antennas, digits, realsPerDigit, bitsPerDigit, reals, values;
  const std::int32_t* groupOfDigit;
  const float* weights;
  const float* alphabet;
  // Of a PAM alphabet.
  float firstLevel, levelStep;
};

// Codewords are taken this many vectors at a time, which shares the cost of walking a sparse matrix.
constexpr int kTileVectors = 4;
using Tile = std::array<Floats, kTileVectors>;

// A real matrix without its zeros, applied to a column of tiles. Most codes are mostly zeros.
class SparseMatrix {
 public:
  void add(int column, float weight) {
    if (weight > 1e-7f || weight < -1e-7f) terms_.push_back({column, weight});
  }
  void endRow() { rowStarts_.push_back(static_cast<int>(terms_.size())); }

  int rows() const { return static_cast<int>(rowStarts_.size()) - 1; }

  // [row][column], zeros included.
  std::vector<float> dense(int columns) const {
    std::vector<float> weights(rows() * columns);
    for (int row = 0; row < rows(); row++) {
      for (int i = rowStarts_[row]; i < rowStarts_[row + 1]; i++)
        weights[row * columns + terms_[i].column] = terms_[i].weight;
    }
    return weights;
  }

  TRISLOT_INLINE Tile rowTimes(int row, const Tile* column) const {
    Tile sum{};
    for (int i = rowStarts_[row]; i < rowStarts_[row + 1]; i++) {
#pragma GCC unroll 4
      for (int v = 0; v < kTileVectors; v++) sum[v] += terms_[i].weight * column[terms_[i].column][v];
    }
    return sum;
  }

 private:
  struct Term {
    int column;
    float weight;
  };
  static std::vector<Term> reserved() {
    std::vector<Term> terms;
    terms.reserve(128);
    return terms;
  }
  std::vector<Term> terms_ = reserved();
  std::vector<int> rowStarts_{0};
};

}  // namespace trislot
