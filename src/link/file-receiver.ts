import { OutputFile } from '../files/output-file.js';
import { type ByteRange, ReceivedRanges, unpackChunk } from './file-chunks.js';
import type { FrameOutcome } from './ledger.js';

export interface ReceivedFile {
  complete: boolean;
  /** Bytes written. */
  bytes: number;
  /** Null if it never arrived. */
  fileBytes: number | null;
  missing: ByteRange[];
  /** Intact frames that belong to something else, and were left out. */
  foreignFrames: number;
}

const ZEROS = new Uint8Array(65536);

/**
 * Puts the first file heard back together, with zeros where frames were lost. Frames that are not part of
 * a file are written end to end instead, with a lost one taken to be as long as the next.
 */
export class FileReceiver {
  private readonly output: OutputFile;
  private readonly ranges = new ReceivedRanges();
  private transfer?: number | 'frames';
  private fileBytes?: number;
  private foreignFrames = 0;
  private framesPassed = 0;

  constructor(path: string) {
    this.output = new OutputFile(path);
  }

  get complete(): boolean {
    return (
      this.fileBytes !== undefined &&
      this.output.length >= this.fileBytes &&
      this.ranges.bytes === this.fileBytes
    );
  }

  add({ report }: FrameOutcome): void {
    // Other stations' 802.11 frames are no part of any transfer.
    if (report?.skipped ?? (report?.wifi && report.ok && !report.content)) return;
    if (!report?.ok || !report.payload) return void this.framesPassed++;
    const chunk = report.content === 'file' ? unpackChunk(report.payload) : undefined;
    const transfer = chunk?.transferId ?? 'frames';
    if (transfer !== (this.transfer ??= transfer)) return void this.foreignFrames++;
    this.fileBytes ??= chunk?.fileBytes;
    this.place(
      chunk?.data ?? report.payload,
      chunk?.offset ?? this.output.length + this.framesPassed * report.payload.length,
    );
    this.framesPassed = 0;
  }

  /** Keeps what arrived; if nothing did, an older file of that name is left alone. */
  finish(): ReceivedFile {
    const { output, ranges, foreignFrames } = this;
    if (this.transfer === 'frames' && this.framesPassed === 0) this.fileBytes = output.length;
    if (this.transfer !== undefined) {
      if (output.seekable && this.fileBytes !== undefined && !output.failed) output.resize(this.fileBytes);
      output.commit();
    }
    output.discard();
    const missing = ranges.missing(this.fileBytes);
    return {
      complete: missing.length === 0,
      bytes: ranges.bytes,
      fileBytes: this.fileBytes ?? null,
      missing,
      foreignFrames,
    };
  }

  private place(data: Uint8Array, offset: number): void {
    const { output } = this;
    if (!output.seekable) {
      // A pipe cannot go back for a chunk that comes late.
      if (offset < output.length) return;
      while (output.length < offset) output.write(ZEROS.subarray(0, offset - output.length));
    }
    output.writeAt(data, offset);
    this.ranges.add(offset, offset + data.length);
  }
}
