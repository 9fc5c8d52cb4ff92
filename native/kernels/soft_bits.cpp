// Quantising and reordering soft bits. Specified by src/fec/soft-bits.ts.
#include "planes.h"

namespace trislot {
namespace {

void quantiseSoftBits(Arguments& arguments) {
  const Array<float> metricPlanes = arguments.floats();
  const Index planes = arguments.integer(), count = arguments.integer(), stride = strideOf(count);
  const float largestScale = static_cast<float>(arguments.number());
  const double largestMean = arguments.number();
  const float* __restrict metrics = metricPlanes.range(0, planes * stride);
  std::int8_t* __restrict soft = arguments.signedBytes().writable(0, planes * stride);

  double total = 0;
  for (Index first = 0; first < planes * stride && largestMean < 63; first += stride) {
    Floats sum{};
    Index n = 0;
    for (; n + kLanes <= count; n += kLanes) sum += absolute(load(metrics + first + n));
    if (n < count) sum += firstLanes(absolute(load(metrics + first + n)), count - n);
    total += sumLanes(sum);
  }
  // 63 is LARGEST_SOFT of the specification.
  const float scale = lesser(static_cast<float>(largestMean * planes * count / total), largestScale);
  // In two steps, since compilers narrow a plain loop better than a vector.
  constexpr Index kRun = 256;
  Ints levels[kRun / kLanes];
  for (Index first = 0; first < planes * stride; first += kRun) {
    const Index run = lesser(kRun, planes * stride - first);
    for (Index i = 0; i < run; i += kLanes) {
      const Floats metric = load(metrics + first + i);
      const Floats magnitude = lesser(greater(absolute(metric) * scale + 0.5f, splat(1)), splat(63));
      levels[i / kLanes] = __builtin_convertvector(metric < 0 ? -magnitude : magnitude, Ints);
    }
    const auto* values = reinterpret_cast<const std::int32_t*>(levels);
    for (Index i = 0; i < run; i++) soft[first + i] = static_cast<std::int8_t>(values[i]);
  }
}

void gatherBytes(Arguments& arguments) {
  const Span<const std::uint8_t> source = arguments.anyBytes().whole();
  const Span<const std::int32_t> order = arguments.ints().whole();
  std::uint8_t* target = arguments.anyBytes().writable(0, order.size);
  // A copy with a zero in front serves an order of −1 without a branch.
  std::uint8_t* padded = scratch<std::uint8_t, Kernel>(source.size + 1);
  padded[0] = 0;
  if (source.size > 0) std::memcpy(padded + 1, source.data, source.size);
  const std::uint32_t last = static_cast<std::uint32_t>(lesser(source.size, Index{1} << 30));
#pragma GCC unroll 8
  for (Index i = 0; i < order.size; i++) {
    const std::uint32_t index = static_cast<std::uint32_t>(order[i]) + 1;
    require(index <= last, "the order points outside the source");
    target[i] = padded[index];
  }
}

const Kernel kernels[] = {{"quantiseSoftBits", quantiseSoftBits}, {"gatherBytes", gatherBytes}};

}  // namespace
}  // namespace trislot
