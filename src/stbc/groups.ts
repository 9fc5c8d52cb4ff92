import { add, conjugate, multiply, squaredMagnitude } from '../dsp/complex.js';
import { type CodeMatrix, matrixEnergy } from './code.js';

/** Cross terms this small, relative to the matrices, are rounding error. */
const COUPLING_TOLERANCE = 1e-7;

/** Whether A^H B + B^H A ≠ 0, so that the two real symbols interfere on some channel. */
function coupled(a: CodeMatrix, b: CodeMatrix): boolean {
  const limit = COUPLING_TOLERANCE ** 2 * matrixEnergy(a) * matrixEnergy(b);
  const antennas = a[0].length;
  for (let i = 0; i < antennas; i++) {
    for (let j = i; j < antennas; j++) {
      const terms = a.map((_, t) =>
        add(multiply(conjugate(a[t][i]), b[t][j]), multiply(conjugate(b[t][i]), a[t][j])),
      );
      if (squaredMagnitude(add(...terms)) > limit) return true;
    }
  }
  return false;
}

/**
 * The groups that can be decoded apart, as lists of indices into `digits`. A digit lists the real
 * symbols that are chosen together; by default each real symbol is its own.
 */
export function deriveGroups(
  dispersion: CodeMatrix[],
  digits: number[][] = dispersion.map((_, real) => [real]),
): number[][] {
  const linked = (a: number, b: number): boolean =>
    digits[a].some((i) => digits[b].some((j) => coupled(dispersion[i], dispersion[j])));
  const unplaced = new Set(digits.keys());
  const groups: number[][] = [];
  for (const first of unplaced) {
    unplaced.delete(first);
    const group = [first];
    for (const member of group) {
      for (const other of unplaced) {
        if (linked(member, other) && unplaced.delete(other)) group.push(other);
      }
    }
    groups.push(group.sort((a, b) => a - b));
  }
  return groups;
}
