// Finds, from the first lines of a table, where its samples start and which columns hold them.
import { quoted, TrislotError } from '../../../base/errors.js';
import type { TextLayout } from '../../recording-info.js';
import { MOST_ANTENNAS } from '../format.js';
import { parseComplex, parseReal, separatorOf, splitFields, tidy } from './fields.js';
import { ONE_SAMPLE_A_LINE } from './lines.js';

const NAMES = {
  inPhase: /\b(i|re|real|in ?phase)\b/,
  quadrature: /\b(q|im|imag|imaginary|quad|quadrature)\b/,
  polar: /\b(mag|magnitude|abs|angle|phase|db|dbm)\b/,
  counter: /^(t|time|timestamp|n|index)\b/,
};

/** As in `I (V)`, which must stay one field. */
const UNIT = / ?[([][^)\]]{0,20}[)\]]/g;
const MOST_HEADING_LINES = 4;

interface Line {
  lineNumber: number;
  text: string;
  separator: string;
  fields: string[];
}

function splitLines(texts: string[]): Line[] {
  return texts.map((raw, index) => {
    const text = tidy(raw);
    const separator = separatorOf(text);
    return { lineNumber: index + 1, text, separator, fields: splitFields(text, separator) };
  });
}

const isNumber = (field: string = ''): boolean => parseComplex(field) !== undefined;

function isNumeric({ fields }: Line): boolean {
  return fields.length > 0 && fields.every((field) => field === '' || isNumber(field));
}

function columnsNamed(names: string[], pattern: RegExp): number[] {
  const wordsOf = (name: string): string =>
    name
      .replace(/([a-z])([A-Z])/g, '$1 $2')
      .toLowerCase()
      .replace(/[^a-z]+/g, ' ')
      .trim();
  return [...names.keys()].filter((column) => pattern.test(wordsOf(names[column])));
}

/** The columns of I and Q in turn, if the names say which they are. */
function pairsNamed(names: string[]): number[] | undefined {
  const [inPhase, quadrature] = [NAMES.inPhase, NAMES.quadrature].map((name) => columnsNamed(names, name));
  const pairs = inPhase.flatMap((column, antenna) => [column, quadrature[antenna]]);
  const arePairs =
    inPhase.length > 0 && inPhase.length === quadrature.length && new Set(pairs).size === pairs.length;
  return arePairs ? pairs : undefined;
}

