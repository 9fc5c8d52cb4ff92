import { type Complex, scale, squaredMagnitude } from '../dsp/complex.js';

/** [slot][antenna] */
export type CodeMatrix = Complex[][];

/** A code that is linear over the reals: X = Σ s_k W_k with s = (Re x1, Im x1, Re x2, …). Plain data. */
export interface SpaceTimeCode {
  name: string;
  /** Names the code in a frame's header, in 14 bits. */
  id: number;
  slots: number;
  txAntennas: number;
  /** Complex symbols per codeword. */
  symbols: number;
  /** The W_k, scaled so that symbols of unit energy give a total mean power of 1 per slot. */
  dispersion: CodeMatrix[];
}

export function matrixEnergy(matrix: CodeMatrix): number {
  return matrix.flat().reduce((sum, entry) => sum + squaredMagnitude(entry), 0);
}

export function scaleMatrix(matrix: CodeMatrix, factor: number): CodeMatrix {
  return matrix.map((row) => row.map((entry) => scale(entry, factor)));
}

export function codeFromDispersion(name: string, id: number, matrices: CodeMatrix[]): SpaceTimeCode {
  const slots = matrices[0].length;
  const energy = matrices.reduce((sum, matrix) => sum + matrixEnergy(matrix), 0);
  const dispersion = matrices.map((matrix) => scaleMatrix(matrix, Math.sqrt((2 * slots) / energy)));
  return { name, id, slots, txAntennas: matrices[0][0].length, symbols: matrices.length / 2, dispersion };
}

/** W_k is the codeword of the k-th real unit vector. */
export function dispersionOf(symbols: number, codeword: (x: Complex[]) => CodeMatrix): CodeMatrix[] {
  return Array.from({ length: 2 * symbols }, (_, real) =>
    codeword(
      Array.from({ length: symbols }, (_, n): Complex => [
        Number(real === 2 * n),
        Number(real === 2 * n + 1),
      ]),
    ),
  );
}
