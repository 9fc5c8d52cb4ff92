// Sums and extremes of runs of samples. Specified by src/ofdm/sample-statistics.ts.
#include "planes.h"

namespace trislot {
namespace {

// Calls visit(offset, lanes) over `count` floats; only the last call has fewer than kLanes.
template <typename Visit>
TRISLOT_INLINE void forEachVector(Index count, Visit visit) {
  Index offset = 0;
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
    store(target + i, absolute(value) < 1e16f ? value : Floats{}, lanes);
  });
}

void sumBlocks(Arguments& arguments) {
  const Array<float> sampleArray = arguments.floats();
  const Index start = arguments.integer(), length = arguments.integer(), blocks = arguments.integer();
  const Index lag = arguments.integer();
  const float* samples = sampleArray.range(2 * start, 2 * (blocks * length + lag));
  const float dcRe = static_cast<float>(arguments.number()), dcIm = static_cast<float>(arguments.number());
  float* sums = arguments.floats().writable(0, 5 * blocks);
  const Floats dc = shuffle<Zip<0>>(splat(dcRe), splat(dcIm));

  for (Index block = 0; block < blocks; block++, samples += 2 * length, sums += 5) {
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

void countPeaks(Arguments& arguments) {
  const Array<float> sampleArray = arguments.floats();
  const Index start = arguments.integer(), count = arguments.integer();
  const float* samples = sampleArray.range(2 * start, 2 * count);
  double* result = arguments.doubles().writable(0, 2);

  // Magnitudes order like their bit patterns, and integer comparisons are the quicker.
  Ints largest{}, near{};
  forEachVector(2 * count, [&](Index i, Index lanes) {
    largest = greater(largest, (Ints)absolute(load(samples + i, lanes)));
  });
  float peak = 0;
  for (int lane = 0; lane < kLanes; lane++) peak = greater(peak, ((Floats)largest)[lane]);
  forEachVector(2 * count,
                [&](Index i, Index lanes) { near -= absolute(load(samples + i, lanes)) > 0.999f * peak; });
  result[0] = peak, result[1] = 0;
  for (int lane = 0; lane < kLanes; lane++) result[1] += near[lane];
}

const Kernel kernels[] = {{"copyFinite", copyFinite}, {"sumBlocks", sumBlocks}, {"countPeaks", countPeaks}};

}  // namespace
}  // namespace trislot
