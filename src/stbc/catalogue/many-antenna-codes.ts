import { quoted, TrislotError } from '../../base/errors.js';
import { chooseName } from '../../base/names.js';
import { type Complex, multiply, polar } from '../../dsp/complex.js';
import { type CodeMatrix, dispersionOf } from '../code.js';
import { parseExpression } from '../notation/expression.js';
import {
  blockDiagonal,
  codewordOf,
  kronecker,
  matrixOf,
  printedCode,
  product,
} from '../notation/matrices.js';
import { alamouti } from './two-antenna-codes.js';

/** The same code on symbols that are first changed, linearly over the reals. */
export function precoded(code: CodeMatrix[], change: (symbols: Complex[]) => Complex[]): CodeMatrix[] {
  return dispersionOf(code.length / 2, (symbols) => codewordOf(code, change(symbols)));
}

export function rotated(code: CodeMatrix[], anglesRad: number[]): CodeMatrix[] {
  return precoded(code, (symbols) =>
    symbols.map((symbol, n) => multiply(symbol, polar(1, anglesRad[n] ?? 0))),
  );
}

// The orthogonal designs of Yuen, Guan and Tjhung's equations 9 to 13, with the conjugates that make them orthogonal.

export const tjc = (): CodeMatrix[] =>
  printedCode(
    'x1      x2       x3/√2            x3/√2',
    '-x2*    x1*      x3/√2            -x3/√2',
    'x3*/√2  x3*/√2   -re(x1)+jim(x2)  -re(x2)+jim(x1)',
    'x3*/√2  -x3*/√2  re(x2)+jim(x1)   -re(x1)-jim(x2)',
  );

export const gs = (): CodeMatrix[] =>
  printedCode('x1 0 x2 -x3', '0 x1 x3* x2*', '-x2* -x3 x1* 0', 'x3* -x2 0 x1*');

/** Rotating x2 keeps x1* ± x2 from ever being zero. */
export const g4 = (rotationRad: number): CodeMatrix[] =>
  rotated(
    printedCode(
      'x1*-x2    x1*+x2     x3*      -x3*',
      'jx1+jx2*  -jx1+jx2*  jx3*     jx3*',
      '-x3       x3         x1*-x2*  x1*+x2*',
      '-jx3      -jx3       jx1+jx2  -jx1+jx2',
    ),
    [0, rotationRad],
  );

export const th = (): CodeMatrix[] =>
  printedCode(
    'x1    x2   x3    0     x4    0    0     0',
    '-x2*  x1*  0     -x3   0     -x4  0     0',
    '-x3*  0    x1*   x2    0     0    -x4   0',
    '0     x3*  -x2*  x1    0     0    0     x4',
    '-x4*  0    0     0     x1*   x2   x3    0',
    '0     x4*  0     0     -x2*  x1   0     -x3',
    '0     0    x4*   0     -x3*  0    x1    x2',
    '0     0    0     -x4*  0     x3*  -x2*  x1*',
  );

export const g8 = (): CodeMatrix[] =>
  printedCode(
    'x1*    x1*    x2    -x2   x3    -x3   x4    -x4',
    'jx1    -jx1   jx2*  jx2*  jx3*  jx3*  jx4*  jx4*',
    '-x2    x2     x1*   x1*   x4*   -x4*  -x3*  x3*',
    '-jx2*  -jx2*  jx1   -jx1  jx4   jx4   -jx3  -jx3',
    '-x3    x3     -x4*  x4*   x1*   x1*   x2*   -x2*',
    '-jx3*  -jx3*  -jx4  -jx4  jx1   -jx1  jx2   jx2',
    '-x4    x4     x3*   -x3*  -x2*  x2*   x1*   x1*',
    '-jx4*  -jx4*  jx3   jx3   -jx2  -jx2  jx1   -jx1',
  );

