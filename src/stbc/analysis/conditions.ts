import {
  add,
  type Complex,
  conjugate,
  multiply,
  scale,
  squaredMagnitude,
  subtract,
} from '../../dsp/complex.js';
import { type CodeMatrix, matrixEnergy } from '../code.js';
import { deriveGroups } from '../groups.js';
import { adjoint, product } from '../notation/matrices.js';

/** The papers' design conditions, up to the code's overall scale. */
export interface Conditions {
  /** Yuen's 2: no two real symbols interfere, and every WᴴW is the same multiple of I. */
  orthogonalDesign: boolean;
  /** Yuen's 7: the same, but each WᴴW may be a multiple of its own. */
  amicableDesign: boolean;
  /** What Yuen's 7 further asks of the matrices: entries of 0, ±1 and ±j alone. */
  unitEntries: boolean;
  /** Lei's 8 (x1 decodes apart) and 9 (equal power in each slot); null unless the code is [x, A·x*] in three slots. */
  leiDecoupling: boolean | null;
  leiEqualPower: boolean | null;
}

const isZero = (value: Complex): boolean => squaredMagnitude(value) < 1e-16;
const areEqual = (values: number[]): boolean => values.every((value) => isZero([value - values[0], 0]));

function isMultipleOfUnitary(matrix: CodeMatrix): boolean {
  const gram = product(adjoint(matrix), matrix);
  return gram.every((row, i) =>
    row.every((entry, j) => isZero(i === j ? subtract(entry, gram[0][0]) : entry)),
  );
}

function leiDesignMatrix(dispersion: CodeMatrix[]): CodeMatrix | undefined {
  if (dispersion.length !== 6 || dispersion[0].length !== 3 || dispersion[0][0].length !== 2)
    return undefined;
  const [gain] = dispersion[0][0];
  const hasForm = [0, 1, 2].every((n) =>
    [0, 1, 2].every((slot) => {
      const [real, imaginary] = [dispersion[2 * n][slot], dispersion[2 * n + 1][slot]];
      const plain = scale(gain, Number(n === slot));
      return [
        subtract(real[0], plain),
        subtract(imaginary[0], multiply([0, 1], plain)),
        add(imaginary[1], multiply([0, 1], real[1])),
      ].every(isZero);
    }),
  );
  return hasForm ? [0, 1, 2].map((slot) => [0, 1, 2].map((n) => dispersion[2 * n][slot][1])) : undefined;
}

export function checkConditions(dispersion: CodeMatrix[]): Conditions {
  const amicableDesign =
    deriveGroups(dispersion).length === dispersion.length && dispersion.every(isMultipleOfUnitary);
  const entries = dispersion.flat(2).filter((entry) => !isZero(entry));
  const a = leiDesignMatrix(dispersion);
  const decouples = (matrix: CodeMatrix, n: number): boolean =>
    isZero(add(...matrix.map((row) => multiply(row[0], conjugate(row[n]))))) &&
    isZero(add(matrix[0][n], matrix[n][0]));
  return {
    orthogonalDesign: amicableDesign && areEqual(dispersion.map(matrixEnergy)),
    amicableDesign,
    unitEntries: areEqual(entries.map(squaredMagnitude)) && entries.every(([re, im]) => isZero([re * im, 0])),
    leiDecoupling: a ? decouples(a, 1) && decouples(a, 2) : null,
    leiEqualPower: a ? areEqual(a.map((row) => matrixEnergy([row]))) : null,
  };
}
