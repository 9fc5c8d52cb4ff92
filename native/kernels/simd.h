// Vectors as wide as the instruction set this file is compiled for, on compiler vector extensions.
#pragma once

#include <cstring>
#include <utility>
#include <vector>

#include "kernel.h"

#define TRISLOT_INLINE inline __attribute__((always_inline))

namespace trislot {

#if defined(__AVX512F__)
constexpr int kVectorBytes = 64;
#elif defined(__AVX2__)
constexpr int kVectorBytes = 32;
#else
constexpr int kVectorBytes = 16;
#endif
constexpr int kLanes = kVectorBytes / 4;

using Floats = float __attribute__((vector_size(kVectorBytes)));
using Ints = std::int32_t __attribute__((vector_size(kVectorBytes)));
using Longs = long long __attribute__((vector_size(kVectorBytes)));
using UnsignedInts = std::uint32_t __attribute__((vector_size(kVectorBytes)));

TRISLOT_INLINE Floats splat(float value) { return value - Floats{}; }

TRISLOT_INLINE Floats load(const float* from) {
  Floats value;
  std::memcpy(&value, from, sizeof value);
  return value;
}

// Unlike memcpy, this tells the compiler that only floats change, so pointers and sizes stay in registers.
TRISLOT_INLINE void store(float* to, Floats value) {
  // In a `using`, clang ignores the alignment, and the store then faults.
  typedef float Unaligned __attribute__((vector_size(kVectorBytes), aligned(4)));
  *reinterpret_cast<Unaligned*>(to) = value;
}

// The first `count` lanes; the others read as zero and are not written.
TRISLOT_INLINE Floats load(const float* from, Index count) {
  if (count >= kLanes) return load(from);
#if defined(__AVX512F__) && !defined(__clang__)
  return __builtin_ia32_loadups512_mask(from, Floats{}, (1u << count) - 1);
#elif defined(__AVX2__) && !defined(__clang__)
  return __builtin_ia32_maskloadps256(reinterpret_cast<const Floats*>(from),
                                      Ints{0, 1, 2, 3, 4, 5, 6, 7} < static_cast<int>(count));
#else
  Floats value{};
  for (int lane = 0; lane < kLanes; lane++) value[lane] = lane < count ? from[lane] : 0;
  return value;
#endif
}

TRISLOT_INLINE void store(float* to, Floats value, Index count) {
  if (count >= kLanes) return store(to, value);
#if defined(__AVX512F__) && !defined(__clang__)
  __builtin_ia32_storeups512_mask(to, value, (1u << count) - 1);
#elif defined(__AVX2__) && !defined(__clang__)
  // Masked stores are slow on AMD's processors, and half a vector is the usual case.
  if (count == 4) return static_cast<void>(std::memcpy(to, &value, 16));
  __builtin_ia32_maskstoreps256(reinterpret_cast<Floats*>(to),
                                Ints{0, 1, 2, 3, 4, 5, 6, 7} < static_cast<int>(count), value);
#else
  for (int lane = 0; lane < kLanes; lane++) {
    if (lane < count) to[lane] = value[lane];
  }
#endif
}

template <typename Vector>
TRISLOT_INLINE Vector lesser(Vector a, Vector b) {
  return a < b ? a : b;
}

template <typename Vector>
TRISLOT_INLINE Vector greater(Vector a, Vector b) {
  return a > b ? a : b;
}

// The same, NaN included. GCC misses these instructions when one side is a constant.
#if defined(__AVX512F__) && !defined(__clang__)
constexpr int kUsualRounding = 4;
TRISLOT_INLINE Floats lesser(Floats a, Floats b) {
  return __builtin_ia32_minps512_mask(a, b, a, -1, kUsualRounding);
}
TRISLOT_INLINE Floats greater(Floats a, Floats b) {
  return __builtin_ia32_maxps512_mask(a, b, a, -1, kUsualRounding);
}
#elif defined(__AVX2__) && !defined(__clang__)
TRISLOT_INLINE Floats lesser(Floats a, Floats b) { return __builtin_ia32_minps256(a, b); }
TRISLOT_INLINE Floats greater(Floats a, Floats b) { return __builtin_ia32_maxps256(a, b); }
#elif defined(__SSE2__) && !defined(__clang__)
TRISLOT_INLINE Floats lesser(Floats a, Floats b) { return __builtin_ia32_minps(a, b); }
TRISLOT_INLINE Floats greater(Floats a, Floats b) { return __builtin_ia32_maxps(a, b); }
#endif

TRISLOT_INLINE Floats absolute(Floats value) { return (Floats)((Ints)value & 0x7fffffff); }

// False for NaN, and for samples that would overflow the sums of their squares.
TRISLOT_INLINE Ints isUsable(Floats samples) { return absolute(samples) < 1e16f; }

// To the nearest whole number, for magnitudes under 2^22.
TRISLOT_INLINE Floats rounded(Floats value) { return (value + 12582912.0f) - 12582912.0f; }

// Lane i of the result is lane Pick::lane(i) of a followed by b.
template <typename Pick, typename Vector, int... kLane>
TRISLOT_INLINE Vector shuffleLanes(Vector a, Vector b, std::integer_sequence<int, kLane...>) {
#if defined(__clang__)
  return __builtin_shufflevector(a, b, Pick::lane(kLane)...);
#else
  return __builtin_shuffle(a, b, decltype(a < b){Pick::lane(kLane)...});
#endif
}

template <typename Pick, typename Vector>
TRISLOT_INLINE Vector shuffle(Vector a, Vector b) {
  return shuffleLanes<Pick>(a, b, std::make_integer_sequence<int, sizeof a / sizeof a[0]>{});
}

template <int kMask>
struct Partner {
  static constexpr int lane(int i) { return i ^ kMask; }
};

template <int kParity>
struct Alternate {
  static constexpr int lane(int i) { return 2 * i + kParity; }
};

template <int kHalf>
struct Zip {
  static constexpr int lane(int i) { return kHalf * kLanes / 2 + i / 2 + (i % 2) * kLanes; }
};

// Adds the lanes, leaving kKeep interleaved sums in the first lanes.
template <int kKeep = 1, int kDistance = kLanes / 2>
TRISLOT_INLINE Floats foldLanes(Floats value) {
  if constexpr (kDistance < kKeep) {
    return value;
  } else {
    return foldLanes<kKeep, kDistance / 2>(value + shuffle<Partner<kDistance>>(value, value));
  }
}

TRISLOT_INLINE float sumLanes(Floats value) { return foldLanes(value)[0]; }

template <int kDistance = kLanes / 2>
TRISLOT_INLINE float largestLane(Floats value) {
  if constexpr (kDistance == 0) {
    return value[0];
  } else {
    return largestLane<kDistance / 2>(greater(value, shuffle<Partner<kDistance>>(value, value)));
  }
}

// kLanes complex numbers.
struct Complexes {
  Floats re, im;
};

TRISLOT_INLINE Complexes operator+(Complexes a, Complexes b) { return {a.re + b.re, a.im + b.im}; }
TRISLOT_INLINE Complexes operator-(Complexes a, Complexes b) { return {a.re - b.re, a.im - b.im}; }
TRISLOT_INLINE Complexes operator*(Complexes a, Complexes b) {
  return {a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}

// a times the conjugate of b.
TRISLOT_INLINE Complexes timesConjugate(Complexes a, Complexes b) {
  return {a.re * b.re + a.im * b.im, a.im * b.re - a.re * b.im};
}

TRISLOT_INLINE Complexes loadInterleaved(const float* from) {
  const Floats a = load(from), b = load(from + kLanes);
  return {shuffle<Alternate<0>>(a, b), shuffle<Alternate<1>>(a, b)};
}

TRISLOT_INLINE void storeInterleaved(float* to, Complexes value) {
  store(to, shuffle<Zip<0>>(value.re, value.im));
  store(to + kLanes, shuffle<Zip<1>>(value.re, value.im));
}

// exp(2πj·turns), to about 2e-7: Taylor series at a quarter of the angle, squared twice.
TRISLOT_INLINE Complexes phasor(Floats turns) {
  const Floats x = (turns - rounded(turns)) * 1.57079632679f, x2 = x * x;
  const Floats sine = x + x * x2 * (-1.f / 6 + x2 * (1.f / 120 + x2 * (-1.f / 5040 + x2 * (1.f / 362880))));
  const Floats cosine = 1.f + x2 * (-0.5f + x2 * (1.f / 24 + x2 * (-1.f / 720 + x2 * (1.f / 40320))));
  const Complexes half{1.f - 2.f * sine * sine, 2.f * sine * cosine};
  return {1.f - 2.f * half.im * half.im, 2.f * half.re * half.im};
}

// The angles of phasors in turns, from −1/2 to 1/2. The guess is within 0.34 rad, and each step cubes the
// error.
TRISLOT_INLINE Floats turnsOfPhasors(Complexes unit) {
  Floats turns = (1.f - unit.re) * (unit.im < 0 ? splat(-0.25f) : splat(0.25f));
  for (int step = 0; step < 2; step++) turns += timesConjugate(unit, phasor(turns)).im * 0.159154943f;
  return turns;
}

// Bit i is the sign of byte i. The product's highest byte collects the eight.
TRISLOT_INLINE std::uint8_t signsOfEight(const void* bytes) {
  std::uint64_t eight;
  std::memcpy(&eight, bytes, sizeof eight);
  return static_cast<std::uint8_t>((eight >> 7 & 0x0101010101010101u) * 0x0102040810204080u >> 56);
}

// Working memory that only grows, one block per Tag and thread.
template <typename T, typename Tag>
T* scratch(Index count) {
  struct alignas(64) Line {
    char bytes[64];
  };
  static thread_local std::vector<Line> lines;
  const std::size_t needed = (count * sizeof(T) + sizeof(Line) - 1) / sizeof(Line);
  if (lines.size() < needed) lines.resize(needed);
  return reinterpret_cast<T*>(lines.data());
}

}  // namespace trislot
