// The search of the K = 7 code's trellis (Viterbi 1967), across states.
//
// With states labelled in place, a step needs at most one shuffle of a vector. A step must wait for the one
// before it, so two searches run side by side, from each end, and meet in the middle; the result is still
// exact. A metric's three low bits carry the part of the state that its path had up to three steps ago.
// Taking the larger metric then moves the path's history too, at no cost.
#pragma once

#include "x86.h"

namespace trislot::trellis {

using Shorts = std::int16_t __attribute__((vector_size(kVectorBytes)));
constexpr int kStates = 64, kStateLanes = kVectorBytes / 2, kVectors = kStates / kStateLanes;
constexpr std::int16_t kTagMask = 7, kScoreMask = -8;
// Metrics lie within 12 × 2 × 63 × 8 of each other and grow by half of that in a block, which 16 bits hold.
constexpr std::int8_t kLargestSoft = 63;
// Makes every soft bit positive.
constexpr std::int16_t kRaise = kLargestSoft + 1;

constexpr int tapMask(int phase, int a, int b, int c) {
  return 1 << (phase + 6 - a) % 6 | 1 << (phase + 6 - b) % 6 | 1 << (phase + 6 - c) % 6;
}

constexpr bool odd(int bits) { return __builtin_parity(bits); }

template <int... kLane>
TRISLOT_INLINE Shorts signs(int mask, std::integer_sequence<int, kLane...>) {
  return Shorts{static_cast<std::int16_t>(odd(kLane & mask) ? -1 : 1)...};
}

template <int... kLane>
TRISLOT_INLINE Shorts tags(int firstState, int shift, std::integer_sequence<int, kLane...>) {
  return Shorts{static_cast<std::int16_t>((firstState + kLane) >> shift & kTagMask)...};
}

constexpr auto kLaneSequence = std::make_integer_sequence<int, kStateLanes>{};

// AVX can pick a branch metric out of a step's four in one shuffle. Narrower machines multiply by signs.
constexpr bool kLooksUp = kVectorBytes > 16;

// The four are ±a ± b, by the two coded bits. Every 16 bytes of the vector have a copy.
template <int kMaskA, int kMaskB, bool kFlipsB>
struct BranchOfLane {
  static constexpr int lane(int i) { return i / 8 * 8 + odd(i & kMaskA) + 2 * (odd(i & kMaskB) != kFlipsB); }
};

#if defined(__AVX2__)
// The four branch metrics of each of kLanes / 2 steps, from raised soft bits.
TRISLOT_INLINE Shorts branchesOf(const std::int8_t* soft) {
  // One instruction multiplies and adds pairs of bytes, but wants one side unsigned.
  using Chars = char __attribute__((vector_size(kVectorBytes)));
  struct PairOfLane {
    static constexpr int lane(int i) { return i / 16 * 16 + i / 8 * 2 + i % 2; }
  };
#if defined(__AVX512BW__)
  const Chars copies = (Chars)_mm512_broadcast_i32x4(_mm_loadu_si128(reinterpret_cast<const __m128i*>(soft)));
#else
  std::int64_t eight;
  std::memcpy(&eight, soft, sizeof eight);
  const Chars copies = (Chars)(Longs{} + eight);
#endif
  const Shorts a = 8 * signs(1, kLaneSequence), b = 8 * signs(2, kLaneSequence);
  const Chars pairs = shuffle<PairOfLane>(copies, copies), factors = (Chars)((a & 255) | b * 256);
  return (Shorts)TRISLOT_X86(maddubs_epi16)((Longs)pairs, (Longs)factors) - kRaise * (a + b);
}
#endif

// Two words for each step: its soft bits a and b, each twice over, or with kLooksUp its four branch metrics.
// `words` must have room for whole vectors, and so must `soft`, which is from `raised`.
TRISLOT_INLINE void widen(const std::int8_t* soft, Index steps, std::int32_t* __restrict words) {
#if defined(__AVX2__)
#pragma GCC unroll 4
  for (Index i = 0; i < 2 * steps; i += kLanes) {
    const Shorts branches = branchesOf(soft + i);
    std::memcpy(words + i, &branches, sizeof branches);
  }
#else
  for (Index i = 0; i < 2 * steps; i++) {
    const std::uint32_t half = static_cast<std::uint16_t>(8 * (soft[i] - kRaise));
    words[i] = static_cast<std::int32_t>(half | half << 16);
  }
#endif
}

// A copy of the soft bits with a vector to spare, limited to their range and raised by kRaise.
inline const std::int8_t* raised(const std::int8_t* __restrict soft, Index count) {
  std::int8_t* __restrict copy = scratch<std::int8_t, Longs>(count + kVectorBytes);
  for (Index i = 0; i < count; i++)
    copy[i] =
        static_cast<std::int8_t>(greater<std::int8_t>(-kLargestSoft, lesser(kLargestSoft, soft[i])) + kRaise);
  return copy;
}

struct FirstLane {
  static constexpr int lane(int) { return 0; }
};

// Without a byte shuffle, neighbouring lanes swap by a rotation. Wider groups swap as whole words.
template <int kBit>
TRISLOT_INLINE Shorts partners(Shorts value) {
  if constexpr (kBit == 1 && kVectorBytes != 32) {
    return (Shorts)((UnsignedInts)value << 16 | (UnsignedInts)value >> 16);
  } else if constexpr (kBit == 1) {
    return shuffle<Partner<1>>(value, value);
  } else {
    return (Shorts)shuffle<Partner<kBit / 2>>((Ints)value, (Ints)value);
  }
}

struct Trellis {
  Shorts metrics[kVectors];

