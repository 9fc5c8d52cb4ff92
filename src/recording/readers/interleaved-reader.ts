import { closeSync, openSync } from 'node:fs';
import type { Samples } from '../../dsp/samples.js';
import { errorCode, fileError, withFile } from '../../files/file-errors.js';
import { readPiece } from '../../files/read-piece.js';
import { decodeSamples } from '../datatypes.js';
import { headerBytesOnPipe } from '../formats/catalogue.js';
import { bytesPerSample, type SampleStream } from '../recording-info.js';
import type { StreamReader } from './stream-reader.js';

export class InterleavedReader implements StreamReader {
  private readonly descriptor: number;
  private readonly sampleBytes: number;
  private readonly bytes: Buffer;
  private segment = 0;
  private done = 0;
  /** A pipe may deliver part of a sample. */
  private heldBytes = 0;
  private pipeBegan = false;
  private pipeEnded = false;

  constructor(
    readonly stream: SampleStream,
    blockSamples: number,
  ) {
    const { path } = stream;
    this.descriptor = path === '-' ? 0 : withFile('read', path, () => openSync(path, 'r'));
    this.sampleBytes = bytesPerSample(stream);
    this.bytes = Buffer.allocUnsafeSlow(blockSamples * this.sampleBytes);
  }

  nextRun(): { samples: number; lostBefore: number } {
    const { segments } = this.stream;
    let lostBefore = 0;
    while (this.done === segments[this.segment].samples && this.segment + 1 < segments.length) {
      lostBefore += segments[++this.segment].lostBefore;
      this.done = 0;
    }
    return { samples: this.pipeEnded ? 0 : segments[this.segment].samples - this.done, lostBefore };
  }

  read(most: number, targets: Samples): number {
    const { firstByte, samples } = this.stream.segments[this.segment];
    const position = samples === Infinity ? null : firstByte + this.done * this.sampleBytes + this.heldBytes;
    if (position !== null && this.holdsPlainFloats) return this.readInPlace(most, targets[0], position);
    let received = this.readBytes(this.bytes.subarray(this.heldBytes, most * this.sampleBytes), position);
    if (received === undefined) return 0;
    this.pipeEnded = received === 0;
    if (position === null && !this.pipeBegan) {
      this.pipeBegan = true;
      const headerBytes = headerBytesOnPipe(this.bytes.subarray(0, received), this.stream);
      received = this.bytes.copy(this.bytes, 0, headerBytes, received);
    }
    const count = Math.floor((this.heldBytes + received) / this.sampleBytes);
    decodeSamples(this.bytes.subarray(0, count * this.sampleBytes), this.stream.datatype, targets);
    this.heldBytes = this.bytes.copy(this.bytes, 0, count * this.sampleBytes, this.heldBytes + received);
    this.done += count;
    return count;
  }

  close(): void {
    if (this.stream.path !== '-') closeSync(this.descriptor);
  }

  private get holdsPlainFloats(): boolean {
    const { channels, datatype } = this.stream;
    return channels === 1 && datatype.kind === 'f' && datatype.bytes === 4 && !datatype.bigEndian;
  }

  /** The file's bytes are the samples' own, so they need no copy. */
  private readInPlace(most: number, target: Float32Array, position: number): number {
    const into = new Uint8Array(target.buffer, target.byteOffset, target.byteLength);
    const received = this.readBytes(into.subarray(0, most * this.sampleBytes), position) ?? 0;
    const count = Math.floor(received / this.sampleBytes);
    this.pipeEnded = count === 0;
    this.done += count;
    return count;
  }

  /** Undefined while a pipe has nothing. */
  private readBytes(into: Uint8Array, position: number | null): number | undefined {
    try {
      return readPiece(this.descriptor, into, position);
    } catch (error) {
      if (errorCode(error) === 'EAGAIN') return undefined;
      throw fileError(error, 'read', this.stream.path);
    }
  }
}
