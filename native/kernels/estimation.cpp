// Channel estimation and tracking, across subcarriers.
// Specified by src/ofdm/estimation/frequency-smoother.ts, src/ofdm/estimation/phase-tracker.ts,
// src/ofdm/estimation/products.ts and src/waveforms/trislot/receiver/time-interpolator.ts. The weights
// applied here are Wiener's (Hoeher, Kaiser and Robertson 1997).
#include <array>
#include <cmath>

#include "planes.h"

namespace trislot {
namespace {

constexpr int kBlockColumns = 16, kBlockVectors = kBlockColumns / kLanes;
constexpr Index kMostColumns = 2048, kMostTaps = 1024;

// Smooths several jobs on one comb at once, which share each weight and keep the adders busy.
class Smoother {
 public:
  static constexpr int kMostJobs = 4 / kBlockVectors;

  // One vector of columns of each job.
  using Sums = std::array<Complexes, kMostJobs>;

  // A job's planes, and where its two sums go.
  struct Job {
    const float *from, *signs;
    float *to, *energies;
  };

  explicit Smoother(Arguments& arguments)
      : columns(arguments.integer(1, kMostColumns)),
        combs(arguments.integer(1, 2)),
        stride(strideOf(columns)),
        taps_(arguments.integer(1, kMostTaps)),
        blocks_(stride / kBlockColumns),
        firsts_(arguments.ints().range(0, combs * blocks_)),
        weights_(arguments.floats().range(0, combs * stride * taps_)),
        observed_(scratch<float, Smoother>(2 * kMostJobs * kPlaneFloats)) {
    for (Index block = 0; block < combs * blocks_; block++)
      require(firsts_[block] >= 0 && firsts_[block] + (taps_ - 1) * combs < columns,
              "a window lies outside the row");
  }

  void run(const Job* jobs, int count, int comb, float* residuals) const {
    observe(jobs, count);
    const Ints onComb = (__builtin_convertvector(laneIndices(), Ints) & static_cast<int>(combs - 1)) == comb;
    Floats energy[kMostJobs]{}, residual[kMostJobs]{};
    const auto keep = [&](const Sums& sums, Index column) __attribute__((always_inline)) {
      Floats leftOfAll{};
#pragma GCC unroll 4
      for (int j = 0; j < kMostJobs; j++) {
        if (j >= count) break;
        store(jobs[j].to + column, sums[j].re), store(jobs[j].to + stride + column, sums[j].im);
        const float* pilots = observedAt(column, j);
        const Complexes seen{load(pilots), load(pilots + kPlaneFloats)}, left = seen - sums[j];
        const Floats leftPower = left.re * left.re + left.im * left.im;
        energy[j] += seen.re * seen.re + seen.im * seen.im;
        residual[j] += leftPower, leftOfAll += leftPower;
      }
      store(residuals + column, load(residuals + column) + (onComb ? leftOfAll : Floats{}));
    };
    const auto smoothFrom = [&](Index block, auto&& sums) __attribute__((always_inline)) {
      filter(comb * blocks_ + block, sums);
#pragma GCC unroll 4
      for (std::size_t v = 0; v < sums.size(); v++) keep(sums[v], block * kBlockColumns + v * kLanes);
    };
    const std::int32_t* firsts = firsts_ + comb * blocks_;
    for (Index block = 0; block < blocks_; block++) {
      // Loads are the limit, so where there are registers, two blocks with one window share those of its
      // pilots.
      if (kBlockVectors == 1 && block + 1 < blocks_ && firsts[block + 1] == firsts[block]) {
        smoothFrom(block++, std::array<Sums, 2 * kBlockVectors>{});
      } else {
        smoothFrom(block, std::array<Sums, kBlockVectors>{});
      }
    }
    for (int j = 0; j < count; j++) {
      jobs[j].energies[0] = sumLanes(onComb ? energy[j] : Floats{});
      jobs[j].energies[1] = sumLanes(onComb ? residual[j] : Floats{});
    }
  }

  const Index columns, combs, stride;

 private:
  // The jobs' planes lie a fixed way apart, so that one pointer reaches every job's pilot.
  static constexpr Index kPlaneFloats = kMostColumns + kBlockColumns;

