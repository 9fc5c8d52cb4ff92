// Group maximum-likelihood decoding, across codewords. Specified by src/stbc/decoder-kernel.ts.
//
// The matched filter is linear in u[t][a] = Σ_r conj(h[r][a])·y[r][t], and the Gram matrix is linear in
// R[a][b] = Σ_r conj(h[r][a])·h[r][b]. So receive antennas cost only those sums.
#include "tree_search.h"

namespace trislot {
namespace {

struct Group {
  std::vector<int> digits, reals;
  GroupSearch search;
};

// R as antennas² reals: real parts on and above the diagonal, imaginary parts mirrored below it.
void addGramRow(const Scheme& scheme, int k, int l, SparseMatrix& rows) {
  for (int a = 0; a < scheme.antennas; a++) {
    for (int b = a; b < scheme.antennas; b++) {
      std::complex<float> sum = 0;
      for (int t = 0; t < scheme.slots; t++) {
        sum += std::conj(scheme.weight(k, t, a)) * scheme.weight(l, t, b);
        if (a != b) sum += scheme.weight(k, t, b) * std::conj(scheme.weight(l, t, a));
      }
      rows.add(a * scheme.antennas + b, sum.real());
      if (a != b) rows.add(b * scheme.antennas + a, -sum.imag());
    }
  }
  rows.endRow();
}

struct Plan {
  Plan(const Scheme& scheme, bool soft) {
    for (int digit = 0; digit < scheme.digits; digit++) {
      const int index = scheme.groupOfDigit[digit];
      require(index >= 0 && index <= static_cast<int>(groups.size()), "groups are not numbered in order");
      if (index == static_cast<int>(groups.size())) groups.emplace_back();
      groups[index].digits.push_back(digit);
      for (int axis = 0; axis < scheme.realsPerDigit; axis++) {
        groups[index].reals.push_back(digit * scheme.realsPerDigit + axis);
      }
    }
    const int planes = 2 * scheme.slots * scheme.antennas;
    for (Group& group : groups) {
      group.search = chooseGroupSearch(scheme, static_cast<int>(group.digits.size()), soft);
      for (std::size_t i = 0; i < group.reals.size(); i++) {
        for (int plane = 0; plane < planes; plane++)
          matched.add(plane, scheme.weights[group.reals[i] * planes + plane]);
        matched.endRow();
        for (std::size_t j = 0; j <= i; j++) addGramRow(scheme, group.reals[i], group.reals[j], gram);
      }
    }
  }

  std::vector<Group> groups;
  SparseMatrix matched, gram;
};

struct Batch {
  Index rxAntennas, count, stride;
  const float* received;
  const float* channel;

