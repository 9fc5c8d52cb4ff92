import { closeSync, openSync, readSync, statSync } from 'node:fs';
import { quoted, TrislotError } from '../base/errors.js';
import { withFile } from '../files/file-errors.js';
import type { Datatype } from './datatypes.js';

/** A run of whole samples in a file. A pipe has one run, of infinite length. */
export interface Segment {
  firstByte: number;
  samples: number;
  /** UNCOUNTED where their number is unknown. */
  lostBefore: number;
}

/** A deflate stream within a file, and the checksum of what it inflates to. */
export interface Deflated {
  firstByte: number;
  bytes: number;
  checksum: { kind: 'adler32' | 'crc32'; value: number };
}

/** A stretch of an array that holds the same few values of every sample, such as one antenna's real parts. */
export interface Plane {
  firstByte: number;
  /** It may be narrower than the stream's datatype, which says what the values mean. */
  storedAs: Datatype;
  /** Where each of those values goes: 2 · channel for I, and one more for Q. */
  lanes: number[];
}

export interface ArrayLayout {
  planes: Plane[];
  /** The planes' positions are then those in the inflated bytes. */
  deflated?: Deflated;
}

export interface TextLayout {
  /** Counted from 1. */
  firstLine: number;
  /** A space stands for any run of spaces and tabs. */
  separator: string;
  fieldCount: number;
  /** The fields that are read: I and Q of each channel in turn, or one complex number for each. */
  columns: number[];
  isComplex: boolean;
}

/** One file's samples. Its channels are interleaved, unless it is an array or text, which have one segment. */
export interface SampleStream {
  path: string;
  datatype: Datatype;
  channels: number;
  segments: Segment[];
  array?: ArrayLayout;
  text?: TextLayout;
}

export const TRISLOT_EXTENSION_VERSION = '1.0.0';

/** What our SigMF extension adds, so that our own recordings need no flags. */
export interface TrislotMetadata {
  waveform?: string;
  numerology?: string;
  /** Where the signal lies in the samples, if it does not fill them. */
  linkRateHz?: number;
  signalOffsetHz?: number;
  swapsIq?: boolean;
}

/** All that is known of a recording before its samples are read. Plain data. */
export interface RecordingInfo {
  streams: SampleStream[];
  sampleRateHz?: number;
  frequencyHz?: number;
  trislot: TrislotMetadata;
  /** Every path that belongs to it. */
  files: string[];
  /** What was odd about it, for people. */
  notices: string[];
}

export function antennasOf(info: RecordingInfo): number {
  return info.streams.reduce((sum, stream) => sum + stream.channels, 0);
}

export function samplesOf(stream: SampleStream): number {
  return stream.segments.reduce((sum, segment) => sum + segment.samples, 0);
}

export function bytesPerSample({ datatype, channels }: Pick<SampleStream, 'datatype' | 'channels'>): number {
  return 2 * datatype.bytes * channels;
}

/** Whole samples in `bytes`, noting a cut-off one. */
export function wholeSamples(bytes: number, sampleBytes: number, notices: string[]): number {
  if (bytes % sampleBytes > 0)
    notices.push(
      `the last sample is cut off; its ${bytes % sampleBytes} byte(s) are ignored. If it was the start that was cut, drop them from there: "tail -c +${(bytes % sampleBytes) + 1} IN > OUT"`,
    );
  return Math.max(0, Math.floor(bytes / sampleBytes));
}

export function oneSegment(samples: number, firstByte: number = 0): Segment[] {
  return [{ firstByte, samples, lostBefore: 0 }];
}

/** A pipe counts too. */
export function isFile(path: string): boolean {
  try {
    return !statSync(path).isDirectory();
  } catch {
    return false;
  }
}

/** Infinite for `-` and for pipes. */
export function fileBytes(path: string): number {
  if (path === '-') return Infinity;
  const stats = withFile('read', path, () => statSync(path));
  if (stats.isDirectory()) throw new TrislotError(`cannot read ${quoted(path)}: it is a folder`);
  return stats.isFile() ? stats.size : Infinity;
}

/** Up to `count` bytes of a regular file. */
export function readBytesAt(path: string, position: number, count: number): Buffer {
  return withFile('read', path, () => {
    const descriptor = openSync(path, 'r');
    try {
      const bytes = Buffer.alloc(count);
      return bytes.subarray(0, readSync(descriptor, bytes, 0, count, position));
    } finally {
      closeSync(descriptor);
    }
  });
}
