// Group maximum-likelihood decoding, across codewords. Specified by src/stbc/decoder-kernel.ts.
//
// The matched filter is linear in u[t][a] = Σ_r conj(h[r][a])·y[r][t], and the Gram matrix is linear in
// R[a][b] = Σ_r conj(h[r][a])·h[r][b]. So receive antennas cost only those sums. The specification
// instead forms each W_k·H of the linear model (Hassibi and Hochwald 2002), and takes inner products.
#include <memory>

#include "group_solver.h"

namespace trislot {
namespace {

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
  Plan(const Scheme& scheme, bool soft, bool hasPriors) {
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
      group.search = chooseGroupSearch(scheme, static_cast<int>(group.digits.size()), soft, hasPriors);
      constexpr decltype(&solverFor<1>) kSolvers[] = {solverFor<1>, solverFor<2>, solverFor<3>, solverFor<4>};
      group.solve = kSolvers[scheme.bitsPerDigit - 1](
          scheme.realsPerDigit == 1 && !hasPriors ? static_cast<int>(group.digits.size()) : 0);
      for (std::size_t i = 0; i < group.reals.size(); i++) {
        for (int plane = 0; plane < planes; plane++)
          matched.add(plane, scheme.weights[group.reals[i] * planes + plane]);
        matched.endRow();
        for (std::size_t j = 0; j <= i; j++) addGramRow(scheme, group.reals[i], group.reals[j], gram);
      }
    }
    if (scheme.antennas <= 2)
      denseMatched = matched.dense(planes), denseGram = gram.dense(scheme.antennas * scheme.antennas);
  }

  std::vector<Group> groups;
  SparseMatrix matched, gram;
  // The same, for small codes.
  std::vector<float> denseMatched, denseGram;
};

// Making a plan takes longer than decoding a header, so the last few are kept, by all that they depend on.
const Plan& planFor(const Scheme& scheme, bool soft, bool hasPriors) {
  struct Kept {
    std::vector<std::int32_t> key;
    std::unique_ptr<Plan> plan;
  };
  static thread_local Kept kept[8];
  static thread_local unsigned made = 0;
  static thread_local std::vector<std::int32_t> key;
  key = {scheme.slots, scheme.antennas, scheme.digits, scheme.realsPerDigit, scheme.bitsPerDigit,
         soft,         hasPriors};
  key.insert(key.end(), scheme.groupOfDigit, scheme.groupOfDigit + scheme.digits);
  const std::size_t weights = 2 * scheme.reals * scheme.slots * scheme.antennas;
  key.resize(key.size() + weights);
  std::memcpy(&key[key.size() - weights], scheme.weights, weights * sizeof(float));
  for (const Kept& one : kept) {
    if (one.key == key) return *one.plan;
  }
  Kept fresh{key, std::make_unique<Plan>(scheme, soft, hasPriors)};
  return *(kept[made++ % std::size(kept)] = std::move(fresh)).plan;
}

struct Batch {
  Index rxAntennas, count, stride;
  const float* received;
  const float* channel;

  TRISLOT_INLINE Complexes at(const float* planes, Index entry, Index n) const {
    return {load(planes + 2 * entry * stride + n), load(planes + (2 * entry + 1) * stride + n)};
  }
};

// A last tile that is not full repeats its last vector.
TRISLOT_INLINE void correlate(const Scheme& scheme, const Batch& batch, Index first, Tile* u, Tile* r) {
  const int antennas = scheme.antennas;
  Index n[kTileVectors];
  for (int v = 0; v < kTileVectors; v++) n[v] = lesser(first + v * kLanes, batch.stride - kLanes);
  for (int a = 0; a < antennas; a++) {
    const auto sumOverReceivers = [&](const float* planes, int perReceiver, int entry, Tile& re, Tile& im) {
      Complexes sums[kTileVectors]{};
      for (Index rx = 0; rx < batch.rxAntennas; rx++) {
#pragma GCC unroll 4
        for (int v = 0; v < kTileVectors; v++) {
          sums[v] = sums[v] + timesConjugate(batch.at(planes, rx * perReceiver + entry, n[v]),
                                             batch.at(batch.channel, rx * antennas + a, n[v]));
        }
      }
#pragma GCC unroll 4
      for (int v = 0; v < kTileVectors; v++) im[v] = sums[v].im, re[v] = sums[v].re;
    };
    for (int t = 0; t < scheme.slots; t++)
      sumOverReceivers(batch.received, scheme.slots, t, u[2 * (t * antennas + a)],
                       u[2 * (t * antennas + a) + 1]);
    for (int b = a; b < antennas; b++)
      sumOverReceivers(batch.channel, antennas, b, r[a * antennas + b], r[b * antennas + a]);
  }
}

// Fills `rows` with every group's matched filter and then their Gram matrices, for the tile from `first` on.
void formAnyRows(const Scheme& scheme, const Plan& plan, const Batch& batch, Index first, Tile* rows) {
  Tile* u = scratch<Tile, Batch>((2 * scheme.slots + scheme.antennas) * scheme.antennas);
  Tile* r = u + 2 * scheme.slots * scheme.antennas;
  correlate(scheme, batch, first, u, r);
  for (int row = 0; row < plan.matched.rows(); row++) *rows++ = plan.matched.rowTimes(row, u);
  for (int row = 0; row < plan.gram.rows(); row++) *rows++ = plan.gram.rowTimes(row, r);
}

// Loads are the limit, so where there are registers, each weight serves two vectors.
constexpr int kDenseVectors = kLanes > 8 ? 2 : 1;