  // From the zero state, or from any.
  explicit Trellis(bool isPinned) {
    for (Shorts& vector : metrics) vector = isPinned ? Shorts{} - 16000 : Shorts{};
    metrics[0][0] = 0;
  }

  // The same in either direction. `soft` is from `widen`, so that a load can spread it across a vector.
  template <int kPhase>
  TRISLOT_INLINE void step(const std::int32_t* soft) {
    constexpr int kMaskA = tapMask(kPhase, 2, 3, 5), kMaskB = tapMask(kPhase, 1, 2, 3), kBit = 1 << kPhase;
    Shorts sum, difference;
    if constexpr (kLooksUp) {
      std::int64_t four;
      std::memcpy(&four, soft + 2 * kPhase, sizeof four);
      const Shorts branches = (Shorts)(Longs{} + four);
      sum = shuffle<BranchOfLane<kMaskA, kMaskB, false>>(branches, branches);
      difference = shuffle<BranchOfLane<kMaskA, kMaskB, true>>(branches, branches);
    } else {
      const Shorts a = (Shorts)(Ints{} + soft[2 * kPhase]) * signs(kMaskA, kLaneSequence);
      const Shorts b = (Shorts)(Ints{} + soft[2 * kPhase + 1]) * signs(kMaskB, kLaneSequence);
      sum = a + b, difference = a - b;
    }
    Shorts next[kVectors];
#pragma GCC unroll 8
    for (int v = 0; v < kVectors; v++) {
      const bool flipsA = odd(v * kStateLanes & kMaskA), flipsB = odd(v * kStateLanes & kMaskB);
      const Shorts branch = flipsA == flipsB ? sum : difference;
      Shorts other;
      if constexpr (kBit < kStateLanes) {
        other = partners<kBit>(metrics[v]);
      } else {
        other = metrics[v ^ kBit / kStateLanes];
      }
      next[v] = flipsA ? greater(metrics[v] - branch, other + branch)
                       : greater(metrics[v] + branch, other - branch);
    }
#pragma GCC unroll 8
    for (int v = 0; v < kVectors; v++) metrics[v] = next[v];
  }

  // Three steps, which change the state's bits from kShift on; `trace` gets what those bits were before.
  template <int kShift, bool kForward>
  TRISLOT_INLINE void advance(const std::int32_t* soft, Shorts* trace) {
#pragma GCC unroll 8
    for (int v = 0; v < kVectors; v++)
      metrics[v] = (metrics[v] & kScoreMask) | tags(v * kStateLanes, kShift, kLaneSequence);
    step<kShift + (kForward ? 0 : 2)>(soft), step<kShift + 1>(soft), step<kShift + (kForward ? 2 : 0)>(soft);
    // Both halves of a block share a word, to halve the memory.
    constexpr bool kIsFirst = (kShift == 0) == kForward;
#pragma GCC unroll 8
    for (int v = 0; v < kVectors; v++)
      trace[v] = kIsFirst ? metrics[v] << 8 : trace[v] | (metrics[v] & kTagMask);
  }

