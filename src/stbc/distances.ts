import type { Scheme } from './scheme.js';

/** Over all pairs of codewords, with the code scaled to Σ‖W‖² = 2·T·Nt and symbols of unit energy. */
export interface Distances {
  minDeterminant: number;
  minTrace: number;
  minRank: number;
  /** False when only short differences could be tried, so that the figures are upper bounds. */
  exhaustive: boolean;
}

const WORK_BUDGET = 4e8;
const RANK_TOLERANCE = 1e-11;

/** The differences between two values of a digit, shortest first, so zero leads. */
export function digitDifferences(alphabet: number[][]): number[][] {
  const all = alphabet.flatMap((a) => alphabet.map((b) => a.map((coordinate, axis) => coordinate - b[axis])));
  const distinct = new Map(
    all.map((difference) => [difference.map((part) => Math.round(1e9 * part) + 0).join(), difference]),
  );
  return [...distinct.values()].sort((a, b) => Math.hypot(...a) - Math.hypot(...b));
}

/** Rank, determinant and trace of DᴴD, by Gram–Schmidt on the columns of D, which is [slot][antenna][re, im] and is spoilt. */
function measure(matrix: Float64Array, slots: number, antennas: number, least: Distances): void {
  let [trace, determinant, rank] = [0, 1, 0];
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
  least.minDeterminant = Math.min(least.minDeterminant, rank < antennas ? 0 : determinant);
}

/**
 * Groups add their own parts to ΔXᴴΔX, and no part is negative, so each least value is reached inside one group.
 * `weights` is [real in use][slot][antenna][re, im] at a mean power of 1 per slot.
 */
export function leastDistances(
  { code, constellation, groups }: Pick<Scheme, 'code' | 'constellation' | 'groups'>,
  weights: number[][],
  budget = WORK_BUDGET,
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
  const spoilt = new Float64Array(2 * slots * txAntennas);
  for (const group of groups) {
    const affordable = Math.floor(
      (budget / groups.length / (slots * txAntennas * (txAntennas + 2))) ** (1 / group.length),
    );
    const differences = all.slice(0, Math.max(3, affordable - 1 + (affordable % 2)));
    least.exhaustive &&= differences.length === all.length;
    const sums = [...group, 0].map(() => new Float64Array(spoilt.length));
    const visit = (depth: number, isZero: boolean): void => {
      if (depth === group.length) {
        spoilt.set(sums[depth]);
        return isZero ? undefined : measure(spoilt, slots, txAntennas, least);
      }
      differences.forEach((difference, index) => {
        // A difference and its negative are the same.
        if (isZero && (difference.find((part) => Math.abs(part) > 1e-9) ?? 0) < 0) return;
        const sum = sums[depth + 1];
        sum.set(sums[depth]);
        for (let axis = 0; axis < width; axis++) {
          const [weight, step] = [
            weights[group[depth] * width + axis],
            difference[axis] * Math.sqrt(txAntennas),
          ];
          for (let i = 0; i < sum.length; i++) sum[i] += step * weight[i];
        }
        visit(depth + 1, isZero && index === 0);
      });
    };
    visit(0, true);
  }
  return least;
}
