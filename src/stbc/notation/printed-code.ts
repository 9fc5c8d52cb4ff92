// From a matrix as people print it to a code's dispersion matrices.
import { at, quoted, TrislotError } from '../../base/errors.js';
import { chooseName } from '../../base/names.js';
import { add, type Complex, scale, squaredMagnitude } from '../../dsp/complex.js';
import type { CodeMatrix } from '../code.js';
import {
  constantKey,
  MOST_NAME_CHARACTERS,
  parseExpression,
  parseFrame,
  WHOLE_MATRIX,
} from './expression.js';
import { type Definition, inPlainNotation, type Layout, layoutOf, splitRow } from './layout.js';
import { dispersionOfForms, transposed } from './matrices.js';
import { checkShape, ownCode } from './own-code.js';
import { SYMBOL_KINDS, type SymbolKind, SymbolTable, unknownName } from './symbols.js';

/** What a row of the printed matrix stands for. */
export const ROW_MEANINGS = ['slots', 'antennas'] as const;
export type RowMeaning = (typeof ROW_MEANINGS)[number];

/** What is said beside a matrix. It wins over the same statement in the matrix's own text. */
export interface Statements {
  rows?: RowMeaning;
  symbols?: SymbolKind;
  constants?: Definition[];
}

export function parseRowMeaning(text: string): RowMeaning {
  return chooseName('meaning of rows', text, ROW_MEANINGS, { time: 'slots', antenna: 'antennas' });
}

/** Each may use those before it. */
function readConstants(definitions: Definition[], { dialect }: Layout): Map<string, Complex> {
  const constants = new Map<string, Complex>();
  const spellings = new Map<string, string>();
  const symbols = {
    formOf({ letter, index }: { letter: string; index?: number }): never {
      throw new TrislotError(index === undefined ? unknownName(letter) : 'it may not hold symbols');
    },
  };
  for (const [name, expression] of definitions) {
    at(`the constant ${quoted(name)}`, () => {
      if (name.length > MOST_NAME_CHARACTERS)
        throw new TrislotError(`a name has at most ${MOST_NAME_CHARACTERS} characters`);
      const key = constantKey(name);
      const isUnit = /^[ij]$/.test(key);
      if (!/^(?![xs]\d|[xs]$)\p{L}[\p{L}\d_]*$/u.test(key))
        throw new TrislotError('a name starts with a letter, and is not a symbol');
      if ((spellings.get(key) ?? name) !== name)
        throw new TrislotError(`it cannot be told from ${quoted(spellings.get(key) ?? '')}; rename one`);
      const { constant } = parseExpression(expression, constants, { dialect, symbols });
      if (isUnit && Math.hypot(constant[0], constant[1] - 1) > 1e-12)
        throw new TrislotError('i and j are the imaginary unit');
      if (!isUnit) constants.set(key, constant);
      spellings.set(key, name);
    });
  }
  return constants;
}

/** Two readings of the text; no other cut's fault may hide it. */
class AmbiguityError extends TrislotError {}

/** With a constant a, `[a b; -b' a']` is a code only as products, yet it looks like one of the symbols a and b. */
function checkNoSymbolIsHidden(
  apart: string[][],
  constants: Map<string, Complex>,
  symbols: SymbolTable,
): void {
  if (apart.some((row) => row.length !== apart[0].length)) return;
  for (const entry of apart.flat()) {
    for (const [name, letter, digits] of constantKey(entry).matchAll(
      /(?<![\p{L}\d.])(\p{L})(\d*)(?![\p{L}\d])/gu,
    )) {
      const isConstant = constants.has(name) || /^[eij]$/.test(name);
      if (isConstant && symbols.resembles({ letter, index: digits ? Number(digits) : undefined }))
        throw new AmbiguityError(
          `${quoted(name)} is ambiguous: it is a constant, but stands like a symbol; name the symbols x1, x2, …, or write products with *`,
        );
    }
  }
}

