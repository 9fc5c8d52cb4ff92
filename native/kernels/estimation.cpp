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

void smoothRows(Arguments& arguments) {
  const Index columns = arguments.integer(1, kMostColumns), combs = arguments.integer(1, 2);
  const Index taps = arguments.integer(1, kMostTaps), stride = strideOf(columns),
              blocks = stride / kBlockColumns;
  const std::int32_t* firsts = arguments.ints().range(0, combs * blocks);
  const float* weights = arguments.floats().range(0, combs * stride * taps);
  const Index count = arguments.integer();
  const std::int32_t* jobs = arguments.ints().range(0, 4 * count);
  const Array<float> pilots = arguments.floats(), input = arguments.floats(), output = arguments.floats();
  float* energies = arguments.floats().writable(0, 2 * count);
  float* residuals = arguments.floats().writable(0, stride);
  float* observed = scratch<float, Span<float>>(2 * stride);

  for (Index job = 0; job < count; job++, jobs += 4) {
    const float* from = input.range(jobs[0], 2 * stride);
    float* to = output.writable(jobs[1], 2 * stride);
    const float* signs = pilots.range(jobs[2], stride);
    const int comb = jobs[3];
    require(comb >= 0 && comb < combs, "no such comb");
    const Ints onComb = (__builtin_convertvector(laneIndices(), Ints) & static_cast<int>(combs - 1)) == comb;
    for (Index column = 0; column < stride; column += kLanes) {
      const Floats sign = load(signs + column);
      store(observed + column, firstLanes(sign * load(from + column), columns - column));
      store(observed + stride + column, firstLanes(sign * load(from + stride + column), columns - column));
    }
    Floats energy{}, residual{};
    // Four vectors at once keep the adders busy. Spare ones repeat the last block.
    constexpr int kAtOnce = 4 / kBlockVectors;
    for (Index firstBlock = 0; firstBlock < blocks; firstBlock += kAtOnce) {
      const float *weight[kAtOnce], *pilot[kAtOnce];
      for (int b = 0; b < kAtOnce; b++) {
        const Index block = comb * blocks + lesser(firstBlock + b, blocks - 1), first = firsts[block];
        require(first >= 0 && first + (taps - 1) * combs < columns, "a window lies outside the row");
        weight[b] = weights + block * taps * kBlockColumns, pilot[b] = observed + first;
      }
      Complexes sums[4]{};
      for (Index tap = 0, at = 0; tap < taps; tap++, at += combs) {
#pragma GCC unroll 4
        for (int v = 0; v < 4; v++) {
          const Floats factor =
              load(weight[v / kBlockVectors] + tap * kBlockColumns + v % kBlockVectors * kLanes);
          sums[v].re += pilot[v / kBlockVectors][at] * factor;
          sums[v].im += pilot[v / kBlockVectors][stride + at] * factor;
        }
      }
#pragma GCC unroll 4
      for (int v = 0; v < 4; v++) {
        const Index column = firstBlock * kBlockColumns + v * kLanes;
        if (column >= stride) break;
        store(to + column, sums[v].re), store(to + stride + column, sums[v].im);
        const Complexes seen{load(observed + column), load(observed + stride + column)},
            left = seen - sums[v];
        energy += seen.re * seen.re + seen.im * seen.im;
        const Floats leftPower = left.re * left.re + left.im * left.im;
        residual += leftPower;
        store(residuals + column, load(residuals + column) + (onComb ? leftPower : Floats{}));
      }
    }
    energies[2 * job] = sumLanes(onComb ? energy : Floats{});
    energies[2 * job + 1] = sumLanes(onComb ? residual : Floats{});
  }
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

  for (Index block = 0; block < firsts.size; block++, weights += taps, output += columns) {
    const float* window = rows.range(firsts[block] * rowLength, taps * rowLength);
    for (Index plane = 0; plane < planes; plane += 2) {
      // Four vectors of two planes at once keep the adders busy. Spare ones repeat the last.
      for (Index column = 0; column < columns; column += 4 * kLanes) {
        Index at[4];
        for (int v = 0; v < 4; v++) at[v] = lesser(column + v * kLanes, (columns - 1) / kLanes * kLanes);
        const float* row = window + plane * inStride;
        Complexes sums[4]{};
        for (Index tap = 0; tap < taps; tap++, row += rowLength) {
#pragma GCC unroll 4
          for (int v = 0; v < 4; v++)
            sums[v].re += weights[tap] * load(row + at[v]),
                sums[v].im += weights[tap] * load(row + inStride + at[v]);
        }
#pragma GCC unroll 4
        for (int v = 0; v < 4; v++) {
          store(output + plane * outStride + at[v], gain * sums[v].re, columns - at[v]);
          store(output + (plane + 1) * outStride + at[v], gain * sums[v].im, columns - at[v]);
        }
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
