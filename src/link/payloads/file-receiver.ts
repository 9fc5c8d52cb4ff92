import { existsSync, rmSync } from 'node:fs';
import { withFile } from '../../files/file-errors.js';
import { OutputFile, writeFileWhole } from '../../files/output-file.js';
import type { FrameOutcome } from '../pipeline/ledger.js';
import { describeRange, ReceivedRanges, unpackChunk } from './file-chunks.js';
import type { Delivery, PayloadSink } from './sink.js';

const ZEROS = new Uint8Array(65536);

/** The note that stands beside a received file while it has its name but not all its bytes. */
export function incompleteNotePath(path: string): string {
  return `${path}.trislot-incomplete`;
}

/**
 * Puts the first file heard back together, with zeros where frames were lost. Frames that are not part of
 * a file are written end to end instead, with a lost one taken to be as long as the next.
 */
export class FileReceiver implements PayloadSink {
  private readonly output: OutputFile;
  private readonly notePath: string;
  private readonly ranges = new ReceivedRanges();
  private transfer?: number | 'frames';
  private fileBytes?: number;
  private foreignFrames = 0;
  private framesPassed = 0;

  constructor(path: string, private readonly notify: (line: string) => void) {
    this.output = new OutputFile(path);
    this.notePath = incompleteNotePath(path);
  }

  get complete(): boolean {
    return (
      this.fileBytes !== undefined &&
      this.output.length >= this.fileBytes &&
      this.ranges.bytes === this.fileBytes
    );
  }

  add({ report }: FrameOutcome): void {
    // Other stations' frames are no part of any transfer.
    if (report?.skipped ?? (report?.ok && !report.content)) return;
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

  /** Puts what has arrived under the file's name. A killed process reports nothing, so a note beside it lists the holes. */
  checkpoint(): void {
    if (this.transfer === undefined || !this.output.seekable) return;
    if (!this.complete) {
      const holes = this.ranges.missing(this.fileBytes).map((range) => `${describeRange(range)}\n`);
      writeFileWhole(
        this.notePath,
        `The file is incomplete. These bytes had not arrived:\n${holes.join('')}`,
      );
    }
    this.output.publish();
    if (this.complete) this.removeNote();
  }

  /** Keeps what arrived; if nothing did, an older file of that name is left alone. */
  finish(): Delivery {
    const { output, ranges, foreignFrames } = this;
    if (this.transfer === 'frames' && this.framesPassed === 0) this.fileBytes = output.length;
    if (this.transfer !== undefined) {
      if (output.seekable && this.fileBytes !== undefined && !output.failed) output.resize(this.fileBytes);
      output.commit();
      if (output.seekable) this.removeNote();
    }
    output.discard();
    if (foreignFrames > 0) this.notify(`${foreignFrames} frame(s) belong to another transfer and were left out`);
    const missing = ranges.missing(this.fileBytes);
    return {
      complete: missing.length === 0,
      bytes: ranges.bytes,
      fileBytes: this.fileBytes ?? null,
      missing,
    };
  }

  private removeNote(): void {
    if (existsSync(this.notePath)) withFile('write', this.notePath, () => rmSync(this.notePath));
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
