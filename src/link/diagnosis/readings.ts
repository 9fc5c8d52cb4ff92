// The same bytes, read as another sample type or number of channels.
import { allocateSamples, sampleCount, type Samples, sliceSamples } from '../../dsp/samples.js';
import {
  type Datatype,
  decodeSamples,
  encodeSamples,
  RAW_FORMATS,
  rawDatatype,
  type RawFormat,
} from '../../recording/datatypes.js';
import { antennasOf, type RecordingInfo } from '../../recording/recording-info.js';

/** How the bytes of each file become samples. */
export interface Reading {
  format: RawFormat;
  channels: number;
}

/** A run that starts on a multiple of this many samples starts on a whole sample in every other reading. */
export const ALIGNMENT_SAMPLES = 96;

/** No receiver writes floats outside this range, while the bytes of other types fall there half of the time. */
const [LEAST_FLOAT, MOST_FLOAT] = [1e-25, 1e12];
const JUDGED_SAMPLES = 16384;
const MOST_ABSURD_SHARE = 0.01;
/** Integer types whose spreads differ by less are equally likely. */
const SPREAD_TOLERANCE = 1.5;

function formatOf({ kind, bytes }: Datatype): RawFormat | undefined {
  return RAW_FORMATS.find(
    (format) => rawDatatype(format).kind === kind && rawDatatype(format).bytes === bytes,
  );
}

/** Without those that differ from another only in scale. */
export const DISTINCT_FORMATS = RAW_FORMATS.filter((format) => formatOf(rawDatatype(format)) === format);

/** How the recording is read, if that is as a raw type. */
export function rawReadingOf({ streams }: RecordingInfo): Reading | undefined {
  const [{ datatype, channels }] = streams;
  const format = formatOf(datatype);
  if (!format) return undefined;
  const isAlike = streams.every(
    (stream) =>
      !(stream.array ?? stream.text) &&
      stream.channels === channels &&
      JSON.stringify(stream.datatype) === JSON.stringify(rawDatatype(format)),
  );
  return isAlike ? { format, channels } : undefined;
}

/** The same, if its bytes can be had back from the samples of so many antennas. */
export function readingOf(recording: RecordingInfo, antennas: number): Reading | undefined {
  const isWhole = recording.streams[0].datatype.bytes <= 4 && antennas === antennasOf(recording);
  return isWhole ? rawReadingOf(recording) : undefined;
}

/** Samples that were read as `from`, as they would have been read as `to`. */
export function reread(samples: Samples, from: Reading, to: Reading, bigEndian: boolean = false): Samples {
  if (from.format === to.format && from.channels === to.channels && !bigEndian) return samples;
  const [before, after] = [rawDatatype(from.format), { ...rawDatatype(to.format), bigEndian }];
  const fileBytes = 2 * before.bytes * from.channels * sampleCount(samples);
  const sampleBytes = 2 * after.bytes * to.channels;
  const count = Math.floor(fileBytes / sampleBytes);
  const files = Array.from({ length: samples.length / from.channels }, (_, file) =>
    samples.slice(file * from.channels, (file + 1) * from.channels),
  );
  return files.flatMap((channels) => {
    const bytes = encodeSamples(channels, before, new Uint8Array(fileBytes));
    const targets = allocateSamples(to.channels, count);
    // The bytes may be the samples' own, and swapping them changes them.
    const own = bigEndian ? bytes.slice() : bytes;
    decodeSamples(Buffer.from(own.buffer, own.byteOffset, count * sampleBytes), after, targets);
    return targets;
  });
}

function areSaneFloats(values: Float32Array): boolean {
  let [sane, absurd] = [0, 0];
  for (let i = 0; i < values.length; i++) {
    const size = Math.abs(values[i]);
    if (size > LEAST_FLOAT && size < MOST_FLOAT) sane++;
    else if (size !== 0) absurd++;
  }
  return absurd < MOST_ABSURD_SHARE * sane;
}

function rootMeanSquare(values: Float32Array): number {
  let energy = 0;
  for (let i = 0; i < values.length; i++) energy += values[i] * values[i];
  return Math.sqrt(energy / Math.max(1, values.length));
}

/** From where the samples first change, if they do. */
function excerptOf(samples: Samples): Samples | undefined {
  const change = samples[0].findIndex((value, i, values) => value !== values[i & 1]);
  if (change < 0) return undefined;
  const start = ALIGNMENT_SAMPLES * Math.floor(change / 2 / ALIGNMENT_SAMPLES);
  return sliceSamples(samples, start, start + JUDGED_SAMPLES);
}

/** Only floats look like floats, and count as having no spread. The wrong integer type spreads the values over the whole range. */
function rankFormats(
  excerpt: Samples,
  reading: Reading,
  bigEndian: boolean,
): { format: RawFormat; spread: number }[] {
  const valuesAs = (format: RawFormat): Float32Array =>
    reread(excerpt, reading, { ...reading, format }, bigEndian)[0];
  const isFloat = (format: RawFormat): boolean => rawDatatype(format).kind === 'f';
  const float = DISTINCT_FORMATS.filter(isFloat).find((format) => areSaneFloats(valuesAs(format)));
  if (float) return [{ format: float, spread: 0 }];
  return DISTINCT_FORMATS.filter((format) => !isFloat(format))
    .map((format) => ({ format, spread: rootMeanSquare(valuesAs(format)) }))
    .sort((a, b) => a.spread - b.spread);
}

/** The types that the bytes may really have, or undefined if they never change. */
export function likelyFormats(samples: Samples, reading: Reading): RawFormat[] | undefined {
  const excerpt = excerptOf(samples);
  const ranked = excerpt && rankFormats(excerpt, reading, false);
  return ranked
    ?.filter(({ spread }) => spread <= SPREAD_TOLERANCE * ranked[0].spread)
    .map(({ format }) => format);
}

/** The type that, big-endian, suits the bytes clearly better than any little-endian one, if there is one. */
export function bigEndianFormat(samples: Samples, reading: Reading): RawFormat | undefined {
  const excerpt = excerptOf(samples);
  if (!excerpt) return undefined;
  const [[little], [big]] = [false, true].map((bigEndian) => rankFormats(excerpt, reading, bigEndian));
  return SPREAD_TOLERANCE * big.spread < little.spread ? big.format : undefined;
}
