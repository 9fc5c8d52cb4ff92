import { BoundedCache } from '../../base/cache.js';
import { defineKernel } from '../../dsp/kernels.js';
import { planeStride } from '../../dsp/planes.js';
import { nearestWindow, noiseOfSnrClass, snrClass, WienerDesigner } from './wiener.js';

/**
 * Block b of each output plane is gain·Σ weights[b][tap]·row[firsts[b] + tap]. A row of `rows` has `planes`
 * planes of planeStride(columns) entries; an output plane has the blocks' `columns` entries end to end.
 */
export const combineRows = defineKernel(
  'combineRows',
  (
    columns: number,
    planes: number,
    taps: number,
    firsts: Int32Array,
    weights: Float32Array,
    gain: number,
    rows: Float32Array,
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
);

/** `result[0]` gets Σ (values[i + lag] − values[i])² over the first `count` entries, a multiple of 16. */
export const sumSquaredChange = defineKernel(
  'sumSquaredChange',
  (values: Float32Array, count: number, lag: number, result: Float64Array): void => {
    result[0] = 0;
    for (let i = 0; i < count; i++) result[0] += (values[i + lag] - values[i]) ** 2;
  },
);

interface TimeFilter {
  taps: number;
  firsts: Int32Array;
  weights: Float32Array;
}

/** Two-sided Doppler widths that filters are designed for, in cycles per symbol. */
const BANDWIDTH_CLASSES = [0.0004, 0.002, 0.004, 0.008, 0.016, 0.032, 0.064, 0.11];
const MOST_TAPS = 24;
/** A flat spectrum of width B has an RMS Doppler of B/√12; the rest is a margin for Jakes's edges. */
const BANDWIDTH_PER_RMS_DOPPLER = 4.5;

const change = new Float64Array(1);

/** Wiener filters across time, from the channel at each pilot to the channel at each block of codewords. */
export class TimeInterpolator {
  private readonly filters = new BoundedCache<number, TimeFilter>(24);

  /** Both in symbols, rising. */
  constructor(
    private readonly pilotTimes: number[],
    private readonly blockTimes: number[],
  ) {}

  /**
   * `rows` holds one estimate per pilot, as `combineRows` takes them. `power` and `noisePower` are those
   * of one complex entry. The Doppler spread is measured from the rows themselves.
   */
  interpolate(
    rows: Float32Array,
    columns: number,
    planes: number,
    power: number,
    noisePower: number,
    gain: number,
    output: Float32Array,
  ): void {
    const bandwidth = BANDWIDTH_PER_RMS_DOPPLER * this.rmsDoppler(rows, columns, planes, power, noisePower);
    const fitting = BANDWIDTH_CLASSES.findIndex((candidate) => candidate >= bandwidth);
    const bandwidthClass = fitting < 0 ? BANDWIDTH_CLASSES.length - 1 : fitting;
    const level = snrClass(power / noisePower);
    const { taps, firsts, weights } = this.filters.get(
      level * BANDWIDTH_CLASSES.length + bandwidthClass,
      () => this.design(BANDWIDTH_CLASSES[bandwidthClass], noiseOfSnrClass(level)),
    );
    combineRows(columns, planes, taps, firsts, weights, gain, rows, output);
  }

  /** In cycles per symbol, from E|h(t+τ) − h(t)|² = power·(2π·f·τ)² + 2·noise, at the lag that shows most. */
  private rmsDoppler(
    rows: Float32Array,
    columns: number,
    planes: number,
    power: number,
    noisePower: number,
  ): number {
    const { pilotTimes } = this;
    const pilots = pilotTimes.length;
    const rowLength = planes * planeStride(columns);
    const spacing = (pilotTimes[pilots - 1] - pilotTimes[0]) / (pilots - 1);
    let largest = 0;
    for (let lag = 1; lag < pilots && lag <= 16; lag *= 4) {
      sumSquaredChange(rows, (pilots - lag) * rowLength, lag * rowLength, change);
      const meanChange = change[0] / (((pilots - lag) * columns * planes) / 2);
      // The margin keeps chance in the noise from passing for movement.
      const movement = meanChange - 2 * noisePower * (1.1 + 1 / Math.sqrt(pilots - lag));
      if (movement > 0)
        largest = Math.max(largest, Math.sqrt(movement / power) / (2 * Math.PI * lag * spacing));
    }
    return largest;
  }

  private design(bandwidth: number, noisePower: number): TimeFilter {
    const { pilotTimes, blockTimes } = this;
    const designer = new WienerDesigner(bandwidth, noisePower);
    // Pilots more than a cycle of the Doppler width away tell nothing.
    const taps = Math.min(pilotTimes.length, MOST_TAPS, Math.max(8, Math.ceil(0.25 / bandwidth)));
    const firsts = Int32Array.from(blockTimes, (time) => nearestWindow(pilotTimes, taps, time));
    const weights = new Float32Array(blockTimes.length * taps);
    firsts.forEach((first, block) => {
      weights.set(designer.observing(pilotTimes.slice(first, first + taps))(blockTimes[block]), block * taps);
    });
    return { taps, firsts, weights };
  }
}