  TRISLOT_INLINE float* observedAt(Index column, int job) const {
    return observed_ + 2 * job * kPlaneFloats + column;
  }

  // Spare places repeat the last job.
  TRISLOT_INLINE void observe(const Job* jobs, int count) const {
    for (Index column = 0; column < stride; column += kLanes) {
      const Ints isUsed = laneIndices() < static_cast<float>(columns - column);
#pragma GCC unroll 4
      for (int j = 0; j < kMostJobs; j++) {
        const Job& job = jobs[lesser(j, count - 1)];
        const Floats sign = load(job.signs + column);
        store(observedAt(column, j), isUsed ? sign * load(job.from + column) : Floats{});
        store(observedAt(column, j) + kPlaneFloats,
              isUsed ? sign * load(job.from + stride + column) : Floats{});
      }
    }
  }

  template <std::size_t kVectors>
  TRISLOT_INLINE void filter(Index block, std::array<Sums, kVectors>& sums) const {
    const Index blockWeights = taps_ * kBlockColumns;
    const float* weights = weights_ + block * blockWeights;
    const float *pilots = observedAt(firsts_[block], 0), *end = weights + blockWeights;
    do {
#pragma GCC unroll 8
      for (std::size_t i = 0; i < kMostJobs * kVectors; i++) {
        const int j = i / kVectors, v = i % kVectors;
        const Floats weight = load(weights + v / kBlockVectors * blockWeights + v % kBlockVectors * kLanes);
        sums[v][j].re += pilots[2 * j * kPlaneFloats] * weight;
        sums[v][j].im += pilots[(2 * j + 1) * kPlaneFloats] * weight;
      }
      pilots += combs, weights += kBlockColumns;
    } while (weights != end);
  }

