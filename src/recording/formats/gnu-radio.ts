// GNU Radio's File Meta Sink (gr-blocks/lib/file_meta_sink_impl.cc). Each segment has a header and a dictionary of
// extras: just before its samples, or with all the others in <name>.hdr.
import { TrislotError } from '../../base/errors.js';
import { type Datatype, isAlike, rawFormatLike } from '../datatypes.js';
import {
  bytesPerSample,
  fileBytes,
  isFile,
  readBytesAt,
  type Segment,
  wholeSamples,
} from '../recording-info.js';
import type { Description, FormatHints, InputFile, RecordingFormat } from './format.js';
import { PmtParser, type PmtValue } from './pmt.js';

/** METADATA_HEADER_SIZE. */
const FIXED_HEADER_BYTES = 149;
const MOST_EXTRA_BYTES = 2 ** 20;
const MOST_SEGMENTS = 250_000;
const MOST_LOST_SAMPLES = 2 ** 40;
/** By gr_file_types: byte, short, int, long, long long, float, double. */
const DATATYPES = (['i1', 'i2', 'i4', 'i4', 'i8', 'f4', 'f8'] as const).map(
  ([kind, bytes]) => ({ kind, bytes: Number(bytes), bigEndian: false }) as Datatype,
);

interface Header {
  /** With the extras. */
  headerBytes: number;
  dataBytes: number;
  itemBytes: number;
  datatype: Datatype;
  isComplex: boolean;
  itemRateHz: number;
  /** Apart, since one double cannot hold a date to the sample. */
  time: { seconds: number; fraction: number };
}

const isCount = (value?: PmtValue): value is number => Number.isSafeInteger(value) && Number(value) >= 0;
const positive = (value?: PmtValue): number | undefined =>
  typeof value === 'number' && value > 0 && value < Infinity ? value : undefined;

function parseDictionary(bytes: Buffer): Map<PmtValue, PmtValue> | undefined {
  try {
    return new PmtParser(bytes).dictionary();
  } catch (error) {
    if (error instanceof TrislotError) return undefined;
    throw error;
  }
}

function parseHeader(bytes: Buffer): Header | undefined {
  const fields = parseDictionary(bytes);
  const [headerBytes, dataBytes, itemBytes, type, rate, time] = [
    'strt',
    'bytes',
    'size',
    'type',
    'rx_rate',
    'rx_time',
  ].map((key) => fields?.get(key));
  if (!isCount(headerBytes) || !isCount(dataBytes) || !isCount(itemBytes) || !isCount(type)) return undefined;
  const datatype = DATATYPES.at(type);
  if (headerBytes < FIXED_HEADER_BYTES || itemBytes === 0 || !datatype) return undefined;
  const [seconds = 0, fraction = 0] = Array.isArray(time) ? time.map(Number) : [];
  const [isComplex, itemRateHz] = [fields?.get('cplx') === true, positive(rate) ?? 0];
  return { headerBytes, dataBytes, itemBytes, datatype, isComplex, itemRateHz, time: { seconds, fraction } };
}

/** The first key is enough, so that a damaged header is refused and not read as samples. */
function startsWithHeader(start: Buffer): boolean {
  // eslint-disable-next-line no-control-regex -- the tags of a list, a pair and a symbol
  return /^[\x07\x09]\x07\x02\0.(strt|bytes|rx_rate|rx_time|cplx|type|size|version)/s.test(
    start.toString('latin1', 0, 12),
  );
}

/** Finds overflows: after one, a radio tags the stream with its time. */
class Timeline {
  private previous: Header;
  private stamped: Header;
  private itemsSinceStamp = 0;

  constructor(private readonly first: Header) {
    this.previous = this.stamped = first;
  }

  /** For each header after the first, in turn. */
  itemsLostBefore(header: Header): number {
    const { previous, stamped, first } = this;
    const itemsFrom = ({ time }: Header): number =>
      Math.round(
        (header.time.seconds - time.seconds + (header.time.fraction - time.fraction)) * header.itemRateHz,
      );
    const previousItems = previous.dataBytes / previous.itemBytes;
    this.itemsSinceStamp += previousItems;
    this.previous = header;
    // Without a radio's stamp the sink starts at zero. It repeats the time at any other tag, and adds a full segment's.
    const hasStamps = first.time.seconds + first.time.fraction > 0;
    if (!hasStamps || [0, previousItems].includes(itemsFrom(previous))) return 0;
    const lost = itemsFrom(stamped) - this.itemsSinceStamp;
    [this.stamped, this.itemsSinceStamp] = [header, 0];
    return lost > 0 ? lost : 0;
  }
}

/** Real items are I and Q in turn if they come in twos, or if the user names their type. */
function layoutOf(
  { datatype, isComplex, itemBytes }: Header,
  hints: FormatHints,
  notices: string[],
): { datatype: Datatype; channels: number; usesFormat: boolean } {
  const valuesPerItem = itemBytes / datatype.bytes;
  const usesFormat = !isComplex && valuesPerItem !== 2;
  if (!Number.isInteger(valuesPerItem))
    throw new TrislotError(`its items of ${itemBytes} bytes cannot hold values of ${datatype.bytes}`);
  if (usesFormat && !(hints.datatype && isAlike(hints.datatype, datatype))) {
    const format = rawFormatLike(datatype);
    throw new TrislotError(
      `its samples are real${format ? `; if they are I and Q in turn, give --format ${format}` : ''}`,
    );
  }
  if (valuesPerItem > 2 && hints.channels === undefined)
    notices.push(
      `each item's ${valuesPerItem / 2} samples are read in turn; if they are antennas, give --channels`,
    );
  return { datatype, channels: hints.channels ?? 1, usesFormat };
}

