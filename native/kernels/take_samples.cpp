// The copy with which conditioning begins. Specified by src/conditioning/converters.ts.
#include "simd.h"

namespace trislot {
namespace {

void takeSamples(Arguments& arguments) {
  const Span<const float> source = arguments.floats().whole();
  const bool swapsIq = arguments.integer(0, 1) == 1;
  float* target = arguments.floats().writable(0, source.size);
  for (Index i = 0; i < source.size; i += kLanes) {
    Floats values = load(source.data + i, source.size - i);
    if (swapsIq) values = shuffle<Partner<1>>(values, values);
    store(target + i, isUsable(values) ? values : Floats{}, source.size - i);
  }
}

const Kernel kernel("takeSamples", takeSamples);

}  // namespace
}  // namespace trislot
