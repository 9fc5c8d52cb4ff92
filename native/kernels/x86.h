// Intel's intrinsics, where there are any. They are slow to compile, so few files include this.
#pragma once

#include "simd.h"

// TRISLOT_X86(name) is the intrinsic of that name for whole vectors.
#if defined(__AVX512F__)
#define TRISLOT_X86(name) _mm512_##name
#elif defined(__AVX2__)
#define TRISLOT_X86(name) _mm256_##name
#elif defined(__SSE2__)
#define TRISLOT_X86(name) _mm_##name
#endif

#if defined(TRISLOT_X86)
// GCC 12 warns of the undefined vectors that its own intrinsics use.
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wuninitialized"
#if !defined(__clang__)
#pragma GCC diagnostic ignored "-Wmaybe-uninitialized"
#endif
#if defined(__AVX2__)
#include <immintrin.h>
#else
#include <emmintrin.h>
#endif
#pragma GCC diagnostic pop
#endif
