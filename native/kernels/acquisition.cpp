// What is measured once for each burst. Specified by src/ofdm/synchronisation/antenna-levels.ts,
// delay-profile.ts and src/waveforms/trislot/receiver/training-response.ts.
#include <cmath>
#include <complex>

#include "long_fft.h"

namespace trislot {
namespace {

// The two signals of the fit, with the carrier offset removed: the samples y and the turning DC g.
struct Turned {
  Complexes y, g;
};

// The inner products ⟨y, y⟩, ⟨g, g⟩ and ⟨y, g⟩.
struct Products {
  Floats yy{}, gg{};
  Complexes yg{};

  TRISLOT_INLINE void add(Complexes y, Complexes g) {
    yy += y.re * y.re + y.im * y.im, gg += g.re * g.re + g.im * g.im;
    yg = yg + timesConjugate(y, g);
  }
};

struct Means {
  std::complex<double> y, g;
};

TRISLOT_INLINE Complexes firstLanes(Complexes value, Index count) {
  return {trislot::firstLanes(value.re, count), trislot::firstLanes(value.im, count)};
}

// The first `count` samples of a vector, and zeros.
TRISLOT_INLINE Complexes loadSamples(const float* from, Index count) {
  const Floats low = load(from, 2 * count);
  const Floats high = 2 * count > kLanes ? load(from + kLanes, 2 * count - kLanes) : Floats{};
  return {shuffle<Alternate<0>>(low, high), shuffle<Alternate<1>>(low, high)};
}

TRISLOT_INLINE Complexes scaled(Complexes value, float factor) {
  return {factor * value.re, factor * value.im};
}

std::complex<double> sumOf(Complexes value) { return {sumLanes(value.re), sumLanes(value.im)}; }

Complexes everyLane(std::complex<double> value) {
  return {splat(static_cast<float>(value.real())), splat(static_cast<float>(value.imag()))};
}

// The specification takes projections off whole inner products, which would cancel in single precision. Here
// each mean comes off the signals first.
class PreambleFit {
 public:
  PreambleFit(const float* samples, Complexes dc, double cfo) : samples_(samples), dc_(dc), cfo_(cfo) {}

  // Adds what is left of the samples about their mean.
  Means addSilence(Index count) {
    Turned *values = scratch<Turned, PreambleFit>(count / kLanes + 1), sum{};
    for (Index n = 0; n < count; n += kLanes) {
      const Turned value = values[n / kLanes] = read(n, count - n);
      sum = {sum.y + value.y, sum.g + value.g};
    }
    const double share = 1.0 / greater(count, Index{1});
    const Means means{share * sumOf(sum.y), share * sumOf(sum.g)};
    for (Index n = 0; n < count; n += kLanes) {
      products.add(firstLanes(values[n / kLanes].y - everyLane(means.y), count - n),
                   firstLanes(values[n / kLanes].g - everyLane(means.g), count - n));
    }
    return means;
  }

  // Adds what is left of the samples about the mean of each place in the period.
  Means addPeriodic(Index first, Index period, Index periods) {
    Turned *values = scratch<Turned, PreambleFit>(periods), total{};
    for (Index place = 0; place < period; place += kLanes) {
      Turned sum{};
      for (Index i = 0; i < periods; i++) {
        values[i] = read(first + i * period + place, period - place);
        sum = {sum.y + values[i].y, sum.g + values[i].g};
      }
      const Turned mean{scaled(sum.y, 1.f / periods), scaled(sum.g, 1.f / periods)};
      for (Index i = 0; i < periods; i++) products.add(values[i].y - mean.y, values[i].g - mean.g);
      total = {total.y + sum.y, total.g + sum.g};
    }
    const double share = 1.0 / (period * periods);
    return {share * sumOf(total.y), share * sumOf(total.g)};
  }

  Products products;

 private:
  // Lanes from `count` on are zero.
  TRISLOT_INLINE Turned read(Index n, Index count) const {
    const Complexes x = loadSamples(samples_ + 2 * n, count);
    const float firstTurns = static_cast<float>(cfo_ * n - std::nearbyint(cfo_ * n));
    const Complexes g = firstLanes(phasor(-(firstTurns + static_cast<float>(cfo_) * laneIndices())), count);
    return {(x - dc_) * g, g};
  }

