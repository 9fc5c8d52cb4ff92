import { extname } from 'node:path';
import { quoted, TrislotError } from '../base/errors.js';
import { FirstFailure } from '../base/failures.js';
import { isReplaceable, writeFileWhole } from './output-file.js';

/** Extensions that promise a format, whether or not any command writes it. */
const KNOWN_EXTENSIONS = new Set(
  [
    'json jsonl yaml xml html csv tsv md tex',
    'svg pdf eps ps png jpg jpeg gif tif tiff webp emf fig',
    'npz npy mat h5 hdf5 parquet pkl xls xlsx ods docx gz zip tar',
    'sigmf sigmf-meta sigmf-data wav pcap',
  ].flatMap((line) => line.split(' ')),
);
const OTHER_SPELLINGS = new Map([
  ['htm', 'html'],
  ['yml', 'yaml'],
  ['ndjson', 'jsonl'],
]);

export interface OutputFlag<Format extends string> {
  flag: string;
  path: string | undefined;
  /** What it can write, by extension. The first is for `-`, pipes and names with no known extension. */
  formats: readonly Format[];
  /** Those that the name of a pipe or device can choose too. */
  pipeFormats?: readonly Format[];
}

export interface ResultOutput<Format extends string> {
  path: string;
  format: Format;
}

function extensionOf(path: string): string {
  const typed = extname(path).slice(1).toLowerCase();
  return OTHER_SPELLINGS.get(typed) ?? typed;
}

/** A log, trace or baseline has one format under any name, so a name that promises another only gets a notice. */
export function noteMisnamed(
  flag: string,
  path: string | undefined,
  holds: 'JSON' | 'JSON lines',
  onNotice: (line: string) => void,
): void {
  const extension = extensionOf(path ?? '');
  if (path !== undefined && KNOWN_EXTENSIONS.has(extension) && !['json', 'jsonl'].includes(extension))
    onNotice(`${flag} always writes ${holds}, though ${quoted(path)} is named .${extension}`);
}

function formatOf<Format extends string>(
  { flag, formats, pipeFormats = [] }: OutputFlag<Format>,
  path: string,
  onNotice: (line: string) => void,
): Format {
  const extension = extensionOf(path);
  if (!KNOWN_EXTENSIONS.has(extension) || extension === formats[0]) return formats[0];
  const isFile = isReplaceable(path);
  const named = (isFile ? formats : pipeFormats).find((format) => format === extension);
  if (named) return named;
  if (isFile) {
    const choices = formats.map((format) => `.${format}`).join(', ');
    throw new TrislotError(`${flag} cannot write ${quoted(path)} as .${extension}; it writes ${choices}`);
  }
  onNotice(`${quoted(path)} is no plain file, so ${flag} writes ${formats[0].toUpperCase()} to it`);
  return formats[0];
}

/** The format of each output that was asked for. Refuses a name that promises what its flag cannot write. */
export function chooseOutputs<const Format extends string>(
  flags: OutputFlag<Format>[],
  onNotice: (line: string) => void,
): ResultOutput<Format>[] {
  return flags.flatMap((one) =>
    one.path === undefined ? [] : [{ path: one.path, format: formatOf(one, one.path, onNotice) }],
  );
}

/**
 * Writes the outputs whose format has a writer; one that fails does not cost the others.
 * Only the `final` call writes to pipes and devices, which take a result once.
 */
export function writeOutputs<Format extends string>(
  outputs: ResultOutput<Format>[],
  writers: Partial<Record<Format, () => string | Uint8Array>>,
  final = true,
): void {
  const failure = new FirstFailure();
  for (const { path, format } of outputs) {
    const contents = writers[format];
    if (contents && (final || isReplaceable(path))) failure.attempt(() => writeFileWhole(path, contents()));
  }
  failure.rethrow();
}
