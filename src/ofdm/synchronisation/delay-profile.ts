import { defineKernel } from '../../dsp/kernels.js';
import { planeStride, Scratch } from '../../dsp/planes.js';
import type { OfdmGrid } from '../numerology.js';
import { modulateSymbols } from '../transforms.js';

export interface DelaySpan {
  /** An index into the profile, possibly between two. */
  centre: number;
  widthSamples: number;
  /** What the span holds above the threshold. */
  energy: number;
  /** The largest power at any delay, if that is above the threshold. */
  peak: number;
}

const strongDelays = new Scratch(Int32Array);

/** Of the runs of `windowSamples` delays, takes the one with most power above `threshold`, and trims it to that power. */
export function strongestSpan(
  profile: Float32Array,
  count: number,
  windowSamples: number,
  threshold: number,
): DelaySpan {
  let best = 0;
  let first = 0;
  let last = 0;
  let peak = 0;
  let energy = 0;
  // Few delays pass the threshold, so only those are looked at again.
  const strong = strongDelays.atLeast(count);
  for (let delay = 0, oldest = 0, found = 0; delay < count; delay++) {
    const power = profile[delay];
    if (!(power > threshold)) continue;
    strong[found++] = delay;
    peak = Math.max(peak, power);
    energy += power - threshold;
    while (strong[oldest] <= delay - windowSamples) energy -= profile[strong[oldest++]] - threshold;
    if (energy > best) {
      best = energy;
      first = strong[oldest];
      last = delay;
    }
  }
  if (best === 0) return { centre: count / 2, widthSamples: windowSamples, energy: 0, peak };
  return { centre: (first + last) / 2, widthSamples: last - first + 1, energy: best, peak };
}

/**
 * Multiplies planes by a taper, whose last entry belongs to the empty centre subcarrier. That is filled in, after the
 * columns, from the cubic through its four neighbours.
 */
export const taperRows = defineKernel(
  'taperRows',
  (rows: Float32Array, planes: number, stride: number, taper: Float32Array): void => {
    const columns = taper.length - 1;
    for (let plane = 0; plane < planes * stride; plane += stride) {
      const above = plane + columns / 2;
      rows[plane + columns] = (4 * (rows[above - 1] + rows[above]) - rows[above - 2] - rows[above + 1]) / 6;
      for (let column = 0; column <= columns; column++) rows[plane + column] *= taper[column];
    }
  },
);

/** `powers` gets Σ |x[n]|² over signals that lie end to end, each as long as it. `peak[0]` gets the largest. */
export const sumPowers = defineKernel(
  'sumPowers',
  (signals: Float32Array, powers: Float32Array, peak: Float64Array): void => {
    peak[0] = 0;
    for (let n = 0; n < powers.length; n++) {
      let power = 0;
      for (let at = 2 * n; at < signals.length; at += 2 * powers.length)
        power += signals[at] ** 2 + signals[at + 1] ** 2;
      powers[n] = power;
      peak[0] = Math.max(peak[0], power);
    }
  },
);

const strongest = new Float64Array(1);

/** The taper's first sidelobe, and what filling the empty centre subcarrier leaves, lie under this. */
const SIDELOBE_SHARE = 1.2e-3;

/**
 * Finds where a channel's echoes lie, down to 29 dB under the strongest, from its frequency responses: the
 * profile is Σ |Σ_k taper_k·H_k·exp(2πj·k·delay/fftSize)|² over the responses, with a Hann taper.
 */
export class DelayProfiler {
  /** Fill [response][re, im][column] of this, with planes `stride` apart, then call `measure`. */
  readonly responses: Float32Array;
  readonly stride: number;
  /** The occupied subcarriers, and last the centre one. */
  private readonly subcarriers: Int32Array;
  private readonly taper: Float32Array;
  private readonly taperEnergy: number;
  private readonly places: Int32Array;
  private readonly impulses: Float32Array;
  private readonly profile: Float32Array;

  constructor(
    private readonly grid: OfdmGrid,
    private readonly count: number,
  ) {
    const edge = grid.subcarriers[grid.subcarriers.length - 1] + 1;
    this.subcarriers = Int32Array.of(...grid.subcarriers, 0);
    this.stride = planeStride(this.subcarriers.length);
    this.taper = Float32Array.from(this.subcarriers, (k) => Math.cos((Math.PI * k) / (2 * edge)) ** 2);
    this.taperEnergy = this.taper.reduce((sum, weight) => sum + weight * weight, 0);
    this.responses = new Float32Array(2 * count * this.stride);
    // Delays up to two prefixes either way; further out, pilot combs leave their aliases.
    this.profile = new Float32Array(2 * Math.min(2 * grid.prefixSamples, (5 * grid.fftSize) / 16) + 1);
    this.impulses = new Float32Array(2 * count * this.profile.length);
    this.places = Int32Array.from(
      { length: 2 * count },
      (_, i) => (i >> 1) * (i & 1 ? 2 * this.stride : this.profile.length),
    );
  }

  /** `noisePower` is that of one entry of a response. The centre is a delay in samples. */
  measure(noisePower: number): DelaySpan {
    const { responses, stride, taper, profile, impulses, count, grid } = this;
    taperRows(responses, 2 * count, stride, taper);
    const reach = (profile.length - 1) / 2;
    modulateSymbols(
      { fftSize: grid.fftSize, subcarriers: this.subcarriers },
      { count, places: this.places, planes: responses, imagOffset: stride },
      { samples: impulses, gain: 1, delaySamples: reach, length: profile.length },
    );
    sumPowers(impulses, profile, strongest);
    // Noise alone passes this at about one delay in several thousand.
    const noiseLimit = noisePower * this.taperEnergy * (count + 3.5 * Math.sqrt(count) + 4);
    const span = strongestSpan(
      profile,
      profile.length,
      grid.prefixSamples + 4,
      Math.max(noiseLimit, SIDELOBE_SHARE * strongest[0]),
    );
    span.centre = span.energy > 0 ? span.centre - reach : 0;
    return span;
  }
}
