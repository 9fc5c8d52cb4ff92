import { createHash } from 'node:crypto';
import { type Complex, scale, squaredMagnitude } from '../dsp/complex.js';
import type { Modulation } from './constellation.js';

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
  /** Other W_k for some constellations. */
  variants?: Partial<Record<Modulation, CodeMatrix[]>>;
}

/** Ids under this are the catalogue's. */
const FIRST_HASHED_ID = 256;
const IDS = 2 ** 14;

export function dispersionFor(code: SpaceTimeCode, modulation: Modulation): CodeMatrix[] {
  return code.variants?.[modulation] ?? code.dispersion;
}

export function matrixEnergy(matrix: CodeMatrix): number {
  let energy = 0;
  for (const row of matrix) for (const entry of row) energy += squaredMagnitude(entry);
  return energy;
}

/** [slot][antenna][re, im], times a factor. */
export function flattened(matrix: CodeMatrix, factor: number): number[] {
  const parts: number[] = [];
  for (const row of matrix) for (const entry of row) parts.push(factor * entry[0], factor * entry[1]);
  return parts;
}

function scaleMatrix(matrix: CodeMatrix, factor: number): CodeMatrix {
  return matrix.map((row) => row.map((entry) => scale(entry, factor)));
}

function atUnitPower(matrices: CodeMatrix[]): CodeMatrix[] {
  const energy = matrices.reduce((sum, matrix) => sum + matrixEnergy(matrix), 0);
  return matrices.map((matrix) => scaleMatrix(matrix, Math.sqrt((2 * matrix.length) / energy)));
}

/** From the matrices to four decimals, so that neither spelling, scale nor a machine's rounding changes it. */
function hashedId(dispersion: CodeMatrix[]): number {
  // The offset keeps simple fractions away from the steps.
  const text = JSON.stringify(dispersion, (_, value: unknown) =>
    typeof value === 'number' ? Math.floor(1e4 * value + 0.4637) : value,
  );
  return (
    FIRST_HASHED_ID + (createHash('sha256').update(text).digest().readUInt32LE() % (IDS - FIRST_HASHED_ID))
  );
}

/** Without an id of its own, a code gets one from its matrices. */
export function codeFromDispersion(
  name: string,
  id: number | undefined,
  matrices: CodeMatrix[],
): SpaceTimeCode {
  const dispersion = atUnitPower(matrices);
  return {
    name,
    id: id ?? hashedId(dispersion),
    slots: matrices[0].length,
    txAntennas: matrices[0][0].length,
    symbols: matrices.length / 2,
    dispersion,
  };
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
