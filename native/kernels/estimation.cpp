// Channel estimation and tracking, across subcarriers.
// Specified by src/ofdm/estimation/frequency-smoother.ts, src/ofdm/estimation/phase-tracker.ts and
// src/waveforms/trislot/receiver/time-interpolator.ts. The weights applied here are Wiener's (Hoeher, Kaiser
// and Robertson 1997).
#include <cmath>

#include "planes.h"

namespace trislot {
namespace {

constexpr int kBlockColumns = 16, kBlockVectors = kBlockColumns / kLanes;
constexpr Index kMostColumns = 16384, kMostTaps = 1024;

// Smooths several jobs on one comb at once, which share each weight and keep the adders busy.
class Smoother {
 public:
  static constexpr int kMostJobs = 4 / kBlockVectors;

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
        observed_(scratch<float, Smoother>(2 * kMostJobs * stride)) {
    for (Index block = 0; block < combs * blocks_; block++)
      require(firsts_[block] >= 0 && firsts_[block] + (taps_ - 1) * combs < columns,
              "a window lies outside the row");
  }

  void run(const Job* jobs, int count, int comb, float* residuals) const {
    // Spare places repeat the last job.
    for (int j = 0; j < kMostJobs; j++) observe(jobs[lesser(j, count - 1)], j);
    const Ints onComb = (__builtin_convertvector(laneIndices(), Ints) & static_cast<int>(combs - 1)) == comb;
    Floats energy[kMostJobs]{}, residual[kMostJobs]{};
    for (Index block = 0; block < blocks_; block++) {
      Complexes sums[kMostJobs][kBlockVectors]{};
      filter(comb * blocks_ + block, sums);
#pragma GCC unroll 4
      for (int v = 0; v < kBlockVectors; v++) {
        const Index column = block * kBlockColumns + v * kLanes;
        Floats leftOfAll{};
#pragma GCC unroll 4
        for (int j = 0; j < kMostJobs; j++) {
          if (j >= count) break;
          store(jobs[j].to + column, sums[j][v].re), store(jobs[j].to + stride + column, sums[j][v].im);
          const float* pilots = observedAt(column, j);
          const Complexes seen{load(pilots), load(pilots + kBlockColumns)}, left = seen - sums[j][v];
          const Floats leftPower = left.re * left.re + left.im * left.im;
          energy[j] += seen.re * seen.re + seen.im * seen.im;
          residual[j] += leftPower, leftOfAll += leftPower;
        }
        store(residuals + column, load(residuals + column) + (onComb ? leftOfAll : Floats{}));
      }
    }
    for (int j = 0; j < count; j++) {
      jobs[j].energies[0] = sumLanes(onComb ? energy[j] : Floats{});
      jobs[j].energies[1] = sumLanes(onComb ? residual[j] : Floats{});
    }
  }

  const Index columns, combs, stride;

 private:
  // [block][job][re, im][column of the block], so that one pointer reaches every job's pilot.
  TRISLOT_INLINE float* observedAt(std::size_t column, int job) const {
    return observed_ + (column / kBlockColumns * kMostJobs + job) * 2 * kBlockColumns +
           column % kBlockColumns;
  }

  TRISLOT_INLINE void observe(const Job& job, int place) const {
    for (Index column = 0; column < stride; column += kLanes) {
      const Floats sign = load(job.signs + column);
      float* pilots = observedAt(column, place);
      store(pilots, firstLanes(sign * load(job.from + column), columns - column));
      store(pilots + kBlockColumns, firstLanes(sign * load(job.from + stride + column), columns - column));
    }
  }

  TRISLOT_INLINE void filter(Index block, Complexes (&sums)[kMostJobs][kBlockVectors]) const {
    const float* weights = weights_ + block * taps_ * kBlockColumns;
    for (Index tap = 0, column = firsts_[block]; tap < taps_;
         tap++, column += combs, weights += kBlockColumns) {
      const float* pilots = observedAt(column, 0);
#pragma GCC unroll 4
      for (int i = 0; i < kMostJobs * kBlockVectors; i++) {
        const int j = i / kBlockVectors, v = i % kBlockVectors;
        sums[j][v].re += pilots[2 * j * kBlockColumns] * load(weights + v * kLanes);
        sums[j][v].im += pilots[(2 * j + 1) * kBlockColumns] * load(weights + v * kLanes);
      }
    }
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

// Σ weight·row, for kCount vectors that follow one another in the rows.
template <int kCount>
TRISLOT_INLINE void weighRows(const float* row, Index rowLength, const float* weights, Index taps,
                              float* to) {
  Floats sums[kCount]{};
  for (Index tap = 0; tap < taps; tap++, row += rowLength) {
#pragma GCC unroll 12
    for (int v = 0; v < kCount; v++) sums[v] += weights[tap] * load(row + v * kLanes);
  }
#pragma GCC unroll 12
  for (int v = 0; v < kCount; v++) store(to + v * kLanes, sums[v]);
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
  float* combined = scratch<float, Span<float>>(rowLength);

  for (Index block = 0; block < firsts.size; block++, weights += taps, output += columns) {
    const float* window = rows.range(firsts[block] * rowLength, taps * rowLength);
    // Many sums at once keep the adders busy. Planes come in pairs, and so do vectors.
    Index at = 0;
    for (; at + 12 * kLanes <= rowLength; at += 12 * kLanes)
      weighRows<12>(window + at, rowLength, weights, taps, combined + at);
    for (; at + 6 * kLanes <= rowLength; at += 6 * kLanes)
      weighRows<6>(window + at, rowLength, weights, taps, combined + at);
    for (; at < rowLength; at += 2 * kLanes)
      weighRows<2>(window + at, rowLength, weights, taps, combined + at);
    for (Index plane = 0; plane < planes; plane++) {
      for (Index column = 0; column < columns; column += kLanes)
        store(output + plane * outStride + column, gain * load(combined + plane * inStride + column),
              columns - column);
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
  float* mean = scratch<float, Span<std::int32_t>>(rowLength + stride + 1);
  float* frequencies = mean + rowLength;
  for (Index column = 0; column < stride; column++)
    frequencies[column] = column < subcarriers.size ? subcarriers[column] : 0;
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
    float re[3], im[3];
    for (int i = 0; i < 3; i++) re[i] = sumLanes(sums[i].re), im[i] = sumLanes(sums[i].im);
    const float size = static_cast<float>(std::sqrt(double{re[0]} * re[0] + double{im[0]} * im[0]));
    const float cos = size > 0 ? re[0] / size : 1, sin = size > 0 ? im[0] / size : 0;
    // ANGLE, TILT, POWER, FIRST_MOMENT and SECOND_MOMENT of the specification.
    float* result = moments + 5 * index;
    result[0] = std::atan2(sin, cos), result[1] = im[1] * cos - re[1] * sin;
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
}

const Kernel kernels[] = {{"smoothRows", smoothRows},
                          {"combineRows", combineRows},
                          {"sumSquaredChange", sumSquaredChange},
                          {"compareRows", compareRows}};

}  // namespace
}  // namespace trislot
