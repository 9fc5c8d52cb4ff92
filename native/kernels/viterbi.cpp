// The K = 7 decoder. Specified by src/fec/convolutional/viterbi.ts, which makes one pass forward over every
// step. Both reach the same score, but may break a tie differently.
//
// A strong signal needs the trellis only around its few wrong signs. Inverting the encoder on the signs gives
// a path that contradicts none of them outside some windows. Each window is searched with free ends, so that
// no path can do better there. If every result joins the first path, the whole is therefore the best of all.
// Otherwise, or if the windows are many, the whole trellis is searched.
#include "trellis.h"

namespace trislot {
namespace {

// 64 steps, the earliest lowest. Arrays of words have one of zeros before their first.
using Word = std::uint64_t;

// Whole bytes and whole blocks of the trellis. A window has one of these without a doubt at each end.
constexpr Index kChunkSteps = 24, kChunkBytes = kChunkSteps / 8;
// Setting a search up takes as long as this many chunks.
constexpr Index kChunksPerSearch = 8;
// So many steps tell whether the signal is strong.
constexpr Index kTrialSteps = 16 * kChunkSteps;

// The signs of 64 soft bits.
TRISLOT_INLINE Word signsOf(const std::int8_t* soft) {
  Word signs = 0;
#if defined(TRISLOT_X86)
  for (int at = 0; at < 64; at += 16)
    signs |= Word(_mm_movemask_epi8(_mm_loadu_si128(reinterpret_cast<const __m128i*>(soft + at)))) << at;
#else
  for (int at = 0; at < 64; at += 8) signs |= Word{signsOfEight(soft + at)} << at;
#endif
  return signs;
}

// Bits 0, 2, 4, … in the lower half.
TRISLOT_INLINE Word evenBits(Word bits) {
  bits &= 0x5555555555555555u;
  bits = (bits | bits >> 1) & 0x3333333333333333u;
  bits = (bits | bits >> 2) & 0x0f0f0f0f0f0f0f0fu;
  bits = (bits | bits >> 4) & 0x00ff00ff00ff00ffu;
  bits = (bits | bits >> 8) & 0x0000ffff0000ffffu;
  return (bits | bits >> 16) & 0xffffffffu;
}

// A word of a sequence times the polynomial Σ D^delay.
template <int... kDelay>
TRISLOT_INLINE Word times(const Word* word) {
  return ((word[0] << kDelay | word[-1] >> 1 >> (63 - kDelay)) ^ ...);
}

// The path that the signs give, and the steps at which it contradicts them or has a 1 in the tail.
class SignPath {
 public:
  SignPath(const std::int8_t* soft, Index steps) {
    const Index count = (steps + 63) / 64, room = count + 2;
    Word* __restrict signs = scratch<Word, SignPath>(6 * room);
    Word* __restrict a = signs + 2 * room + 1, * __restrict b = a + room, * __restrict bits = b + room, * __restrict doubts = bits + room;
    const Index whole = steps / 32;
    for (Index i = 0; i < whole; i++) signs[i] = signsOf(soft + 64 * i);
    std::int8_t lastFew[64] = {};
    std::memcpy(lastFew, soft + 64 * whole, 2 * steps - 64 * whole);
    signs[whole] = signsOf(lastFew), signs[whole + 1] = 0;

    a[-1] = b[-1] = bits[-1] = bits[count] = doubts[count] = 0;
    for (Index i = 0; i < count; i++) {
      a[i] = evenBits(signs[2 * i]) | evenBits(signs[2 * i + 1]) << 32;
      b[i] = evenBits(signs[2 * i] >> 1) | evenBits(signs[2 * i + 1] >> 1) << 32;
    }
    // These two polynomials times the generators add up to 1, so they undo the code without feedback.
    for (Index i = 0; i < count; i++) bits[i] = times<2, 4>(a + i) ^ times<0, 1, 2, 3, 4>(b + i);
    for (Index i = 0; i < count; i++)
      doubts[i] = (a[i] ^ times<0, 2, 3, 5, 6>(bits + i)) | (b[i] ^ times<0, 1, 2, 3, 6>(bits + i));
    const Word used = ~Word{} >> (64 * count - steps);
    bits[count - 1] &= used, doubts[count - 1] &= used;
    for (Index step = steps - 6; step < steps; step++)
      doubts[step / 64] |= bits[step / 64] & Word{1} << step % 64;
    bits_ = reinterpret_cast<const std::uint8_t*>(bits),
    doubts_ = reinterpret_cast<const std::uint8_t*>(doubts);
  }

