// One phase of an interpolating or decimating filter.
// Specified by src/radio/hardware/streaming/frequency-shifter.ts.
#include "simd.h"

namespace trislot {
namespace {

void filterStrided(Arguments& arguments) {
  const Span<float> inputArray = arguments.floats();
  const Index first = arguments.integer(), step = arguments.integer(), count = arguments.integer();
  const Span<float> taps = arguments.floats(), outputArray = arguments.floats();
  const Index to = arguments.integer(), outputStep = arguments.integer();
  require(taps.size % 16 == 0, "the taps must come in sixteens");
  if (count == 0) return;
  const float* input = inputArray.range(2 * first, 2 * step * (count - 1) + taps.size);
  float* output = outputArray.range(2 * to, 2 * outputStep * (count - 1) + 2);

  for (Index n = 0; n < count; n++) {
    Floats sum{};
    for (Index i = 0; i < taps.size; i += kLanes) sum += load(taps.data + i) * load(input + 2 * step * n + i);
    sum = foldLanes<2>(sum);
    output[2 * outputStep * n] = sum[0];
    output[2 * outputStep * n + 1] = sum[1];
  }
}

const Kernel kernel("filterStrided", filterStrided);

}  // namespace
}  // namespace trislot
