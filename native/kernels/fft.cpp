// The transforms are slow to compile, so their callers share this one copy.
#include "long_fft.h"

namespace trislot {

void BatchFft::forward(Complexes* values) const {
  if (size == 64) return forwardAs<64>(values);
  if (size == 32) return forwardAs<32>(values);
  if (size == 16) return forwardAs<16>(values);
  return size == 8 ? forwardAs<8>(values) : forwardAs<0>(values);
}

void LongFft::forward(Complexes* input, Complexes* output) const {
  along_.forward(input);
  if (along_.size >= kLanes) {
    for (int first = 0; first < along_.size; first += kLanes) finish<kLanes>(input, first, output);
  } else if constexpr (kLanes > 8) {
    along_.size == 4 ? finish<4>(input, 0, output) : finish<8>(input, 0, output);
  }
}

}  // namespace trislot
