// What is measured once for each burst. Specified by src/ofdm/synchronisation/antenna-levels.ts,
// delay-profile.ts and src/waveforms/trislot/receiver/training-response.ts.
#include <cmath>
#include <complex>

#include "planes.h"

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

void taperRows(Arguments& arguments) {
  const Array<float> rows = arguments.floats();
  const Index planes = arguments.integer(0, 1024), stride = arguments.integer(0, 1 << 20);
  const Span<const float> taper = arguments.floats().whole();
  const Index columns = taper.size - 1;
  require(columns >= 4 && columns < stride, "the taper does not suit the rows");
  float* row = rows.writable(0, planes * stride);
  for (Index plane = 0; plane < planes; plane++, row += stride) {
    const float* above = row + columns / 2;
    row[columns] = (4 * (above[-1] + above[0]) - above[-2] - above[1]) / 6;
    for (Index at = 0; at < taper.size; at += kLanes)
      store(row + at, load(row + at, taper.size - at) * load(&taper[at], taper.size - at), taper.size - at);
  }
}

void sumPowers(Arguments& arguments) {
  const Span<const float> signals = arguments.floats().whole();
  const Span<float> powers = arguments.floats().wholeWritable();
  double* peak = arguments.doubles().writable(0, 1);
  require(powers.size > 0 && signals.size % (2 * powers.size) == 0, "the signals are not whole");
  Floats largest{};
  for (Index n = 0; n < powers.size; n += kLanes) {
    Floats power{};
    for (Index at = 2 * n; at < signals.size; at += 2 * powers.size) {
      const Complexes x = loadSamples(&signals[at], powers.size - n);
      power += x.re * x.re + x.im * x.im;
    }
    store(&powers[n], power, powers.size - n);
    largest = greater(largest, power);
  }
  *peak = 0;
  for (int lane = 0; lane < kLanes; lane++) *peak = greater(*peak, double{largest[lane]});
}

const Kernel kernels[] = {{"taperRows", taperRows},
                          {"sumPowers", sumPowers},
                          {"projectPreamble", projectPreamble},
                          {"sumTraining", sumTraining}};

}  // namespace
}  // namespace trislot
