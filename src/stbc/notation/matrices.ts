import { add, type Complex, conjugate, multiply, ZERO } from '../../dsp/complex.js';
import type { CodeMatrix } from '../code.js';
import { parseExpression } from './expression.js';
import type { LinearForm } from './linear-form.js';

export function matrixOf(
  rows: number,
  columns: number,
  entry: (row: number, column: number) => Complex,
): CodeMatrix {
  const matrix: CodeMatrix = [];
  for (let row = 0; row < rows; row++) {
    matrix.push([]);
    for (let column = 0; column < columns; column++) matrix[row].push(entry(row, column));
  }
  return matrix;
}

export function product(a: CodeMatrix, b: CodeMatrix): CodeMatrix {
  return matrixOf(a.length, b[0].length, (row, column) =>
    add(...b.map((line, k) => multiply(a[row][k], line[column]))),
  );
}

export function transposed(a: CodeMatrix): CodeMatrix {
  return matrixOf(a[0].length, a.length, (row, column) => a[column][row]);
}

/** The conjugate transpose. */
export function adjoint(a: CodeMatrix): CodeMatrix {
  return matrixOf(a[0].length, a.length, (row, column) => conjugate(a[column][row]));
}

export function kronecker(a: CodeMatrix, b: CodeMatrix): CodeMatrix {
  const size = b.length;
  return matrixOf(a.length * size, a.length * size, (row, column) =>
    multiply(a[Math.floor(row / size)][Math.floor(column / size)], b[row % size][column % size]),
  );
}

/** Square blocks of one size. */
export function blockDiagonal(blocks: CodeMatrix[]): CodeMatrix {
  const size = blocks[0].length;
  return matrixOf(blocks.length * size, blocks.length * size, (row, column) => {
    const block = Math.floor(row / size);
    return block === Math.floor(column / size) ? blocks[block][row % size][column % size] : ZERO;
  });
}

/** Σ s_k W_k for these complex symbols. */
export function codewordOf(dispersion: CodeMatrix[], symbols: Complex[]): CodeMatrix {
  const terms = symbols.flat().flatMap((real, k) => (real === 0 ? [] : [{ real, matrix: dispersion[k] }]));
  return matrixOf(dispersion[0].length, dispersion[0][0].length, (slot, antenna) => {
    let [re, im] = ZERO;
    for (const { real, matrix } of terms) {
      re += real * matrix[slot][antenna][0];
      im += real * matrix[slot][antenna][1];
    }
    return [re, im];
  });
}

export function dispersionOfForms(entries: LinearForm[][]): CodeMatrix[] {
  const reals = Math.max(...entries.flat().map(({ terms }) => terms.length));
  return Array.from({ length: reals }, (_, k) =>
    entries.map((row) => row.map(({ terms }) => terms[k] ?? ZERO)),
  );
}

/** The catalogue's notation: a row a string, with its entries apart by spaces. */
export function printedCode(...rows: string[]): CodeMatrix[] {
  return dispersionOfForms(rows.map((row) => row.split(/ +/).map((entry) => parseExpression(entry))));
}
