import { Fft } from '../../dsp/fft.js';
import { defineKernel } from '../../dsp/kernels.js';
import { planeStride } from '../../dsp/planes.js';
import type { OfdmGrid } from '../numerology.js';

export interface DelaySpan {
  /** An index into the profile, possibly between two. */
  centre: number;
  widthSamples: number;
  /** What the span holds above the threshold. */
  energy: number;
}

/**
 * Of the runs of `windowSamples` delays, takes the one with most power above a threshold, and trims it to that power.
 * The threshold is `shareOfPeak` of the largest power, but at least `leastThreshold`. `result` gets the run's first
 * and last delay, and that power.
 */
export const findStrongestRun = defineKernel(
  'findStrongestRun',
  (
    profile: Float32Array,
    windowSamples: number,
    leastThreshold: number,
    shareOfPeak: number,
    result: Float64Array,
  ): void => {
    const peak = profile.reduce((most, power) => (power > most ? power : most), 0);
    const threshold = Math.max(leastThreshold, shareOfPeak * peak);
    result.fill(0);
    const strong: number[] = [];
    for (let delay = 0, oldest = 0, energy = 0; delay < profile.length; delay++) {
      if (!(profile[delay] > threshold)) continue;
      strong.push(delay);
      energy += profile[delay] - threshold;
      while (strong[oldest] <= delay - windowSamples) energy -= profile[strong[oldest++]] - threshold;
      if (energy > result[2]) result.set([strong[oldest], delay, energy]);
    }
  },
);

const run = new Float64Array(3);

/** By `findStrongestRun`. Where nothing passes the threshold, a whole window in the middle. */
export function strongestSpan(
  profile: Float32Array,
  windowSamples: number,
  leastThreshold: number,
  shareOfPeak: number,
): DelaySpan {
  findStrongestRun(profile, windowSamples, leastThreshold, shareOfPeak, run);
  const first = run[0];
  const last = run[1];
  const energy = run[2];
  if (energy === 0) return { centre: profile.length / 2, widthSamples: windowSamples, energy };
  return { centre: (first + last) / 2, widthSamples: last - first + 1, energy };
}

/**
 * `profile` gets Σ |Σ_k taper_k·H_k·exp(2πj·k·delay/fftSize)|² over `count` responses, for delays up to
 * `reachSamples` either way. The taper has an entry for the empty centre subcarrier too, which is filled in from the cubic through its
 * four neighbours.
 */
export const profileDelays = defineKernel(
  'profileDelays',
  (
    fftSize: number,
    taper: Float32Array,
    count: number,
    responses: Float32Array,
    reachSamples: number,
    profile: Float32Array,
  ): void => {
    const fft = Fft.ofSize(fftSize);
    const columns = taper.length - 1;
    const half = columns / 2;
    profile.fill(0, 0, 2 * reachSamples + 1);
    for (let response = 0; response < count; response++) {
      fft.values.fill(0);
      for (let part = 0; part < 2; part++) {
        const above = (2 * response + part) * planeStride(columns) + half;
        const centre =
          (4 * (responses[above - 1] + responses[above]) - responses[above - 2] - responses[above + 1]) / 6;
        for (let k = -half; k <= half; k++) {
          const value = k === 0 ? centre : responses[above + k - Number(k > 0)];
          fft.values[2 * (k & (fftSize - 1)) + part] = taper[half + k] * value;
        }
      }
      fft.inverse();
      for (let i = 0; i <= 2 * reachSamples; i++) {
        const at = 2 * ((i - reachSamples) & (fftSize - 1));
        profile[i] += fft.values[at] ** 2 + fft.values[at + 1] ** 2;
      }
    }
  },
);

/** The taper's first sidelobe, and what filling the empty centre subcarrier leaves, lie under this. */
const SIDELOBE_SHARE = 1.2e-3;

/** Finds where a channel's echoes lie, down to 29 dB under the strongest, from its responses under a Hann taper. */
export class DelayProfiler {
  /** Fill [response][re, im][column] of this, with planes `stride` apart, then call `measure`. */
  readonly responses: Float32Array;
  readonly stride: number;
  private readonly taper: Float32Array;
  private readonly taperEnergy: number;
  private readonly profile: Float32Array;

  constructor(
    private readonly grid: OfdmGrid,
    private readonly count: number,
  ) {
    const edge = grid.subcarriers[grid.subcarriers.length - 1] + 1;
    this.stride = planeStride(grid.subcarriers.length);
    this.taper = Float32Array.from(
      { length: 2 * edge - 1 },
      (_, i) => Math.sin((Math.PI * (i + 1)) / (2 * edge)) ** 2,
    );
    this.taperEnergy = this.taper.reduce((sum, weight) => sum + weight * weight, 0);
    this.responses = new Float32Array(2 * count * this.stride);
    // Delays up to two prefixes either way; further out, pilot combs leave their aliases.
    this.profile = new Float32Array(2 * Math.min(2 * grid.prefixSamples, (5 * grid.fftSize) / 16) + 1);
  }

  /** `noisePower` is that of one entry of a response. The centre is a delay in samples. */
  measure(noisePower: number): DelaySpan {
    const { responses, taper, profile, count, grid } = this;
    const reach = (profile.length - 1) / 2;
    profileDelays(grid.fftSize, taper, count, responses, reach, profile);
    // Noise alone passes this at about one delay in several thousand.
    const noiseLimit = noisePower * this.taperEnergy * (count + 3.5 * Math.sqrt(count) + 4);
    const span = strongestSpan(profile, grid.prefixSamples + 4, noiseLimit, SIDELOBE_SHARE);
    span.centre = span.energy > 0 ? span.centre - reach : 0;
    return span;
  }
}
