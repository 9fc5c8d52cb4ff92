// Finds the definitions, the matrix and its entries in pasted text. Every step is linear in the text's length.
import { quoted, TrislotError } from '../../base/errors.js';
import { type Dialect, WHOLE_MATRIX } from './expression.js';
import { isLatex, plainOfLatex } from './latex.js';
import { plainCharacters } from './typography.js';

export type Definition = [name: string, expression: string];

export interface Layout {
  dialect: Dialect;
  definitions: Definition[];
  /** What is done to the whole matrix, with `WHOLE_MATRIX` in its place: a factor, a transpose. */
  frame: string;
  /** Ways to cut the matrix into rows of entries, the likeliest first. */
  cuts: string[][][];
  /** Whether the likeliest cut stands even if another also gives a code. */
  isFirstCutSure: boolean;
}

const isBlank = (text: string): boolean => !/[^\s,;]/.test(text);

export function withoutComments(text: string): string {
  let openBlocks = 0;
  const lines = text.split('\n').filter((line) => {
    const mark = line.trim();
    if (mark === '%{') openBlocks++;
    if (mark === '%}' && openBlocks > 0) openBlocks--;
    // A Markdown fence comes along with text copied from a page.
    return openBlocks === 0 && !mark.startsWith('```');
  });
  return lines.map((line) => line.replace(/[#%].*/, '')).join('\n');
}

/** Cuts at the separators that lie outside all brackets. */
function splitOutside(text: string, separators: string): string[] {
  const pieces: string[] = [];
  let [depth, start] = [0, 0];
  for (let at = 0; at < text.length; at++) {
    if ('([{'.includes(text[at])) depth++;
    else if (')]}'.includes(text[at])) depth--;
    else if (depth <= 0 && separators.includes(text[at])) {
      pieces.push(text.slice(start, at));
      start = at + 1;
    }
  }
  return [...pieces, text.slice(start)];
}

/** MATLAB's rule: a space between two operands parts them, so `a -b` is two entries and `a - b` is one. */
function splitAtSpaces(cell: string): string[] {
  const entries: string[] = [];
  let previous = '';
  for (const word of splitOutside(cell, ' \t\n').filter(Boolean)) {
    // The star of `x1* x2` can only be a conjugate.
    const follows = /(?:[\p{L}\d_.')}]|[\p{L})}^]_?\d{0,3}\*)$/u.test(previous.slice(-8));
    const starts = /^(?:[+-].|[\p{L}\d({√]|\.\d)/u.test(word);
    if (entries.length === 0 || (follows && starts)) entries.push(word);
    else entries[entries.length - 1] += ` ${word}`;
    previous = word;
  }
  return entries.length > 0 ? entries : [cell];
}

/** A comma that may be a decimal one: not that of x1,0 nor those of 0,0 and 0,0,0. */
const DECIMAL_COMMA = /(?:(?<![\w.])|(?<=\b[ij]))(?!0,0\s*(?:[,;\]]|$))\d+,(?=\d+(?!\d|,\d))/g;
const AMBIGUOUS_COMMA = 'a comma between digits is ambiguous; use a point for decimals, or a space after it';

/** `x1,0,5x2` has three entries, but `x1, 0,5x2` and `x1 & 0,5x2` may have two. */
export function checkCommas(row: string): void {
  const others = row.replace(DECIMAL_COMMA, '');
  if (others !== row && /,\s|&/.test(others) && !/,\S/.test(others))
    throw new TrislotError(`${quoted(row)}: ${AMBIGUOUS_COMMA}`);
}

/** Spreadsheets quote their cells, above all those that hold a decimal comma. */
function unquoted(text: string): string {
  for (const [cell] of text.matchAll(/"[^"\n]*"/g))
    if (cell.includes(',') && !cell.replace(DECIMAL_COMMA, '').includes(','))
      throw new TrislotError(`${quoted(cell.slice(1, -1))}: ${AMBIGUOUS_COMMA}`);
  return text.replaceAll('"', '');
}

/** Entries lie between commas, ampersands, semicolons or tabs. */
export function splitRow(row: string): string[] {
  const bare = row.trim().replace(/[,;]$/, '').trim();
  checkCommas(bare);
  return bare.split(/[,&;]/.test(bare) ? /[,&;]/ : /\t+/);
}

/** The text in the plain notation, and the rules that its expressions follow. */
export function inPlainNotation(typed: string): { text: string; dialect: Dialect } {
  const text = plainCharacters(unquoted(typed)).replaceAll(':=', '=');
  if (isLatex(text)) return { text: plainOfLatex(text), dialect: 'latex' };
  const fromEnd = /\p{L}\[ ?- ?\d+ ?\]/u.exec(text);
  if (fromEnd)
    throw new TrislotError(
      `${quoted(fromEnd[0])} has a negative index; count the symbols from the first, x[0]`,
    );
  const plain = text
    .replace(/(?:\.\.\.[^\n]*|\\)(?:\n|$)/g, ' ')
    .replace(/^(?:import |from \w+ import |syms (?!.*real)).*/gm, '')
    .replace(/(?<=\p{L})\[ ?(\d+) ?\]/gu, '_($1)')
    .replace(/\b(?:np|numpy|c?math|sp|sympy)\./g, '')
    .replace(/\b(?:(?:as)?array|[mM]atrix)\(/g, '(')
    .replace(/,\s{0,99}dtype ?= ?'?complex\w*'?/g, '')
    .replace(/= ?(?:@\([\w, ]*\)|lambda [\w, ]*:)/g, '=')
    .replace(/\.(?=[*/^])/g, '');
  return { text: plain, dialect: /\b(?:np|numpy)\.|\p{L}\[\d|\.conj/u.test(text) ? 'python' : 'plain' };
}

/** `X =` may stand a line above its matrix, and in LaTeX so may `X = \frac{1}{2}`. */
function leadsIn(statement: string, next: string, dialect: Dialect): boolean {
  if (next.includes('=') || statement.includes('[')) return false;
  if (/[=*·]$/.test(statement.trimEnd())) return true;
  const name = /^\s*([A-Z])/.exec(statement)?.[1];
  return dialect === 'latex' && name !== undefined && next.includes('[') && !next.includes(name);
}

/** What a later statement, such as `X = X.'`, writes around the matrix's name. */
type Step = [before: string, after: string];

function stepOn(matrixName: string, value: string): Step | undefined {
  const words = [...value.matchAll(/\p{L}[\p{L}\d_]*\(?/gu)];
  const start = words.find(([word]) => word === matrixName)?.index;
  return start === undefined ? undefined : [value.slice(0, start), value.slice(start + matrixName.length)];
}

function separate(
  text: string,
  dialect: Dialect,
): { definitions: Definition[]; matrix: string; steps: Step[] } {
  const steps: Step[] = [];
  const definitions: Definition[] = [];
  const matrix: string[] = [];
  const lines = splitOutside(text, '\n').filter((line) => !isBlank(line) && line.trim() !== '.');
  let matrixName: string | undefined;
  for (const [index, line] of lines.entries()) {
    if (!line.includes('=')) {
      matrix.push(line);
      continue;
    }
    const statements = splitOutside(line, ',;').filter((statement) => !isBlank(statement));
    for (const [place, statement] of statements.entries()) {
      const sign = statement.indexOf('=');
      const [name, value] = [statement.slice(0, Math.max(sign, 0)).trim(), statement.slice(sign + 1).trim()];
      const isLast = place === statements.length - 1;
      const step = matrixName === undefined ? undefined : stepOn(matrixName, value);
      if (value.includes('[') || (isLast && leadsIn(statement, lines[index + 1] ?? '=', dialect))) {
        if (/'|\^[TH*]/.test(name))
          throw new TrislotError(`${quoted(name)} is ambiguous before =; put the transpose after the matrix`);
        if (matrixName !== undefined) throw new TrislotError('it holds more than one matrix; give one');
        matrixName = name;
        matrix.push(value);
      } else if (sign < 0) {
        throw new TrislotError(
          `cannot read ${quoted(line.trim())}; a matrix after = needs [ ], and decimals need a point`,
        );
      } else if (step) {
        if (name !== matrixName)
          throw new TrislotError(
            `${quoted(statement.trim())} makes a second matrix; keep one name, or transpose with "rows = antennas"`,
          );
        steps.push(step);
      } else {
        definitions.push([name, value.replace(/\.$/, '')]);
      }
    }
  }
  return { definitions, matrix: matrix.join('\n'), steps };
}

/** `[[a, b], [c, d]]`, or a row in brackets on each line. */
function bracketedRows(text: string): string[] {
  const row = /\[([^[\]]*)\]/g;
  const rows = [...text.matchAll(row)].map((match) => match[1]);
  const around = text.replace(row, '').replace(/[\s,;]/g, '');
  if (around !== '' && (around !== '[]' || rows.some((line) => line.includes(';'))))
    throw new TrislotError('cannot match its [ and ]; give one matrix, and write its blocks out');
  return rows;
}

/** A semicolon ends a row in MATLAB, and an entry in many spreadsheets' CSV. */
function rowsOf(body: string, isBracketed: boolean): string[] {
  const lines = body.split('\n').filter((line) => !isBlank(line));
  const parts = lines.flatMap((line) => line.split(';')).filter((part) => !isBlank(part));
  if (parts.length === lines.length) return lines;
  if (!isBracketed && /(?<![\w.])\d+,\d/.test(body)) throw new TrislotError(AMBIGUOUS_COMMA);
  if (parts.some((part) => splitRow(part).length > 1)) return parts;
  if (!isBracketed) return lines;
  if (lines.length === 1 || parts.every((part) => splitAtSpaces(part).length > 1)) return parts;
  throw new TrislotError('a ; may end a row or an entry here; put commas between the entries');
}

export function layoutOf(typed: string): Layout {
  const { text, dialect } = inPlainNotation(withoutComments(typed));
  const { definitions, matrix, steps } = separate(text, dialect);
  const [first, last] = [matrix.indexOf('['), matrix.lastIndexOf(']')];
  const isBracketed = first >= 0;
  if (isBracketed ? last < first : last >= 0) throw new TrislotError('cannot match its [ and ]');
  const body = isBracketed ? matrix.slice(first + 1, last) : matrix;
  const rows = /[[\]]/.test(body) ? bracketedRows(`[${body}]`) : rowsOf(body, isBracketed);
  if (rows.length === 0) throw new TrislotError('it holds no matrix');
  const after = matrix
    .slice(last + 1)
    .trim()
    .replace(/[.,;]$/, '');
  const frame = steps.reduce(
    (inner, [left, right]) => `${left}(${inner})${right}`,
    isBracketed ? matrix.slice(0, first) + WHOLE_MATRIX + after : WHOLE_MATRIX,
  );
  const bySeparators = rows.map(splitRow);
  const layout = { dialect, definitions, frame: frame.trim(), cuts: [bySeparators], isFirstCutSure: true };
  if (!isBracketed && rows.length === 1 && rows[0].includes(';')) {
    // MATLAB's rows without their brackets, or one line of CSV.
    const asRows = bySeparators[0].map(splitAtSpaces);
    if (asRows.every((row) => row.length > 1))
      return { ...layout, cuts: [asRows, bySeparators], isFirstCutSure: false };
  }
  const hasSeparators = bySeparators.some((row) => row.length > 1);
  if (hasSeparators ? !isBracketed || dialect !== 'plain' || body.includes('&') : dialect === 'latex')
    return layout;
  const bySpaces = bySeparators.map((row) => row.flatMap(splitAtSpaces));
  if (bySpaces.every((row, index) => row.length === bySeparators[index].length)) return layout;
  if (hasSeparators) return { ...layout, cuts: [bySeparators, bySpaces], isFirstCutSure: false };
  // In brackets `a -b` is two entries whatever comes of it.
  const hasLoneSigns =
    isBracketed && bySpaces.some((row) => row.slice(1).some((entry) => /^[+-]/.test(entry)));
  return {
    ...layout,
    cuts: hasLoneSigns ? [bySpaces] : [bySpaces, bySeparators],
    isFirstCutSure: isBracketed,
  };
}
