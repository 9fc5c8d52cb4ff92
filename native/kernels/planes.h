// The planar layout of src/dsp/planes.ts.
#pragma once

#include "simd.h"

namespace trislot {

constexpr Index strideOf(Index count) { return (count + 15) / 16 * 16; }

// Row i of the result is lane i of every row.
template <int kBit = kLanes / 2>
TRISLOT_INLINE void transpose(Floats (&rows)[kLanes]) {
  struct Low {
    static constexpr int lane(int i) { return i & kBit ? kLanes + (i ^ kBit) : i; }
  };
  struct High {
    static constexpr int lane(int i) { return i & kBit ? kLanes + i : i ^ kBit; }
  };
#pragma GCC unroll 16
  for (int row = 0; row < kLanes; row++) {
    if (row & kBit) continue;
    const Floats a = rows[row], b = rows[row | kBit];
    rows[row] = shuffle<Low>(a, b), rows[row | kBit] = shuffle<High>(a, b);
  }
  if constexpr (kBit > 1) transpose<kBit / 2>(rows);
}

TRISLOT_INLINE Floats laneIndices() {
  static constexpr float kIndices[] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
  return load(kIndices);
}

// The first `count` lanes, and zeros.
TRISLOT_INLINE Floats firstLanes(Floats value, Index count) {
  return laneIndices() < static_cast<float>(count) ? value : Floats{};
}

}  // namespace trislot
