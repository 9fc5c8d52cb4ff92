import { sampleCount, type Samples } from '../dsp/samples.js';
import { type RadioCounters, zeroCounters } from './radio.js';
import { SampleRing } from './sample-ring.js';

const LOSSLESS_BLOCK_SAMPLES = 16384;
const MOST_RING_BYTES = 64e6;
/** A wait for room looks this often whether it should stop. */
const PATIENCE_MS = 50;
/** A receiver is slow until it has loaded and been compiled, which is no overload. */
export const WARM_UP_SECONDS = 2;

/** Blocks of about a millisecond in real time, for low latency; otherwise large ones, for speed. */
export function createRing(
  antennas: number,
  sampleRateHz: number,
  realTime: boolean,
  depthSeconds: number,
): SampleRing {
  if (!realTime) return SampleRing.create(antennas, LOSSLESS_BLOCK_SAMPLES, 32);
  const blockSamples = Math.min(LOSSLESS_BLOCK_SAMPLES, Math.max(256, Math.round(sampleRateHz / 1000)));
  const samples = Math.min(depthSeconds * sampleRateHz, MOST_RING_BYTES / (8 * antennas));
  return SampleRing.create(antennas, blockSamples, Math.max(4, Math.floor(samples / blockSamples)));
}

/** Overflows and lost samples, shared between a feeder and its radio, and the radio's request to stop. */
export type FeederState = Float64Array;
const [OVERFLOWS, LOST_SAMPLES, STOPPED] = [0, 1, 2];

export function createFeederState(): FeederState {
  return new Float64Array(new SharedArrayBuffer(24));
}

export function feederCounters(state: FeederState): RadioCounters {
  return { ...zeroCounters(), overflows: state[OVERFLOWS], lostSamples: state[LOST_SAMPLES] };
}

export function stopFeeder(state: FeederState): void {
  state[STOPPED] = 1;
}

/**
 * Fills a receive ring from software. In real time a full ring loses blocks, as a device would; otherwise it is waited for,
 * as it also is for the first `patientSamples`.
 */
export class RingFeeder {
  private lostBefore = 0;
  private overflowing = false;

  constructor(
    private readonly ring: SampleRing,
    private readonly realTime: boolean,
    private readonly state: FeederState,
    private patientSamples: number = 0,
  ) {}

  get stopped(): boolean {
    return this.state[STOPPED] === 1 || this.ring.abandoned;
  }

  /** Samples that the source itself lacks. */
  skip(samples: number): void {
    this.lostBefore += samples;
  }

  /** For a source that fills blocks in place and loses none: waits for a free one. Undefined once stopped. */
  nextBlock(): Samples | undefined {
    let block: Samples | undefined;
    while (!block && !this.stopped) block = this.ring.acquire(PATIENCE_MS);
    return block;
  }

  /** Publishes the first `count` samples of that block. */
  commit(count: number): void {
    this.ring.commit(count, this.lostBefore);
    this.lostBefore = 0;
  }

  write(samples: Samples): void {
    for (let from = 0; from < sampleCount(samples) && !this.stopped;) {
      const count = Math.min(sampleCount(samples) - from, this.ring.handle.blockSamples);
      const drops = this.realTime && this.patientSamples <= 0;
      const block = this.ring.acquire(drops ? 0 : PATIENCE_MS);
      if (block) {
        block.forEach((antenna, index) => antenna.set(samples[index].subarray(2 * from, 2 * (from + count))));
        this.commit(count);
      } else if (drops) {
        if (!this.overflowing) this.state[OVERFLOWS]++;
        this.state[LOST_SAMPLES] += count;
        this.lostBefore += count;
      } else {
        continue;
      }
      this.overflowing = !block;
      this.patientSamples -= count;
      from += count;
    }
  }
}