  const Index taps_, blocks_;
  const std::int32_t* const firsts_;
  const float* const weights_;
  float* const observed_;
};

void smoothRows(Arguments& arguments) {
  const Smoother smoother(arguments);
  const Index count = arguments.integer(), stride = smoother.stride;
  const std::int32_t* jobs = arguments.ints().range(0, 4 * count);
  const Array<float> pilots = arguments.floats(), input = arguments.floats(), output = arguments.floats();
  float* energies = arguments.floats().writable(0, 2 * count);
  float* residuals = arguments.floats().writable(0, stride);

  Smoother::Job waiting[2][Smoother::kMostJobs];
  int counts[2] = {};
  for (Index job = 0; job < count; job++, jobs += 4) {
    const int comb = jobs[3];
    require(comb >= 0 && comb < smoother.combs, "no such comb");
    waiting[comb][counts[comb]++] = {input.range(jobs[0], 2 * stride), pilots.range(jobs[2], stride),
                                     output.writable(jobs[1], 2 * stride), energies + 2 * job};
    if (counts[comb] == Smoother::kMostJobs)
      smoother.run(waiting[comb], std::exchange(counts[comb], 0), comb, residuals);
  }
  for (int comb = 0; comb < 2; comb++) {
    if (counts[comb] > 0) smoother.run(waiting[comb], counts[comb], comb, residuals);
  }
}

// Neighbouring blocks take nearly the same rows, so this many are combined in one pass over those.
constexpr int kRunBlocks = 4;

// Σ weight·row for each block of a run, over kVectors vectors that follow one another in the rows. `weights`
// is [row][block], and the results lie `rowLength` apart.
template <int kVectors>
TRISLOT_INLINE void weighRows(const float* row, Index rowLength, const float* weights, Index rows,
                              float* to) {
  Floats sums[kRunBlocks][kVectors]{};
  const float* end = weights + rows * kRunBlocks;
  do {
    Floats values[kVectors];
#pragma GCC unroll 4
    for (int v = 0; v < kVectors; v++) values[v] = load(row + v * kLanes);
#pragma GCC unroll 16
    for (int i = 0; i < kRunBlocks * kVectors; i++)
      sums[i / kVectors][i % kVectors] += weights[i / kVectors] * values[i % kVectors];
    row += rowLength, weights += kRunBlocks;
  } while (weights != end);
#pragma GCC unroll 16
  for (int i = 0; i < kRunBlocks * kVectors; i++)
    store(to + i / kVectors * rowLength + i % kVectors * kLanes, sums[i / kVectors][i % kVectors]);
}

void combineRows(Arguments& arguments) {
  const Index columns = arguments.integer(1, kMostColumns), planes = arguments.integer(2, 1024);
  const Index taps = arguments.integer(1, kMostTaps);
  require(planes % 2 == 0, "planes come in pairs");
  const Span<const std::int32_t> firsts = arguments.ints().whole();
  const float* weights = arguments.floats().range(0, firsts.size * taps);
  const float gain = static_cast<float>(arguments.number());
  const Index inStride = strideOf(columns), outStride = strideOf(columns * firsts.size),
              rowLength = planes * inStride;
  const Array<float> rows = arguments.floats();
  float* output = arguments.floats().writable(0, planes * outStride);
  float* combined = scratch<float, Span<float>>(kRunBlocks * (rowLength + 2 * taps));
  float* runWeights = combined + kRunBlocks * rowLength;

  for (Index block = 0, run; block < firsts.size; block += run) {
    // A run's rows start with its first block's, and are at most twice as many.
    const Index first = firsts[block];
    Index span = taps;
    std::memset(runWeights, 0, kRunBlocks * 2 * taps * sizeof(float));
    for (run = 0; run < kRunBlocks && block + run < firsts.size; run++, weights += taps) {
      const Index later = firsts[block + run] - first;
      if (later < 0 || later > taps) break;
      span = greater(span, later + taps);
      for (Index tap = 0; tap < taps; tap++)
        runWeights[(later + tap) * kRunBlocks + run] = gain * weights[tap];
    }
    const float* window = rows.range(first * rowLength, span * rowLength);
    // Planes come in pairs, and so do vectors. Only AVX-512 has the registers for more.
    Index at = 0;
    for (; kLanes > 8 && at + 4 * kLanes <= rowLength; at += 4 * kLanes)
      weighRows<4>(window + at, rowLength, runWeights, span, combined + at);
    for (; at < rowLength; at += 2 * kLanes)
      weighRows<2>(window + at, rowLength, runWeights, span, combined + at);
    for (Index i = 0; i < run; i++, output += columns) {
      for (Index plane = 0; plane < planes; plane++) {
        const float* from = combined + i * rowLength + plane * inStride;
        float* to = output + plane * outStride;
        Index column = 0;
        for (; column + kLanes <= columns; column += kLanes) store(to + column, load(from + column));
        if (column < columns) store(to + column, load(from + column), columns - column);
      }
    }
  }
}

void sumSquaredChange(Arguments& arguments) {
  const Array<float> valueArray = arguments.floats();
  const Index count = arguments.integer(), lag = arguments.integer();
  require(count % 16 == 0, "the count must be a multiple of 16");
  const float* values = valueArray.range(0, count + lag);
  double* result = arguments.doubles().writable(0, 1);
  Floats sums[kBlockVectors]{};
  for (Index first = 0; first < count; first += kBlockColumns) {
    for (int v = 0; v < kBlockVectors; v++) {
      const Floats change = load(values + first + v * kLanes + lag) - load(values + first + v * kLanes);
      sums[v] += change * change;
    }
  }
  *result = 0;
  for (Floats sum : sums) *result += sumLanes(sum);
}

void compareRows(Arguments& arguments) {
  const Span<const std::int32_t> subcarriers = arguments.ints().whole();
  require(subcarriers.size <= kMostColumns, "too many subcarriers");
  const Index paths = arguments.integer(1, 512), count = arguments.integer(1), memory = arguments.integer(1);
  const Index stride = strideOf(subcarriers.size), rowLength = 2 * paths * stride;
  const float* rows = arguments.floats().range(0, count * rowLength);
  float* moments = arguments.floats().writable(0, 5 * count);
  float* mean = scratch<float, Span<std::int32_t>>(rowLength + stride + 2 * count + kLanes);
  float *frequencies = mean + rowLength, *cosines = frequencies + stride, *sines = cosines + count;
  for (Index column = 0; column < subcarriers.size; column++) frequencies[column] = subcarriers[column];
  for (Index column = subcarriers.size; column < stride; column++) frequencies[column] = 0;
  for (Index i = 0; i < rowLength; i++) mean[i] = rows[i];
  for (int i = 0; i < 5; i++) moments[i] = 0;
  const auto pairAt = [stride](const float* planes) {
    return Complexes{load(planes), load(planes + stride)};
  };

  for (Index index = 1; index < count; index++) {
    const float* row = rows + index * rowLength;
    // Σc, Σk·c and Σk²·c, with c = row·conj(mean).
    Complexes sums[3]{};
    for (Index path = 0; path < rowLength; path += 2 * stride) {
      for (Index column = 0; column < stride; column += kLanes) {
        Complexes product = timesConjugate(pairAt(row + path + column), pairAt(mean + path + column));
        const Floats k = load(frequencies + column);
        for (Complexes& sum : sums) sum = sum + product, product = {k * product.re, k * product.im};
      }
    }
    Floats four[4] = {sums[0].re, sums[0].im, sums[1].re, sums[1].im};
    transpose(four);
    const Floats totals = foldLanes<4>(four[0] + four[1] + (four[2] + four[3]));
    const float re[3] = {totals[0], totals[2], sumLanes(sums[2].re)},
                im[3] = {totals[1], totals[3], sumLanes(sums[2].im)};
    const float size = static_cast<float>(std::sqrt(double{re[0]} * re[0] + double{im[0]} * im[0]));
    const float cos = size > 0 ? re[0] / size : 1, sin = size > 0 ? im[0] / size : 0;
    // ANGLE, TILT, POWER, FIRST_MOMENT and SECOND_MOMENT of the specification.
    float* result = moments + 5 * index;
    cosines[index] = cos, sines[index] = sin;
    result[1] = im[1] * cos - re[1] * sin;
    for (int i = 0; i < 3; i++) result[2 + i] = re[i] * cos + im[i] * sin;

    const float share = 1.f / lesser(index + 1, memory);
    for (Index path = 0; path < rowLength; path += 2 * stride) {
      for (Index at = path; at < path + stride; at += kLanes) {
        const Complexes old = pairAt(mean + at),
                        change = timesConjugate(pairAt(row + at), {splat(cos), splat(sin)}) - old;
        store(mean + at, old.re + share * change.re), store(mean + at + stride, old.im + share * change.im);
      }
    }
  }
  for (Index first = 1; first < count; first += kLanes) {
    const Floats angles =
        turnsOfPhasors({load(cosines + first), load(sines + first)}) * static_cast<float>(2 * M_PI);
    for (int lane = 0; lane < kLanes && first + lane < count; lane++)
      moments[5 * (first + lane)] = angles[lane];
  }
}

void sumProducts(Arguments& arguments) {
  const Index stride = arguments.integer(0, kMostColumns), terms = arguments.integer(1);
  const Span<const std::int32_t> places = arguments.ints().whole();
  require(stride % 16 == 0 && places.size % (2 * terms) == 0, "the rows or sums are not whole");
  const Array<float> rows = arguments.floats(), references = arguments.floats();
  float* sums = arguments.floats().writable(0, places.size / terms * stride);
  for (Index at = 0; at < places.size; sums += 2 * stride) {
    for (Index term = 0; term < terms; term++, at += 2) {
      const float *row = rows.range(places[at], 2 * stride),
                  *reference = references.range(places[at + 1], 2 * stride);
      for (Index re = 0, im = stride; re < stride; re += kLanes, im += kLanes) {
        Complexes sum =
            timesConjugate({load(row + re), load(row + im)}, {load(reference + re), load(reference + im)});
        if (term > 0) sum = sum + Complexes{load(sums + re), load(sums + im)};
        store(sums + re, sum.re), store(sums + im, sum.im);
      }
    }
  }
}

const Kernel kernels[] = {{"smoothRows", smoothRows},
                          {"combineRows", combineRows},
                          {"sumSquaredChange", sumSquaredChange},
                          {"compareRows", compareRows},
                          {"sumProducts", sumProducts}};

}  // namespace
}  // namespace trislot
