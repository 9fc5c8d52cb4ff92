// The planar layout of src/dsp/planes.ts.
#pragma once

#include "simd.h"

namespace trislot {

constexpr Index strideOf(Index count) { return (count + 15) / 16 * 16; }

// Within every 16 bytes, units of kUnit lanes in turn from the lower or upper halves of two vectors of
// kCount lanes, with kGroup lanes to 16 bytes. Every instruction set does this in one step.
template <int kCount, int kGroup, int kUnit, int kHalf>
struct Unpack {
  static constexpr int lane(int i) {
    const int unit = i % kGroup / kUnit;
    return unit % 2 * kCount + i / kGroup * kGroup + kHalf * kGroup / 2 + unit / 2 * kUnit + i % kUnit;
  }
};

// Transposes each square of kRows lanes. With kLanes rows, row i of the result is lane i of every row.
template <int kRows, int kBit = kRows / 2>
TRISLOT_INLINE void transpose(Floats (&rows)[kRows]) {
  if constexpr (kBit > 2) {
    struct Low {
      static constexpr int lane(int i) { return i & kBit ? kLanes + (i ^ kBit) : i; }
    };
    struct High {
      static constexpr int lane(int i) { return i & kBit ? kLanes + i : i ^ kBit; }
    };
#pragma GCC unroll 16
    for (int row = 0; row < kRows; row++) {
      if (row & kBit) continue;
      const Floats a = rows[row], b = rows[row | kBit];
      rows[row] = shuffle<Low>(a, b), rows[row | kBit] = shuffle<High>(a, b);
    }
    transpose<kRows, kBit / 2>(rows);
  } else {
    using LowOnes = Unpack<kLanes, 4, 1, 0>;
    using HighOnes = Unpack<kLanes, 4, 1, 1>;
    using LowPairs = Unpack<kLanes, 4, 2, 0>;
    using HighPairs = Unpack<kLanes, 4, 2, 1>;
#pragma GCC unroll 4
    for (int row = 0; row < kRows; row += 4) {
      Floats* four = rows + row;
      const Floats a = shuffle<LowOnes>(four[0], four[1]), b = shuffle<HighOnes>(four[0], four[1]);
      const Floats c = shuffle<LowOnes>(four[2], four[3]), d = shuffle<HighOnes>(four[2], four[3]);
      four[0] = shuffle<LowPairs>(a, c), four[1] = shuffle<HighPairs>(a, c);
      four[2] = shuffle<LowPairs>(b, d), four[3] = shuffle<HighPairs>(b, d);
    }
  }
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
