import { statSync } from 'node:fs';
import { basename, extname } from 'node:path';
import { z } from 'zod';
import { at, quoted, TrislotError } from '../base/errors.js';
import { chooseName, likelyName } from '../base/names.js';
import { findCode } from '../stbc/catalogue/catalogue.js';
import type { SpaceTimeCode } from '../stbc/code.js';
import { checkCommas, withoutComments } from '../stbc/notation/layout.js';
import { transposed } from '../stbc/notation/matrices.js';
import { ownCode } from '../stbc/notation/own-code.js';
import { parseRowMeaning, readPrintedCode, type Statements } from '../stbc/notation/printed-code.js';
import { SYMBOL_KINDS, type SymbolKind } from '../stbc/notation/symbols.js';
import { parseStructuredText } from './structured-file.js';
import { readTextFile } from './text-file.js';

export const CODE_FILE_VERSION = 1;
const KIND = { what: 'code file', maxBytes: 2e6 };

/** What `trislot codes NAME --json` prints beside the matrices, so that its output is a code file too. */
const ANALYSIS_KEYS = [
  'id',
  'mod',
  'txAntennas',
  'slots',
  'rate',
  'bitsPerSlot',
  'printedMatrix',
  'latex',
  'groups',
  'decodingCost',
  'decodingOrder',
  'diversityOrder',
  'minDeterminant',
  'minTrace',
  'diversityProduct',
  'exhaustive',
  'papr',
  'meanToMinPower',
  'zeroShare',
  'antennaPowers',
  'slotPowers',
  'conditions',
  'parameters',
] as const;

const entry = z.union([z.string(), z.number().transform(String)]);
const part = z.number().min(-1e100).max(1e100);
const FILE = z.strictObject({
  ...Object.fromEntries(ANALYSIS_KEYS.map((key) => [key, z.unknown().optional()])),
  version: z.coerce
    .number()
    .max(CODE_FILE_VERSION, 'this file is of a newer format; upgrade trislot')
    .optional(),
  name: entry.pipe(z.string().regex(/^[^\p{Cc},]{1,200}$/u, 'a name is one line without commas')).optional(),
  description: z.string().optional(),
  rows: z.string().optional(),
  /** `real` or `complex`; in an analysis, their number. */
  symbols: z.unknown().optional(),
  constants: z.record(z.string(), entry).optional(),
  matrix: z.union([z.array(z.union([entry, z.array(entry)])), z.string()]).optional(),
  dispersion: z.array(z.array(z.array(z.tuple([part, part])))).optional(),
});

/** What may be said of a file from outside it. */
type Overrides = Pick<Statements, 'rows' | 'symbols'>;

/** A colon marks YAML or JSON, apart from those of LaTeX and Python. */
function isStructured(text: string): boolean {
  return withoutComments(text)
    .replace(/\\(?:label|tag)\{[^{}]*\}|\\:|:=|\{[lcr|:]+\}|lambda [\w, ]{0,200}:|\.\.\..*/g, '')
    .includes(':');
}

function statedKind(symbols: unknown): SymbolKind | undefined {
  return typeof symbols === 'string' && likelyName(symbols, SYMBOL_KINDS)
    ? chooseName('kind of symbols', symbols, SYMBOL_KINDS)
    : undefined;
}

export function parseCodeText(
  text: string,
  fallbackName: string,
  place: string,
  overrides: Overrides = {},
): SpaceTimeCode {
  if (text.length > KIND.maxBytes)
    throw new TrislotError(`${place} is larger than the limit of ${KIND.maxBytes / 1e6} MB`);
  if (!isStructured(text)) return at(place, () => ownCode(fallbackName, readPrintedCode(text, overrides)));
  const file = parseStructuredText(text, FILE, place);
  const { name = fallbackName, constants = {}, matrix, dispersion } = file;
  return at(place, () => {
    const rows = overrides.rows ?? (file.rows === undefined ? undefined : parseRowMeaning(file.rows));
    const symbols = overrides.symbols ?? statedKind(file.symbols);
    // YAML has already cut a row such as [x1, 0,5x2] at every comma.
    if (Array.isArray(matrix) && matrix.some((row) => Array.isArray(row)))
      for (const [, row] of withoutComments(text).matchAll(/\[([^[\]]*)\]/g)) checkCommas(row.trim());
    if (matrix !== undefined && dispersion === undefined)
      return ownCode(name, readPrintedCode(matrix, { rows, symbols, constants: Object.entries(constants) }));
    if (matrix !== undefined || dispersion === undefined)
      throw new TrislotError('give either a matrix or a dispersion');
    if (symbols) throw new TrislotError(`symbols=${symbols} has no effect on a dispersion; leave it out`);
    const code = ownCode(name, dispersion);
    return rows === 'antennas' ? ownCode(name, dispersion.map(transposed)) : code;
  });
}

/** Checks `rows` and `symbols` as a user typed them. */
export function overridesOf({ rows, symbols }: { rows?: string; symbols?: string }): Overrides {
  return {
    rows: rows === undefined ? undefined : parseRowMeaning(rows),
    symbols: symbols === undefined ? undefined : chooseName('kind of symbols', symbols, SYMBOL_KINDS),
  };
}

/** The file that `--code` names: `mine.tex` of `mine.tex:rows=antennas`. */
export function codeFilePath(choice: string): string {
  return choice.replace(/(?::(?:rows|symbols)=[^:/]*){1,2}$/i, '');
}

/** Whether `--code` names a file. A catalogue name wins over a file of that name; `./siso` is the file. */
export function isCodeFile(text: string): boolean {
  try {
    findCode(text.split(':')[0]);
    return false;
  } catch {
    return (
      /[./\\]/.test(text.split(':')[0]) ||
      statSync(codeFilePath(text).replaceAll('\0', '') || '.', { throwIfNoEntry: false })?.isFile() === true
    );
  }
}

/** A catalogue name, a family with parameters, or a file. */
export function resolveCode(text: string): SpaceTimeCode {
  const choice = text.trim();
  if (!isCodeFile(choice)) return findCode(choice);
  const path = codeFilePath(choice);
  const parameters = choice.slice(path.length).toLowerCase();
  const assignments = parameters.split(':').map((assignment) => assignment.split('=') as [string, string]);
  const code = parseCodeText(
    readTextFile(path, KIND),
    basename(path, extname(path)),
    `the code file ${quoted(path)}`,
    overridesOf(Object.fromEntries(assignments)),
  );
  return { ...code, name: code.name + parameters };
}

/** YAML that `resolveCode` reads back exactly. */
export function formatCodeFile(code: SpaceTimeCode, description: string): string {
  const matrices = code.dispersion.map((matrix) => `  - ${JSON.stringify(matrix).replaceAll(',', ', ')}\n`);
  const head = [
    `version: ${CODE_FILE_VERSION}`,
    `name: ${JSON.stringify(code.name)}`,
    `description: ${JSON.stringify(description)}`,
  ];
  return `${head.join('\n')}\n# [real symbol][slot][antenna] of [re, im]\ndispersion:\n${matrices.join('')}`;
}
