import { defineKernel } from './kernels.js';
import { sampleCount, type Samples } from './samples.js';

/** Turns sample n by (phase + n·step) / 2^32 cycles, plus extraTurns[n] unless that is empty. */
export const rotateSamples = defineKernel(
  'rotateSamples',
  (samples: Float32Array, phase: number, step: number, extraTurns: Float32Array): void => {
    for (let n = 0; n < samples.length / 2; n++) {
      const turns =
        ((phase + Math.imul(n, step)) | 0) / 2 ** 32 + (extraTurns.length > 0 ? extraTurns[n] : 0);
      const cos = Math.cos(2 * Math.PI * turns);
      const sin = Math.sin(2 * Math.PI * turns);
      const re = samples[2 * n];
      samples[2 * n] = re * cos - samples[2 * n + 1] * sin;
      samples[2 * n + 1] = re * sin + samples[2 * n + 1] * cos;
    }
  },
);

const NO_TURNS = new Float32Array(0);

const stepOf = (cyclesPerSample: number): number => Math.round(cyclesPerSample * 2 ** 32) >>> 0;

/** Shifts all antennas in frequency. Its phase is a whole number, so it never loses precision. */
export class Mixer {
  /** In cycles times 2^32. */
  private phase = 0;

  /** In place. `extraTurns` holds a further phase for each sample, in cycles. */
  mix(samples: Samples, cyclesPerSample: number, extraTurns: Float32Array = NO_TURNS): void {
    if (cyclesPerSample === 0 && extraTurns.length === 0 && this.phase === 0) return;
    for (const antenna of samples) rotateSamples(antenna, this.phase, stepOf(cyclesPerSample), extraTurns);
    this.skip(sampleCount(samples), cyclesPerSample);
  }

  /** Turns on through samples that are missing. */
  skip(count: number, cyclesPerSample: number): void {
    this.phase = (this.phase + Math.imul(count, stepOf(cyclesPerSample))) >>> 0;
  }
}
