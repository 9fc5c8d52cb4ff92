// Quantising, reordering and scrambling bits. Specified by src/fec/soft-bits.ts and scrambler.ts.
#include "planes.h"
#include "x86.h"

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
    // Two sums, since an addition must wait for the one before.
    Floats sum{}, other{};
    Index n = 0;
#pragma GCC unroll 2
    for (; n + 2 * kLanes <= count; n += 2 * kLanes)
      sum += absolute(load(metrics + first + n)), other += absolute(load(metrics + first + n + kLanes));
    sum += other;
    for (; n + kLanes <= count; n += kLanes) sum += absolute(load(metrics + first + n));
    if (n < count) sum += firstLanes(absolute(load(metrics + first + n)), count - n);
    total += sumLanes(sum);
  }
  // 63 is LARGEST_SOFT of the specification.
  const float scale = lesser(static_cast<float>(largestMean * planes * count / total), largestScale);
  const auto levelsAt = [&](Index i) {
    const Floats metric = load(metrics + i);
    const Floats magnitude = lesser(greater(absolute(metric) * scale + 0.5f, splat(1)), splat(63));
    return __builtin_convertvector(metric < 0 ? -magnitude : magnitude, Ints);
  };
  Index i = 0;
#if defined(TRISLOT_X86)
  // Packing works within each 16 bytes, so the words of four levels are then put back in order.
  struct Unshuffled {
    static constexpr int lane(int word) { return word % (kLanes / 4) * 4 + word / (kLanes / 4); }
  };
  const auto shortsAt = [&](Index at) {
    return TRISLOT_X86(packs_epi32)((Longs)levelsAt(at), (Longs)levelsAt(at + kLanes));
  };
  for (; i + 4 * kLanes <= planes * stride; i += 4 * kLanes) {
    const Ints packed = (Ints)TRISLOT_X86(packs_epi16)(shortsAt(i), shortsAt(i + 2 * kLanes));
    const Ints words = shuffle<Unshuffled>(packed, packed);
    std::memcpy(soft + i, &words, sizeof words);
  }
#endif
  // In two steps, since compilers narrow a plain loop better than a vector.
  constexpr Index kRun = 256;
  Ints levels[kRun / kLanes];
  for (; i < planes * stride; i += kRun) {
    const Index run = lesser(kRun, planes * stride - i);
    for (Index n = 0; n < run; n += kLanes) levels[n / kLanes] = levelsAt(i + n);
    const auto* values = reinterpret_cast<const std::int32_t*>(levels);
    for (Index n = 0; n < run; n++) soft[i + n] = static_cast<std::int8_t>(values[n]);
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

void sumCopies(Arguments& arguments) {
  const Array<float> metricArray = arguments.floats();
  const Span<const std::int32_t> order = arguments.ints().whole();
  const float* metrics = metricArray.range(0, order.size);
  const std::uint8_t* flips = arguments.bytes().range(0, order.size);
  const Span<float> sums = arguments.floats().wholeWritable();
  for (Index bit = 0; bit < sums.size; bit++) sums[bit] = 0;
  for (Index i = 0; i < order.size; i++) {
    if (order[i] >= 0) *sums.range(order[i], 1) += (1 - 2 * flips[i]) * metrics[i];
  }
}

void addSequence(Arguments& arguments) {
  const Array<std::uint8_t> byteArray = arguments.bytes();
  const Index count = arguments.integer();
  std::uint8_t* bytes = byteArray.writable(0, count);
  const Span<const std::uint8_t> sequence = arguments.bytes().whole();
  require(sequence.size > 0, "the sequence is empty");
  for (Index first = 0; first < count; first += sequence.size) {
    const Index run = lesser(sequence.size, count - first);
    for (Index i = 0; i < run; i++) bytes[first + i] ^= sequence[i];
  }
}

const Kernel kernels[] = {{"quantiseSoftBits", quantiseSoftBits},
                          {"gatherBytes", gatherBytes},
                          {"sumCopies", sumCopies},
                          {"addSequence", addSequence}};

}  // namespace
}  // namespace trislot
