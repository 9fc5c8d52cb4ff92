// The K = 7 Viterbi decoder, across states. Specified by src/fec/viterbi.ts.
//
// With states labelled in place, a step needs at most one shuffle of a vector. Each state carries the state
// that its path had at the last multiple of six steps, so tracing back takes one look-up for six bits.
#include "simd.h"

namespace trislot {
namespace {

using Shorts = std::int16_t __attribute__((vector_size(kVectorBytes)));
constexpr int kStates = 64, kStateLanes = kVectorBytes / 2, kVectors = kStates / kStateLanes;

constexpr int tapMask(int phase, int a, int b, int c) {
  return 1 << (phase + 6 - a) % 6 | 1 << (phase + 6 - b) % 6 | 1 << (phase + 6 - c) % 6;
}

constexpr bool odd(int bits) { return __builtin_parity(bits); }

template <int... kLane>
TRISLOT_INLINE Shorts signs(int mask, std::integer_sequence<int, kLane...>) {
  return Shorts{static_cast<std::int16_t>(odd(kLane & mask) ? -1 : 1)...};
}

template <int... kLane>
TRISLOT_INLINE Shorts laneNumbers(std::integer_sequence<int, kLane...>) {
  return Shorts{kLane...};
}

constexpr auto kLaneSequence = std::make_integer_sequence<int, kStateLanes>{};

struct FirstLane {
  static constexpr int lane(int) { return 0; }
};

// Neighbouring lanes of 16 bits swap faster by a rotation, and wider groups as whole words.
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
  Shorts metrics[kVectors], origins[kVectors];

  // `soft` holds each value twice over in a word, which a load can spread across a vector.
  template <int kPhase>
  TRISLOT_INLINE void step(const std::int32_t* soft) {
    constexpr int kMaskA = tapMask(kPhase, 2, 3, 5), kMaskB = tapMask(kPhase, 1, 2, 3), kBit = 1 << kPhase;
    const Shorts a = (Shorts)(Ints{} + soft[2 * kPhase]) * signs(kMaskA, kLaneSequence);
    const Shorts b = (Shorts)(Ints{} + soft[2 * kPhase + 1]) * signs(kMaskB, kLaneSequence);
    const Shorts sum = a + b, difference = a - b;
    Trellis next;
#pragma GCC unroll 8
    for (int v = 0; v < kVectors; v++) {
      const bool flipsA = odd(v * kStateLanes & kMaskA), flipsB = odd(v * kStateLanes & kMaskB);
      const Shorts branch = flipsA == flipsB ? sum : difference;
      Shorts otherMetric, otherOrigin;
      if constexpr (kBit < kStateLanes) {
        otherMetric = partners<kBit>(metrics[v]), otherOrigin = partners<kBit>(origins[v]);
      } else {
        otherMetric = metrics[v ^ kBit / kStateLanes], otherOrigin = origins[v ^ kBit / kStateLanes];
      }
      const Shorts staying = flipsA ? metrics[v] - branch : metrics[v] + branch;
      const Shorts crossing = flipsA ? otherMetric + branch : otherMetric - branch;
      next.metrics[v] = greater(staying, crossing);
      next.origins[v] = next.metrics[v] == staying ? origins[v] : otherOrigin;
    }
    *this = next;
  }

  TRISLOT_INLINE void advance(const std::int32_t* soft, Index steps, Shorts* trace) {
    for (int v = 0; v < kVectors; v++)
      origins[v] = laneNumbers(kLaneSequence) + static_cast<std::int16_t>(v * kStateLanes);
    step<0>(soft);
    if (steps > 1) step<1>(soft);
    if (steps > 2) step<2>(soft);
    if (steps > 3) step<3>(soft);
    if (steps > 4) step<4>(soft);
    if (steps > 5) step<5>(soft);
    for (int v = 0; v < kVectors; v++) trace[v] = origins[v];
  }

  TRISLOT_INLINE void normalise() {
    const Shorts first = shuffle<FirstLane>(metrics[0], metrics[0]);
    for (int v = 0; v < kVectors; v++) metrics[v] -= first;
  }
};

void decodeViterbi(Arguments& arguments) {
  const Span<std::int8_t> softBits = arguments.signedBytes();
  const Index steps = arguments.integer(0, 1 << 24), blocks = (steps + 5) / 6, byteCount = (steps + 7) / 8;
  const std::int8_t* soft = softBits.range(0, 2 * steps);
  std::uint8_t* bytes = arguments.bytes().range(0, byteCount);
  Shorts* trace = scratch<Shorts, Trellis>(blocks * kVectors);

  Trellis trellis{};
  for (Shorts& metrics : trellis.metrics) metrics -= 8000;
  trellis.metrics[0][0] = 0;
  // A step adds at most 256, so 16 bits hold this many between normalisations.
  constexpr Index kRunSteps = 96;
  std::int32_t doubled[2 * kRunSteps];
  for (Index first = 0; first < steps; first += kRunSteps) {
    const Index run = lesser(kRunSteps, steps - first);
    for (Index i = 0; i < 2 * run; i++)
      doubled[i] = static_cast<std::uint16_t>(soft[2 * first + i]) * 0x10001u;
    Index done = 0;
    for (; done + 6 <= run; done += 6)
      trellis.advance(doubled + 2 * done, 6, trace + (first + done) / 6 * kVectors);
    if (done < run) trellis.advance(doubled + 2 * done, run - done, trace + (first + done) / 6 * kVectors);
    trellis.normalise();
  }

  // A state at a multiple of six steps is the last six bits. Four of them make three bytes.
  const auto* origins = reinterpret_cast<const std::int16_t*>(trace);
  std::uint32_t state = 0, word = 0;
  for (Index block = blocks - 1; block >= 0; block--) {
    word = word << 6 | state;
    state = origins[block * kStates + state];
    if (block % 4 != 0) continue;
    for (Index i = 0, at = block / 4 * 3; i < 3 && at < byteCount; i++, at++)
      bytes[at] = static_cast<std::uint8_t>(word >> 8 * i);
  }
}

const Kernel kernel("decodeViterbi", decodeViterbi);

}  // namespace
}  // namespace trislot
