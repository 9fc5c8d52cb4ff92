// Bits to code matrix entries, across codewords. Specified by src/stbc/encoder.ts.
#include "scheme.h"

namespace trislot {
namespace {

TRISLOT_INLINE Ints loadBits(const std::uint8_t* from) {
  Ints bits;
  for (int lane = 0; lane < kLanes; lane++) bits[lane] = from[lane];
  return bits;
}

void encodeCodewords(Arguments& arguments) {
  const Scheme scheme(arguments);
  const Span<std::uint8_t> bitPlanes = arguments.bytes();
  const Index count = arguments.integer(), stride = strideOf(count);
  const int planes = 2 * scheme.slots * scheme.antennas;
  const std::uint8_t* bits = bitPlanes.range(0, scheme.digits * scheme.bitsPerDigit * stride);
  float* entries = arguments.floats().range(0, planes * stride);

  SparseMatrix mixing;
  for (int plane = 0; plane < planes; plane++) {
    for (int real = 0; real < scheme.reals; real++) mixing.add(real, scheme.weights[real * planes + plane]);
    mixing.endRow();
  }
  const float* alphabet = scheme.alphabet;
  const float levelStep = (alphabet[scheme.values - 1] - alphabet[0]) / (scheme.values - 1);
  Floats symbols[Scheme::kMostReals];
  for (Index n = 0; n < count; n += kLanes) {
    for (int digit = 0; digit < scheme.digits; digit++) {
      Ints value{};
      for (int bit = 0; bit < scheme.bitsPerDigit; bit++) {
        value = 2 * value + ((value ^ loadBits(bits + (digit * scheme.bitsPerDigit + bit) * stride + n)) & 1);
      }
      if (scheme.realsPerDigit == 1) {
        symbols[digit] = alphabet[0] + levelStep * __builtin_convertvector(value, Floats);
        continue;
      }
      Floats re{}, im{};
      for (int candidate = 0; candidate < scheme.values; candidate++) {
        re = value == candidate ? splat(alphabet[2 * candidate]) : re;
        im = value == candidate ? splat(alphabet[2 * candidate + 1]) : im;
      }
      symbols[2 * digit] = re, symbols[2 * digit + 1] = im;
    }
    for (int plane = 0; plane < planes; plane++)
      store(entries + plane * stride + n, mixing.rowTimes(plane, symbols));
  }
}

const Kernel kernel("encodeCodewords", encodeCodewords);

}  // namespace
}  // namespace trislot
