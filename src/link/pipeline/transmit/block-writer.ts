import { sampleCount, type Samples } from '../../../dsp/samples.js';
import type { SampleRing } from '../../../radio/sample-ring.js';

const WAIT_MS = 100;

/** Packs a stream of any-sized pieces into a ring's blocks, waiting for room. Once the ring is abandoned it drops them. */
export class BlockWriter {
  written = 0;
  private block?: Samples;
  private filled = 0;

  constructor(private readonly ring: SampleRing) {}

  write(samples: Samples): void {
    this.fill(sampleCount(samples), (antenna, index, from, to, count) =>
      antenna.set(samples[index].subarray(2 * from, 2 * (from + count)), 2 * to),
    );
  }

  writeSilence(total: number): void {
    this.fill(total, (antenna, _index, _from, to, count) => antenna.fill(0, 2 * to, 2 * (to + count)));
  }

  /** Sends what is waiting, marked as the end of a burst. */
  endBurst(): void {
    if (this.block) this.commit(true);
  }

  private fill(
    total: number,
    copy: (antenna: Float32Array, index: number, from: number, to: number, count: number) => void,
  ): void {
    const { blockSamples } = this.ring.handle;
    for (let from = 0; from < total && !this.ring.abandoned;) {
      // A full block waits for the next sample, so that a burst's end always has a block to ride on.
      if (this.filled === blockSamples) this.commit(false);
      this.block ??= this.ring.acquire(WAIT_MS);
      if (!this.block) continue;
      const count = Math.min(total - from, blockSamples - this.filled);
      this.block.forEach((antenna, index) => copy(antenna, index, from, this.filled, count));
      this.filled += count;
      this.written += count;
      from += count;
    }
  }

  private commit(endOfBurst: boolean): void {
    this.ring.commit(this.filled, 0, endOfBurst);
    this.block = undefined;
    this.filled = 0;
  }
}