  TRISLOT_INLINE Complexes at(const float* planes, Index entry, Index n) const {
    return {load(planes + 2 * entry * stride + n), load(planes + (2 * entry + 1) * stride + n)};
  }
};

TRISLOT_INLINE void correlate(const Scheme& scheme, const Batch& batch, Index n, Floats* u, Floats* r) {
  const int antennas = scheme.antennas;
  for (int a = 0; a < antennas; a++) {
    const auto sumOverReceivers = [&](const float* planes, int perReceiver, int entry) {
      Complexes sum = timesConjugate(batch.at(planes, entry, n), batch.at(batch.channel, a, n));
      for (Index rx = 1; rx < batch.rxAntennas; rx++) {
        sum = sum + timesConjugate(batch.at(planes, rx * perReceiver + entry, n),
                                   batch.at(batch.channel, rx * antennas + a, n));
      }
      return sum;
    };
    for (int t = 0; t < scheme.slots; t++) {
      const Complexes sum = sumOverReceivers(batch.received, scheme.slots, t);
      u[2 * (t * antennas + a)] = sum.re, u[2 * (t * antennas + a) + 1] = sum.im;
    }
    for (int b = a; b < antennas; b++) {
      const Complexes sum = sumOverReceivers(batch.channel, antennas, b);
      r[b * antennas + a] = sum.im;
      r[a * antennas + b] = sum.re;
    }
  }
}

// One digit's bit metrics, and its most likely coordinates.
template <int kBits>
void judgeDigit(const Scheme& scheme, const Floats* least, bool soft, float* metrics, Index stride,
                Floats* decided) {
  constexpr int kValues = 1 << kBits;
#pragma GCC unroll 4
  for (int bit = 0; bit < kBits; bit++) {
    Floats side[2] = {splat(kUnreached), splat(kUnreached)};
#pragma GCC unroll 16
    for (int value = 0; value < kValues; value++) {
      const int label = ((value ^ (value >> 1)) >> (kBits - 1 - bit)) & 1;
      side[label] = lesser(side[label], least[value]);
    }
    const Floats metric = side[1] - side[0];
    store(metrics + bit * stride, soft ? metric : metric < 0 ? splat(-1) : splat(1));
  }
  for (int axis = 0; axis < scheme.realsPerDigit; axis++) {
    Floats best = least[0], coordinate = splat(scheme.alphabet[axis]);
    for (int value = 1; value < kValues; value++) {
      coordinate =
          least[value] < best ? splat(scheme.alphabet[value * scheme.realsPerDigit + axis]) : coordinate;
      best = lesser(least[value], best);
    }
    decided[axis] = coordinate;
  }
}

void decodeCodewords(Arguments& arguments) {
  const Scheme scheme(arguments);
  Batch batch;
  batch.rxAntennas = arguments.integer(1, 64);
  batch.count = arguments.integer();
  const Index stride = batch.stride = strideOf(batch.count);
  batch.received = arguments.floats().range(0, 2 * batch.rxAntennas * scheme.slots * stride);
  batch.channel = arguments.floats().range(0, 2 * batch.rxAntennas * scheme.antennas * stride);
  const bool soft = arguments.integer(0, 1);
  float* metrics = arguments.floats().range(0, scheme.digits * scheme.bitsPerDigit * stride);
  const Span<float> symbolPlanes = arguments.floats();
  float* symbols = symbolPlanes.size > 0 ? symbolPlanes.range(0, scheme.reals * stride) : nullptr;
  double* errorEnergy = arguments.doubles().range(0, 1);

  const Plan plan(scheme, soft);
  constexpr decltype(&judgeDigit<1>) kJudges[] = {judgeDigit<1>, judgeDigit<2>, judgeDigit<3>, judgeDigit<4>};
  const auto judge = kJudges[scheme.bitsPerDigit - 1];
  Floats* u = scratch<Floats, Plan>((2 * scheme.slots + scheme.antennas) * scheme.antennas);
  Floats* r = u + 2 * scheme.slots * scheme.antennas;
  GroupProblem problem;
  Floats decided[kMostGroupReals], errors{};

  for (Index n = 0; n < batch.count; n += kLanes) {
    correlate(scheme, batch, n, u, r);
    int matchedRow = 0, gramRow = 0;
    Floats batchErrors{};
    for (const Group& group : plan.groups) {
      const int size = static_cast<int>(group.reals.size());
      problem.lanes = static_cast<int>(lesser(Index{kLanes}, batch.count - n));
      problem.digits = static_cast<int>(group.digits.size());
      for (int i = 0; i < size; i++) {
        problem.matched[i] = plan.matched.rowTimes(matchedRow++, u);
        for (int j = 0; j <= i; j++)
          problem.gram[i][j] = problem.gram[j][i] = plan.gram.rowTimes(gramRow++, r);
      }
      group.search(scheme, problem);
      for (int i = 0; i < problem.digits; i++) {
        float* digitMetrics = metrics + group.digits[i] * scheme.bitsPerDigit * stride + n;
        judge(scheme, problem.least[i], soft, digitMetrics, stride, decided + i * scheme.realsPerDigit);
      }
      for (int i = 0; i < size; i++) {
        Floats residual = problem.matched[i];
        for (int j = 0; j < size; j++) residual -= problem.gram[i][j] * decided[j];
        const Floats error = residual / greater(problem.gram[i][i], splat(1e-20f));
        batchErrors += error * error;
        if (symbols) store(symbols + group.reals[i] * stride + n, decided[i] + error);
      }
    }
    errors += firstLanes(batchErrors, batch.count - n);
  }
  *errorEnergy = sumLanes(errors);
}

const Kernel kernel("decodeCodewords", decodeCodewords);

}  // namespace
}  // namespace trislot
