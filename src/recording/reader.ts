import { closeSync, openSync, readSync } from 'node:fs';
import { allocateSamples, type Samples, sliceSamples } from '../dsp/samples.js';
import { errorCode, fileError, withFile } from '../files/file-errors.js';
import { decodeSamples } from './datatypes.js';
import { antennasOf, bytesPerSample, type RecordingInfo, type SampleStream } from './recording-info.js';

class StreamReader {
  private readonly descriptor: number;
  private readonly sampleBytes: number;
  private readonly bytes: Buffer;
  private segment = 0;
  private done = 0;
  /** A pipe may deliver part of a sample. */
  private heldBytes = 0;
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

  /** Samples left before the next boundary, 0 at the end; and those lost just before them. */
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
    let received: number;
    try {
      received = readSync(
        this.descriptor,
        this.bytes,
        this.heldBytes,
        most * this.sampleBytes - this.heldBytes,
        position,
      );
    } catch (error) {
      if (errorCode(error) === 'EAGAIN') return 0;
      throw fileError(error, 'read', this.stream.path);
    }
    this.pipeEnded = received === 0;
    const count = Math.floor((this.heldBytes + received) / this.sampleBytes);
    decodeSamples(this.bytes.subarray(0, count * this.sampleBytes), this.stream.datatype, targets);
    this.heldBytes = this.bytes.copy(this.bytes, 0, count * this.sampleBytes, this.heldBytes + received);
    this.done += count;
    return count;
  }

  close(): void {
    if (this.stream.path !== '-') closeSync(this.descriptor);
  }
}

/** Reads a recording block by block, in constant memory. */
export class RecordingReader {
  private readonly streams: StreamReader[];
  private readonly block: Samples;

  constructor(
    info: RecordingInfo,
    private readonly blockSamples: number = 16384,
  ) {
    this.streams = info.streams.map((stream) => new StreamReader(stream, blockSamples));
    this.block = allocateSamples(antennasOf(info), blockSamples);
  }

  /** The next block, valid until the next call, or undefined at the end. It is empty while a pipe has nothing. */
  read(): { samples: Samples; lostBefore: number } | undefined {
    const runs = this.streams.map((stream) => stream.nextRun());
    let count = Math.min(this.blockSamples, ...runs.map((run) => run.samples));
    if (count === 0) return undefined;
    let antenna = 0;
    for (const reader of this.streams) {
      if (count > 0)
        count = reader.read(count, this.block.slice(antenna, (antenna += reader.stream.channels)));
    }
    return {
      samples: sliceSamples(this.block, 0, count),
      lostBefore: Math.max(...runs.map((run) => run.lostBefore)),
    };
  }

  close(): void {
    for (const stream of this.streams.splice(0)) stream.close();
  }
}
