// Minimises sᵀGs − 2zᵀs over one group's digits for kLanes codewords at once, and finds the least metric
// that each value of each digit can reach (up to a constant). Specified by src/stbc/group-search.ts.
#pragma once

#include <limits>

#include "scheme.h"

namespace trislot {

constexpr int kMostGroupReals = 16, kMostEnumeratedReals = 8;
constexpr float kUnreached = std::numeric_limits<float>::max();

struct GroupProblem {
  int digits, lanes;
  Floats matched[kMostGroupReals];
  Floats gram[kMostGroupReals][kMostGroupReals];
  Floats least[kMostGroupReals][Scheme::kMostValues];
  // With priors: what each value of each digit adds to the metric, never below zero.
  bool hasCosts;
  Floats costs[kMostGroupReals][Scheme::kMostValues];
};

// The specification searches on the levels, and this on their indices.
// With s = first + step·i the metric is Σ i_k (G'_kk i_k − B_k) plus cross terms, in small whole numbers i.
template <int kValues, int kDigits>
class PamSearch {
 public:
  static void run(const Scheme& scheme, GroupProblem& problem) { solve(scheme, problem); }

  template <typename Problem>
  static TRISLOT_INLINE void solve(const Scheme& scheme, Problem& problem) {
    const float first = scheme.firstLevel, step = scheme.levelStep;
    PamSearch search;
    Floats linear[kDigits];
    for (int k = 0; k < kDigits; k++) {
      Floats rowSum{};
      for (int l = 0; l < kDigits; l++) {
        rowSum += problem.gram[k][l];
        search.gram_[k][l] = (k == l ? 1 : 2) * step * step * problem.gram[k][l];
      }
      linear[k] = 2 * step * (problem.matched[k] - first * rowSum);
    }
    if constexpr (kDigits == 1) {
      for (int value = 0; value < kValues; value++) {
        const float level = static_cast<float>(value);
        search.least_[0][value] = level * (level * search.gram_[0][0] - linear[0]);
      }
    } else if constexpr (kDigits == 3 && kValues == 4) {
      search.enumerateThreeOfFour(linear);
    } else {
      for (auto& table : search.least_) {
        for (Floats& least : table) least = splat(kUnreached);
      }
      search.template pass<false>(linear);
      // A sliced digit gets no table of its own, so a second pass takes the digits in reverse.
      if constexpr (kSlices) search.template pass<true>(linear);
    }
    for (int k = 0; k < kDigits; k++) {
      for (int value = 0; value < kValues; value++) problem.least[k][value] = search.least_[k][value];
    }
  }

 private:
  // Up to four levels, trying each is cheaper than rounding twice over.
  static constexpr bool kSlices = kValues > 4 && kDigits > 1;

  // 16-QAM in groups of three, the usual case. i·(G·i − B) = −i·(B − 3G) + G·i·(i − 3), and the last term is
  // 0 at the outer levels and −2G at the inner ones. So it is added to minima, and not to every candidate.
  TRISLOT_INLINE void enumerateThreeOfFour(const Floats* linear) {
    Floats slopes[3], dips[3];
    for (int k = 0; k < 3; k++) slopes[k] = linear[k] - 3 * gram_[k][k], dips[k] = -2 * gram_[k][k];
    const auto lessTimes = [](Floats from, int level, Floats slope) {
      return level == 0 ? from : from - static_cast<float>(level) * slope;
    };
    const auto keepLesser = [](Floats& least, Floats metric, bool isFirst) {
      least = isFirst ? metric : lesser(least, metric);
    };
#pragma GCC unroll 4
    for (int i = 0; i < 4; i++) {
      const Floats outer = lessTimes(i % 3 == 0 ? Floats{} : dips[0], i, slopes[0]), inner = outer + dips[1];
      const Floats secondSlope = lessTimes(slopes[1], i, gram_[0][1]),
                   thirdSlope = lessTimes(slopes[2], i, gram_[0][2]);
#pragma GCC unroll 4
      for (int j = 0; j < 4; j++) {
        const Floats partial = lessTimes(j % 3 == 0 ? outer : inner, j, secondSlope);
        const Floats slope = lessTimes(thirdSlope, j, gram_[1][2]);
        Floats metrics[4];
#pragma GCC unroll 4
        for (int k = 0; k < 4; k++) {
          metrics[k] = lessTimes(partial, k, slope);
          keepLesser(least_[2][k], metrics[k], i + j == 0);
        }
        const Floats best = lesser(lesser(metrics[0], metrics[3]), lesser(metrics[1], metrics[2]) + dips[2]);
        keepLesser(least_[0][i], best, j == 0), keepLesser(least_[1][j], best, i == 0);
      }
    }
    least_[2][1] += dips[2], least_[2][2] += dips[2];
  }

  template <bool kReversed>
  TRISLOT_INLINE void pass(const Floats* linear) {
    constexpr int kLast = kReversed ? 0 : kDigits - 1;
    if constexpr (kSlices) halfInverse_ = 0.5f / greater(gram_[kLast][kLast], splat(1e-30f));
    descend<kReversed, 0>(Floats{}, linear);
  }