function readCut(
  rows: string[][],
  { dialect, frame, cuts }: Layout,
  constants: Map<string, Complex>,
  kind: SymbolKind | undefined,
): CodeMatrix[] {
  checkShape(rows);
  const whole = at('around the matrix', () => parseFrame(frame, constants, dialect));
  const symbols = new SymbolTable();
  const forms = rows.map((entries, row) =>
    entries.map((entry, column) =>
      at(`row ${row + 1}, column ${column + 1}`, () => {
        const form = parseExpression(entry, constants, { dialect, symbols });
        if (squaredMagnitude(form.constant) > 1e-24)
          throw new TrislotError(`${quoted(entry.trim())} is not linear: it has a term without a symbol`);
        return form;
      }),
    ),
  );
  if (rows[0].length < cuts[0][0].length) checkNoSymbolIsHidden(cuts[0], constants, symbols);
  const [ofReal, ofImaginary] = whole.terms;
  const framed = ([re, im]: Complex): Complex => add(scale(ofReal, re), scale(ofImaginary, im));
  return symbols
    .arrange(dispersionOfForms(forms), kind)
    .map((matrix) => (whole.isTransposed ? transposed(matrix) : matrix).map((row) => row.map(framed)));
}

/** The one cut that gives a code. If none does, the likeliest one's fault is named. */
function readCuts(layout: Layout, read: (rows: string[][]) => CodeMatrix[]): CodeMatrix[] {
  if (layout.cuts.length === 1) return read(layout.cuts[0]);
  const readings: CodeMatrix[][] = [];
  const faults: TrislotError[] = [];
  for (const cut of layout.cuts) {
    try {
      const matrices = read(cut);
      ownCode('', matrices);
      if (layout.isFirstCutSure) return matrices;
      readings.push(matrices);
    } catch (error) {
      if (!(error instanceof TrislotError) || (error instanceof AmbiguityError && readings.length === 0))
        throw error;
      faults.push(error);
    }
  }
  if (readings.length === 0) throw faults[0];
  if (readings.length === 1) return readings[0];
  throw new TrislotError(
    '"a -b" may be one entry or two; write "a - b" for one, and put commas between all entries',
  );
}

/** Rows whose entries are apart already. */
function layoutOfRows(rows: (string | string[])[]): Layout {
  const cells = rows.map((row) => (typeof row === 'string' ? splitRow(row) : row));
  checkShape(cells);
  const plain = cells.map((row) => row.map(inPlainNotation));
  const dialect = plain.flat().find((entry) => entry.dialect !== 'plain')?.dialect ?? 'plain';
  const cuts = [plain.map((row) => row.map(({ text }) => text))];
  return { dialect, definitions: [], frame: WHOLE_MATRIX, cuts, isFirstCutSure: true };
}

/** Plain text, LaTeX, MATLAB or numpy; or a list of rows. */
export function readPrintedCode(matrix: string | (string | string[])[], given: Statements): CodeMatrix[] {
  const isText = typeof matrix === 'string' || matrix.every((row) => typeof row === 'string');
  const layout = isText ? layoutOf([matrix].flat().join('\n')) : layoutOfRows(matrix);
  let { rows, symbols } = given;
  const definitions = (given.constants ?? []).map(([name, value]): Definition => [
    inPlainNotation(name).text.trim(),
    inPlainNotation(value).text,
  ]);
  for (const [name, value] of layout.definitions) {
    const isWord = /^[a-z]{4,}$/i.test(value);
    if (isWord && /^rows$/i.test(name)) rows = given.rows ?? parseRowMeaning(value);
    else if (isWord && /^symbols$/i.test(name))
      symbols = given.symbols ?? chooseName('kind of symbols', value, SYMBOL_KINDS);
    else definitions.push([name, value]);
  }
  const constants = readConstants(definitions, layout);
  const matrices = readCuts(layout, (cut) => readCut(cut, layout, constants, symbols));
  return rows === 'antennas' ? matrices.map(transposed) : matrices;
}
