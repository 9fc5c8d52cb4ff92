import { defineKernel } from '../dsp/kernels.js';
import { Scratch } from '../dsp/planes.js';
import { Random, type Seed } from '../dsp/random.js';
import { sampleCount, type Samples } from '../dsp/samples.js';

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

/** One local oscillator for all antennas. Its phase is a whole number, so it never loses precision. */
export class Oscillator {
  private phase = 0;
  private walkTurns = 0;
  private readonly random: Random;
  private readonly walk = new Scratch(Float32Array);

  constructor(seed: Seed) {
    this.random = new Random(seed, 'phase noise');
  }

  /** Both in cycles per sample. The linewidth is the full width at half height of a Wiener phase walk. */
  mix(samples: Samples, offset: number, linewidth: number): void {
    if (offset === 0 && linewidth === 0 && this.phase === 0) return;
    const count = sampleCount(samples);
    const step = Math.round(offset * 2 ** 32) >>> 0;
    const turns = linewidth > 0 ? this.walk.atLeast(count) : NO_TURNS;
    const sigmaTurns = Math.sqrt(linewidth / (2 * Math.PI));
    for (let n = 0; n < count && linewidth > 0; n++) {
      this.walkTurns += sigmaTurns * this.random.gaussian();
      turns[n] = this.walkTurns -= Math.round(this.walkTurns);
    }
    for (const antenna of samples) rotateSamples(antenna, this.phase, step, turns);
    this.phase = (this.phase + Math.imul(count, step)) >>> 0;
  }
}
