import { existsSync, rmSync } from 'node:fs';
import { FirstFailure } from '../../base/failures.js';
import { withFile } from '../../files/file-errors.js';
import { OutputFile, writeFileWhole } from '../../files/output-file.js';
import type { FrameOutcome } from '../pipeline/accounting/ledger.js';
import type { ByteOutput } from './byte-outputs.js';
import { describeRange, unpackChunk } from './file-chunks.js';
import { ReceivedRanges } from './received-ranges.js';
import type { Delivery, PayloadSink } from './sink.js';
import { type ChecksumVerdict, Transfer } from './transfer.js';

const ZEROS = new Uint8Array(65536);

/** The note that stands beside a received file while it has its name but not all its bytes. */
export function incompleteNotePath(path: string): string {
  return `${path}.trislot-incomplete`;
}

/**
 * Puts the first file heard back together, with zeros where frames were lost. Frames that are not part of
 * a file are written end to end instead, with a lost one taken to be as long as the next. So are datagrams,
 * with nothing for the lost ones.
 */
export class FileReceiver implements PayloadSink {
  readonly checksFile = true;
  private readonly output?: ByteOutput;
  private ranges = new ReceivedRanges();
  private transfer?: Transfer | 'frames' | 'packets';
  private foreignFrames = 0;
  private framesPassed = 0;
  private numbersLeapt = false;
  private holdsOnlyTestData = true;

  /** Without an output the file is only checked. */
  constructor(
    output: string | ByteOutput | undefined,
    private readonly notify: (line: string) => void,
  ) {
    this.output = typeof output === 'string' ? new OutputFile(output) : output;
  }

  get complete(): boolean {
    const { transfer } = this;
    return (
      transfer instanceof Transfer &&
      this.ranges.bytes === transfer.fileBytes &&
      this.checksum !== 'unchecked'
    );
  }

  get holdsPackets(): boolean {
    return this.transfer === 'packets';
  }

  add({ report, unaccounted }: FrameOutcome): void {
    if (unaccounted && this.transfer === 'frames') this.numbersLeapt = true;
    // Other stations' frames are no part of any transfer.
    if (report?.skipped ?? (report?.ok && !report.content)) return;
    if (report?.content === 'packets') return;
    if (!report?.ok || !report.payload) return void this.framesPassed++;
    const chunk = report.content === 'file' ? unpackChunk(report.payload) : undefined;
    if (chunk && this.transfer === 'frames' && this.holdsOnlyTestData) this.forgetTestData();
    this.holdsOnlyTestData &&= report.content === 'test';
    const transfer = (this.transfer ??= chunk ? new Transfer(chunk.transferId, this.ranges) : 'frames');
    const belongs =
      transfer === 'frames' ? !chunk : transfer !== 'packets' && chunk && transfer.admits(chunk);
    if (!belongs) return void this.foreignFrames++;
    this.place(
      chunk?.data ?? report.payload,
      chunk?.offset ?? this.ranges.end + this.framesPassed * report.payload.length,
    );
    this.framesPassed = 0;
  }

  addPacket(packet: Uint8Array): void {
    if (this.transfer === 'frames' && this.holdsOnlyTestData) this.forgetTestData();
    if ((this.transfer ??= 'packets') === 'packets') this.place(packet, this.ranges.end);
    else this.foreignFrames++;
  }

  /** Puts what has arrived under the file's name. A killed process reports nothing, so a note beside it lists the holes. */
  checkpoint(): void {
    const { output, transfer } = this;
    if (transfer === undefined || !output?.seekable || output.path === undefined) return;
    const isWhole = this.complete && this.checksum !== 'failed';
    if (!isWhole) {
      const holes = this.ranges
        .missing(transfer instanceof Transfer ? transfer.fileBytes : undefined)
        .map((range) => `${describeRange(range)}\n`);
      writeFileWhole(
        incompleteNotePath(output.path),
        holes.length > 0
          ? `The file is incomplete. These bytes had not arrived:\n${holes.join('')}`
          : 'The file may be corrupt: no checksum has matched.\n',
      );
    }
    output.publish?.();
    if (isWhole) removeNote(output);
  }

  /** Keeps what arrived; if nothing did, an older file of that name is left alone. */
  finish(): Delivery {
    const { output, ranges, foreignFrames, transfer, checksum } = this;
    const framesBytes = this.framesPassed + foreignFrames === 0 ? ranges.end : undefined;
    const fileBytes =
      transfer === 'packets' ? ranges.end : transfer === 'frames' ? framesBytes : transfer?.fileBytes;
    const failure = new FirstFailure();
    if (output && transfer !== undefined) {
      if (output.seekable && fileBytes !== undefined && !output.failed)
        failure.attempt(() => output.resize?.(fileBytes));
      failure.attempt(() => output.commit?.());
      if (output.seekable && !failure.error) removeNote(output);
    }
    failure.attempt(() => output?.discard?.());
    failure.rethrow();
    if (foreignFrames > 0)
      this.notify(`${foreignFrames} frame(s) belong to another transfer and were left out`);
    const missing = ranges.missing(fileBytes);
    return {
      complete: missing.length === 0 && !this.numbersLeapt && (checksum === 'matched' || checksum === 'none'),
      checksum,
      // Without an output, the job's own count of bytes stands.
      ...(output && { bytes: ranges.bytes }),
      fileBytes: fileBytes ?? null,
      missing,
    };
  }

  /** A file is worth more than the test frames before it. A pipe cannot take them back, and so misses the file. */
  private forgetTestData(): void {
    if (this.output?.seekable === false) return;
    this.output?.resize?.(0);
    this.ranges = new ReceivedRanges();
    this.transfer = undefined;
    this.numbersLeapt = false;
    this.notify('test frames came before the file, and were left out');
  }

  private get checksum(): ChecksumVerdict {
    return typeof this.transfer === 'string' ? 'none' : (this.transfer?.checksum ?? 'unchecked');
  }

  private place(data: Uint8Array, offset: number): void {
    const { output } = this;
    const isPipe = output?.seekable === false;
    // A pipe cannot go back for bytes that come late.
    const lateBytes = isPipe ? Math.max(0, output.length - offset) : 0;
    this.ranges.add(data.subarray(lateBytes), offset + lateBytes, (part, position) => {
      while (isPipe && output.length < position)
        output.writeAt(ZEROS.subarray(0, position - output.length), output.length);
      output?.writeAt(part, position);
    });
  }
}

function removeNote({ path }: ByteOutput): void {
  if (path === undefined) return;
  const notePath = incompleteNotePath(path);
  if (existsSync(notePath)) withFile('write', notePath, () => rmSync(notePath));
}
