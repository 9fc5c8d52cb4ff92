// From a group's matched filter and Gram matrix to its bit metrics and symbols. Specified by
// src/stbc/decoder-kernel.ts.
#pragma once

#include <tuple>

#include "tree_search.h"

namespace trislot {

// A group's matched filter and the lower triangle of its Gram matrix, for a tile of codewords.
struct GroupRows {
  const Tile *matched, *gram;
};

struct Outputs {
  bool soft;
  float *metrics, *symbols;
  Index stride;
  // Null, or planes like the metrics', in steps of priorScale.
  const std::int8_t* priors;
  float priorScale;
};

// What the search of a small PAM group uses of a GroupProblem.
template <int kDigits, int kValues>
struct SmallProblem {
  Floats matched[kDigits], gram[kDigits][kDigits], least[kDigits][kValues];
};

struct Group;
using GroupSolver = Floats (*)(const Scheme&, const Group&, GroupRows, Index, GroupProblem&, const Outputs&);

struct Group {
  std::vector<int> digits, reals;
  GroupSearch search;
  GroupSolver solve;
};

// One digit's bit metrics, and its most likely coordinates.
template <int kBits, bool kIsPam>
TRISLOT_INLINE void judgeDigit(const Scheme& scheme, const Floats* least, bool soft, float* metrics,
                               Index stride, Floats* decided) {
  constexpr int kValues = 1 << kBits;
  Floats likeliest{};
#pragma GCC unroll 4
  for (int place = 0; place < kBits; place++) {
    // By Gray's code, the first value with a 1 in this place is 2^place.
    Floats side[2] = {least[0], least[1 << place]};
#pragma GCC unroll 16
    for (int value = 1; value < kValues; value++) {
      const int label = ((value ^ (value >> 1)) >> place) & 1;
      if (value != 1 << place) side[label] = lesser(side[label], least[value]);
    }
    const Floats metric = side[1] - side[0];
    float* plane = metrics + (kBits - 1 - place) * stride;
    store(plane, metric);
    if (__builtin_expect(!soft, 0)) store(plane, metric < 0 ? splat(-1) : splat(1));
    // And that 1 mirrors the value of the lower places.
    likeliest = metric < 0 ? static_cast<float>((2 << place) - 1) - likeliest : likeliest;
  }
  if constexpr (kIsPam) {
    *decided = scheme.firstLevel + scheme.levelStep * likeliest;
  } else {
    const int width = scheme.realsPerDigit;
    for (int axis = 0; axis < width; axis++) {
      Floats best = least[0], coordinate = splat(scheme.alphabet[axis]);
      for (int value = 1; value < kValues; value++) {
        coordinate = least[value] < best ? splat(scheme.alphabet[value * width + axis]) : coordinate;
        best = lesser(least[value], best);
      }
      decided[axis] = coordinate;
    }
  }
}

TRISLOT_INLINE Floats priorOf(const Outputs& outputs, Index plane) {
  using Steps = std::int8_t __attribute__((vector_size(kLanes)));
  using Shorts = std::int16_t __attribute__((vector_size(2 * kLanes)));
  Steps steps;
  std::memcpy(&steps, outputs.priors + plane * outputs.stride, sizeof steps);
  const Ints wide = __builtin_convertvector(__builtin_convertvector(steps, Shorts), Ints);
  return outputs.priorScale * __builtin_convertvector(wide, Floats);
}

// A value costs the size of each prior that its label contradicts.
template <int kBits>
TRISLOT_INLINE void priceDigit(const Outputs& outputs, int digit, Floats* costs) {
  for (int value = 0; value < 1 << kBits; value++) costs[value] = Floats{};
#pragma GCC unroll 4
  for (int bit = 0; bit < kBits; bit++) {
    const Floats prior = priorOf(outputs, digit * kBits + bit);
    const Floats sides[2] = {greater(-prior, Floats{}), greater(prior, Floats{})};
#pragma GCC unroll 16
    for (int value = 0; value < 1 << kBits; value++)
      costs[value] += sides[((value ^ (value >> 1)) >> (kBits - 1 - bit)) & 1];
  }
}

// Decodes vector v of the tile, and returns its squared errors. kDigits is that of a small PAM group, or 0
// for any group.
template <int kBits, int kDigits>
Floats solveGroup(const Scheme& scheme, const Group& group, GroupRows rows, Index v, GroupProblem& shared,
                  const Outputs& outputs) {
  // A small group's problem is local, so that it can stay in registers.
  SmallProblem<kDigits ? kDigits : 1, 1 << kBits> local;
  auto& problem = std::get<(kDigits > 0)>(std::tie(shared, local));
  const int size = kDigits ? kDigits : static_cast<int>(group.reals.size());
  const int digits = shared.digits = kDigits ? kDigits : static_cast<int>(group.digits.size());
#pragma GCC unroll 3
  for (int i = 0; i < size; i++) {
    problem.matched[i] = rows.matched[i][v];
    for (int j = 0; j <= i; j++) problem.gram[i][j] = problem.gram[j][i] = (*rows.gram++)[v];
  }
  if constexpr (kDigits > 0) {
    PamSearch<1 << kBits, kDigits>::solve(scheme, problem);
  } else {
    for (int i = 0; outputs.priors && i < digits; i++)
      priceDigit<kBits>(outputs, group.digits[i], problem.costs[i]);
    group.search(scheme, problem);
  }
  Floats decided[kMostGroupReals], errors{};
#pragma GCC unroll 3
  for (int i = 0; i < digits; i++) {
    float* metrics = outputs.metrics + group.digits[i] * kBits * outputs.stride;
    judgeDigit<kBits, (kDigits > 0)>(scheme, problem.least[i], outputs.soft, metrics, outputs.stride,
                                     decided + i * (size / digits));
    for (int bit = 0; kDigits == 0 && outputs.priors && bit < kBits; bit++) {
      float* metric = metrics + bit * outputs.stride;
      store(metric, load(metric) - priorOf(outputs, group.digits[i] * kBits + bit));
    }
  }
#pragma GCC unroll 3
  for (int i = 0; i < size; i++) {
    Floats residual = problem.matched[i];
    for (int j = 0; j < size; j++) residual -= problem.gram[i][j] * decided[j];
    const Floats error = residual / greater(problem.gram[i][i], splat(1e-20f));
    errors += error * error;
    if (outputs.symbols) store(outputs.symbols + group.reals[i] * outputs.stride, decided[i] + error);
  }
  return errors;
}

template <int kBits>
GroupSolver solverFor(int pamDigits) {
  return pamDigits == 1 ? solveGroup<kBits, 1> : pamDigits == 3 ? solveGroup<kBits, 3> : solveGroup<kBits, 0>;
}

}  // namespace trislot
