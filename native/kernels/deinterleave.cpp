// 802.11's deinterleaving and depuncturing. Specified by src/waveforms/wifi/deinterleave.ts.
#include "simd.h"

namespace trislot {
namespace {

// One entry of the order serves this many blocks at once, which then stay in the cache together.
constexpr Index kRunBlocks = 8;

void deinterleaveBlocks(Arguments& arguments) {
  const Span<const std::int8_t> source = arguments.signedBytes().whole();
  const Span<const std::int32_t> order = arguments.ints().whole();
  const Index blocks = arguments.integer(), columns = arguments.integer(), length = order.size;
  std::int8_t* target = arguments.signedBytes().writable(0, blocks * length);
  if (blocks * length == 0) return;
  std::int32_t last = -1;
  for (Index i = 0; i < length; i++) last = greater(last, order[i]);
  if (last >= 0) source.range(last, (blocks - 1) * columns + 1);

  std::memset(target, 0, blocks * length);
  const auto copyRun = [=](Index first, Index count) __attribute__((always_inline)) {
    for (Index i = 0; i < length; i++) {
      if (order[i] < 0) continue;
      const std::int8_t* from = source.data + first * columns + order[i];
      std::int8_t* to = target + first * length + i;
#pragma GCC unroll 8
      for (Index block = 0; block < count; block++) to[block * length] = from[block * columns];
    }
  };
  if (blocks < kRunBlocks) return copyRun(0, blocks);
  // The last run overlaps the one before, so that all are whole.
  for (Index first = 0; first < blocks; first += kRunBlocks)
    copyRun(lesser(first, blocks - kRunBlocks), kRunBlocks);
}

const Kernel kernel("deinterleaveBlocks", deinterleaveBlocks);

}  // namespace
}  // namespace trislot
