import { basename, dirname, join } from 'node:path';
import { checkRange, quoted, TrislotError } from '../../base/errors.js';
import { formatQuantity } from '../../base/quantities.js';
import { UNCOUNTED } from '../../dsp/samples.js';
import { combineAntennas } from '../antennas.js';
import { type Datatype, parseSigmfDatatype, rawFormatOfName } from '../datatypes.js';
import {
  bytesPerSample,
  isFile,
  type RecordingInfo,
  type Segment,
  TRISLOT_EXTENSION_VERSION,
  wholeSamples,
} from '../recording-info.js';
import type { Description, RecordingFormat } from './format.js';
import { DISK, type Extent, openArchive, type SigmfStore } from './sigmf-store.js';

type Fields = Record<string, unknown>;

const MOST_CHANNELS = 64;

// Real files bend the schema: numbers in strings, a lone object for a list, nulls. Take what can be meant.
const fieldsOf = (value: unknown): Fields =>
  typeof value === 'object' && value !== null ? (value as Fields) : {};
const listOf = (value: unknown): unknown[] => (Array.isArray(value) ? value : value ? [value] : []);
const textOf = (value: unknown): string | undefined =>
  typeof value === 'string' && value !== '' ? value : undefined;

function numberOf(fields: Fields, key: string, name: string): number | undefined {
  const value = fields[key];
  if (value === undefined || value === null || value === '') return undefined;
  const number = typeof value === 'string' || typeof value === 'number' ? Number(value) : NaN;
  if (Number.isFinite(number)) return number;
  throw new TrislotError(`${key} in ${quoted(name)} is not a number: ${JSON.stringify(value).slice(0, 40)}`);
}

function countOf(fields: Fields, key: string, name: string): number | undefined {
  const count = numberOf(fields, key, name);
  return count === undefined
    ? undefined
    : checkRange(`${key} in ${quoted(name)}`, count, { least: 0, most: 2 ** 63, whole: true });
}

function readJson(store: SigmfStore, name: string): Fields {
  // Python writes NaN bare, and hand edits leave a comma before a closing bracket.
  const text = store
    .readText(name)
    .replace(/"(?:[^"\\]|\\.){0,4096}"|,(?=\s*[\]}])|-?Infinity|NaN/g, (token) =>
      token[0] === '"' ? token : token === ',' ? '' : 'null',
    );
  try {
    return fieldsOf(JSON.parse(text));
  } catch (error) {
    throw new TrislotError(
      `${quoted(name)} is not valid JSON: ${(error as Error).message.replace(/\s+/g, ' ').slice(0, 120)}`,
    );
  }
}

/** The entry of our own extension, in a recording that we wrote. */
function ourExtension(global: Fields): Fields | undefined {
  return listOf(global['core:extensions'])
    .map(fieldsOf)
    .find((extension) => extension.name === 'trislot');
}

/** A recording has one centre frequency for us, which is its first capture's. */
function retuneNotices([first, ...later]: Fields[], name: string): string[] {
  const frequencyOf = (capture: Fields): number => Number(capture['core:frequency'] ?? NaN) || NaN;
  const firstHz = frequencyOf(first);
  const retuned = later.find((capture) => Math.abs(frequencyOf(capture) - firstHz) > 0);
  if (!retuned) return [];
  const [from, to] = [firstHz, frequencyOf(retuned)].map((hz) => formatQuantity(hz, 'Hz', 10));
  const start = countOf(retuned, 'core:sample_start', name) ?? 0;
  return [
    `the recording is retuned to ${to} at sample ${start}; all of it is read unshifted, and labelled as ${from}`,
  ];
}

/** Each capture's header bytes come just before its samples; `core:global_index` shows samples that were lost. */
function segmentsOf(
  global: Fields,
  captures: Fields[],
  extent: Extent,
  sampleBytes: number,
  name: string,
  notices: string[],
): Segment[] {
  const starts = captures
    .map((capture) => ({
      start: countOf(capture, 'core:sample_start', name) ?? 0,
      headerBytes: countOf(capture, 'core:header_bytes', name) ?? 0,
      index: countOf(capture, 'core:global_index', name),
      isCounted: capture['trislot:gap_counted'],
    }))
    .sort((a, b) => a.start - b.start);
  const offset = countOf(global, 'core:offset', name) ?? 0;
  const origin = starts[0].start >= offset ? offset : 0;
  const end = extent.firstByte + extent.bytes - (countOf(global, 'core:trailing_bytes', name) ?? 0);
  const segments: Segment[] = [];
  let firstByte = extent.firstByte;
  for (const [i, { start, headerBytes, index, isCounted }] of starts.entries()) {
    firstByte += headerBytes;
    const declared = (starts[i + 1]?.start ?? Infinity) - (i === 0 ? origin : start);
    const samples = wholeSamples(Math.min(end - firstByte, declared * sampleBytes), sampleBytes, notices);
    const before = starts[i - 1]?.index;
    const jump =
      index === undefined || before === undefined
        ? 0
        : Math.max(0, index - before - (start - starts[i - 1].start));
    // Our first release had no such key, and wrote a jump of one for a gap of unknown length.
    const isUncounted = jump > 0 && !(isCounted ?? (jump > 1 || !ourExtension(global)));
    segments.push({ firstByte, samples, lostBefore: isUncounted ? UNCOUNTED : Math.min(jump, 2 ** 40) });
    if (samples < declared) break;
    firstByte += samples * sampleBytes;
  }
  return segments;
}

