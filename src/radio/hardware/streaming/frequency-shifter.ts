import { TrislotError } from '../../../base/errors.js';
import { formatQuantity } from '../../../base/quantities.js';
import { defineKernel } from '../../../dsp/kernels.js';
import { rotateSamples } from '../../../dsp/mixer.js';

/** The filters pass this fraction of the signal's sample rate on each side of its centre. */
const HALF_BAND = 0.42;
const MOST_OVERSAMPLING = 8;
/** The length of the filters, in samples at the signal's rate. */
export const FILTER_SAMPLES = 24;

/** How many times faster the device must run for the shifted signal to stay inside its band. */
export function oversamplingFor(shiftHz: number, sampleRateHz: number): number {
  const factor = Math.ceil((Math.abs(shiftHz) / sampleRateHz + HALF_BAND) / 0.45);
  if (factor <= MOST_OVERSAMPLING) return factor;
  const mostHz = (0.45 * MOST_OVERSAMPLING - HALF_BAND) * sampleRateHz;
  throw new TrislotError(
    `at this rate the LO offset of this radio can be ${formatQuantity(mostHz, 'Hz')} at most`,
  );
}

interface StridedInput {
  input: Float32Array;
  first: number;
  step: number;
}

interface StridedOutput {
  output: Float32Array;
  to: number;
  outputStep: number;
}

/** Output `to + n·outputStep` is the input from `first + n·step` on, weighted by `taps`, each given twice for I and Q. */
export const filterStrided = defineKernel(
  'filterStrided',
  (
    { input, first, step }: StridedInput,
    count: number,
    taps: Float32Array,
    { output, to, outputStep }: StridedOutput,
  ): void => {
    for (let n = 0; n < count; n++) {
      let re = 0;
      let im = 0;
      for (let tap = 0, at = 2 * (first + n * step); tap < taps.length; tap += 2, at += 2) {
        re += taps[tap] * input[at];
        im += taps[tap + 1] * input[at + 1];
      }
      output[2 * (to + n * outputStep)] = re;
      output[2 * (to + n * outputStep) + 1] = im;
    }
  },
  (native) =>
    ({ input, first, step }, count, taps, { output, to, outputStep }) =>
      native(input, first, step, count, taps, output, to, outputStep),
);

/** A Hamming-windowed sinc that cuts off at half the signal's rate, with a sum of 1. */
function lowPass(factor: number): number[] {
  const length = FILTER_SAMPLES * factor;
  const taps = Array.from({ length }, (_, n) => {
    const x = (Math.PI * (n - (length - 1) / 2)) / factor;
    return (Math.sin(x) / x) * (0.54 + 0.46 * Math.cos((2 * x) / FILTER_SAMPLES));
  });
  const sum = taps.reduce((total, tap) => total + tap);
  return taps.map((tap) => tap / sum);
}

function doubled(taps: number[]): Float32Array {
  return Float32Array.from(taps.flatMap((tap) => [tap, tap]));
}

const NO_TURNS = new Float32Array(0);

/** Moves one antenna's signal, in place, between its own rate and centre and those of a device tuned above it. */
export class FrequencyShifter {
  private readonly taps: Float32Array;
  private readonly phaseTaps: Float32Array[];
  /** The end of the previous input, then the present one. */
  private readonly line: Float32Array;
  /** In turns times 2^32. */
  private readonly step: number;
  private phase = 0;
  /** Device samples to pass before the next one that is kept. */
  private skip = 0;

  /** `turnsPerSample` is the offset over the device's rate. */
  constructor(
    turnsPerSample: number,
    private readonly factor: number,
    mostInput: number,
  ) {
    const taps = lowPass(factor);
    this.taps = doubled(taps);
    this.phaseTaps = Array.from({ length: factor }, (_, phase) =>
      doubled(taps.flatMap((tap, n) => (n % factor === phase ? factor * tap : [])).reverse()),
    );
    this.line = new Float32Array(this.taps.length + 2 * mostInput);
    this.step = Math.round(turnsPerSample * 2 ** 32);
  }

  /** Makes `count` × factor samples. */
  toDevice(samples: Float32Array, count: number): void {
    const { line, factor } = this;
    if (factor > 1) {
      line.set(samples.subarray(0, 2 * count), 2 * FILTER_SAMPLES);
      this.phaseTaps.forEach((taps, phase) =>
        filterStrided({ input: line, first: 1, step: 1 }, count, taps, {
          output: samples,
          to: phase,
          outputStep: factor,
        }),
      );
      line.copyWithin(0, 2 * count, 2 * (count + FILTER_SAMPLES));
    }
    this.rotate(samples, count * factor, -this.step);
  }

  /** Returns the number of samples made. */
  fromDevice(samples: Float32Array, count: number): number {
    const { taps, line, factor } = this;
    this.rotate(samples, count, this.step);
    if (factor === 1) return count;
    const made = Math.max(0, Math.ceil((count - this.skip) / factor));
    line.set(samples.subarray(0, 2 * count), taps.length);
    const source = { input: line, first: this.skip + 1, step: factor };
    filterStrided(source, made, taps, { output: samples, to: 0, outputStep: 1 });
    line.copyWithin(0, 2 * count, 2 * count + taps.length);
    this.skip += made * factor - count;
    return made;
  }

  private rotate(samples: Float32Array, count: number, step: number): void {
    rotateSamples(samples.subarray(0, 2 * count), this.phase, step >>> 0, NO_TURNS);
    this.phase = (this.phase + Math.imul(count, step)) >>> 0;
  }
}
