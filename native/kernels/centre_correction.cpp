// A receiver's DC and image. Specified by src/conditioning/centre-corrector.ts.
#include "simd.h"

namespace trislot {
namespace {

void sumMoments(Arguments& arguments) {
  const Array<float> sampleArray = arguments.floats();
  const Index length = arguments.integer(), blocks = arguments.integer();
  const float* samples = sampleArray.range(0, 2 * length * blocks);
  double* sums = arguments.doubles().writable(0, 5 * blocks);
  for (Index block = 0; block < blocks; block++, samples += 2 * length, sums += 5) {
    Floats total{}, squares{}, crossed{};
    for (Index i = 0; i < 2 * length; i += kLanes) {
      const Floats values = load(samples + i, 2 * length - i);
      total += values;
      squares += values * values;
      crossed += values * shuffle<Partner<1>>(values, values);
    }
    total = foldLanes<2>(total), squares = foldLanes<2>(squares), crossed = foldLanes<2>(crossed);
    sums[0] = total[0], sums[1] = total[1], sums[2] = squares[0], sums[3] = squares[1], sums[4] = crossed[0];
  }
}

Floats pairs(double first, double second) {
  return shuffle<Zip<0>>(splat(static_cast<float>(first)), splat(static_cast<float>(second)));
}

void removeDcAndImage(Arguments& arguments) {
  const Span<float> samples = arguments.floats().wholeWritable();
  const double dcRe = arguments.number(), dcIm = arguments.number();
  const double imageRe = arguments.number(), imageIm = arguments.number();
  const double gain = 1 / (1 - imageRe * imageRe - imageIm * imageIm);
  const Floats dc = pairs(dcRe, dcIm), own = pairs(gain * (1 - imageRe), gain * (1 + imageRe));
  const Floats other = splat(static_cast<float>(-gain * imageIm));
  for (Index i = 0; i < samples.size; i += kLanes) {
    const Floats values = load(samples.data + i, samples.size - i) - dc;
    store(samples.data + i, own * values + other * shuffle<Partner<1>>(values, values), samples.size - i);
  }
}

const Kernel kernels[] = {{"sumMoments", sumMoments}, {"removeDcAndImage", removeDcAndImage}};

}  // namespace
}  // namespace trislot
