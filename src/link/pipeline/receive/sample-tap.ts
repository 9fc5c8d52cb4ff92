import { allocateSamples, sampleCount, type Samples, sliceSamples } from '../../../dsp/samples.js';

export interface SampleTapHandle {
  memory: SharedArrayBuffer;
  antennas: number;
  capacitySamples: number;
}

/** The newest received samples, in shared memory. The writer never waits; a reader gets what is still there. */
export class SampleTap {
  /** Samples written once the write under way is done, and samples written so far. */
  private readonly counts: BigInt64Array;
  private readonly antennas: Samples;

  static create(antennas: number, capacitySamples: number): SampleTap {
    return new SampleTap({
      memory: new SharedArrayBuffer(16 + 8 * antennas * capacitySamples),
      antennas,
      capacitySamples,
    });
  }

  constructor(readonly handle: SampleTapHandle) {
    const { memory, antennas, capacitySamples } = handle;
    this.counts = new BigInt64Array(memory, 0, 2);
    this.antennas = Array.from(
      { length: antennas },
      (_, i) => new Float32Array(memory, 16 + 8 * i * capacitySamples, 2 * capacitySamples),
    );
  }

  get written(): number {
    return Number(Atomics.load(this.counts, 1));
  }

  write(samples: Samples): void {
    const first = this.written;
    const end = BigInt(first + sampleCount(samples));
    Atomics.store(this.counts, 0, end);
    this.forEachRun(first, sampleCount(samples), (offset, place, count) => {
      this.antennas.forEach((antenna, i) =>
        antenna.set(samples[i].subarray(2 * offset, 2 * (offset + count)), 2 * place),
      );
    });
    Atomics.store(this.counts, 1, end);
  }

  /** A copy of up to `most` of the newest samples. */
  newest(most: number): Samples {
    const { capacitySamples } = this.handle;
    const end = this.written;
    const copy = allocateSamples(this.antennas.length, Math.min(most, end, capacitySamples));
    const first = end - sampleCount(copy);
    this.forEachRun(first, sampleCount(copy), (offset, place, count) => {
      this.antennas.forEach((antenna, i) =>
        copy[i].set(antenna.subarray(2 * place, 2 * (place + count)), 2 * offset),
      );
    });
    const overwritten = Number(Atomics.load(this.counts, 0)) - capacitySamples - first;
    return overwritten > 0 ? sliceSamples(copy, overwritten) : copy;
  }

  private forEachRun(
    first: number,
    total: number,
    visit: (offset: number, place: number, count: number) => void,
  ): void {
    for (let offset = 0; offset < total;) {
      const place = (first + offset) % this.handle.capacitySamples;
      const count = Math.min(total - offset, this.handle.capacitySamples - place);
      visit(offset, place, count);
      offset += count;
    }
  }
}
