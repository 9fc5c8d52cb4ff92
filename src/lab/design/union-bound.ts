import { wrongBits } from '../../stbc/constellation.js';

/** A code while it is searched for: a flat list [real symbol][slot][antenna][re, im], and each real's group. */
export interface CodeShape {
  slots: number;
  antennas: number;
  groups: number[][];
}

interface Difference {
  group: number[];
  steps: number[];
  /** How often it occurs, times the bits that it gets wrong. */
  weight: number;
}

const MOST_DIFFERENCES = 4000;

/** The differences inside each group, in steps of a PAM with `levels` levels, up to their sign. */
export function listDifferences(groups: number[][], levels: number): Difference[] {
  const meanWrongBits = (step: number): number => {
    const counts = Array.from({ length: levels - step }, (_, value) => wrongBits(value, value + step));
    return counts.reduce((sum, count) => sum + count) / counts.length;
  };
  return groups.flatMap((group) => {
    const reach = Math.max(
      1,
      Math.min(levels - 1, Math.floor((MOST_DIFFERENCES ** (1 / group.length) - 1) / 2)),
    );
    const [base, count] = [2 * reach + 1, (2 * reach + 1) ** group.length];
    return Array.from({ length: (count - 1) / 2 }, (_, index) => {
      const steps = group.map((_, place) => (Math.floor(index / base ** place) % base) - reach);
      const share = steps.reduce((product, step) => (product * (levels - Math.abs(step))) / levels, 1);
      return {
        group,
        steps,
        weight: share * steps.reduce((sum, step) => sum + meanWrongBits(Math.abs(step)), 0),
      };
    });
  });
}

/** Inverts the Hermitian matrix in place, by Gauss and Jordan, and returns its determinant. */
function invert(matrix: Float64Array, size: number): number {
  let determinant = 1;
  for (let pivot = 0; pivot < size; pivot++) {
    const first = 2 * pivot * size;
    const value = matrix[first + 2 * pivot];
    determinant *= value;
    matrix[first + 2 * pivot] = 1;
    for (let i = first; i < first + 2 * size; i++) matrix[i] /= value;
    for (let row = 0; row < 2 * size * size; row += 2 * size) {
      if (row === first) continue;
      const re = matrix[row + 2 * pivot];
      const im = matrix[row + 2 * pivot + 1];
      matrix[row + 2 * pivot] = matrix[row + 2 * pivot + 1] = 0;
      for (let i = 0; i < 2 * size; i += 2) {
        matrix[row + i] -= re * matrix[first + i] - im * matrix[first + i + 1];
        matrix[row + i + 1] -= re * matrix[first + i + 1] + im * matrix[first + i];
      }
    }
  }
  return determinant;
}

/** target += AᴴB, for A and B of `slots` rows that start at the given offsets. */
export function addAdjointProduct(
  values: Float64Array,
  a: number,
  b: number,
  { slots, antennas }: CodeShape,
  target: Float64Array,
): void {
  for (let row = 0; row < 2 * slots * antennas; row += 2 * antennas) {
    for (let i = 0, at = 0; i < 2 * antennas; i += 2) {
      for (let j = 0; j < 2 * antennas; j += 2, at += 2) {
        target[at] +=
          values[a + row + i] * values[b + row + j] + values[a + row + i + 1] * values[b + row + j + 1];
        target[at + 1] +=
          values[a + row + i] * values[b + row + j + 1] - values[a + row + i + 1] * values[b + row + j];
      }
    }
  }
}

/** target[to…] += factor·A·M, for a square M. */
export function addProduct(
  values: Float64Array,
  a: number,
  square: Float64Array,
  factor: number,
  { slots, antennas }: CodeShape,
  target: Float64Array,
  to: number,
): void {
  for (let row = 0; row < 2 * slots * antennas; row += 2 * antennas) {
    for (let i = 0, at = 0; i < 2 * antennas; i += 2) {
      for (let j = 0; j < 2 * antennas; j += 2, at += 2) {
        target[to + row + j] +=
          factor * (values[a + row + i] * square[at] - values[a + row + i + 1] * square[at + 1]);
        target[to + row + j + 1] +=
          factor * (values[a + row + i] * square[at + 1] + values[a + row + i + 1] * square[at]);
      }
    }
  }
}

/**
 * log Σ weight / det(ΔXᴴΔX + εI): the Chernoff union bound on bit errors in Rayleigh fading, where ε is
 * four times the noise power. Symbols are 2 apart. Its gradient is written to `gradient`.
 */
export function logUnionBound(
  values: Float64Array,
  shape: CodeShape,
  differences: Difference[],
  epsilon: number,
  gradient: Float64Array,
): number {
  const { slots, antennas } = shape;
  const size = 2 * slots * antennas;
  const [delta, slope, square] = [
    new Float64Array(size),
    new Float64Array(size),
    new Float64Array(2 * antennas * antennas),
  ];
  let total = 0;
  gradient.fill(0);
  for (const { group, steps, weight } of differences) {
    for (let i = 0; i < size; i++) delta[i] = slope[i] = 0;
    for (let k = 0; k < group.length; k++)
      for (let i = 0; i < size; i++) delta[i] += 2 * steps[k] * values[group[k] * size + i];
    for (let i = 0; i < square.length; i++) square[i] = i % (2 * antennas + 2) === 0 ? epsilon : 0;
    addAdjointProduct(delta, 0, 0, shape, square);
    const term = weight / invert(square, antennas);
    total += term;
    // d log det / dΔX = 2·ΔX·(ΔXᴴΔX + εI)⁻¹
    addProduct(delta, 0, square, -2 * term, shape, slope, 0);
    for (let k = 0; k < group.length; k++)
      for (let i = 0; i < size; i++) gradient[group[k] * size + i] += 2 * steps[k] * slope[i];
  }
  for (let i = 0; i < gradient.length; i++) gradient[i] /= total;
  return Math.log(total);
}
