// A polyphase filter at any ratio of rates, across the taps of one output.
// Specified by src/dsp/filters/resampler.ts.
#include "simd.h"

namespace trislot {
namespace {

constexpr int kTickBits = 40;
constexpr Index kTicks = Index{1} << kTickBits;
// Rows of taps come in runs of this many, whatever the vectors' width.
constexpr int kRun = 16;
// Sums that run side by side, since each addition waits for the one before.
constexpr int kSums = kLanes == kRun ? 1 : 2;

// Within each pair of lanes: the first or the second of a's, then of b's.
template <int kWhich>
struct Pairs {
  static constexpr int lane(int i) { return (i & ~1) + kWhich + (i % 2) * kLanes; }
};

// One output in the first two lanes, with taps that lie `weight` of the way from `row` to the row after it.
template <bool kIsBetweenRows>
TRISLOT_INLINE Floats weigh(const float* re, const float* im, const float* row, Index length, float weight) {
  Complexes sums[kSums]{};
  for (Index i = 0; i < length; i += kSums * kLanes) {
#pragma GCC unroll 2
    for (int s = 0; s < kSums; s++) {
      const Index at = i + s * kLanes;
      Floats taps = load(row + at);
      if constexpr (kIsBetweenRows) taps += weight * (load(row + length + at) - taps);
      sums[s].re += taps * load(re + at);
      sums[s].im += taps * load(im + at);
    }
  }
  const Complexes sum = kSums == 1 ? sums[0] : sums[0] + sums[kSums - 1];
  return foldLanes<2>(shuffle<Pairs<0>>(sum.re, sum.im) + shuffle<Pairs<1>>(sum.re, sum.im));
}

struct AlignedTaps;
struct InputPlanes;

void resample(Arguments& arguments) {
  const Span<const float> input = arguments.floats().whole();
  Index first = arguments.integer();
  const double fraction = arguments.number(), step = arguments.number();
  require(fraction >= 0 && fraction < 1 && step > 0 && step <= 4096, "a number is out of range");
  const Array<float> tapArray = arguments.floats();
  const Index length = arguments.integer(1, 1 << 24), phases = arguments.integer(1, 1 << 12);
  require(length % kRun == 0, "the taps must come in sixteens");
  const Index tapCount = length * (phases + 1);
  const float* givenTaps = tapArray.range(0, tapCount);
  const Span<float> output = arguments.floats().wholeWritable();

  // Loads set the pace. With I and Q apart a tap is loaded once for both, and an aligned load costs half.
  float* taps = scratch<float, AlignedTaps>(tapCount);
  std::memcpy(taps, givenTaps, tapCount * sizeof(float));
  const Index count = input.size / 2, stride = (count / kRun + 1) * kRun;
  float* re = scratch<float, InputPlanes>(2 * stride);
  float* im = re + stride;
  Index n = 0;
  for (; n + kLanes <= count; n += kLanes) {
    const Complexes samples = loadInterleaved(input.data + 2 * n);
    store(re + n, samples.re);
    store(im + n, samples.im);
  }
  for (; n < count; n++) re[n] = input[2 * n], im[n] = input[2 * n + 1];

  const auto stepTicks = static_cast<Index>(step * kTicks);
  auto ticks = static_cast<Index>(fraction * kTicks);
  for (Index to = 0; to + 1 < output.size; to += 2) {
    require(first + length <= count, "an array is too short");
    const float* row = taps + length * (ticks * phases >> kTickBits);
    const Index pastRow = ticks * phases & (kTicks - 1);
    const Floats sum = pastRow == 0 ? weigh<false>(re + first, im + first, row, length, 0)
                                    : weigh<true>(re + first, im + first, row, length, pastRow * 0x1p-40f);
    output[to] = sum[0];
    output[to + 1] = sum[1];
    ticks += stepTicks;
    first += ticks >> kTickBits;
    ticks &= kTicks - 1;
  }
}

const Kernel kernel("resample", resample);

}  // namespace
}  // namespace trislot
