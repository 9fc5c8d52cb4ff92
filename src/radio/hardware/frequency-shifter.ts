import { TrislotError } from '../../base/errors.js';
import { formatQuantity } from '../../base/quantities.js';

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

/** A Hamming-windowed sinc that cuts off at half the signal's rate, with a sum of 1. */
function lowPass(factor: number): Float32Array {
  if (factor === 1) return Float32Array.of(1);
  const length = FILTER_SAMPLES * factor;
  const taps = Float32Array.from({ length }, (_, n) => {
    const x = (Math.PI * (n - (length - 1) / 2)) / factor;
    return (Math.sin(x) / x) * (0.54 + 0.46 * Math.cos((2 * x) / FILTER_SAMPLES));
  });
  const sum = taps.reduce((total, tap) => total + tap);
  return taps.map((tap) => tap / sum);
}

/** Moves one antenna's signal between its own rate and centre and those of a device tuned above it. */
export class FrequencyShifter {
  private readonly taps: Float32Array;
  /** The end of the previous input, then the present one. */
  private readonly line: Float32Array;
  private turns = 0;
  /** Device samples to pass before the next one that is kept. */
  private skip = 0;

  /** `turnsPerSample` is the offset over the device's rate. */
  constructor(
    private readonly turnsPerSample: number,
    private readonly factor: number,
    mostInput: number,
  ) {
    this.taps = lowPass(factor);
    this.line = new Float32Array(2 * (this.taps.length + mostInput));
  }

  /** Gives `count` × factor samples. */
  toDevice(input: Float32Array, count: number, output: Float32Array): void {
    const { taps, line, factor } = this;
    line.set(input.subarray(0, 2 * count), 2 * taps.length);
    for (let n = 0, out = 0; n < count; n++) {
      for (let phase = 0; phase < factor; phase++, out += 2) {
        let re = 0;
        let im = 0;
        for (let tap = phase, at = 2 * (taps.length + n); tap < taps.length; tap += factor, at -= 2) {
          re += taps[tap] * line[at];
          im += taps[tap] * line[at + 1];
        }
        output[out] = factor * re;
        output[out + 1] = factor * im;
      }
    }
    line.copyWithin(0, 2 * count, 2 * (count + taps.length));
    this.rotate(output, 0, count * factor, -this.turnsPerSample);
  }

  /** Returns the number of samples made. `output` may be `input`. */
  fromDevice(input: Float32Array, count: number, output: Float32Array): number {
    const { taps, line, factor } = this;
    line.set(input.subarray(0, 2 * count), 2 * taps.length);
    this.rotate(line, taps.length, count, this.turnsPerSample);
    let made = 0;
    for (; this.skip < count; this.skip += factor, made++) {
      let re = 0;
      let im = 0;
      for (let tap = 0, at = 2 * (taps.length + this.skip); tap < taps.length; tap++, at -= 2) {
        re += taps[tap] * line[at];
        im += taps[tap] * line[at + 1];
      }
      output[2 * made] = re;
      output[2 * made + 1] = im;
    }
    this.skip -= count;
    line.copyWithin(0, 2 * count, 2 * (count + taps.length));
    return made;
  }

  private rotate(samples: Float32Array, first: number, count: number, turnsPerSample: number): void {
    const stepRe = Math.cos(2 * Math.PI * turnsPerSample);
    const stepIm = Math.sin(2 * Math.PI * turnsPerSample);
    let re = Math.cos(2 * Math.PI * this.turns);
    let im = Math.sin(2 * Math.PI * this.turns);
    for (let at = 2 * first; at < 2 * (first + count); at += 2) {
      const x = samples[at];
      samples[at] = x * re - samples[at + 1] * im;
      samples[at + 1] = x * im + samples[at + 1] * re;
      const nextRe = re * stepRe - im * stepIm;
      im = re * stepIm + im * stepRe;
      re = nextRe;
    }
    this.turns = (this.turns + count * turnsPerSample) % 1;
  }
}
