import { defineKernel } from '../kernels.js';
import { Scratch } from '../planes.js';
import { designFilter, type PolyphaseFilter } from './resampler-filter.js';
import { allocateSamples, sampleCount, type Samples } from '../samples.js';

/** The most by which the rates may differ, either way. */
export const MOST_RATE_RATIO = 1000;
/** Times are whole numbers of these parts of an input sample, so that their sums are exact however they are grouped. */
const TICKS = 2 ** 40;

/** Where the first output lies: `fraction` of a sample past the middle of the taps that start at input `first`. */
interface Cursor {
  first: number;
  fraction: number;
}

/** Fills `output` with the input's values at times `step` apart. Each lies on a straight line between two phases. */
export const resample = defineKernel(
  'resample',
  (
    input: Float32Array,
    { first, fraction }: Cursor,
    step: number,
    { taps, length, phases }: PolyphaseFilter,
    output: Float32Array,
  ): void => {
    for (let to = 0; to < output.length; to += 2) {
      const phase = Math.floor(fraction * phases);
      const weight = fraction * phases - phase;
      let re = 0;
      let im = 0;
      for (let i = 0, at = length * phase; i < length; i++, at++) {
        const tap = taps[at] + weight * (taps[at + length] - taps[at]);
        re += tap * input[2 * (first + i)];
        im += tap * input[2 * (first + i) + 1];
      }
      output[to] = re;
      output[to + 1] = im;
      const advance = Math.floor(fraction + step);
      first += advance;
      fraction += step - advance;
    }
  },
  (native) =>
    (input, { first, fraction }, step, { taps, length, phases }, output) =>
      native(input, first, fraction, step, taps, length, phases, output),
);

/**
 * Changes the sample rate by any ratio, without delay: output k is the input at time k·`step`. So the newest
 * outputs wait for half a filter of further input, or for `flush`.
 */
export class Resampler {
  /** Input samples per output sample. */
  readonly step: number;
  private readonly stepTicks: bigint;
  private readonly filter: PolyphaseFilter;
  private readonly outputs: Scratch<Float32Array>[];
  /** `held` input samples, up to the position `taken`. */
  private lines: Samples;
  private held = 0;
  private taken = 0;
  private made = 0;

  /** `halfBandHz` on each side of 0 is kept. It must be under half of both rates; see `MOST_HALF_BAND`. */
  constructor(antennas: number, inputRateHz: number, outputRateHz: number, halfBandHz: number) {
    this.stepTicks = BigInt(Math.round((TICKS * inputRateHz) / outputRateHz));
    this.step = Number(this.stepTicks) / TICKS;
    this.filter = designFilter(this.step, halfBandHz / Math.min(inputRateHz, outputRateHz));
    this.outputs = Array.from({ length: antennas }, () => new Scratch(Float32Array));
    this.lines = allocateSamples(antennas, this.filter.length);
    this.held = this.reach;
  }

  /** Valid until the next call. */
  process(samples: Samples): Samples {
    const count = sampleCount(samples);
    this.makeRoom(count);
    this.lines.forEach((line, antenna) => line.set(samples[antenna], 2 * this.held));
    this.held += count;
    this.taken += count;
    const output = this.outputsBefore(this.taken - this.reach, this.held);
    const kept = Math.min(this.held, this.filter.length);
    for (const line of this.lines) line.copyWithin(0, 2 * (this.held - kept), 2 * this.held);
    this.held = kept;
    return output;
  }

  /** The outputs still owed, as if silence followed. Further input is taken to follow silence. */
  flush(): Samples {
    this.makeRoom(this.reach);
    for (const line of this.lines) line.fill(0, 2 * this.held, 2 * (this.held + this.reach));
    const output = this.outputsBefore(this.taken, this.held + this.reach);
    for (const line of this.lines) line.fill(0, 0, 2 * this.reach);
    this.held = this.reach;
    return output;
  }

  /** After `flush`: passes over input that is missing, and returns how many outputs that costs. */
  skip(lostSamples: number): number {
    const before = this.made;
    this.taken += lostSamples;
    this.made = this.countBefore(this.taken);
    return this.made - before;
  }

  private get reach(): number {
    return this.filter.length / 2;
  }

  /** How many outputs lie before this input position. */
  private countBefore(position: number): number {
    return Number((BigInt(position) * BigInt(TICKS) + this.stepTicks - 1n) / this.stepTicks);
  }

  private outputsBefore(position: number, lineSamples: number): Samples {
    const count = Math.max(0, this.countBefore(position) - this.made);
    const timeTicks = BigInt(this.made) * this.stepTicks;
    const cursor = {
      first: Number(timeTicks / BigInt(TICKS)) - (this.reach - 1) - (this.taken - this.held),
      fraction: Number(timeTicks % BigInt(TICKS)) / TICKS,
    };
    this.made += count;
    return this.lines.map((line, antenna) => {
      const output = this.outputs[antenna].atLeast(2 * count).subarray(0, 2 * count);
      if (count > 0) resample(line.subarray(0, 2 * lineSamples), cursor, this.step, this.filter, output);
      return output;
    });
  }

  private makeRoom(count: number): void {
    if (this.held + count <= sampleCount(this.lines)) return;
    const larger = allocateSamples(this.lines.length, this.filter.length + count);
    larger.forEach((line, antenna) => line.set(this.lines[antenna].subarray(0, 2 * this.held)));
    this.lines = larger;
  }
}
