// The space-time codes that a request names: from the catalogue, from files, or as objects.
import { isDeepStrictEqual } from 'node:util';
import { TrislotError } from '../../base/errors.js';
import { codeFilePath, isCodeFile, resolveCode } from '../../files/code-file.js';
import { hasCataloguedMatrices } from '../../stbc/catalogue/catalogue.js';
import { type CodeMatrix, matrixEnergy, type SpaceTimeCode } from '../../stbc/code.js';
import type { CodeChoice, FormatOptions } from './request.js';

/** Allows for matrices that were written out to a few digits. */
const POWER_TOLERANCE = 1e-3;

/** Matrices that a program has swapped would be sent at another power, or be overruled by the `variants` of the old ones. */
function isConsistent(code: SpaceTimeCode): boolean {
  const { id, slots, txAntennas, symbols, dispersion, variants } = code;
  const hasShape = (matrix: CodeMatrix): boolean =>
    matrix?.length === slots && matrix.every((row) => row?.length === txAntennas);
  if (!Number.isInteger(id) || dispersion?.length !== 2 * symbols || !dispersion.every(hasShape))
    return false;
  const power = dispersion.reduce((sum, matrix) => sum + matrixEnergy(matrix), 0) / (2 * slots);
  return Math.abs(power - 1) < POWER_TOLERANCE && (!variants || hasCataloguedMatrices(code));
}

function codeOf(choice: CodeChoice): SpaceTimeCode {
  if (typeof choice === 'string') return resolveCode(choice);
  if (typeof choice !== 'object' || choice === null || !('dispersion' in choice))
    throw new TrislotError(`a code is a name or the path of a code file, not ${String(choice)}`);
  if (isConsistent(choice)) return choice;
  throw new TrislotError(
    'the code’s matrices do not fit the rest of it; make a code of them with parseCode(JSON.stringify({ dispersion }))',
  );
}

/** A code that is named twice is one object. Different codes of one name become `name` and `name (2)`. */
export function codesOf(choices: CodeChoice | CodeChoice[]): SpaceTimeCode[] {
  const namesakes = new Map<string, SpaceTimeCode[]>();
  return [choices]
    .flat()
    .map(codeOf)
    .map((code) => {
      const known = namesakes.get(code.name) ?? [];
      const same = known.find(
        ({ id, dispersion }) => id === code.id && isDeepStrictEqual(dispersion, code.dispersion),
      );
      if (same) return same;
      const named = known.length === 0 ? code : { ...code, name: `${code.name} (${known.length + 1})` };
      namesakes.set(code.name, [...known, named]);
      return named;
    });
}

/** The files among the codes, which no output may replace. */
export function codeFiles({ code = [] }: FormatOptions): string[] {
  return [code]
    .flat()
    .flatMap((choice) =>
      typeof choice === 'string' && isCodeFile(choice.trim()) ? [codeFilePath(choice.trim())] : [],
    );
}
