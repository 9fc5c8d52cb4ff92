// An exact depth-first search for groups too large to enumerate, one codeword at a time.
// One pass serves every bit (Studer, Burg and Bölcskei 2008). Specified by src/stbc/tree-search.ts.
#pragma once

#include <cmath>

#include "prior_search.h"

namespace trislot {

template <bool kSoft>
class TreeSearch {
 public:
  static void run(const Scheme& scheme, GroupProblem& problem) {
    TreeSearch search(scheme, problem);
    for (int digit = 0; digit < problem.digits; digit++) {
      for (int value = 0; value < scheme.values; value++) problem.least[digit][value] = splat(kUnreached);
    }
    for (search.lane_ = 0; search.lane_ < problem.lanes; search.lane_++) {
      if (search.factorise()) search.descend(problem.digits - 1, 0);
    }
  }

 private:
  TreeSearch(const Scheme& scheme, GroupProblem& problem)
      : scheme_(scheme), problem_(problem), reals_(problem.digits * scheme.realsPerDigit) {
    for (int i = 0; i < scheme.values * scheme.realsPerDigit; i++)
      peak_ = greater(peak_, double{scheme.alphabet[i]} * scheme.alphabet[i]);
  }

  // False when there is no signal, or no number, to search by.
  bool factorise() {
    ridge_ = 0;
    for (int i = 0; i < reals_; i++) ridge_ += 1e-4 * problem_.gram[i][i][lane_] / reals_;
    for (int i = 0; i < reals_; i++) {
      for (int j = i; j <= reals_; j++) {
        double rest =
            j == reals_ ? problem_.matched[i][lane_] : problem_.gram[i][j][lane_] + (i == j ? ridge_ : 0);
        for (int k = 0; k < i; k++) rest -= upper_[k][i] * upper_[k][j];
        upper_[i][j] = i == j ? std::sqrt(rest) : rest / upper_[i][i];
        if (!std::isfinite(upper_[i][j])) return false;
      }
    }
    best_ = kUnreached;
    for (auto& digit : sides_) {
      for (auto& bit : digit) bit[0] = bit[1] = kUnreached;
    }
    return true;
  }

  int label(int digit, int bit) const { return ((path_[digit] ^ (path_[digit] >> 1)) >> bit) & 1; }

  // No leaf under the digits fixed from `first` on can improve anything unless its metric is under this.
  double bound(int first) const {
    if (!kSoft) return best_;
    double largest = 0;
    for (int digit = 0; digit < problem_.digits; digit++) {
      for (int bit = 0; bit < scheme_.bitsPerDigit; bit++) {
        const double* side = sides_[digit][bit];
        largest = greater(largest, digit >= first ? side[label(digit, bit)] : greater(side[0], side[1]));
      }
    }
    return largest;
  }

  void descend(int digit, double partial) {
    const int width = scheme_.realsPerDigit, first = digit * width;
    double target[2] = {}, metrics[Scheme::kMostValues];
    for (int axis = 0; axis < width; axis++) {
      target[axis] = upper_[first + axis][reals_];
      for (int k = first + width; k < reals_; k++) target[axis] -= upper_[first + axis][k] * symbols_[k];
    }
    for (int value = 0; value < scheme_.values; value++) {
      const float* point = scheme_.alphabet + value * width;
      metrics[value] = partial + (problem_.hasCosts ? problem_.costs[digit][value][lane_] : 0);
      for (int axis = 0; axis < width; axis++) {
        double miss = target[axis];
        for (int other = axis; other < width; other++)
          miss -= upper_[first + axis][first + other] * point[other];
        metrics[value] += miss * miss + ridge_ * (peak_ - double{point[axis]} * point[axis]);
      }
    }
    for (int turn = 0; turn < scheme_.values; turn++) {
      int nearest = 0;
      for (int value = 1; value < scheme_.values; value++)
        nearest = metrics[value] < metrics[nearest] ? value : nearest;
      const double metric = std::exchange(metrics[nearest], kUnreached);
      path_[digit] = nearest;
      if (!(metric < bound(digit))) {
        if (kSoft) continue;
        return;
      }
      for (int axis = 0; axis < width; axis++)
        symbols_[first + axis] = scheme_.alphabet[nearest * width + axis];
      if (digit > 0) {
        descend(digit - 1, metric);
      } else {
        record(metric);
      }
    }
  }

  void record(double metric) {
    best_ = lesser(best_, metric);
    for (int digit = 0; digit < problem_.digits; digit++) {
      Floats& least = problem_.least[digit][path_[digit]];
      least[lane_] = lesser(least[lane_], static_cast<float>(metric));
      for (int bit = 0; kSoft && bit < scheme_.bitsPerDigit; bit++) {
        double& side = sides_[digit][bit][label(digit, bit)];
        side = lesser(side, metric);
      }
    }
  }

  const Scheme& scheme_;
  GroupProblem& problem_;
  const int reals_;
  int lane_ = 0, path_[kMostGroupReals] = {};
  // The Cholesky factor, with the transformed matched filter as its last column.
  double upper_[kMostGroupReals][kMostGroupReals + 1], symbols_[kMostGroupReals] = {};
  double sides_[kMostGroupReals][4][2], peak_ = 0, ridge_ = 0, best_ = 0;
};

// Enumerating sixteen codewords at once beats the tree for longer when every bit needs a metric.
// The specification changes to the tree above 12 bits in either case; both searches are exact.
inline GroupSearch chooseGroupSearch(const Scheme& scheme, int digits, bool soft, bool hasCosts) {
  require(digits * scheme.realsPerDigit <= kMostGroupReals, "a group is too large");
  const bool isSmall = digits * scheme.bitsPerDigit <= (soft ? 16 : 12);
  const GroupSearch enumeration = isSmall ? chooseEnumeration(scheme, digits) : nullptr;
  if (enumeration && hasCosts) return choosePriorSearch(scheme);
  return enumeration ? enumeration : soft ? TreeSearch<true>::run : TreeSearch<false>::run;
}

}  // namespace trislot