/** Where each segment's bytes lie in the data file. The last may hold more than its header had been told. */
function* findSegments(
  data: InputFile,
  headersPath: string,
  notices: string[],
): Generator<{ header: Header; firstByte: number; bytes: number }> {
  const isInline = headersPath === data.path;
  const headersEnd = fileBytes(headersPath);
  const headerAt = (position: number): Header | undefined =>
    position < headersEnd ? parseHeader(readBytesAt(headersPath, position, FIXED_HEADER_BYTES)) : undefined;
  let [headerByte, firstByte] = [0, 0];
  for (let header = headerAt(0); header;) {
    if (isInline) firstByte = headerByte + header.headerBytes;
    headerByte += header.headerBytes + (isInline ? header.dataBytes : 0);
    const next = headerAt(headerByte);
    const rest = Math.max(0, data.bytes - firstByte);
    // The sink fills in a segment's size as it ends, so a flowgraph that is killed leaves the last at zero.
    const bytes = next || (isInline && header.dataBytes > 0) ? Math.min(header.dataBytes, rest) : rest;
    if (!next && (!isInline || header.dataBytes > 0) && headersEnd - headerByte >= FIXED_HEADER_BYTES)
      throw new TrislotError(`the header at byte ${headerByte} is damaged`);
    if (bytes !== header.dataBytes)
      notices.push(
        `the last header states ${header.dataBytes} bytes of samples, but the file holds ${bytes}; all of those are read`,
      );
    yield { header, firstByte, bytes };
    if (bytes < header.dataBytes) return;
    firstByte += bytes;
    header = next;
  }
}

function describeSegments(data: InputFile, headersPath: string, hints: FormatHints): Description {
  const first = parseHeader(readBytesAt(headersPath, 0, FIXED_HEADER_BYTES));
  if (!first) throw new TrislotError('its first header is damaged');
  const notices: string[] = [];
  const { usesFormat, ...layout } = layoutOf(first, hints, notices);
  const sampleBytes = bytesPerSample(layout);
  const timeline = new Timeline(first);
  const runs: { firstByte: number; bytes: number; lostBefore: number }[] = [];
  for (const { header, firstByte, bytes } of findSegments(data, headersPath, notices)) {
    const last = runs.at(-1);
    const changes =
      header.itemRateHz !== first.itemRateHz ||
      header.itemBytes !== first.itemBytes ||
      header.datatype !== first.datatype;
    if (changes && bytes > 0) {
      notices.push(`the rate or type changes at byte ${firstByte}; reading stops there`);
      break;
    }
    const lostItems = last ? timeline.itemsLostBefore(header) : 0;
    const lostBefore = Math.min(Math.round((lostItems * header.itemBytes) / sampleBytes), MOST_LOST_SAMPLES);
    if (last && lostBefore === 0 && (bytes === 0 || last.firstByte + last.bytes === firstByte))
      last.bytes += bytes;
    else if (last && last.bytes % sampleBytes > 0)
      throw new TrislotError(
        `a segment ends within a sample of ${layout.channels} channel(s), before byte ${firstByte}`,
      );
    else if (runs.push({ firstByte, bytes, lostBefore }) > MOST_SEGMENTS)
      throw new TrislotError(
        `it has more than ${MOST_SEGMENTS} segments; record with a detached header, or fewer tags`,
      );
  }
  const segments = runs.map(({ firstByte, bytes, lostBefore }): Segment => ({
    firstByte,
    samples: wholeSamples(bytes, sampleBytes, notices),
    lostBefore,
  }));
  const extraBytes = Math.min(first.headerBytes - FIXED_HEADER_BYTES, MOST_EXTRA_BYTES);
  const extras = parseDictionary(readBytesAt(headersPath, FIXED_HEADER_BYTES, extraBytes));
  return {
    streams: [{ path: data.path, ...layout, segments }],
    sampleRateHz: positive(first.itemRateHz),
    frequencyHz: positive(extras?.get('rx_freq')),
    files: [...new Set([data.path, headersPath])],
    notices,
    usesFormat,
  };
}

export const gnuRadioInline: RecordingFormat = {
  noun: 'GNU Radio meta file',
  hasSignature: startsWithHeader,
  describe(file, hints) {
    if (!/\.hdr$/i.test(file.path)) return describeSegments(file, file.path, hints);
    const path = file.path.slice(0, -'.hdr'.length);
    const bytes = fileBytes(path);
    if (bytes === Infinity) throw new TrislotError('its samples must be in a file, not a pipe');
    return describeSegments({ ...file, path, bytes }, file.path, hints);
  },
};

const isRegularFile = (path: string): boolean => isFile(path) && fileBytes(path) < Infinity;

export const gnuRadioDetached: RecordingFormat = {
  noun: 'GNU Radio meta file',
  claims: (path) =>
    [path, `${path}.hdr`].every(isRegularFile) &&
    startsWithHeader(readBytesAt(`${path}.hdr`, 0, FIXED_HEADER_BYTES)),
  describe: (file, hints) => describeSegments(file, `${file.path}.hdr`, hints),
};
