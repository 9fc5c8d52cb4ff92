import { defineKernel } from '../../dsp/kernels.js';
import { Scratch } from '../../dsp/planes.js';
import type { HeldSamples } from '../sample-history.js';
import { NO_DC, sumBlocks, SUMS_PER_BLOCK } from '../sample-statistics.js';

export interface PreambleShape {
  periodSamples: number;
  periods: number;
}

export interface PreambleCandidate {
  /** Where the preamble starts, give or take a few periods. */
  start: number;
  /** Known only modulo one cycle per period. */
  cfoCyclesPerSample: number;
}

/** Noise passes a threshold of this many times its RMS correlation about once in 15,000 windows. */
const THRESHOLD_OVER_NOISE = 3.1;
const LEAST_THRESHOLD = 0.12;
/** With the threshold this much lower, noise passes about once in 350 windows. */
const KEEN_SHARE = 0.78;
/** Below this share of the energy, what is left after removing DC is rounding error. */
const LEAST_VARIANCE_SHARE = 1e-5;
const MOST_WINDOWS_AT_ONCE = 512;

/** `windows` windows, one period apart, from the index `start`. */
interface PeriodWindows {
  start: number;
  period: number;
  windowPeriods: number;
  windows: number;
}

const sumScratch = new Scratch(Float32Array);

/** Adds `share` times each window's ρ (see PreambleDetector) to `coefficients`, as re, im, re, im, … */
export const correlatePeriods = defineKernel(
  'correlatePeriods',
  (
    samples: Float32Array,
    { start, period, windowPeriods, windows }: PeriodWindows,
    share: number,
    coefficients: Float64Array,
  ): void => {
    const perSample = 1 / (windowPeriods * period);
    const blocks = windows + windowPeriods;
    const sums = sumScratch.atLeast(SUMS_PER_BLOCK * blocks);
    sumBlocks.portable(samples, { start, length: period, blocks, lag: period }, NO_DC, sums);
    for (let window = 0; window < windows; window++) {
      let re = 0,
        im = 0,
        energy = 0,
        productRe = 0,
        productIm = 0;
      const first = SUMS_PER_BLOCK * window;
      const after = first + SUMS_PER_BLOCK * windowPeriods;
      // Summed afresh: a running sum would keep the rounding error of a loud burst long after it.
      for (let at = first; at < after; at += SUMS_PER_BLOCK) {
        re += sums[at];
        im += sums[at + 1];
        energy += sums[at + 2];
        productRe += sums[at + 3];
        productIm += sums[at + 4];
      }
      // The same sums one period later; then the means come out of the variance and the covariance.
      const lateRe = re - sums[first] + sums[after];
      const lateIm = im - sums[first + 1] + sums[after + 1];
      energy += (sums[after + 2] - sums[first + 2]) / 2;
      const variance = energy - ((re * re + im * im + lateRe * lateRe + lateIm * lateIm) * perSample) / 2;
      if (!(variance > LEAST_VARIANCE_SHARE * energy)) continue;
      const weight = share / variance;
      coefficients[2 * window] += weight * (productRe - (lateRe * re + lateIm * im) * perSample);
      coefficients[2 * window + 1] += weight * (productIm - (lateIm * re - lateRe * im) * perSample);
    }
  },
  (native) =>
    (samples, { start, period, windowPeriods, windows }, share, coefficients) =>
      native(samples, start, period, windowPeriods, windows, share, coefficients),
);

/**
 * Finds a periodic preamble as a peak of the correlation coefficient at a lag of one period P,
 * ρ = cov(x[n + P], x[n]) / var(x), whose angle is 2π·cfo·P (after Schmidl and Cox 1997). DC is removed
 * inside each window, and a peak must fall away again, so neither DC nor a tone is taken for a preamble.
 * Windows lie on a grid that depends on the stream alone, not on how it was cut into blocks.
 */
export class PreambleDetector {
  /** The start of the next window to examine. */
  position = 0;
  /** Spends time on false alarms in order to find weaker frames. */
  isKeen = false;
  private readonly windowPeriods: number;
  private readonly usualThreshold: number;
  private readonly coefficients = new Float64Array(2 * MOST_WINDOWS_AT_ONCE);

  constructor(
    private readonly shape: PreambleShape,
    private readonly history: HeldSamples,
  ) {
    // One period goes to the lag, and one to the grid's misalignment.
    this.windowPeriods = shape.periods - 2;
    const products = this.windowPeriods * shape.periodSamples * history.antennas.length;
    this.usualThreshold = Math.max(LEAST_THRESHOLD, THRESHOLD_OVER_NOISE / Math.sqrt(products));
  }

  /** How many samples past a preamble's start are needed to report it. */
  get lookaheadSamples(): number {
    return (2 * this.shape.periods + 4) * this.shape.periodSamples;
  }

  /** The next candidate, or undefined when more samples are needed. */
  next(): PreambleCandidate | undefined {
    const { periodSamples, periods } = this.shape;
    const threshold = this.usualThreshold * (this.isKeen ? KEEN_SHARE : 1);
    // After a frame the next one is usually near, so the first look is short.
    for (let most = periods + 28; ; most = Math.min(4 * most, MOST_WINDOWS_AT_ONCE)) {
      const available = Math.floor((this.history.end - this.position) / periodSamples) - periods + 1;
      const windows = Math.min(most, available);
      if (windows <= periods) return undefined;
      this.correlate(windows);
      const origin = this.position;
      for (let window = 0; window < windows; window++) {
        this.position = origin + (window + 1) * periodSamples;
        if (this.strength(window) < threshold ** 2) continue;
        let peak = window;
        for (; window < Math.min(windows - 1, peak + periods); window++) {
          if (this.strength(window + 1) > this.strength(peak)) peak = window + 1;
        }
        if (window < peak + periods) {
          this.position = origin + peak * periodSamples;
          break;
        }
        this.position = origin + (window + 1) * periodSamples;
        if (Math.sqrt(this.strength(peak)) - Math.sqrt(this.strength(window)) < threshold / 2) continue;
        const angleRad = Math.atan2(this.coefficients[2 * peak + 1], this.coefficients[2 * peak]);
        return {
          start: origin + peak * periodSamples - periodSamples / 2,
          cfoCyclesPerSample: angleRad / (2 * Math.PI * periodSamples),
        };
      }
    }
  }

  private strength(window: number): number {
    const re = this.coefficients[2 * window];
    const im = this.coefficients[2 * window + 1];
    return re * re + im * im;
  }

  /** Each antenna is normalised alone, so that unequal gains do not matter. */
  private correlate(windows: number): void {
    const { coefficients, windowPeriods } = this;
    const { antennas, first } = this.history;
    const placed = { start: this.position - first, period: this.shape.periodSamples, windowPeriods, windows };
    coefficients.fill(0, 0, 2 * windows);
    for (const samples of antennas) correlatePeriods(samples, placed, 1 / antennas.length, coefficients);
  }
}
