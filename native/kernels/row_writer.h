// The last step of demodulating a batch of symbols.
#pragma once

#include "batch_fft.h"

namespace trislot {

// Takes a batch's bins to the rows of its symbols, turning each by a phase that grows with the subcarrier.
// A tile of kColumns columns leaves as pieces of vectors, which spares the last steps of a transposition.
template <int kColumns>
class RowWriter {
 public:
  // The last tile overlaps the one before, so there must be at least kColumns subcarriers.
  RowWriter(const BatchFft& fft, Span<const std::int32_t> subcarriers)
      : columns_(subcarriers.size), entries_(scratch<Entry, RowWriter>(columns_ + kColumns)) {
    Index previous = 0;
    for (Index next = 0; next < columns_; next += kColumns) {
      const std::int32_t* tile = &subcarriers[lesser(next, columns_ - kColumns)];
      for (int i = 0; i < kColumns; previous = tile[i++]) {
        // Stepping is cheaper than a fresh phasor, but its error grows.
        const bool follows = (next + i) % 32 != 0 && tile[i] == previous + 1;
        entries_[next + i] = {fft.placeOf(tile[i]), static_cast<float>(tile[i]), follows};
      }
    }
  }

  void operator()(const Complexes* bins, Floats phase, Floats slope, float* const (&rows)[kLanes],
                  Index imagOffset) const {
    const Complexes step = phasor(slope);
    Complexes turn = step;
    const Entry* entry = entries_;
    for (Index next = 0, columns = columns_; next < columns; next += kColumns) {
      Floats re[kColumns], im[kColumns];
#pragma GCC unroll 8
      for (int i = 0; i < kColumns; i++, entry++) {
        turn = __builtin_expect(entry->follows, 1) ? turn * step : phasor(phase + slope * entry->subcarrier);
        const Complexes value = bins[entry->place] * turn;
        re[i] = value.re, im[i] = value.im;
      }
      transpose(re), transpose(im);
      const Index column = lesser(next, columns - kColumns);
      storePieces(rows, column, re), storePieces(rows, column + imagOffset, im);
    }
  }

 private:
  struct Entry {
    int place;
    float subcarrier;
    bool follows;
  };

  template <int kPiece, int... kLane>
  static TRISLOT_INLINE void storePiece(float* to, Floats value, std::integer_sequence<int, kLane...>) {
    if constexpr (kColumns == 8) {
      typedef float Eight __attribute__((vector_size(32), aligned(4)));
      *reinterpret_cast<Eight*>(to) = Eight{value[kPiece * kColumns + kLane]...};
    } else {
      typedef float Four __attribute__((vector_size(16), aligned(4)));
      *reinterpret_cast<Four*>(to) = Four{value[kPiece * kColumns + kLane]...};
    }
  }

  template <int kPiece = 0>
  static TRISLOT_INLINE void storePieces(float* const (&rows)[kLanes], Index column,
                                         const Floats (&values)[kColumns]) {
#pragma GCC unroll 8
    for (int i = 0; i < kColumns; i++)
      storePiece<kPiece>(rows[kPiece * kColumns + i] + column, values[i],
                         std::make_integer_sequence<int, kColumns>{});
    if constexpr ((kPiece + 1) * kColumns < kLanes) storePieces<kPiece + 1>(rows, column, values);
  }

  const Index columns_;
  Entry* const entries_;
};

}  // namespace trislot
