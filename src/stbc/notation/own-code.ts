import { at, checkRange, TrislotError } from '../../base/errors.js';
import { choleskyFactor } from '../../dsp/cholesky.js';
import { codeFromDispersion, type CodeMatrix, type SpaceTimeCode } from '../code.js';
import { MOST_SYMBOLS } from './symbols.js';

const MOST_CODE_SIZE = 32;

export function checkShape(rows: unknown[][], like: unknown[][] = rows): void {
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