  template <bool kReversed, int kDepth>
  TRISLOT_INLINE Floats descend(Floats partial, const Floats* linear) {
    constexpr int kDigit = kReversed ? kDigits - 1 - kDepth : kDepth;
    if constexpr (kSlices && kDepth == kDigits - 1) {
      const Floats level =
          rounded(lesser(greater(linear[kDigit] * halfInverse_, Floats{}), splat(kValues - 1)));
      return partial + level * (gram_[kDigit][kDigit] * level - linear[kDigit]);
    } else {
      Floats best = visit<kReversed, kDepth>(0, partial, linear);
      if constexpr (kDigits - kDepth <= (kValues <= 4 && kDigits <= 3 ? 3 : 2)) {
#pragma GCC unroll 16
        for (int value = 1; value < kValues; value++)
          best = lesser(best, next<kReversed, kDepth>(value, partial, linear));
      } else {
#pragma GCC unroll 1
        for (int value = 1; value < kValues; value++)
          best = lesser(best, next<kReversed, kDepth>(value, partial, linear));
      }
      return best;
    }
  }

  // Fixes a digit at a level above 0.
  template <bool kReversed, int kDepth>
  TRISLOT_INLINE Floats next(int value, Floats partial, const Floats* linear) {
    constexpr int kDigit = kReversed ? kDigits - 1 - kDepth : kDepth;
    const float level = static_cast<float>(value);
    Floats remaining[kDigits];
    for (int k = 0; k < kDigits; k++) remaining[k] = linear[k] - level * gram_[kDigit][k];
    return visit<kReversed, kDepth>(value, partial - level * remaining[kDigit], remaining);
  }

  template <bool kReversed, int kDepth>
  TRISLOT_INLINE Floats visit(int value, Floats metric, const Floats* linear) {
    constexpr int kDigit = kReversed ? kDigits - 1 - kDepth : kDepth;
    if constexpr (kDigits - kDepth > 3) {
      metric = descendOutOfLine<kReversed, kDepth + 1>(metric, linear);
    } else if constexpr (kDepth + 1 < kDigits) {
      metric = descend<kReversed, kDepth + 1>(metric, linear);
    }
    if constexpr (!kReversed || kDepth == 0) least_[kDigit][value] = lesser(least_[kDigit][value], metric);
    return metric;
  }

  template <bool kReversed, int kDepth>
  __attribute__((noinline)) Floats descendOutOfLine(Floats partial, const Floats* linear) {
    return descend<kReversed, kDepth>(partial, linear);
  }

  Floats gram_[kDigits][kDigits], least_[kDigits][kValues], halfInverse_;
};

// Digits of two reals (8-PSK) are all enumerated.
inline Floats searchPairs(const Scheme& scheme, GroupProblem& problem, int digit, Floats partial,
                          const Floats* residual) {
  const int re = 2 * digit, im = re + 1;
  Floats best = splat(kUnreached), remaining[kMostEnumeratedReals];
  for (int value = 0; value < scheme.values; value++) {
    const float x = scheme.alphabet[2 * value], y = scheme.alphabet[2 * value + 1];
    Floats metric = partial + x * x * problem.gram[re][re] + y * y * problem.gram[im][im] +
                    2 * x * y * problem.gram[re][im] - 2 * x * residual[re] - 2 * y * residual[im];
    if (problem.hasCosts) metric += problem.costs[digit][value];
    if (digit + 1 < problem.digits && im + 1 < kMostEnumeratedReals) {
      for (int k = im + 1; k < 2 * problem.digits; k++) {
        remaining[k] = residual[k] - x * problem.gram[re][k] - y * problem.gram[im][k];
      }
      metric = searchPairs(scheme, problem, digit + 1, metric, remaining);
    }
    problem.least[digit][value] = lesser(problem.least[digit][value], metric);
    best = lesser(best, metric);
  }
  return best;
}

inline void searchPskGroup(const Scheme& scheme, GroupProblem& problem) {
  for (int digit = 0; digit < problem.digits; digit++) {
    for (int value = 0; value < scheme.values; value++) problem.least[digit][value] = splat(kUnreached);
  }
  searchPairs(scheme, problem, 0, Floats{}, problem.matched);
}

using GroupSearch = void (*)(const Scheme&, GroupProblem&);

template <int kValues, int kDigits>
GroupSearch pamSearchUpTo(int digits) {
  if constexpr (kDigits == 0) {
    return nullptr;
  } else {
    return digits == kDigits ? PamSearch<kValues, kDigits>::run : pamSearchUpTo<kValues, kDigits - 1>(digits);
  }
}

// Null when the group is too large to enumerate.
inline GroupSearch chooseEnumeration(const Scheme& scheme, int digits) {
  if (scheme.realsPerDigit == 2) return 2 * digits <= kMostEnumeratedReals ? searchPskGroup : nullptr;
  if (scheme.values == 2) return pamSearchUpTo<2, 8>(digits);
  if (scheme.values == 4) return pamSearchUpTo<4, 8>(digits);
  return scheme.values == 8 ? pamSearchUpTo<8, 4>(digits) : pamSearchUpTo<16, 4>(digits);
}

}  // namespace trislot
