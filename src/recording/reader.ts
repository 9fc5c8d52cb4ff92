import { allocateSamples, type Samples, sliceSamples } from '../dsp/samples.js';
import { ArrayReader } from './readers/array-reader.js';
import { InterleavedReader } from './readers/interleaved-reader.js';
import type { StreamReader } from './readers/stream-reader.js';
import { TextReader } from './readers/text-reader.js';
import { antennasOf, type RecordingInfo, type SampleStream } from './recording-info.js';

function openStream(stream: SampleStream, blockSamples: number): StreamReader {
  if (stream.array) return new ArrayReader(stream, stream.array);
  if (stream.text) return new TextReader(stream, stream.text);
  return new InterleavedReader(stream, blockSamples);
}

/** Reads a recording block by block, in constant memory. */
export class RecordingReader {
  private readonly streams: StreamReader[];
  private readonly block: Samples;

  constructor(
    info: RecordingInfo,
    private readonly blockSamples: number = 16384,
  ) {
    this.streams = info.streams.map((stream) => openStream(stream, blockSamples));
    this.block = allocateSamples(antennasOf(info), blockSamples);
  }

  /**
   * The next block, valid until the next call, or undefined at the end. It is empty while a pipe has nothing.
   * `targets`, if given, take the samples of the first antennas, and must hold a block.
   */
  read(targets: Samples = []): { samples: Samples; lostBefore: number } | undefined {
    const block = this.block.map((own, antenna) => targets[antenna] ?? own);
    const runs = this.streams.map((stream) => stream.nextRun());
    let count = Math.min(this.blockSamples, ...runs.map((run) => run.samples));
    if (count === 0) return undefined;
    let antenna = 0;
    for (const reader of this.streams) {
      if (count > 0) count = reader.read(count, block.slice(antenna, (antenna += reader.stream.channels)));
    }
    return {
      samples: sliceSamples(block, 0, count),
      lostBefore: Math.max(...runs.map((run) => run.lostBefore)),
    };
  }

  close(): void {
    for (const stream of this.streams.splice(0)) stream.close?.();
  }
}
