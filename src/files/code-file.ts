import { statSync } from 'node:fs';
import { basename, extname } from 'node:path';
import { z } from 'zod';
import { at, quoted, TrislotError } from '../base/errors.js';
import { findCode } from '../stbc/catalogue/catalogue.js';
import type { CodeMatrix, SpaceTimeCode } from '../stbc/code.js';
import { ownCode, readConstants, readMatrix } from '../stbc/notation/own-code.js';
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
  'symbols',
  'rate',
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
  constants: z.record(z.string(), entry).optional(),
  matrix: z.union([z.array(z.union([entry, z.array(entry)])), z.string()]).optional(),
  dispersion: z.array(z.array(z.array(z.tuple([part, part])))).optional(),
});

/** Entries lie between commas, ampersands, semicolons or tabs. */
function splitRow(row: string): string[] {
  const bare = row
    .trim()
    .replace(/^\[|\]?\s*(?:[,;]|\\\\)?$/g, '')
    .trim();
  return bare.split(/[,&;]/.test(bare) ? /[,&;]/ : /\t+/);
}

function rowsOfText(text: string): string[] {
  return text
    .split('\n')
    .map((line) => line.replace(/[#%].*/, '').trim())
    .filter((line) => /[^\s[\],;]/.test(line));
}

/** A bare matrix, a row a line; lines like `a = 0.8245` define constants. */
function readPlainText(text: string): CodeMatrix[] {
  // Spreadsheets quote their cells.
  const lines = rowsOfText(text.replaceAll('"', ''));
  if (lines.length === 0) throw new TrislotError('it holds no matrix');
  const definitions = lines
    .filter((line) => line.includes('='))
    .map((line) => line.replace(/;$/, '').split(/\s*=\s*(.*)/, 2) as [string, string]);
  return readMatrix(lines.filter((line) => !line.includes('=')).map(splitRow), readConstants(definitions));
}

export function parseCodeText(text: string, fallbackName: string, place: string): SpaceTimeCode {
  if (!rowsOfText(text).some((line) => line.includes(':')))
    return at(place, () => ownCode(fallbackName, readPlainText(text)));
  const { name = fallbackName, constants = {}, matrix, dispersion } = parseStructuredText(text, FILE, place);
  return at(place, () => {
    if ((matrix === undefined) === (dispersion === undefined))
      throw new TrislotError('give either a matrix or a dispersion');
    const rows = typeof matrix === 'string' ? rowsOfText(matrix) : (matrix ?? []);
    return ownCode(
      name,
      dispersion ??
        readMatrix(
          rows.map((row) => (typeof row === 'string' ? splitRow(row) : row)),
          readConstants(Object.entries(constants)),
        ),
    );
  });
}

/** Whether `--code` names a file. A catalogue name wins over a file of that name; `./siso` is the file. */
export function isCodeFile(text: string): boolean {
  try {
    findCode(text.split(':')[0]);
    return false;
  } catch {
    return (
      /[./\\]/.test(text.split(':')[0]) ||
      statSync(text.replaceAll('\0', '') || '.', { throwIfNoEntry: false })?.isFile() === true
    );
  }
}

/** A catalogue name, a family with parameters, or a file. */
export function resolveCode(text: string): SpaceTimeCode {
  const choice = text.trim();
  if (!isCodeFile(choice)) return findCode(choice);
  return parseCodeText(
    readTextFile(choice, KIND),
    basename(choice, extname(choice)),
    `the code file ${quoted(choice)}`,
  );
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
