import { statSync } from 'node:fs';
import { extname } from 'node:path';
import { quoted, TrislotError } from '../base/errors.js';
import { packageVersion } from '../base/package.js';
import { Scratch } from '../dsp/planes.js';
import { type Samples, UNCOUNTED } from '../dsp/samples.js';
import { OutputFile, refuseNameless } from '../files/output-file.js';
import {
  type Datatype,
  encodeSamples,
  parseRawFormat,
  rawDatatype,
  type RawFormat,
  rawFormatOfName,
} from './datatypes.js';
import { bytesPerSample, TRISLOT_EXTENSION_VERSION, type TrislotMetadata } from './recording-info.js';

export interface RecordingOptions {
  antennas: number;
  sampleRateHz: number;
  frequencyHz?: number;
  description?: string;
  /** The sample type; by default the one that the extension names, or cf32. */
  format?: string;
  trislot?: TrislotMetadata;
}

export interface Annotation {
  startSample: number;
  sampleCount: number;
  label: string;
  comment?: string;
}

interface Capture {
  start: number;
  index: number;
  /** Of the gap before it. */
  isCounted?: boolean;
}

const SIGMF_TYPES: Record<RawFormat, string> = {
  cf32: 'cf32_le',
  cs16: 'ci16_le',
  cs8: 'ci8',
  cu8: 'cu8',
  cf64: 'cf64_le',
  sc16q11: 'ci16_le',
};
/** Later gaps go unmarked, which keeps memory bounded. */
const MOST_CAPTURES = 50_000;
const ROOM_FOR_METADATA_BYTES = 65536;

/** The samples' path, and the metadata's unless the name asks for raw IQ. */
export function recordingFiles(path: string): [data: string, meta?: string] {
  if (/\.(wav|sigmf|sigmf-collection)$/i.test(path)) {
    throw new TrislotError(
      `cannot write ${quoted(path)}: name a .sigmf-meta pair, or raw .cf32, .cs16, .cs8 or .cu8`,
    );
  }
  refuseNameless(path);
  if (path === '-' || rawFormatOfName(path) || isDeviceOrPipe(path)) return [path];
  const stem = path.replace(/\.sigmf-(meta|data)$/i, '');
  return [`${stem}.sigmf-data`, `${stem}.sigmf-meta`];
}

/** What a reader of the recording will have to be told. */
export function writingNotices(
  path: string,
  { antennas, format }: Pick<RecordingOptions, 'antennas' | 'format'>,
): string[] {
  const notices: string[] = [];
  const named = rawFormatOfName(path);
  const held = format === undefined ? named : parseRawFormat(format);
  const [, metaPath] = recordingFiles(path);
  if (named && named !== held)
    notices.push(`the recording is named like ${named} but holds ${held}, so read it with --format`);
  if (metaPath === undefined && antennas > 1)
    notices.push(
      `the raw samples have ${antennas} interleaved channels, so read them with --channels ${antennas}`,
    );
  if (metaPath !== undefined && !/^(\.sigmf-(meta|data))?$/i.test(extname(path)))
    notices.push(`only SigMF and raw IQ are written, so the recording is ${quoted(metaPath)}`);
  return notices;
}

function isDeviceOrPipe(path: string): boolean {
  try {
    const stats = statSync(path);
    return !stats.isFile() && !stats.isDirectory();
  } catch {
    return false;
  }
}

/** Writes a SigMF pair, or raw IQ, with the antennas interleaved. Nothing appears under its name before `checkpoint` or `close`. */
export class RecordingWriter {
  private readonly format: RawFormat;
  private readonly datatype: Datatype;
  private readonly data: OutputFile;
  private readonly metaPath?: string;
  /** The metadata that is being written; none after a checkpoint. */
  private meta?: OutputFile;
  private capturesSaved = 0;
  private readonly workspace = new Scratch(Uint8Array);
  private readonly captures: Capture[] = [{ start: 0, index: 0 }];
  private annotations = 0;

  constructor(
    path: string,
    private readonly options: RecordingOptions,
  ) {
    const [dataPath, metaPath] = recordingFiles(path);
    this.format = options.format ? parseRawFormat(options.format) : (rawFormatOfName(path) ?? 'cf32');
    this.datatype = rawDatatype(this.format);
    this.metaPath = metaPath;
    this.meta = metaPath === undefined ? undefined : this.startMetadata(metaPath);
    try {
      this.data = new OutputFile(dataPath);
    } catch (error) {
      this.meta?.discard();
      throw error;
    }
  }

