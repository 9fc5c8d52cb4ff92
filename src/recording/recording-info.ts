import { closeSync, openSync, readSync, statSync } from 'node:fs';
import { quoted, TrislotError } from '../base/errors.js';
import { withFile } from '../files/file-errors.js';
import type { Datatype } from './datatypes.js';

/** A run of whole samples in a file. A pipe has one run, of infinite length. */
export interface Segment {
  firstByte: number;
  samples: number;
  lostBefore: number;
}

/** One file's samples, with its channels interleaved. */
export interface SampleStream {
  path: string;
  datatype: Datatype;
  channels: number;
  segments: Segment[];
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
    notices.push(`the last sample is cut off; its ${bytes % sampleBytes} byte(s) are ignored`);
  return Math.max(0, Math.floor(bytes / sampleBytes));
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
