// Sums and extremes of runs of samples. Specified by src/ofdm/sample-statistics.ts and
// src/ofdm/synchronisation/preamble-detector.ts.
#include "planes.h"

namespace trislot {
namespace {

// Calls visit(offset, lanes) over `count` floats; only the last call has fewer than kLanes.
template <typename Visit>
TRISLOT_INLINE void forEachVector(Index count, Visit visit) {
  Index offset = 0;
#pragma GCC unroll 2
  for (; offset + kLanes <= count; offset += kLanes) visit(offset, Index{kLanes});
  if (offset < count) visit(offset, count - offset);
}

void copyFinite(Arguments& arguments) {
  const Array<float> sourceArray = arguments.floats();
  const Index from = arguments.integer(), count = arguments.integer();
  const float* source = sourceArray.range(2 * from, 2 * count);
  const Array<float> targetArray = arguments.floats();
  float* target = targetArray.writable(2 * arguments.integer(), 2 * count);
  forEachVector(2 * count, [&](Index i, Index lanes) {
    const Floats value = load(source + i, lanes);
    store(target + i, isUsable(value) ? value : Floats{}, lanes);
  });
}

void findUnusable(Arguments& arguments) {
  const Span<const float> values = arguments.floats().whole();
  // As integers, NaN and infinity are larger than any number.
  Ints largest{};
  forEachVector(values.size, [&](Index i, Index lanes) {
    largest = greater(largest, (Ints)absolute(load(&values[i], lanes)));
  });
  *arguments.ints().writable(0, 1) = sumLanes(isUsable((Floats)largest) ? Floats{} : splat(1)) > 0;
}

void measureSpread(Arguments& arguments) {
  const Array<float> sampleArray = arguments.floats();
  const Index start = arguments.integer(), count = arguments.integer();
  const float* samples = sampleArray.range(2 * start, 2 * count);
  double* result = arguments.doubles().writable(0, 3);
  Floats total{}, energy{};
  forEachVector(2 * count, [&](Index i, Index lanes) { total += load(samples + i, lanes); });
  const Floats mean = foldLanes<2>(total) / static_cast<float>(count);
  forEachVector(2 * count, [&](Index i, Index lanes) {
    Floats value = load(samples + i, lanes) - mean;
    if (lanes < kLanes) value = firstLanes(value, lanes);
    energy += value * value;
  });
  result[0] = mean[0], result[1] = mean[1], result[2] = double{sumLanes(energy)} / count;
}

constexpr int kSumsPerBlock = 5;

void sumEachBlock(const float* samples, Index length, Index blocks, Index lag, Floats dc, float* sums) {
  for (Index block = 0; block < blocks; block++, samples += 2 * length, sums += kSumsPerBlock) {
    Floats total{}, energy{}, inPhase{}, crossed{};
    forEachVector(2 * length, [&](Index i, Index lanes) {
      Floats early = load(samples + i, lanes) - dc;
      if (lanes < kLanes) early = firstLanes(early, lanes);
      const Floats late = load(samples + i + 2 * lag, lanes) - dc;
      total += early;
      energy += early * early;
      inPhase += late * early;
      crossed += late * shuffle<Partner<1>>(early, early);
    });
    total = foldLanes<2>(total), crossed = foldLanes<2>(crossed);
    sums[0] = total[0], sums[1] = total[1], sums[2] = sumLanes(energy);
    sums[3] = sumLanes(inPhase), sums[4] = crossed[1] - crossed[0];
  }
}

void sumBlocks(Arguments& arguments) {
  const Array<float> sampleArray = arguments.floats();
  const Index start = arguments.integer(), length = arguments.integer(), blocks = arguments.integer();
  const Index lag = arguments.integer();
  const float* samples = sampleArray.range(2 * start, 2 * (blocks * length + lag));
  const float dcRe = static_cast<float>(arguments.number()), dcIm = static_cast<float>(arguments.number());
  float* sums = arguments.floats().writable(0, kSumsPerBlock * blocks);
  sumEachBlock(samples, length, blocks, lag, shuffle<Zip<0>>(splat(dcRe), splat(dcIm)), sums);
}

void correlatePeriods(Arguments& arguments) {
  const Array<float> sampleArray = arguments.floats();
  const Index start = arguments.integer(), period = arguments.integer(1, 1 << 16);
  const Index windowPeriods = arguments.integer(1, 64), windows = arguments.integer(0, 1 << 16);
  const Index blocks = windows + windowPeriods;
  const float* samples = sampleArray.range(2 * start, 2 * (blocks + 1) * period);
  const double share = arguments.number(), perSample = 1.0 / (windowPeriods * period);
  double* coefficients = arguments.doubles().writable(0, 2 * windows);

  const Index room = kSumsPerBlock * blocks + kLanes;
  float *sums = scratch<float, Span<double>>(2 * room), *totals = sums + room;
  sumEachBlock(samples, period, blocks, period, Floats{}, sums);
  // The five sums stay interleaved, so a vector holds those of several windows.
  for (Index i = 0; i < kSumsPerBlock * windows; i += kLanes) {
    Floats total{};
    for (Index block = 0; block < windowPeriods; block++) total += load(sums + i + kSumsPerBlock * block);
    store(totals + i, total);
  }
  for (Index window = 0; window < windows; window++, sums += kSumsPerBlock, totals += kSumsPerBlock) {
    const float* after = sums + kSumsPerBlock * windowPeriods;
    const double re = totals[0], im = totals[1];
    const double lateRe = re - sums[0] + after[0], lateIm = im - sums[1] + after[1];
    const double energy = totals[2] + (double{after[2]} - sums[2]) / 2;
    const double variance = energy - (re * re + im * im + lateRe * lateRe + lateIm * lateIm) * perSample / 2;
    // LEAST_VARIANCE_SHARE of the specification.
    if (!(variance > 1e-5 * energy)) continue;
    const double weight = share / variance;
    coefficients[2 * window] += weight * (totals[3] - (lateRe * re + lateIm * im) * perSample);
    coefficients[2 * window + 1] += weight * (totals[4] - (lateIm * re - lateRe * im) * perSample);
  }
}

void countPeaks(Arguments& arguments) {
  const Array<float> sampleArray = arguments.floats();
  const Index start = arguments.integer(), count = arguments.integer();
  const float* samples = sampleArray.range(2 * start, 2 * count);
  double* result = arguments.doubles().writable(0, 2);

  // Magnitudes order like their bit patterns, and integer comparisons are the quicker.
  // Each run's largest values are kept, since few runs come near the peak and need a second look.
  constexpr Index kRun = 32 * kLanes;
  const Index runs = (2 * count + kRun - 1) / kRun;
  Ints *largestOfRun = scratch<Ints, Span<Ints>>(runs), largest{}, near{};
  for (Index run = 0; run < runs; run++) {
    Ints most{};
    forEachVector(lesser(kRun, 2 * count - run * kRun), [&](Index i, Index lanes) {
      most = greater(most, (Ints)absolute(load(samples + run * kRun + i, lanes)));
    });
    largestOfRun[run] = most, largest = greater(largest, most);
  }
  float peak = 0;
  for (int lane = 0; lane < kLanes; lane++) peak = greater(peak, ((Floats)largest)[lane]);
  for (Index run = 0; run < runs; run++) {
    if (sumLanes((Floats)largestOfRun[run] <= 0.999f * peak ? Floats{} : splat(1)) == 0) continue;
    forEachVector(lesser(kRun, 2 * count - run * kRun), [&](Index i, Index lanes) {
      near -= absolute(load(samples + run * kRun + i, lanes)) > 0.999f * peak;
    });
  }
  result[0] = peak, result[1] = 0;
  for (int lane = 0; lane < kLanes; lane++) result[1] += near[lane];
}

const Kernel kernels[] = {
    {"copyFinite", copyFinite}, {"findUnusable", findUnusable},         {"measureSpread", measureSpread},
    {"sumBlocks", sumBlocks},   {"correlatePeriods", correlatePeriods}, {"countPeaks", countPeaks}};

}  // namespace
}  // namespace trislot
