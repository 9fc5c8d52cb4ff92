import { defineKernel } from '../dsp/kernels.js';

/** Larger samples would overflow the single-precision sums of their squares. */
const LARGEST_SAMPLE = 1e16;

/** Copies `count` samples, with zero for every part that is NaN, infinite or absurdly large. */
export const copyFinite = defineKernel(
  'copyFinite',
  (source: Float32Array, from: number, count: number, target: Float32Array, to: number): void => {
    for (let i = 0; i < 2 * count; i++) {
      const value = source[2 * from + i];
      target[2 * to + i] = Math.abs(value) < LARGEST_SAMPLE ? value : 0;
    }
  },
);

/** `result[0]` gets 1 if `copyFinite` would change any of the values, and otherwise 0. */
export const findUnusable = defineKernel('findUnusable', (values: Float32Array, result: Int32Array): void => {
  result[0] = Number(values.some((value) => !(Math.abs(value) < LARGEST_SAMPLE)));
});

/** `result` gets the mean (re, im) of `count` samples, and their power about it. */
export const measureSpread = defineKernel(
  'measureSpread',
  (samples: Float32Array, start: number, count: number, result: Float64Array): void => {
    let [re, im, energy] = [0, 0, 0];
    for (let i = 2 * start; i < 2 * (start + count); i += 2) {
      re += samples[i];
      im += samples[i + 1];
    }
    [re, im] = [re / count, im / count];
    for (let i = 2 * start; i < 2 * (start + count); i += 2)
      energy += (samples[i] - re) ** 2 + (samples[i + 1] - im) ** 2;
    result.set([re, im, energy / count]);
  },
);

/** A constant to take off every sample. */
export interface Dc {
  dcRe: number;
  dcIm: number;
}

export const NO_DC: Dc = { dcRe: 0, dcIm: 0 };

/** `blocks` runs of `length` samples, end to end from `start`. */
interface LaggedBlocks {
  start: number;
  length: number;
  blocks: number;
  lag: number;
}

export const SUMS_PER_BLOCK = 5;

/** With x = sample − dc, `sums` gets for each block: Σx (re, im), Σ|x|², Σ x[n+lag]·x*[n] (re, im). */
export const sumBlocks = defineKernel(
  'sumBlocks',
  (
    samples: Float32Array,
    { start, length, blocks, lag }: LaggedBlocks,
    { dcRe, dcIm }: Dc,
    sums: Float32Array,
  ): void => {
    for (let block = 0; block < blocks; block++) {
      let [sumRe, sumIm, energy, productRe, productIm] = [0, 0, 0, 0, 0];
      const first = 2 * (start + block * length);
      for (let i = first; i < first + 2 * length; i += 2) {
        const re = samples[i] - dcRe;
        const im = samples[i + 1] - dcIm;
        const lateRe = samples[i + 2 * lag] - dcRe;
        const lateIm = samples[i + 2 * lag + 1] - dcIm;
        sumRe += re;
        sumIm += im;
        energy += re * re + im * im;
        productRe += lateRe * re + lateIm * im;
        productIm += lateIm * re - lateRe * im;
      }
      const at = SUMS_PER_BLOCK * block;
      sums[at] = sumRe;
      sums[at + 1] = sumIm;
      sums[at + 2] = energy;
      sums[at + 3] = productRe;
      sums[at + 4] = productIm;
    }
  },
  (native) =>
    (samples, { start, length, blocks, lag }, { dcRe, dcIm }, sums) =>
      native(samples, start, length, blocks, lag, dcRe, dcIm, sums),
);

/** `result` gets the largest magnitude of an I or Q value, and how many values come within 0.1 % of it. */
export const countPeaks = defineKernel(
  'countPeaks',
  (samples: Float32Array, start: number, count: number, result: Float64Array): void => {
    let [peak, near] = [0, 0];
    for (let i = 2 * start; i < 2 * (start + count); i++) peak = Math.max(peak, Math.abs(samples[i]));
    for (let i = 2 * start; i < 2 * (start + count); i++) if (Math.abs(samples[i]) > 0.999 * peak) near++;
    result[0] = peak;
    result[1] = near;
  },
);

const peaks = new Float64Array(2);

/**
 * The peak, and the share of I and Q values that are clipped. An OFDM signal reaches its peak once, or a
 * few times through prefixes and repeated pilots; more values there mean a rail, at whatever scale.
 */
export function measureClipping(
  antennas: Float32Array[],
  start: number,
  count: number,
): { peak: number; clippedFraction: number } {
  const mostByChance = 8 + count / 1000;
  let peak = 0;
  let clippedFraction = 0;
  for (const samples of antennas) {
    countPeaks(samples, start, count, peaks);
    peak = Math.max(peak, peaks[0]);
    if (peaks[1] > mostByChance) clippedFraction = Math.max(clippedFraction, peaks[1] / (2 * count));
  }
  return { peak, clippedFraction };
}
