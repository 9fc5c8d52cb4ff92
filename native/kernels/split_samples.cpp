// One channel of a recording's interleaved values, as floats. Specified by src/recording/split-samples.ts.
#include "simd.h"

namespace trislot {
namespace {

struct Split {
  Index count, channels;
  float centre, scale;
};

// The compiler vectorises this when it knows the number of channels; 0 stands for any.
template <typename Value, int kChannels>
void splitAs(const std::uint8_t* __restrict bytes, Split split, float* __restrict target) {
  const Index step = 2 * sizeof(Value) * (kChannels ? kChannels : split.channels);
  for (Index n = 0; n < split.count; n++) {
    Value re, im;
    std::memcpy(&re, bytes + n * step, sizeof re);
    std::memcpy(&im, bytes + n * step + sizeof re, sizeof im);
    target[2 * n] = (re - split.centre) * split.scale, target[2 * n + 1] = (im - split.centre) * split.scale;
  }
}

template <typename Value>
void splitValues(const Array<std::uint8_t>& byteArray, Index channel, Split split,
                 const Array<float>& target) {
  constexpr Index kPairBytes = 2 * sizeof(Value);
  split.count = byteArray.size / (kPairBytes * split.channels);
  if (split.count == 0) return;
  const auto run = split.channels == 1   ? splitAs<Value, 1>
                   : split.channels == 2 ? splitAs<Value, 2>
                                         : splitAs<Value, 0>;
  run(byteArray.whole().data + kPairBytes * channel, split, target.writable(0, 2 * split.count));
}

void splitSamples(Arguments& arguments) {
  // In the order of SPLIT_TYPES.
  constexpr decltype(&splitValues<float>) kTypes[] = {splitValues<float>, splitValues<std::int16_t>,
                                                      splitValues<std::int8_t>, splitValues<std::uint8_t>};
  const Array<std::uint8_t> bytes = arguments.bytes();
  const Index type = arguments.integer(0, 3);
  Split split{};
  split.centre = static_cast<float>(arguments.number());
  split.scale = static_cast<float>(arguments.number());
  split.channels = arguments.integer(1, 1 << 20);
  const Index channel = arguments.integer(0, split.channels - 1);
  kTypes[type](bytes, channel, split, arguments.floats());
}

const Kernel kernel("splitSamples", splitSamples);

}  // namespace
}  // namespace trislot
