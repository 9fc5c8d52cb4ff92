// The rate-one codes of Liu, Sellathurai, Xiao and Wei. Equation numbers are theirs.
import { add, type Complex, multiply, polar } from '../../dsp/complex.js';
import type { CodeMatrix } from '../code.js';
import { printedCode } from '../notation/matrices.js';
import { precoded, rotated } from './many-antenna-codes.js';

/** Equation 6. */
const quasiOrthogonal = (): CodeMatrix[] =>
  printedCode(
    'x1   x2    x3    x4    x5    x6    x7    x8',
    'x2*  -x1*  x4*   -x3*  x6*   -x5*  x8*   -x7*',
    'x3   -x4   -x1   x2    x7    -x8   -x5   x6',
    'x4*  x3*   -x2*  -x1*  x8*   x7*   -x6*  -x5*',
    'x5   -x6   x7    -x8   -x1   x2    -x3   x4',
    'x6*  x5*   x8*   x7*   -x2*  -x1*  -x4*  -x3*',
    'x7   x8    -x5   -x6   -x3   -x4   x1    x2',
    'x8*  -x7*  -x6*  x5*   -x4*  x3*   x2*   -x1*',
  );

/** Equation 6 on x = V′·s (equation 7), which makes every real part of s decodable alone. */
function buildDecoupled(): CodeMatrix[] {
  const rows = [
    'x1+x3+x5+x7',
    'x2+x4+x6+x8',
    'j(-x1-x3+x5+x7)',
    'j(x2+x4-x6-x8)',
    'j(-x1+x3-x5+x7)',
    'j(x2-x4+x6-x8)',
    '-x1+x3+x5-x7',
    '-x2+x4+x6-x8',
  ];
  const decoupling = printedCode(...rows);
  return precoded(quasiOrthogonal(), (s) =>
    rows.map((_, row) => add(...s.flat().map((real, k) => multiply([real, 0], decoupling[k][row][0])))),
  );
}

let decoupledCode: CodeMatrix[] | undefined;
const decoupled = (): CodeMatrix[] => (decoupledCode ??= buildDecoupled());

/** Equation 22: a rotation of four reals, one plane after another. */
function rotateFour(values: number[], anglesRad: number[]): number[] {
  const result = [...values];
  [
    [0, 1],
    [0, 2],
    [0, 3],
    [1, 2],
    [1, 3],
    [2, 3],
  ].forEach(([a, b], plane) => {
    [result[a], result[b]] = multiply([result[a], result[b]], polar(1, anglesRad[plane]));
  });
  return result;
}

const realsOfPair = (a: Complex, b: Complex): number[] => [a[0], b[0], a[1], b[1]];

/** Sharma and Papadias's code: each pair of symbols has its own rotation. */
export function sharma(anglesRad: number[]): CodeMatrix[] {
  return rotated(
    quasiOrthogonal(),
    [0, ...anglesRad].flatMap((angleRad) => [angleRad, angleRad]),
  );
}

/** Equations 19 to 24. */
export function liuFourGroups(anglesRad: number[]): CodeMatrix[] {
  return precoded(decoupled(), (a) => {
    const groups = [0, 2, 4, 6].map((first) => rotateFour(realsOfPair(a[first], a[first + 1]), anglesRad));
    return a.map((_, n) => [groups[2 * (n % 2)][n >> 1], groups[2 * (n % 2) + 1][n >> 1]]);
  });
}

/** Two groups that meet the bound on the diversity product, by the Vandermonde matrix of the roots of z⁴ = j. */
export function liuTwoGroups(): CodeMatrix[] {
  return precoded(decoupled(), (a) =>
    a.map((_, n) =>
      add(
        ...[0, 1, 2, 3].map((k) =>
          multiply(a[4 * (n % 2) + k], polar(0.5, k * (Math.PI / 8 + ((n >> 1) * Math.PI) / 2))),
        ),
      ),
    ),
  );
}

/** Equations 27 to 34 as printed. */
export function liuTwoGroupsByAngles(anglesRad: number[]): CodeMatrix[] {
  const withAngles = precoded(quasiOrthogonal(), (a) => {
    const x = [...a];
    for (const group of [0, 1]) {
      const [a1, a2, a3, a4] = a.slice(4 * group);
      const [re5, re7, im5, im7] = rotateFour(realsOfPair(a3, a4), anglesRad);
      [x[group], x[group + 2], x[group + 4], x[group + 6]] = [a1, a2, [re5, im5], [re7, im7]];
    }
    return x;
  });
  return rotated(
    withAngles,
    [0, 1, 0, 1, 0, 1, 0, 1].map((turns) => (turns * Math.PI) / 4),
  );
}