/** The names of the columns: from a line just above, comment or not, that has as many fields. */
function namesAbove(texts: string[], { lineNumber, separator, fields }: Line): string[] {
  const headings = texts
    .slice(Math.max(0, lineNumber - 1 - MOST_HEADING_LINES), lineNumber - 1)
    .map((text) =>
      tidy(text.replace(/^\s*(#|%|\/\/)/, '').replace(UNIT, (unit) => unit.replace(/\W/g, '_'))),
    );
  const fitting = headings
    .flatMap((heading) => [separator, separatorOf(heading)].map((mark) => splitFields(heading, mark)))
    .filter((names) => names.length === fields.length && !names.some(isNumber));
  // A row whose last cells are empty is shorter than its heading.
  const wider =
    separator === ' '
      ? []
      : headings
          .map((heading) => splitFields(heading, separator))
          .filter((names) => names.length > fields.length);
  return [...wider, ...fitting].findLast(pairsNamed) ?? fitting.at(-1) ?? [];
}

/** The first line of numbers; other columns may hold anything where those of I and Q are named. */
function findFirstRow(texts: string[], lines: Line[]): Line | undefined {
  const filled = lines.filter(({ fields }) => fields.length > 0);
  return filled.find((line, index) => {
    const { fields } = line;
    if (!isNumeric(line))
      return (
        fields.filter(isNumber).length > 1 &&
        pairsNamed(namesAbove(texts, line))?.every((column) => isNumber(fields[column]))
      );
    // pandas heads unnamed columns with their numbers, and its index with nothing.
    const isPandasHeader = fields.every(
      (field, column) => field === (column === 0 ? '' : String(column - 1)),
    );
    const isNumberedTitle =
      fields.length === 1 && parseReal(fields[0]) !== undefined && filled[index + 1]?.fields.length > 1;
    return !(isPandasHeader && filled[index + 1]?.fields[0] !== '') && !isNumberedTitle;
  });
}

export function startsLikeTable(texts: string[]): boolean {
  const lines = splitLines(texts);
  const first = findFirstRow(texts, lines);
  return first !== undefined && (first.fields.length > 1 || lines.filter(isNumeric).length > 1);
}

function countsUp(rows: string[][], column: number): boolean {
  const values = rows.map((fields) => parseReal(fields[column]) ?? NaN);
  return values.length > 2 && values.every((value, row) => row === 0 || value > values[row - 1]);
}

function chooseColumns(rows: string[][], names: string[]): Pick<TextLayout, 'columns' | 'isComplex'> {
  const named = pairsNamed(names);
  if (named) return { columns: named, isComplex: false };
  const polar = columnsNamed(names, NAMES.polar).at(0);
  if (polar !== undefined) throw new TrislotError(`its column ${quoted(names[polar])} is neither I nor Q`);
  const counters = columnsNamed(names, NAMES.counter);
  let columns = [...rows[0].keys()].filter(
    (column) => rows.some((fields) => fields[column] !== '') && !counters.includes(column),
  );
  const isComplex = rows.some((fields) =>
    fields.some((field) => parseReal(field) === undefined && isNumber(field)),
  );
  const mayHaveCounter = columns.length > 1 && (isComplex || columns.length % 2 === 1);
  if (mayHaveCounter && countsUp(rows, columns[0])) columns = columns.slice(1);
  return { columns, isComplex };
}

/** `texts` are the file's first lines. */
export function findLayout(texts: string[], notices: string[]): TextLayout {
  const lines = splitLines(texts);
  const first = findFirstRow(texts, lines);
  if (!first)
    throw new TrislotError(
      texts.length > 0 ? `no row of numbers is among its first ${texts.length} line(s)` : 'it is empty',
    );
  const { lineNumber: firstLine, separator, fields, text } = first;
  // The line above may be a setting such as "rate, 2e6", or a damaged sample.
  const above = lines.slice(0, firstLine - 1).findLast((line) => line.fields.length > 0);
  if (above && !isNumeric(above) && above.fields.length === fields.length && above.fields.some(isNumber))
    notices.push(
      `the samples are read from line ${firstLine}; line ${above.lineNumber} is not a sample: ${quoted(above.text.trim())}`,
    );
  if (separator === ',' && /^[^,.]+,\d[^,.]*, [^,.]+,\d[^,.]*$/.test(text))
    throw new TrislotError(
      `line ${firstLine} may hold two numbers or four; write decimal points, or separate with semicolons`,
    );

  const rows = lines
    .slice(firstLine - 1)
    .map((line) => splitFields(line.text, separator))
    .filter((row) => row.length === fields.length);
  const { columns, isComplex } = chooseColumns(rows, namesAbove(texts, first));
  const missing = columns.find((column) => !fields[column]);
  if (missing !== undefined)
    throw new TrislotError(`line ${firstLine} has no value in column ${missing + 1}`);
  const antennas = columns.length / (isComplex ? 1 : 2);
  if (antennas > MOST_ANTENNAS)
    throw new TrislotError(
      `its ${columns.length} columns would be over ${MOST_ANTENNAS} antennas; ${ONE_SAMPLE_A_LINE}`,
    );
  if (antennas < 1 || !Number.isInteger(antennas))
    throw new TrislotError(
      `line ${firstLine} has ${columns.length} real value(s), and each antenna needs an I and a Q`,
    );
  const ignored = [...fields.keys()].filter((column) => fields[column] !== '' && !columns.includes(column));
  if (ignored.length > 0)
    notices.push(`column ${ignored.map((column) => column + 1).join(', ')} is not I or Q, and is ignored`);
  return { firstLine, separator, fieldCount: fields.length, columns, isComplex };
}
