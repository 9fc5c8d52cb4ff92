// Bits to code matrix entries, across codewords. Specified by src/stbc/encoder.ts.
#if defined(__AVX2__)
#include <immintrin.h>
#endif

#include "scheme.h"

namespace trislot {
namespace {

// One byte to each lane. Compilers do not find the one instruction that does it.
TRISLOT_INLINE Ints loadBits(const std::uint8_t* from) {
#if defined(__AVX512F__)
  return (Ints)_mm512_maskz_cvtepu8_epi32(0xffff, _mm_loadu_si128(reinterpret_cast<const __m128i*>(from)));
#elif defined(__AVX2__)
  return (Ints)_mm256_cvtepu8_epi32(_mm_loadl_epi64(reinterpret_cast<const __m128i*>(from)));
#else
  return Ints{from[0], from[1], from[2], from[3]};
#endif
}

void encodeCodewords(Arguments& arguments) {
  const Scheme scheme(arguments);
  const Array<std::uint8_t> bitPlanes = arguments.bytes();
  const Index count = arguments.integer(), stride = strideOf(count);
  const int planes = 2 * scheme.slots * scheme.antennas;
  const std::uint8_t* bits = bitPlanes.range(0, scheme.digits * scheme.bitsPerDigit * stride);
  float* entries = arguments.floats().writable(0, planes * stride);

  SparseMatrix mixing;
  for (int plane = 0; plane < planes; plane++) {
    for (int real = 0; real < scheme.reals; real++) mixing.add(real, scheme.weights[real * planes + plane]);
    mixing.endRow();
  }
  const float* alphabet = scheme.alphabet;
  const float levelStep = (alphabet[scheme.values - 1] - alphabet[0]) / (scheme.values - 1);
  Tile* symbols = scratch<Tile, Scheme>(scheme.reals);
  for (Index first = 0; first < count; first += kTileVectors * kLanes) {
    // A last tile that is not full repeats its last vector.
    Index n[kTileVectors];
    for (int v = 0; v < kTileVectors; v++) n[v] = lesser(first + v * kLanes, stride - kLanes);
    for (int digit = 0; digit < scheme.digits; digit++) {
      Ints value[kTileVectors]{};
      for (int bit = 0; bit < scheme.bitsPerDigit; bit++) {
        const std::uint8_t* plane = bits + (digit * scheme.bitsPerDigit + bit) * stride;
#pragma GCC unroll 4
        for (int v = 0; v < kTileVectors; v++)
          value[v] = 2 * value[v] + ((value[v] ^ loadBits(plane + n[v])) & 1);
      }
#pragma GCC unroll 4
      for (int v = 0; v < kTileVectors; v++) {
        if (scheme.realsPerDigit == 1) {
          symbols[digit][v] = alphabet[0] + levelStep * __builtin_convertvector(value[v], Floats);
          continue;
        }
        Floats re{}, im{};
        for (int candidate = 0; candidate < scheme.values; candidate++) {
          re = value[v] == candidate ? splat(alphabet[2 * candidate]) : re;
          im = value[v] == candidate ? splat(alphabet[2 * candidate + 1]) : im;
        }
        symbols[2 * digit][v] = re, symbols[2 * digit + 1][v] = im;
      }
    }
    for (int plane = 0; plane < planes; plane++) {
      const Tile entry = mixing.rowTimes(plane, symbols);
#pragma GCC unroll 4
      for (int v = 0; v < kTileVectors; v++) store(entries + plane * stride + n[v], entry[v]);
    }
  }
}

const Kernel kernel("encodeCodewords", encodeCodewords);

}  // namespace
}  // namespace trislot