  const std::uint8_t* bytes() const { return bits_; }

  bool isInDoubt(Index chunk) const {
    std::uint32_t four;
    std::memcpy(&four, doubts_ + kChunkBytes * chunk, sizeof four);
    return (four & 0xffffff) != 0;
  }

 private:
  const std::uint8_t *bits_, *doubts_;
};

// Calls visit(first, end) with the chunks of each window, until it returns false.
template <typename Visit>
TRISLOT_INLINE bool visitWindows(const SignPath& path, Index steps, Visit visit) {
  const Index chunks = (steps + kChunkSteps - 1) / kChunkSteps;
  for (Index chunk = 0; chunk < chunks; chunk++) {
    if (!path.isInDoubt(chunk)) continue;
    const Index first = greater(chunk - 1, Index{0});
    for (Index next = chunk + 1; next < chunks && next <= chunk + 3; next++)
      chunk = path.isInDoubt(next) ? next : chunk;
    if (!visit(first, lesser(chunk + 2, chunks))) return false;
  }
  return true;
}

// Whether searching the windows is quicker than a whole search.
bool areWindowsFew(const SignPath& path, Index steps) {
  Index spareChunks = steps / kChunkSteps;
  return visitWindows(path, steps, [&](Index first, Index end) {
    return (spareChunks -= end - first + kChunksPerSearch) > 0;
  });
}

// False if the result is not proven to be the best.
bool decodeInWindows(const std::int8_t* soft, Index steps, std::uint8_t* bytes) {
  if (steps < 2 * kTrialSteps) return false;
  const SignPath trial(soft, kTrialSteps);
  Index doubts = 0;
  for (Index chunk = 0; chunk < kTrialSteps / kChunkSteps; chunk++) doubts += trial.isInDoubt(chunk);
  if (2 * doubts > kTrialSteps / kChunkSteps) return false;
  const SignPath path(soft, steps);
  if (!areWindowsFew(path, steps)) return false;

  std::memcpy(bytes, path.bytes(), (steps + 7) / 8);
  // The state before a chunk is the last six bits of the byte before.
  const auto stateBefore = [](const std::uint8_t* bits, Index chunk) {
    return bits[kChunkBytes * chunk - 1] >> 2;
  };
  return visitWindows(path, steps, [&](Index first, Index end) {
    const trellis::Pins pins{first == 0, kChunkSteps * end >= steps};
    const Index length = lesser(kChunkSteps * end, steps) - kChunkSteps * first;
    const int start =
        trellis::search(soft + 2 * kChunkSteps * first, length, pins, bytes + kChunkBytes * first);
    return start == stateBefore(path.bytes(), first) &&
           (pins.end || stateBefore(bytes, end) == stateBefore(path.bytes(), end));
  });
}

void decodeViterbi(Arguments& arguments) {
  const Array<std::int8_t> softBits = arguments.signedBytes();
  const Index steps = arguments.integer(0, 1 << 24);
  const std::int8_t* soft = softBits.range(0, 2 * steps);
  std::uint8_t* bytes = arguments.bytes().writable(0, (steps + 7) / 8);
  if (!decodeInWindows(soft, steps, bytes)) trellis::search(soft, steps, {true, true}, bytes);
}

const Kernel kernel("decodeViterbi", decodeViterbi);

}  // namespace
}  // namespace trislot
