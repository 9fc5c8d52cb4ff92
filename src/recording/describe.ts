import { resolve } from 'node:path';
import { at, quoted, TrislotError } from '../base/errors.js';
import { combineAntennas } from './antennas.js';
import { parseRawFormat, RAW_FORMATS, rawDatatype } from './datatypes.js';
import { formatOf } from './formats/catalogue.js';
import type { Description, FormatHints } from './formats/format.js';
import { completeSigmfName } from './formats/sigmf.js';
import { antennasOf, fileBytes, readBytesAt, type RecordingInfo } from './recording-info.js';

export interface RawOptions {
  /** Needed unless the file, or its extension, says. */
  format?: string;
  /** Interleaved antennas in each file; 1 if not given. */
  channels?: number;
  /** The array to read, where the file holds several. */
  variable?: string;
}

const SIGNATURE_BYTES = 16384;
const MOST_FILES = 8;

function describeFile(path: string, hints: FormatHints): RecordingInfo & Description {
  const bytes = fileBytes(path);
  const start = bytes === Infinity ? Buffer.alloc(0) : readBytesAt(path, 0, SIGNATURE_BYTES);
  const name = path === '-' ? 'standard input' : quoted(path);
  const format = formatOf(path, start, hints);
  if (!format) {
    throw new TrislotError(
      `${name} has no SigMF metadata and no header that is known; for raw IQ give --format ${RAW_FORMATS.join('|')} and --rate`,
    );
  }
  const describe = (): Description => {
    if (format.noun && bytes === Infinity) throw new TrislotError('it must be a file, not a pipe');
    return format.describe({ path, bytes, start }, hints);
  };
  const description = format.noun ? at(`cannot read the ${format.noun} ${name}`, describe) : describe();
  return { trislot: {}, files: [path], ...description };
}

/** Finds out what a recording is from its name, its neighbours and its contents. Several are the antennas of one. */
export function describeRecording(
  paths: string | string[],
  { format, channels, variable }: RawOptions = {},
): RecordingInfo {
  const datatype = format === undefined ? undefined : rawDatatype(parseRawFormat(format));
  const named = [paths].flat().map(completeSigmfName);
  if (named.length === 0 || named.length > MOST_FILES)
    throw new TrislotError(`give 1 to ${MOST_FILES} recordings, not ${named.length}`);
  const distinct = [...new Map(named.map((path) => [resolve(path), path])).values()];
  const parts = distinct.map((path) => describeFile(path, { datatype, channels, variable }));
  const info = combineAntennas(parts, 'the recordings');
  if (distinct.length < named.length) info.notices.push('a recording that is named twice is read once');
  if (datatype && !parts.some((part) => part.usesFormat))
    info.notices.push('--format is ignored, because the recording states its own');
  if (channels !== undefined && channels > 1 && !parts.some((part) => antennasOf(part) === channels))
    info.notices.push('--channels is ignored, because the recording states its own');
  if (variable !== undefined && !parts.some((part) => part.usesVariable))
    info.notices.push('--variable is ignored, because the recording has no named arrays');
  return info;
}
