import { BoundedCache } from '../../../base/cache.js';
import { defineKernel } from '../../../dsp/kernels.js';
import { planeStride } from '../../../dsp/planes.js';
import {
  firstClassThat,
  nearestWindow,
  noiseOfSnrClass,
  snrClass,
  WienerDesigner,
} from '../../../ofdm/estimation/wiener.js';

/** Block b takes `taps` rows from `firsts[b]` on. `weights` is [block][tap]. */
interface TimeFilter {
  taps: number;
  firsts: Int32Array;
  weights: Float32Array;
}

/** The channel at each group of pilots: a row of `planes` planes, each of planeStride(columns) entries. */
interface ChannelRows {
  rows: Float32Array;
  columns: number;
  planes: number;
}

/** `power` and `noisePower` are those of one complex entry. */
interface NoisyRows extends ChannelRows {
  power: number;
  noisePower: number;
}

/** Block b is gain·Σ weights[b][tap]·row[firsts[b] + tap]. An output plane has the blocks' columns end to end. */
export const combineRows = defineKernel(
  'combineRows',
  (
    { taps, firsts, weights }: TimeFilter,
    { rows, columns, planes }: ChannelRows,
    gain: number,
    output: Float32Array,
  ): void => {
    const [inStride, outStride] = [planeStride(columns), planeStride(columns * firsts.length)];
    firsts.forEach((first, block) => {
      for (let plane = 0; plane < planes; plane++) {
        for (let column = 0; column < columns; column++) {
          let sum = 0;
          for (let tap = 0; tap < taps; tap++) {
            sum += weights[block * taps + tap] * rows[((first + tap) * planes + plane) * inStride + column];
          }
          output[plane * outStride + block * columns + column] = gain * sum;
        }
      }
    });
  },
  (native) =>
    ({ taps, firsts, weights }, { rows, columns, planes }, gain, output) =>
      native(columns, planes, taps, firsts, weights, gain, rows, output),
);

/** `result[0]` gets Σ (values[i + lag] − values[i])² over the first `count` entries, a multiple of 16. */
export const sumSquaredChange = defineKernel(
  'sumSquaredChange',
  (values: Float32Array, count: number, lag: number, result: Float64Array): void => {
    result[0] = 0;
    for (let i = 0; i < count; i++) result[0] += (values[i + lag] - values[i]) ** 2;
  },
);

/** Two-sided Doppler widths that filters are designed for, in cycles per symbol. */
const BANDWIDTH_CLASSES = [0.0004, 0.002, 0.004, 0.008, 0.016, 0.032, 0.064, 0.11];
/** A flat spectrum of width B has an RMS Doppler of B/√12; the rest is a margin for Jakes's edges. */
const BANDWIDTH_PER_RMS_DOPPLER = 4.5;

/** In groups of pilots. Slow fading rises above the noise only at a long lag, and fast fading saturates there. */
const DOPPLER_LAGS = [1, 4, 16];
/** The noise is taken as this much stronger, plus 1/√pairs for chance, so that it does not pass for movement. */
const NOISE_MARGIN = 1.1;

/** Pilots lie some 7 symbols apart, so 0.25/B of them reach about 1/B either way, where the correlation is first zero. */
const TAPS_TIMES_BANDWIDTH = 0.25;
const LEAST_TAPS = 8;
const MOST_TAPS = 24;

const change = new Float64Array(1);

/** Wiener filters across time, from the channel at each pilot to the channel at each block of codewords. */
export class TimeInterpolator {
  private readonly filters = new BoundedCache<number, TimeFilter>(24);

  /** Both in symbols, rising. */
  constructor(
    private readonly pilotTimes: number[],
    private readonly blockTimes: number[],
  ) {}

  /** The filter is chosen by the rows' SNR, and by the Doppler spread that they show. */
  interpolate(estimates: NoisyRows, gain: number, output: Float32Array): void {
    const bandwidth = BANDWIDTH_PER_RMS_DOPPLER * this.rmsDoppler(estimates);
    const bandwidthClass = firstClassThat(BANDWIDTH_CLASSES, (width) => width >= bandwidth);
    const level = snrClass(estimates.power / estimates.noisePower);
    const filter = this.filters.get(level * BANDWIDTH_CLASSES.length + bandwidthClass, () =>
      this.design(BANDWIDTH_CLASSES[bandwidthClass], noiseOfSnrClass(level)),
    );
    combineRows(filter, estimates, gain, output);
  }

  /**
   * In cycles per symbol. Whatever the shape of a spectrum of RMS width f, its correlation starts as 1 − (2π·f·τ)²/2, so
   * E|h(t + τ) − h(t)|² = power·(2π·f·τ)² + 2·noise. That is solved for f at each lag, and the largest is taken.
   */
  private rmsDoppler({ rows, columns, planes, power, noisePower }: NoisyRows): number {
    const { pilotTimes } = this;
    const pilots = pilotTimes.length;
    const rowLength = planes * planeStride(columns);
    const spacingSymbols = (pilotTimes[pilots - 1] - pilotTimes[0]) / (pilots - 1);
    let largest = 0;
    for (const lag of DOPPLER_LAGS) {
      const pairs = pilots - lag;
      if (pairs < 1) break;
      sumSquaredChange(rows, pairs * rowLength, lag * rowLength, change);
      const meanChange = change[0] / ((pairs * columns * planes) / 2);
      const changeByNoise = 2 * noisePower * (NOISE_MARGIN + 1 / Math.sqrt(pairs));
      if (!(meanChange > changeByNoise)) continue;
      const turnRad = Math.sqrt((meanChange - changeByNoise) / power);
      largest = Math.max(largest, turnRad / (2 * Math.PI * lag * spacingSymbols));
    }
    return largest;
  }

  private design(bandwidth: number, noisePower: number): TimeFilter {
    const { pilotTimes, blockTimes } = this;
    const designer = new WienerDesigner(bandwidth, noisePower);
    const usefulTaps = Math.max(LEAST_TAPS, Math.ceil(TAPS_TIMES_BANDWIDTH / bandwidth));
    const taps = Math.min(usefulTaps, MOST_TAPS, pilotTimes.length);
    const firsts = Int32Array.from(blockTimes, (time) => nearestWindow(pilotTimes, taps, time));
    const weights = new Float32Array(blockTimes.length * taps);
    firsts.forEach((first, block) => {
      const weightsAt = designer.observing(pilotTimes.slice(first, first + taps));
      weights.set(weightsAt(blockTimes[block]), block * taps);
    });
    return { taps, firsts, weights };
  }
}