// From vector v on, each row gets that row of a dense matrix times `columns`.
template <int kSize>
TRISLOT_INLINE void multiplyDense(const std::vector<float>& matrix,
                                  const Floats (&columns)[kDenseVectors][kSize], Tile* rows, int v) {
  for (const float *weights = matrix.data(), *end = weights + matrix.size(); weights != end;
       weights += kSize, rows++) {
    Floats sums[kDenseVectors];
#pragma GCC unroll 2
    for (int n = 0; n < kDenseVectors; n++) {
      Floats sum = weights[0] * columns[n][0];
#pragma GCC unroll 12
      for (int i = 1; i < kSize; i++) sum += weights[i] * columns[n][i];
      sums[n] = sum;
    }
    for (int n = 0; n < kDenseVectors; n++) (*rows)[v + n] = sums[n];
  }
}

// Sets u and R for the vector from `first` on to one receive antenna's terms, or adds those.
template <int kSlots, int kAntennas, bool kAdds>
TRISLOT_INLINE void correlateSmall(const Batch& batch, Index rx, Index first, Floats* u, Floats* r) {
  const auto add = [](Floats& sum, Floats term) { sum = kAdds ? sum + term : term; };
  Complexes h[kAntennas];
#pragma GCC unroll 2
  for (int a = 0; a < kAntennas; a++) {
    h[a] = batch.at(batch.channel, rx * kAntennas + a, first);
    add(r[a * kAntennas + a], h[a].re * h[a].re + h[a].im * h[a].im);
  }
  if constexpr (kAntennas == 2) {
    const Complexes cross = timesConjugate(h[1], h[0]);
    add(r[1], cross.re), add(r[2], cross.im);
  }
#pragma GCC unroll 6
  for (int i = 0; i < kSlots * kAntennas; i++) {
    const Complexes term =
        timesConjugate(batch.at(batch.received, rx * kSlots + i / kAntennas, first), h[i % kAntennas]);
    add(u[2 * i], term.re), add(u[2 * i + 1], term.im);
  }
}

// The same as formAnyRows for a code so small that u and R stay in registers, which pays for its zeros.
template <int kSlots, int kAntennas>
void formSmallRows(const Scheme&, const Plan& plan, const Batch& batch, Index first, Tile* rows) {
  for (int v = 0; v < kTileVectors && first + v * kLanes < batch.count; v += kDenseVectors) {
    Floats u[kDenseVectors][2 * kSlots * kAntennas], r[kDenseVectors][kAntennas * kAntennas];
#pragma GCC unroll 2
    for (int n = 0; n < kDenseVectors; n++) {
      const Index at = lesser(first + (v + n) * kLanes, batch.stride - kLanes);
      correlateSmall<kSlots, kAntennas, false>(batch, 0, at, u[n], r[n]);
      for (Index rx = 1; rx < batch.rxAntennas; rx++)
        correlateSmall<kSlots, kAntennas, true>(batch, rx, at, u[n], r[n]);
    }
    multiplyDense(plan.denseMatched, u, rows, v);
    multiplyDense(plan.denseGram, r, rows + plan.matched.rows(), v);
  }
}

decltype(&formAnyRows) rowFormerFor(const Scheme& scheme) {
  if (scheme.antennas == 2 && scheme.slots == 3) return formSmallRows<3, 2>;
  if (scheme.antennas == 2 && scheme.slots == 2) return formSmallRows<2, 2>;
  return scheme.antennas == 1 && scheme.slots == 1 ? formSmallRows<1, 1> : formAnyRows;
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
  float* metrics = arguments.floats().writable(0, scheme.digits * scheme.bitsPerDigit * stride);
  const Array<float> symbolPlanes = arguments.floats();
  float* symbols = symbolPlanes.size > 0 ? symbolPlanes.writable(0, scheme.reals * stride) : nullptr;
  double* errorEnergy = arguments.doubles().writable(0, 1);
  const Array<std::int8_t> priorPlanes = arguments.signedBytes();
  const std::int8_t* priors =
      priorPlanes.size > 0 ? priorPlanes.range(0, scheme.digits * scheme.bitsPerDigit * stride) : nullptr;
  const float priorScale = static_cast<float>(arguments.number());

  const Plan& plan = planFor(scheme, soft, priors != nullptr);
  const auto formRows = rowFormerFor(scheme);
  Tile* matched = scratch<Tile, Plan>(plan.matched.rows() + plan.gram.rows());
  GroupProblem problem;
  problem.hasCosts = priors != nullptr;
  Floats errors{};

  for (Index first = 0; first < batch.count; first += kTileVectors * kLanes) {
    formRows(scheme, plan, batch, first, matched);
    GroupRows rows{matched, matched + plan.matched.rows()};
    for (const Group& group : plan.groups) {
      const int size = static_cast<int>(group.reals.size());
      for (Index v = 0, n = first; v < kTileVectors && n < batch.count; v++, n += kLanes) {
        problem.lanes = static_cast<int>(lesser(Index{kLanes}, batch.count - n));
        const Outputs outputs{
            soft,      metrics + n, symbols ? symbols + n : nullptr, stride, priors ? priors + n : nullptr,
            priorScale};
        errors += firstLanes(group.solve(scheme, group, rows, v, problem, outputs), problem.lanes);
      }
      rows.matched += size, rows.gram += size * (size + 1) / 2;
    }
  }
  *errorEnergy = sumLanes(errors);
}

const Kernel kernel("decodeCodewords", decodeCodewords);

}  // namespace
}  // namespace trislot