export const jafarkhani = (rotationRad: number): CodeMatrix[] =>
  rotated(printedCode('x1 x2 x3 x4', '-x2* x1* -x4* x3*', '-x3* -x4* x1* x2*', 'x4 -x3 -x2 x1'), [
    0,
    0,
    rotationRad,
    rotationRad,
  ]);

/** Copies of a square code along the diagonal, each with symbols of its own. */
export function diagonal(block: CodeMatrix[], copies: number): CodeMatrix[] {
  const each = block.length / 2;
  return dispersionOf(copies * each, (symbols) =>
    blockDiagonal(
      Array.from({ length: copies }, (_, copy) =>
        codewordOf(block, symbols.slice(copy * each, (copy + 1) * each)),
      ),
    ),
  );
}

/** Coordinate interleaving: two blocks on rotated symbols, which swap their imaginary parts. */
export function interleaved(block: CodeMatrix[], rotationRad: number): CodeMatrix[] {
  return precoded(diagonal(block, 2), (symbols) => {
    const turned = symbols.map((symbol) => multiply(symbol, polar(1, rotationRad)));
    return turned.map(([re], n) => [re, turned[(n + symbols.length / 2) % symbols.length][1]]);
  });
}

/** Song, Lee and Zeng's equation 24. */
const ORDER_SIX = [
  '1 1 1 1 1 1',
  '1 -1 j -j -j j',
  '1 j -1 j -j -j',
  '1 -j j -1 j -j',
  '1 -j -j j -1 j',
  '1 j -j -j j -1',
];
const MOST_JACKET_ORDER = 32;

/** `h8` is Sylvester's Hadamard matrix, `d4` a DFT and `c6` the complex Hadamard matrix of order 6; `x` joins them by Kronecker products. */
function jacketMatrix(text: string): CodeMatrix {
  const factors = text
    .toLowerCase()
    .split(/[x⊗]/)
    .map((name) => ({ kind: name[0], order: /^[hdc]\d+$/.test(name) ? Number(name.slice(1)) : NaN }));
  const isValid = factors.every(
    ({ kind, order }) =>
      order >= 2 && (kind === 'd' || (kind === 'c' ? order === 6 : Number.isInteger(Math.log2(order)))),
  );
  if (!isValid || factors.reduce((size, { order }) => size * order, 1) > MOST_JACKET_ORDER) {
    throw new TrislotError(
      `cannot build the Jacket matrix ${quoted(text)}; join h2, h4, … (Hadamard), d2, d3, … (DFT) and c6 with x, up to order ${MOST_JACKET_ORDER}`,
    );
  }
  const entryOf = (kind: string, order: number, row: number, column: number): Complex => {
    if (kind === 'c') return parseExpression(ORDER_SIX[row].split(' ')[column]).constant;
    return kind === 'd'
      ? polar(1, (-2 * Math.PI * row * column) / order)
      : [(-1) ** (row & column).toString(2).replaceAll('0', '').length, 0];
  };
  return factors
    .map(({ kind, order }) => matrixOf(order, order, (row, column) => entryOf(kind, order, row, column)))
    .reduce(kronecker);
}

/** A Jacket matrix times a block-diagonal code: the same error rates, with fewer zeros. */
export function jacket(matrix: string, blocks: string, rotationRad: number): CodeMatrix[] {
  const builders = {
    alamouti,
    gs,
    ciod4: () => interleaved(alamouti(), rotationRad),
    ciod8: () => interleaved(gs(), rotationRad),
  };
  const block =
    builders[chooseName('Jacket block', blocks, Object.keys(builders) as (keyof typeof builders)[])]();
  const mixing = jacketMatrix(matrix);
  const copies = mixing.length / block[0].length;
  if (!Number.isInteger(copies))
    throw new TrislotError(
      `a Jacket matrix of order ${mixing.length} holds no whole number of ${blocks} blocks`,
    );
  return diagonal(block, copies).map((weight) => product(mixing, weight));
}
