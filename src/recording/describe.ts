import { statSync } from 'node:fs';
import { extname } from 'node:path';
import { quoted, TrislotError } from '../base/errors.js';
import { chooseName } from '../base/names.js';
import { RAW_FORMAT_ALIASES, RAW_FORMATS, rawDatatype, type RawFormat } from './datatypes.js';
import {
  antennasOf,
  bytesPerSample,
  fileBytes,
  readBytesAt,
  type RecordingInfo,
  wholeSamples,
} from './recording-info.js';
import { combine, describeArchive, describeSigmf } from './sigmf.js';
import { DISK } from './sigmf-store.js';
import { describeWav, looksLikeWav } from './wav.js';

export interface RawOptions {
  /** Needed unless the file's extension names it. */
  format?: string;
  /** Interleaved antennas; 1 if not given. */
  channels?: number;
  /** The array to read, where the file holds several. */
  variable?: string;
}

export function parseRawFormat(text: string): RawFormat {
  return chooseName('sample format', text, RAW_FORMATS, RAW_FORMAT_ALIASES);
}

export function rawFormatOfName(path: string): RawFormat | undefined {
  const extension = extname(path).slice(1).toLowerCase();
  return [...RAW_FORMATS, ...Object.keys(RAW_FORMAT_ALIASES)].includes(extension)
    ? parseRawFormat(extension)
    : undefined;
}

function isFile(path: string): boolean {
  try {
    return !statSync(path).isDirectory();
  } catch {
    return false;
  }
}

function describeRaw(path: string, format: RawFormat, channels: number): RecordingInfo {
  const layout = { datatype: rawDatatype(format), channels };
  const notices: string[] = [];
  const segments = [
    { firstByte: 0, samples: wholeSamples(fileBytes(path), bytesPerSample(layout), notices), lostBefore: 0 },
  ];
  return { streams: [{ path, ...layout, segments }], trislot: {}, files: [path], notices };
}

/** Finds out what a recording is from its name, its neighbours and its first bytes. Several are its antennas. */
export function describeRecording(paths: string | string[], options: RawOptions = {}): RecordingInfo {
  const parts = [paths].flat().map((path) => describeFile(path, options));
  if (parts.length === 0) throw new TrislotError('the list of recordings is empty');
  const info = combine(parts, [paths].flat().join(', '));
  if (options.variable !== undefined)
    info.notices.push('--variable is ignored, because the recording has none');
  return info;
}

function describeFile(path: string, { format, channels = 1 }: RawOptions = {}): RecordingInfo {
  const given = format === undefined ? undefined : parseRawFormat(format);
  const described = (info: RecordingInfo): RecordingInfo => {
    if (given) info.notices.push('--format is ignored, because the recording states its own');
    if (channels !== 1 && channels !== antennasOf(info))
      info.notices.push('--channels is ignored, because the recording states its own');
    return info;
  };
  if (/\.sigmf-(meta|collection)$/i.test(path)) return described(describeSigmf(DISK, path));
  if (/\.sigmf-data$/i.test(path)) {
    const meta = path.replace(/data$/i, (suffix) => (suffix === 'DATA' ? 'META' : 'meta'));
    if (isFile(meta)) return described(describeSigmf(DISK, meta));
  }
  if (path !== '-' && !isFile(path)) {
    // A shell's completion stops at "name.sigmf-", and SigMF tools take the bare name.
    const stem = path.replace(/\.(sigmf-?)?$/i, '');
    const found = ['.sigmf-meta', '.sigmf-collection', '.sigmf'].map((suffix) => stem + suffix).find(isFile);
    if (found) return describeRecording(found, { format, channels });
  }
  const bytes = fileBytes(path);
  if (/\.sigmf$/i.test(path)) return described(describeArchive(path));
  if (/\.(gz|xz|zip|zst|bz2)$/i.test(path))
    throw new TrislotError(`${quoted(path)} is compressed; unpack it first`);
  if (/\.wav$/i.test(path) || (bytes < Infinity && looksLikeWav(readBytesAt(path, 0, 12))))
    return described(describeWav(path));
  const raw = given ?? rawFormatOfName(path);
  if (raw) return describeRaw(path, raw, channels);
  if (isFile(`${path}.sigmf-meta`)) return described(describeSigmf(DISK, `${path}.sigmf-meta`));
  const name = path === '-' ? 'standard input' : quoted(path);
  throw new TrislotError(
    `${name} has no SigMF metadata; for raw IQ give --format ${RAW_FORMATS.join('|')} and --rate`,
  );
}
