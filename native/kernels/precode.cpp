// Multiplies each codeword's antennas by its own matrix. Specified by src/stbc/precoder.ts.
#include "planes.h"

namespace trislot {
namespace {

constexpr Index kPeriod = 64, kMostAntennas = 8;

void mixAntennas(Arguments& arguments) {
  const Index antennas = arguments.integer(1, kMostAntennas);
  const float* matrices = arguments.floats().range(0, 2 * antennas * antennas * kPeriod);
  const Index rows = arguments.integer(0, 64), stride = strideOf(arguments.integer());
  float* planes = arguments.floats().writable(0, 2 * rows * antennas * stride);

  for (Index row = 0; row < rows; row++, planes += 2 * antennas * stride) {
    for (Index n = 0; n < stride; n += kLanes) {
      Complexes before[kMostAntennas];
      for (Index a = 0; a < antennas; a++)
        before[a] = {load(planes + 2 * a * stride + n), load(planes + (2 * a + 1) * stride + n)};
      const float* entry = matrices + n % kPeriod;
      for (Index a = 0; a < antennas; a++) {
        Complexes sum{};
        for (Index b = 0; b < antennas; b++, entry += 2 * kPeriod)
          sum = sum + Complexes{load(entry), load(entry + kPeriod)} * before[b];
        store(planes + 2 * a * stride + n, sum.re), store(planes + (2 * a + 1) * stride + n, sum.im);
      }
    }
  }
}

const Kernel kernel("mixAntennas", mixAntennas);

}  // namespace
}  // namespace trislot
