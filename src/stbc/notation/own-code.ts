import { at, checkRange, quoted, TrislotError } from '../../base/errors.js';
import { choleskyFactor } from '../../dsp/cholesky.js';
import { type Complex, squaredMagnitude } from '../../dsp/complex.js';
import { codeFromDispersion, type CodeMatrix, type SpaceTimeCode } from '../code.js';
import { MOST_SYMBOLS, parseExpression } from './expression.js';
import { dispersionOfForms } from './matrices.js';

const MOST_CODE_SIZE = 32;

function checkShape(rows: unknown[][], like: unknown[][] = rows): void {
  checkRange('the number of slots', rows.length, { least: 1, most: MOST_CODE_SIZE });
  checkRange('the number of antennas', rows[0].length, { least: 1, most: MOST_CODE_SIZE });
  if (rows.length !== like.length)
    throw new TrislotError(`it has ${rows.length} rows, and the first has ${like.length}`);
  const ragged = rows.findIndex((row) => row.length !== like[0].length);
  if (ragged >= 0)
    throw new TrislotError(
      `row ${ragged + 1} has ${rows[ragged].length} entries, and the first has ${like[0].length}; put commas between entries`,
    );
}

/** Each may use those before it. */
export function readConstants(definitions: [name: string, expression: string][]): Map<string, Complex> {
  const constants = new Map<string, Complex>();
  for (const [name, expression] of definitions) {
    at(`the constant ${quoted(name)}`, () => {
      if (!/^(?![xs]_?\d|[xs]$|[ij]$)\p{L}[\p{L}\d_]*$/iu.test(name))
        throw new TrislotError('a name starts with a letter, and is neither a symbol nor i or j');
      const { constant, terms } = parseExpression(expression, constants);
      if (terms.length > 0) throw new TrislotError('it may not hold symbols');
      constants.set(name.toLowerCase(), constant);
    });
  }
  return constants;
}

/** A row is a slot, a column an antenna. */
export function readMatrix(rows: string[][], constants: Map<string, Complex>): CodeMatrix[] {
  checkShape(rows);
  const forms = rows.map((row, slot) =>
    row.map((entry, antenna) =>
      at(`row ${slot + 1}, column ${antenna + 1}`, () => {
        const form = parseExpression(entry, constants);
        if (squaredMagnitude(form.constant) > 1e-24)
          throw new TrislotError(`${quoted(entry.trim())} is not linear: it has a term without a symbol`);
        return form;
      }),
    ),
  );
  return dispersionOfForms(forms);
}

/** Refuses a code whose symbols could not be told apart on any channel. */
export function ownCode(name: string, matrices: CodeMatrix[]): SpaceTimeCode {
  checkRange('the number of real symbols', matrices.length, { least: 2, most: 2 * MOST_SYMBOLS });
  if (matrices.length % 2 !== 0)
    throw new TrislotError('there must be two dispersion matrices for each complex symbol');
  matrices.forEach((matrix, k) => at(`dispersion matrix ${k + 1}`, () => checkShape(matrix, matrices[0])));
  const vectors = matrices.map((matrix) => matrix.flat(2));
  const gram = Float64Array.from(
    vectors.flatMap((a) => vectors.map((b) => a.reduce((sum, value, i) => sum + value * b[i], 0))),
  );
  const floor = 1e-10 * vectors.reduce((most, _, k) => Math.max(most, gram[k * (vectors.length + 1)]), 0);
  const lower = choleskyFactor(gram, vectors.length);
  const weak = vectors.findIndex((_, k) => !(lower[k * (vectors.length + 1)] ** 2 > floor));
  if (weak < 0) return codeFromDispersion(name, undefined, matrices);
  const part = `the ${weak % 2 ? 'imaginary' : 'real'} part of x${(weak >> 1) + 1}`;
  const cause =
    gram[weak * (vectors.length + 1)] > floor
      ? 'sends the same as a mix of earlier symbols'
      : 'is never sent';
  throw new TrislotError(`it cannot be decoded, because ${part} ${cause}`);
}
