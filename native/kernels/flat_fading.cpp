// The simulator's channel, across codewords. Specified by src/lab/sim/batches/ideal-batch.ts.
#include "planes.h"

namespace trislot {
namespace {

void applyFlatFading(Arguments& arguments) {
  const Index slots = arguments.integer(1, 64), txAntennas = arguments.integer(1, 64),
              rxAntennas = arguments.integer(1, 64);
  const Index count = arguments.integer(), stride = strideOf(count);
  const float* entries = arguments.floats().range(0, 2 * slots * txAntennas * stride);
  const float* channel = arguments.floats().range(0, 2 * rxAntennas * txAntennas * stride);
  float* received = arguments.floats().writable(0, 2 * rxAntennas * slots * stride);
  for (Index rx = 0; rx < rxAntennas; rx++) {
    for (Index slot = 0; slot < slots; slot++, received += 2 * stride) {
      for (Index n = 0; n < stride; n += kLanes) {
        const float *x = entries + 2 * slot * txAntennas * stride + n,
                    *h = channel + 2 * rx * txAntennas * stride + n;
        Complexes sum{};
        for (Index tx = 0; tx < txAntennas; tx++, x += 2 * stride, h += 2 * stride) {
          sum = sum + Complexes{load(x), load(x + stride)} * Complexes{load(h), load(h + stride)};
        }
        store(received + n, sum.re), store(received + stride + n, sum.im);
      }
    }
  }
}

const Kernel kernel("applyFlatFading", applyFlatFading);

}  // namespace
}  // namespace trislot