  get samplesWritten(): number {
    return Math.floor(this.data.length / this.sampleBytes);
  }

  write(samples: Samples): void {
    const workspace = this.workspace.atLeast((samples[0].length / 2) * this.sampleBytes);
    this.data.write(encodeSamples(samples, this.datatype, workspace));
  }

  /** Starts a new capture, whose `core:global_index` shows the samples that are missing here: one, if they are UNCOUNTED. */
  markGap(lostSamples: number): void {
    const last = this.captures[this.captures.length - 1];
    const start = this.samplesWritten;
    const isCounted = lostSamples !== UNCOUNTED;
    const leastLost = isCounted ? lostSamples : 1;
    if (start === last.start) {
      last.index += leastLost;
      last.isCounted &&= isCounted;
    } else if (this.captures.length < MOST_CAPTURES) {
      this.captures.push({ start, index: last.index + start - last.start + leastLost, isCounted });
    }
  }

  /** In the order of their starts. They go straight to disk. */
  annotate(annotations: Annotation[]): void {
    const lines = annotations.map(({ startSample, sampleCount, label, comment }) => {
      const fields = {
        'core:sample_start': startSample,
        'core:sample_count': sampleCount,
        'core:label': label,
        'core:comment': comment,
      };
      return `${this.annotations++ > 0 ? ',' : ''}\n    ${JSON.stringify(fields)}`;
    });
    this.meta?.write(lines.join(''));
  }

  /** Puts a valid recording of the samples so far under its name, where it goes on growing. Not for one with annotations. */
  checkpoint(): void {
    const captures = this.capturesWithSamples().length;
    if (this.samplesWritten === 0 || captures === this.capturesSaved) return;
    this.endMetadata();
    this.data.publish();
    this.meta?.commit();
    this.meta = undefined;
    this.capturesSaved = captures;
  }

  /** After a failed write this keeps the samples that fitted, as a valid recording without annotations. */
  close(): void {
    try {
      if ((this.data.failed || this.meta?.failed) && this.data.seekable) this.salvage();
      this.endMetadata();
      this.data.commit();
      this.meta?.commit();
    } finally {
      this.discard();
    }
  }

  discard(): void {
    this.data.discard();
    this.meta?.discard();
  }

  private get sampleBytes(): number {
    return bytesPerSample({ datatype: this.datatype, channels: this.options.antennas });
  }

  private salvage(): void {
    const room = this.metaPath ? ROOM_FOR_METADATA_BYTES + 150 * this.captures.length : 0;
    this.data.resize(
      this.sampleBytes * Math.max(0, Math.floor((this.data.length - room) / this.sampleBytes)),
    );
    this.meta?.discard();
    this.meta = undefined;
  }

  private capturesWithSamples(): Capture[] {
    return this.captures.filter(({ start }) => start === 0 || start < this.samplesWritten);
  }

  private endMetadata(): void {
    if (this.metaPath === undefined) return;
    const captures = this.capturesWithSamples().map(({ start, index, isCounted }, _, all) => ({
      'core:sample_start': start,
      'core:global_index': all.length > 1 ? index : undefined,
      'core:frequency': this.options.frequencyHz,
      'trislot:gap_counted': isCounted,
    }));
    this.meta ??= this.startMetadata(this.metaPath);
    this.meta.write(`\n  ],\n  "captures": ${JSON.stringify(captures)}\n}\n`);
  }

  private startMetadata(path: string): OutputFile {
    const { antennas, sampleRateHz, description, trislot } = this.options;
    const global = {
      'core:datatype': SIGMF_TYPES[this.format],
      'core:version': '1.2.5',
      'core:sample_rate': sampleRateHz,
      'core:num_channels': antennas,
      'core:recorder': `trislot ${packageVersion()}`,
      'core:description': description,
      'core:extensions': [{ name: 'trislot', version: TRISLOT_EXTENSION_VERSION, optional: true }],
      'trislot:waveform': trislot?.waveform,
      'trislot:numerology': trislot?.numerology,
      'trislot:link_rate': trislot?.linkRateHz,
      'trislot:signal_offset': trislot?.signalOffsetHz,
      'trislot:swap_iq': trislot?.swapsIq,
    };
    const file = new OutputFile(path);
    file.write(
      `{\n  "global": ${JSON.stringify(global, null, 2).replaceAll('\n', '\n  ')},\n  "annotations": [`,
    );
    return file;
  }
}
