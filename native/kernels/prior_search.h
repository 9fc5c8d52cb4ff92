// The enumeration of a PAM group whose digits have costs. A cost can make any level the best, so none is
// sliced. Specified by src/stbc/group-search.ts.
#pragma once

#include "group_search.h"

namespace trislot {

template <int kValues>
class PriorSearch {
 public:
  static void run(const Scheme& scheme, GroupProblem& problem) {
    PriorSearch search(scheme, problem);
    const Floats crossed[kMostEnumeratedReals] = {};
    if (problem.digits == 1) {
      search.finish(Floats{}, Floats{});
    } else {
      search.descend(0, Floats{}, crossed);
    }
  }

 private:
  PriorSearch(const Scheme& scheme, GroupProblem& problem) : problem_(problem), last_(problem.digits - 1) {
    for (int value = 0; value < kValues; value++) {
      const float level = levels_[value] = scheme.alphabet[value];
      for (int k = 0; k <= last_; k++) {
        own_[k][value] =
            problem.costs[k][value] + level * (level * problem.gram[k][k] - 2 * problem.matched[k]);
        problem.least[k][value] = splat(kUnreached);
      }
    }
  }

  // `crossed[k]` is 2·Σ G_kl·s_l over the digits l that are fixed.
  Floats descend(int digit, Floats partial, const Floats* crossed) {
    Floats best = splat(kUnreached), next[kMostEnumeratedReals] = {};
    for (int value = 0; value < kValues; value++) {
      const float level = levels_[value];
      Floats metric = partial + own_[digit][value] + level * crossed[digit];
      // The second test adds nothing, but shows the compiler where the recursion ends.
      if (digit + 1 == last_ || digit + 2 >= kMostEnumeratedReals) {
        metric = finish(metric, crossed[last_] + 2 * level * problem_.gram[digit][last_]);
      } else {
        for (int k = digit + 1; k <= last_; k++) next[k] = crossed[k] + 2 * level * problem_.gram[digit][k];
        metric = descend(digit + 1, metric, next);
      }
      problem_.least[digit][value] = lesser(problem_.least[digit][value], metric);
      best = lesser(best, metric);
    }
    return best;
  }

  TRISLOT_INLINE Floats finish(Floats partial, Floats crossed) {
    Floats best = splat(kUnreached), *least = problem_.least[last_];
#pragma GCC unroll 16
    for (int value = 0; value < kValues; value++) {
      const Floats metric = partial + own_[last_][value] + levels_[value] * crossed;
      least[value] = lesser(least[value], metric);
      best = lesser(best, metric);
    }
    return best;
  }

  GroupProblem& problem_;
  const int last_;
  float levels_[kValues];
  Floats own_[kMostEnumeratedReals][kValues];
};

inline GroupSearch choosePriorSearch(const Scheme& scheme) {
  if (scheme.realsPerDigit == 2) return searchPskGroup;
  constexpr GroupSearch kSearches[] = {PriorSearch<2>::run, PriorSearch<4>::run, PriorSearch<8>::run,
                                       PriorSearch<16>::run};
  return kSearches[scheme.bitsPerDigit - 1];
}

}  // namespace trislot
