// The short-time spectrum of the interference filter. Specified by src/conditioning/interference/spectra.ts.
#include "long_fft.h"

namespace trislot {
namespace {

constexpr int kBinsPerGroup = 16;

void analyseWindow(Arguments& arguments) {
  const Span<const float> taper = arguments.floats().whole();
  const Array<float> sampleArray = arguments.floats();
  const int size = BatchFft::ofSize(taper.size).size, vectors = size / kLanes;
  const LongFft& fft = LongFft::ofSize(size);
  const float* samples = sampleArray.range(2 * arguments.integer(), 2 * size);
  Complexes dc;
  dc.re = splat(static_cast<float>(arguments.number()));
  dc.im = splat(static_cast<float>(arguments.number()));
  float* spectrum = arguments.floats().writable(0, 2 * size);
  float* powers = arguments.floats().writable(0, size);
  Complexes* values = scratch<Complexes, BatchFft>(2 * vectors);

  for (int n = 0; n < size; n += kLanes) {
    const Complexes sample = loadInterleaved(samples + 2 * n) - dc;
    values[n / kLanes] = {load(&taper[n]) * sample.re, load(&taper[n]) * sample.im};
  }
  fft.forward(values, values + vectors);
  for (int bin = 0; bin < size; bin += kLanes) {
    const Complexes value = values[vectors + bin / kLanes];
    store(spectrum + bin, value.re), store(spectrum + size + bin, value.im);
    store(powers + bin, value.re * value.re + value.im * value.im);
  }
}

void smoothPowers(Arguments& arguments) {
  const Array<float> powerArray = arguments.floats();
  const Span<float> smoothed = arguments.floats().wholeWritable();
  const Index size = smoothed.size;
  require(size > 0 && size % kBinsPerGroup == 0, "the bins must come in sixteens");
  const float* powers = powerArray.range(0, 3 * size);
  float* groups = arguments.floats().writable(0, size / kBinsPerGroup);
  // The sum over the windows, with two bins wrapped round at each end.
  float* sum = scratch<float, Span<float>>(size + 4) + 2;
  for (Index bin = 0; bin < size; bin += kLanes)
    store(sum + bin, load(powers + bin) + load(powers + size + bin) + load(powers + 2 * size + bin));
  sum[-2] = sum[size - 2], sum[-1] = sum[size - 1], sum[size] = sum[0], sum[size + 1] = sum[1];

  for (Index first = 0; first < size; first += kBinsPerGroup) {
    Floats total{};
    for (Index bin = first; bin < first + kBinsPerGroup; bin += kLanes) {
      const float* at = sum + bin;
      const Floats mean =
          (load(at - 2) + load(at + 2) + 2 * (load(at - 1) + load(at + 1)) + 3 * load(at)) * (1.f / 27);
      store(&smoothed[bin], mean);
      total += mean;
    }
    groups[first / kBinsPerGroup] = sumLanes(total) / kBinsPerGroup;
  }
}

// The inverse is a forward transform with real and imaginary parts exchanged.
void subtractShares(Arguments& arguments) {
  const Span<const float> taper = arguments.floats().whole();
  const int size = BatchFft::ofSize(taper.size).size, vectors = size / kLanes;
  const LongFft& fft = LongFft::ofSize(size);
  const float* spectrum = arguments.floats().range(0, 2 * size);
  const float* shares = arguments.floats().range(0, size);
  float* samples = arguments.floats().writable(0, 2 * size);
  Complexes* values = scratch<Complexes, BatchFft>(2 * vectors);

  for (int bin = 0; bin < size; bin += kLanes) {
    const Floats share = load(shares + bin);
    values[bin / kLanes] = {share * load(spectrum + size + bin), share * load(spectrum + bin)};
  }
  fft.forward(values, values + vectors);
  for (int n = 0; n < size; n += kLanes) {
    const Floats gain = load(&taper[n]) * (1.f / size);
    const Complexes value = values[vectors + n / kLanes];
    storeInterleaved(samples + 2 * n,
                     loadInterleaved(samples + 2 * n) - Complexes{gain * value.im, gain * value.re});
  }
}

const Kernel kernels[] = {
    {"analyseWindow", analyseWindow}, {"smoothPowers", smoothPowers}, {"subtractShares", subtractShares}};

}  // namespace
}  // namespace trislot
