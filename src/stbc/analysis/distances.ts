import type { Scheme } from '../scheme.js';

/** Over all pairs of codewords, with the code scaled to Σ‖W‖² = 2·T·Nt and symbols of unit energy. */
export interface Distances {
  minDeterminant: number;
  minTrace: number;
  minRank: number;
  /** False when only short differences could be tried, so that the figures are upper bounds. */
  exhaustive: boolean;
}

/** For searches. */
interface DistanceOptions {
  budget?: number;
  /** Adds this share of a shortest difference's mean eigenvalue to every eigenvalue. */
  softening?: number;
  onDeterminant?: (determinant: number) => void;
}

const WORK_BUDGET = 4e8;
/** Up to this much, every pattern of nearest neighbours is tried even past the budget. */
const MOST_NEIGHBOUR_WORK = 2.5e9;
const RANK_TOLERANCE = 1e-11;

/** The differences between two values of a digit, shortest first, so zero leads. */
export function digitDifferences(alphabet: number[][]): number[][] {
  const all = alphabet.flatMap((a) => alphabet.map((b) => a.map((coordinate, axis) => coordinate - b[axis])));
  const distinct = new Map(
    all.map((difference) => [difference.map((part) => Math.round(1e9 * part) + 0).join(), difference]),
  );
  return [...distinct.values()].sort((a, b) => Math.hypot(...a) - Math.hypot(...b));
}

/** In how many of a group's digits two codewords may differ by one step, for there to be at most so many such pairs. */
function affordableChanges(digits: number, pairs: number): number {
  // Σ C(digits, k)·2^k / 2, as a difference and its negative are the same.
  let [total, withSoMany] = [0, 0.5];
  for (let changes = 1; changes <= digits; changes++) {
    withSoMany *= (2 * (digits - changes + 1)) / changes;
    total += withSoMany;
    if (total > pairs) return Math.max(1, changes - 1);
  }
  return digits;
}

/** Rank, determinant and trace of DᴴD, by Gram–Schmidt on the columns of D, which is [slot][antenna][re, im] and is spoilt. Returns the determinant. */
function measure(matrix: Float64Array, slots: number, antennas: number, least: Distances): number {
  let trace = 0;
  let determinant = 1;
  let rank = 0;
  for (let i = 0; i < matrix.length; i++) trace += matrix[i] * matrix[i];
  for (let column = 0; column < antennas; column++) {
    let energy = 0;
    for (let at = 2 * column; at < 2 * slots * antennas; at += 2 * antennas)
      energy += matrix[at] * matrix[at] + matrix[at + 1] * matrix[at + 1];
    if (energy <= RANK_TOLERANCE * trace) continue;
    rank++;
    determinant *= energy;
    for (let offset = 2; offset < 2 * (antennas - column); offset += 2) {
      let re = 0;
      let im = 0;
      for (let at = 2 * column; at < 2 * slots * antennas; at += 2 * antennas) {
        re += (matrix[at] * matrix[at + offset] + matrix[at + 1] * matrix[at + offset + 1]) / energy;
        im += (matrix[at] * matrix[at + offset + 1] - matrix[at + 1] * matrix[at + offset]) / energy;
      }
      for (let at = 2 * column; at < 2 * slots * antennas; at += 2 * antennas) {
        matrix[at + offset] -= re * matrix[at] - im * matrix[at + 1];
        matrix[at + offset + 1] -= re * matrix[at + 1] + im * matrix[at];
      }
    }
  }
  least.minTrace = Math.min(least.minTrace, trace);
  least.minRank = Math.min(least.minRank, rank);
  if (rank < antennas) determinant = 0;
  least.minDeterminant = Math.min(least.minDeterminant, determinant);
  return determinant;
}

/**
 * Groups add their own parts to ΔXᴴΔX, and no part is negative, so each least value is reached inside one group.
 * `weights` is [real in use][slot][antenna][re, im] at a mean power of 1 per slot.
 */
export function leastDistances(
  { code, constellation, groups }: Pick<Scheme, 'code' | 'constellation' | 'groups'>,
  weights: number[][],
  { budget = WORK_BUDGET, softening = 0, onDeterminant }: DistanceOptions = {},
): Distances {
  const { slots, txAntennas } = code;
  const least: Distances = {
    minDeterminant: Infinity,
    minTrace: Infinity,
    minRank: txAntennas,
    exhaustive: true,
  };
  const all = digitDifferences(constellation.alphabet);
  const width = all[0].length;
  // Further rows of √ε·I add ε·I to DᴴD.
  const rows = slots + (softening > 0 ? txAntennas : 0);
  const spoilt = new Float64Array(2 * rows * txAntennas);
  const root = Math.hypot(...all[1]) * Math.sqrt((softening * slots) / code.symbols);
  const zero = spoilt.map((_, i) =>
    i >= 2 * slots * txAntennas && (i - 2 * slots * txAntennas) % (2 * txAntennas + 2) === 0 ? root : 0,
  );
  for (const group of groups) {
    const pairsWithin = (work: number): number =>
      work / groups.length / (slots * txAntennas * (txAntennas + 2));
    const affordable = Math.floor(pairsWithin(budget) ** (1 / group.length));
    const mostChanges =
      3 ** group.length / 2 <= pairsWithin(MOST_NEIGHBOUR_WORK)
        ? group.length
        : affordableChanges(group.length, pairsWithin(WORK_BUDGET));
    const differences = all.slice(0, Math.max(3, affordable - 1 + (affordable % 2)));
    least.exhaustive &&= differences.length === all.length && mostChanges === group.length;
    const sums = [...group, 0].map(() => zero.slice());
    const visit = (depth: number, changes: number): void => {
      const isZero = changes === 0;
      if (depth === group.length || changes === mostChanges) {
        if (isZero) return;
        spoilt.set(sums[depth]);
        const determinant = measure(spoilt, rows, txAntennas, least);
        return onDeterminant?.(determinant);
      }
      differences.forEach((difference, index) => {
        // A difference and its negative are the same.
        if (isZero && (difference.find((part) => Math.abs(part) > 1e-9) ?? 0) < 0) return;
        const sum = sums[depth + 1];
        sum.set(sums[depth]);
        for (let axis = 0; axis < width; axis++) {
          const weight = weights[group[depth] * width + axis];
          const step = difference[axis] * Math.sqrt(txAntennas);
          for (let i = 0; i < weight.length; i++) sum[i] += step * weight[i];
        }
        visit(depth + 1, changes + Number(index > 0));
      });
    };
    visit(0, 0);
  }
  return least;
}