  const float* samples_;
  const Complexes dc_;
  const double cfo_;
};

void projectPreamble(Arguments& arguments) {
  const Array<float> sampleArray = arguments.floats();
  const Index first = arguments.integer(), silent = arguments.integer(0, 1 << 16);
  const Index guard = arguments.integer(0, 1 << 16), period = arguments.integer(1, 1 << 16);
  const Index periods = arguments.integer(1, 1024), periodic = period * periods;
  const float* samples = sampleArray.range(2 * first, 2 * (silent + guard + periodic));
  const double dcRe = arguments.number(), dcIm = arguments.number();
  PreambleFit fit(samples, everyLane({dcRe, dcIm}), arguments.number());
  double* result = arguments.doubles().writable(0, 4);

  const Means before = fit.addSilence(silent), after = fit.addPeriodic(silent + guard, period, periods);
  // The two parts share one leakage, so the difference of their means is left too.
  const double weight = static_cast<double>(silent) * periodic / (silent + periodic);
  const std::complex<double> y = after.y - before.y, g = after.g - before.g;
  const std::complex<double> yg = sumOf(fit.products.yg) + weight * y * std::conj(g);
  result[0] = sumLanes(fit.products.yy) + weight * std::norm(y);
  result[1] = sumLanes(fit.products.gg) + weight * std::norm(g);
  result[2] = yg.real(), result[3] = yg.imag();
}

void sumTraining(Arguments& arguments) {
  constexpr Index kPorts = 2;
  const Index columns = arguments.integer(1, 16384), rxAntennas = arguments.integer(1, 64);
  const Span<const float> turns = arguments.floats().whole();
  const Index groups = turns.size / 2, stride = strideOf(columns);
  const float* signs = arguments.floats().range(0, groups * stride);
  const float* received = arguments.floats().range(0, 2 * stride * groups * rxAntennas);
  const Index outStride = arguments.integer(stride, 1 << 20);
  float* responses = arguments.floats().writable(0, 2 * outStride * kPorts * rxAntennas);
  const Ints combs = __builtin_convertvector(laneIndices(), Ints) & 1;

  for (Index path = 0; path < kPorts * rxAntennas; path++, responses += 2 * outStride) {
    for (Index column = 0; column < columns; column += kLanes) {
      Complexes sum{};
      for (Index group = 0; group < groups; group++) {
        const float* row = received + 2 * stride * (group * rxAntennas + path / kPorts) + column;
        const Ints onComb = combs == static_cast<int>((group + path) % 2);
        const Floats sign = onComb ? load(signs + group * stride + column) : Floats{};
        sum = sum + timesConjugate({sign * load(row), sign * load(row + stride)},
                                   {splat(turns[2 * group]), splat(turns[2 * group + 1])});
      }
      store(responses + column, sum.re, columns - column);
      store(responses + outStride + column, sum.im, columns - column);
    }
  }
}

// Only powers are wanted, so the band may start at bin 0. An inverse is a forward transform of the parts
// exchanged.
void profileDelays(Arguments& arguments) {
  const int size = BatchFft::ofSize(arguments.integer()).size;
  const LongFft& fft = LongFft::ofSize(size);
  const Span<const float> taper = arguments.floats().whole();
  const Index columns = taper.size - 1, half = columns / 2, stride = strideOf(columns),
              count = arguments.integer();
  require(columns >= 4 && columns < size, "the taper does not suit the transform");
  const float* responses = arguments.floats().range(0, 2 * count * stride);
  const Index reach = arguments.integer(0, size / 2 - 1);
  float* profile = arguments.floats().writable(0, 2 * reach + 1) + reach;
  const int vectors = size / kLanes;
  Complexes *input = scratch<Complexes, BatchFft>(2 * vectors), *output = input + vectors;
  float *band = scratch<float, LongFft>(3 * size), *powers = band + 2 * size;
  std::memset(band, 0, 3 * size * sizeof(float));

  for (Index response = 0; response < count; response++) {
    for (float* plane = band; plane < powers; plane += size, responses += stride) {
      const float* above = responses + half;
      std::memcpy(plane, responses, half * sizeof(float));
      plane[half] = (4 * (above[-1] + above[0]) - above[-2] - above[1]) / 6;
      std::memcpy(plane + half + 1, above, (columns - half) * sizeof(float));
    }
    for (int bin = 0; bin < size; bin += kLanes) {
      const Floats weight = bin < taper.size ? load(&taper[bin], taper.size - bin) : Floats{};
      input[bin / kLanes] = {weight * load(band + size + bin), weight * load(band + bin)};
    }
    fft.forward(input, output);
    for (int v = 0; v < vectors; v++)
      store(powers + v * kLanes,
            load(powers + v * kLanes) + output[v].re * output[v].re + output[v].im * output[v].im);
  }
  std::memcpy(profile - reach, powers + size - reach, reach * sizeof(float));
  std::memcpy(profile, powers, (reach + 1) * sizeof(float));
}

void findStrongestRun(Arguments& arguments) {
  const Span<const float> profile = arguments.floats().whole();
  const Index window = arguments.integer(1);
  const double leastThreshold = arguments.number(), shareOfPeak = arguments.number();
  double* result = arguments.doubles().writable(0, 3);
  Floats largest{};
  for (Index delay = 0; delay < profile.size; delay += kLanes)
    largest = greater(load(&profile[delay], profile.size - delay), largest);
  const double peak = largestLane(largest);
  const double threshold = greater(leastThreshold, shareOfPeak * peak);

  Index *strong = scratch<Index, Means>(profile.size), first = 0, last = 0;
  double best = 0, energy = 0;
  for (Index delay = 0, oldest = 0, found = 0; delay < profile.size; delay++) {
    // Few delays pass the threshold. NaN counts as zero, so that it hides no neighbour.
    while (delay % kLanes == 0 && delay + kLanes < profile.size &&
           largestLane(greater(load(&profile[delay]), Floats{})) < threshold)
      delay += kLanes;
    if (!(profile[delay] > threshold)) continue;
    strong[found++] = delay;
    energy += profile[delay] - threshold;
    while (strong[oldest] <= delay - window) energy -= profile[strong[oldest++]] - threshold;
    if (energy > best) best = energy, first = strong[oldest], last = delay;
  }
  result[0] = first, result[1] = last, result[2] = best;
}

const Kernel kernels[] = {{"findStrongestRun", findStrongestRun},
                          {"profileDelays", profileDelays},
                          {"projectPreamble", projectPreamble},
                          {"sumTraining", sumTraining}};

}  // namespace
}  // namespace trislot