  TRISLOT_INLINE void normalise() {
    const Shorts first = shuffle<FirstLane>(metrics[0], metrics[0]) & kScoreMask;
#pragma GCC unroll 8
    for (int v = 0; v < kVectors; v++) metrics[v] -= first;
  }
};

// The first state through which two searches that have met give the best path.
TRISLOT_INLINE int bestMeeting(const Trellis& forward, const Trellis& backward) {
  std::int16_t scores[kStates], most = INT16_MIN;
#pragma GCC unroll 8
  for (int v = 0; v < kVectors; v++) {
    const Shorts sums = (forward.metrics[v] >> 3) + (backward.metrics[v] >> 3);
    std::memcpy(scores + v * kStateLanes, &sums, sizeof sums);
  }
  for (std::int16_t score : scores) most = greater(most, score);
  int best = 0;
  while (scores[best] != most) best++;
  return best;
}

// Which ends of a path must lie in the zero state. One with a free end has a multiple of six steps.
struct Pins {
  bool start, end;
};

// Writes the bits of the best path, low bit first, and returns the six bits before them.
inline int search(const std::int8_t* softBits, Index steps, Pins pins, std::uint8_t* bytes) {
  const Index blocks = steps / 6, byteCount = (steps + 7) / 8;
  const std::int8_t* soft = raised(softBits, 2 * steps);
  // Row i serves the i-th block from the start, and three bits higher the i-th from the end.
  Shorts* trace = scratch<Shorts, Trellis>((blocks / 2 + 1) * kVectors);

  constexpr Index kRunBlocks = 32;
  alignas(64) std::int32_t early[12 * kRunBlocks], late[12 * kRunBlocks];
  Trellis forward(pins.start), backward(pins.end);
  // Steps past the last whole block are all tail, so they need no trace.
  const Index odds = steps % 6;
  widen(soft + 12 * blocks, odds, late);
  if (odds > 4) backward.step<4>(late);
  if (odds > 3) backward.step<3>(late);
  if (odds > 2) backward.step<2>(late);
  if (odds > 1) backward.step<1>(late);
  if (odds > 0) backward.step<0>(late);
  for (Index done = 0; done < blocks / 2; done += kRunBlocks) {
    const Index run = lesser(kRunBlocks, blocks / 2 - done);
    widen(soft + 12 * done, 6 * run, early), widen(soft + 12 * (blocks - done - run), 6 * run, late);
    for (Index i = 0; i < run; i++) {
      Shorts ahead[kVectors], behind[kVectors];
      const std::int32_t *first = early + 12 * i, *last = late + 12 * (run - 1 - i);
      forward.advance<0, true>(first, ahead), backward.advance<3, false>(last, behind);
      forward.advance<3, true>(first, ahead), backward.advance<0, false>(last, behind);
#pragma GCC unroll 8
      for (int v = 0; v < kVectors; v++)
        trace[(done + i) * kVectors + v] = (ahead[v] & 0x0707) | behind[v] << 3;
      if (i % 2 == 0) forward.normalise(), backward.normalise();
    }
  }
  const Index middle = (blocks + 1) / 2;
  if (blocks % 2 == 1) {
    widen(soft + 12 * (middle - 1), 6, early);
    forward.normalise();
    forward.advance<0, true>(early, trace + (middle - 1) * kVectors),
        forward.advance<3, true>(early, trace + (middle - 1) * kVectors);
  }

  // The state after a block is that block's six bits.
  Index before = bestMeeting(forward, backward), after = before;
  const auto* words = reinterpret_cast<const std::uint16_t*>(trace);
  std::uint8_t* states = scratch<std::uint8_t, Shorts>(blocks + 8);
  std::memset(states + blocks, 0, 8);
  for (Index i = 0; i < middle; i++) {
    const std::uint16_t* block = words + (middle - 1 - i) * kStates;
    states[middle - 1 - i] = static_cast<std::uint8_t>(before);
    if (i + 8 < middle) __builtin_prefetch(block - 8 * kStates), __builtin_prefetch(block - 8 * kStates + 32);
    before = (before & 7) | (block[before] & 7) << 3;
    before = (before & 56) | (block[before] >> 8 & 7);
    if (middle + i == blocks) break;
    block = words + (blocks - 1 - middle - i) * kStates;
    after = (after & 56) | (block[after] >> 3 & 7);
    after = (after & 7) | (block[after] >> 11 & 7) << 3;
    states[middle + i] = static_cast<std::uint8_t>(after);
  }
  const auto threeBytes = [](const std::uint8_t* four) -> std::uint32_t {
    return four[0] | four[1] << 6 | four[2] << 12 | four[3] << 18;
  };
  Index at = 0;
  for (; at + 4 <= byteCount; at += 3, states += 4) {
    const std::uint32_t word = threeBytes(states);
    std::memcpy(bytes + at, &word, sizeof word);
  }
  for (std::uint32_t word = threeBytes(states); at < byteCount; word >>= 8)
    bytes[at++] = static_cast<std::uint8_t>(word);
  return static_cast<int>(before);
}

}  // namespace trislot::trellis
