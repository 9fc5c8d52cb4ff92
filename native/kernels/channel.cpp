// Noise, the fading filter and the oscillator, across samples.
// Specified by src/dsp/noise.ts, src/channel/fading/multipath.ts and src/dsp/mixer.ts.
// Logarithms, sines and cosines are polynomials here.
// A last, partial vector takes the same path as a whole one, so results do not depend on where blocks end.
#include "planes.h"

namespace trislot {
namespace {

TRISLOT_INLINE UnsignedInts counting(std::uint32_t first) {
  return (UnsignedInts) __builtin_convertvector(laneIndices(), Ints) + first;
}

TRISLOT_INLINE UnsignedInts mixBits(UnsignedInts word) {
  word = (word ^ (word >> 16)) * 0x85ebca6bu;
  word = (word ^ (word >> 13)) * 0xc2b2ae35u;
  return word ^ (word >> 16);
}

// With x = m·2^e and m near 1, ln m = 2·artanh((m − 1) / (m + 1)).
TRISLOT_INLINE Floats logarithm(Floats x) {
  const Ints exponent = ((Ints)x - 0x3f3504f3) >> 23;
  const Floats mantissa = (Floats)((UnsignedInts)x - ((UnsignedInts)exponent << 23));
  const Floats t = (mantissa - 1) / (mantissa + 1), t2 = t * t;
  return __builtin_convertvector(exponent, Floats) * 0.69314718056f +
         t * (2 + t2 * (2.f / 3 + t2 * (2.f / 5 + t2 * (2.f / 7))));
}

TRISLOT_INLINE Floats turnsOf(UnsignedInts phase) {
  return __builtin_convertvector((Ints)phase, Floats) * 0x1p-32f;
}

// Replaces each of `count` samples by change(sample, index of its vector's first).
template <typename Change>
TRISLOT_INLINE void changeSamples(float* samples, Index count, Change change) {
  float tail[2 * kLanes] = {};
  for (Index n = 0; n < count; n += kLanes) {
    const bool isPartial = count - n < kLanes;
    float* at = isPartial ? tail : samples + 2 * n;
    if (isPartial) std::memcpy(tail, samples + 2 * n, 2 * (count - n) * sizeof(float));
    storeInterleaved(at, change(loadInterleaved(at), n));
    if (isPartial) std::memcpy(samples + 2 * n, tail, 2 * (count - n) * sizeof(float));
  }
}

void addGaussianPairs(Arguments& arguments) {
  const std::uint32_t* keyWords = arguments.unsignedInts().range(0, 3);
  const std::uint32_t key[3] = {keyWords[0], keyWords[1], keyWords[2]};
  const Index first = arguments.integer(), count = arguments.integer();
  const float sigma = static_cast<float>(arguments.number());
  changeSamples(arguments.floats().writable(0, 2 * count), count, [&](Complexes sample, Index n) {
    const UnsignedInts keyed = mixBits(counting(static_cast<std::uint32_t>(first + n)) ^ key[0]);
    const Floats uniform =
        (__builtin_convertvector((Ints)(mixBits(keyed + key[1]) >> 1), Floats) + 0.5f) * 0x1p-31f;
    Floats radius = greater(-2 * logarithm(uniform), Floats{});
    for (int lane = 0; lane < kLanes; lane++) radius[lane] = __builtin_sqrtf(radius[lane]);
    const Complexes direction = phasor(turnsOf(mixBits(keyed ^ key[2])));
    return Complexes{sample.re + sigma * radius * direction.re, sample.im + sigma * radius * direction.im};
  });
}

void rotateSamples(Arguments& arguments) {
  const Span<float> samples = arguments.floats().wholeWritable();
  const Index count = samples.size / 2;
  const auto phase = static_cast<std::uint32_t>(arguments.integer(0, 0xffffffff));
  const auto step = static_cast<std::uint32_t>(arguments.integer(0, 0xffffffff));
  const Array<float> extraTurns = arguments.floats();
  const float* extra = extraTurns.size > 0 ? extraTurns.range(0, count) : nullptr;
  changeSamples(samples.data, count, [&](Complexes sample, Index n) {
    const Floats turns = turnsOf(counting(static_cast<std::uint32_t>(n)) * step + phase);
    return sample * phasor(extra ? turns + load(extra + n, count - n) : turns);
  });
}

// On interleaved samples, Σ tap·x is Σ re(tap)·x plus j times Σ im(tap)·x: one shuffle after the loop.
void addFiltered(Arguments& arguments) {
  constexpr int kVectors = kLanes == 16 ? 4 : 2, kRun = kVectors * kLanes / 2;
  const Array<float> inputArray = arguments.floats();
  const Index start = arguments.integer(), count = arguments.integer(),
              tapCount = arguments.integer(1, 1 << 16);
  const float* input = inputArray.range(2 * start, 2 * (count + tapCount - 1));
  const float* taps = arguments.floats().range(0, 4 * tapCount);
  const Index elapsed = arguments.integer(0, 1 << 20);
  const Array<float> outputArray = arguments.floats();
  float* output = outputArray.writable(2 * arguments.integer(), 2 * count);
  const Floats sampleOfLane = shuffle<Zip<0>>(laneIndices(), laneIndices()),
               signs = shuffle<Zip<0>>(splat(-1), splat(1));
  float* padded = scratch<float, Kernel>(2 * (kRun + tapCount));

  for (Index n = 0; n < count; n += kRun) {
    const float* window = input + 2 * n;
    if (count - n < kRun) {
      std::memset(padded, 0, 2 * (kRun + tapCount) * sizeof(float));
      window =
          static_cast<float*>(std::memcpy(padded, window, 2 * (count - n + tapCount - 1) * sizeof(float)));
    }
    Floats sums[kVectors][4]{};
    for (Index tap = 0; tap < tapCount; tap++) {
#pragma GCC unroll 4
      for (int v = 0; v < kVectors; v++) {
        const Floats x = load(window + 2 * tap + v * kLanes);
#pragma GCC unroll 4
        for (int part = 0; part < 4; part++) sums[v][part] += taps[4 * tap + part] * x;
      }
    }
#pragma GCC unroll 4
    for (int v = 0; v < kVectors; v++) {
      const Index first = n + v * kLanes / 2, lanes = 2 * (count - first);
      if (lanes <= 0) break;
      const Floats age = sampleOfLane + static_cast<float>(elapsed + first);
      const Floats real = sums[v][0] + age * sums[v][2], imaginary = sums[v][1] + age * sums[v][3];
      const Floats turned = shuffle<Partner<1>>(imaginary, imaginary);
      store(output + 2 * first, load(output + 2 * first, lanes) + (real + signs * turned), lanes);
    }
  }
}

const Kernel kernels[] = {
    {"addGaussianPairs", addGaussianPairs}, {"rotateSamples", rotateSamples}, {"addFiltered", addFiltered}};

}  // namespace
}  // namespace trislot