/** `given` stands in for a datatype that the metadata leaves out. */
function describePair(store: SigmfStore, metaName: string, given?: Datatype): RecordingInfo & Description {
  const metadata = readJson(store, metaName);
  const global = fieldsOf(metadata.global);
  const captures = listOf(metadata.captures ?? metadata.capture).map(fieldsOf);
  if (captures.length === 0) captures.push({});
  const typeName = textOf(global['core:datatype']);
  const datatype = typeName ? parseSigmfDatatype(typeName) : given;
  if (!datatype)
    throw new TrislotError(`${quoted(metaName)} has no core:datatype in its global object; give --format`);
  const ours = ourExtension(global);
  if (parseInt(String(ours?.version)) > parseInt(TRISLOT_EXTENSION_VERSION)) {
    throw new TrislotError(`${quoted(metaName)} was written by a newer trislot; upgrade to read it`);
  }

  const dataset = textOf(global['core:dataset']);
  const paired = metaName.replace(/meta$/i, (suffix) => (suffix === 'META' ? 'DATA' : 'data'));
  const named = dataset && join(dirname(metaName), basename(dataset.replaceAll('\\', '/')));
  const dataName = named && (store.has(named) || !store.has(paired)) ? named : paired;
  if (!store.has(dataName))
    throw new TrislotError(`the samples of ${quoted(metaName)} are missing: there is no ${quoted(dataName)}`);
  const extent = store.locate(dataName);

  const channels = countOf(global, 'core:num_channels', metaName) || 1;
  checkRange(`core:num_channels in ${quoted(metaName)}`, channels, { least: 1, most: MOST_CHANNELS });
  const layout = { datatype, channels };
  const notices = retuneNotices(captures, metaName);
  const segments = segmentsOf(global, captures, extent, bytesPerSample(layout), metaName, notices);
  const rate =
    numberOf(global, 'core:sample_rate', metaName) ??
    numberOf(captures[0], 'core:sample_rate', metaName) ??
    0;
  return {
    streams: [{ path: extent.path, ...layout, segments }],
    sampleRateHz: rate > 0 ? rate : undefined,
    frequencyHz: numberOf(captures[0], 'core:frequency', metaName),
    trislot: {
      waveform: textOf(global['trislot:waveform']),
      numerology: textOf(global['trislot:numerology']),
      linkRateHz: numberOf(global, 'trislot:link_rate', metaName),
      signalOffsetHz: numberOf(global, 'trislot:signal_offset', metaName),
      swapsIq: global['trislot:swap_iq'] === true || undefined,
    },
    files: [store.locate(metaName).path, extent.path],
    notices,
    usesFormat: !typeName,
  };
}

function describeCollection(store: SigmfStore, name: string, given?: Datatype): Description {
  const entries = listOf(fieldsOf(readJson(store, name).collection)['core:streams']);
  checkRange(`the number of recordings in ${quoted(name)}`, entries.length, {
    least: 1,
    most: MOST_CHANNELS,
  });
  const parts = entries.map((entry) => {
    // Before version 1.1 an entry was a [name, hash] pair.
    const stem = (textOf(entry) ?? textOf(fieldsOf(entry).name) ?? textOf(listOf(entry)[0]) ?? '').replace(
      /\.sigmf-(meta|data)$/,
      '',
    );
    const beside = join(dirname(name), `${stem}.sigmf-meta`);
    const inFolder = join(dirname(name), stem, `${basename(stem)}.sigmf-meta`);
    return describePair(store, store.has(inFolder) && !store.has(beside) ? inFolder : beside, given);
  });
  const info = combineAntennas(parts, `the recordings in ${quoted(name)}`);
  const usesFormat = parts.some((part) => part.usesFormat);
  return { ...info, files: [store.locate(name).path, ...info.files], usesFormat };
}

function describeArchive(path: string, given?: Datatype): Description {
  const archive = openArchive(path);
  const collection = archive.names.find((name) => name.endsWith('.sigmf-collection'));
  if (collection) return describeCollection(archive, collection, given);
  const recordings = archive.names.filter((name) => name.endsWith('.sigmf-meta'));
  if (recordings.length === 1) return describePair(archive, recordings[0], given);
  throw new TrislotError(
    `the archive ${quoted(path)} holds ${recordings.length} recordings and no collection${recordings.length > 1 ? '; unpack it and name one' : ''}`,
  );
}

/** The SigMF file that a name stands for, or else the name itself. */
export function completeSigmfName(path: string): string {
  if (/\.sigmf-data$/i.test(path)) {
    const meta = path.replace(/data$/i, (suffix) => (suffix === 'DATA' ? 'META' : 'meta'));
    if (isFile(meta)) return meta;
  }
  if (path === '-' || isFile(path)) return path;
  // A shell's completion stops at "name.sigmf-", and SigMF tools take the bare name.
  const stem = path.replace(/\.(sigmf-?)?$/i, '');
  return ['.sigmf-meta', '.sigmf-collection', '.sigmf'].map((suffix) => stem + suffix).find(isFile) ?? path;
}

export const sigmf: RecordingFormat = {
  claims: (path) => /\.sigmf-(meta|collection)$/i.test(path),
  describe: ({ path }, { datatype }) =>
    (/collection$/i.test(path) ? describeCollection : describePair)(DISK, path, datatype),
};

export const sigmfArchive: RecordingFormat = {
  hasSignature: (start) => /^ustar[\0 ]/.test(start.toString('latin1', 257, 263)),
  claims: (path) => /\.sigmf$/i.test(path),
  describe: ({ path }, { datatype }) => describeArchive(path, datatype),
};

/** Samples under a name of their own, as `x.bin` beside `x.bin.sigmf-meta`. */
export const sigmfDataset: RecordingFormat = {
  claims: (path, { datatype }) => !datatype && !rawFormatOfName(path) && isFile(`${path}.sigmf-meta`),
  describe: ({ path }) => describePair(DISK, `${path}.sigmf-meta`),
};
