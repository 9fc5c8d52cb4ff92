import { defineKernel } from '../../dsp/kernels.js';
import { planeStride, Scratch } from '../../dsp/planes.js';
import type { SymbolClock } from '../symbol-clock.js';

const MOMENTS_PER_ROW = 5;

/**
 * Compares each row with the running mean of the rows before it, which spans at most `memory` rows and is
 * kept in phase with the first. A row has `paths` pairs of planes, with zeros past the subcarriers.
 * With c = row·conj(mean), turned back by its own angle, and k the subcarrier, `moments` gets per row:
 * that angle, Im Σk·c, Re Σc, Re Σk·c and Re Σk²·c.
 */
export const compareRows = defineKernel(
  'compareRows',
  (
    subcarriers: Int32Array,
    paths: number,
    count: number,
    memory: number,
    rows: Float32Array,
    moments: Float32Array,
  ): void => {
    const stride = planeStride(subcarriers.length);
    const mean = Float64Array.from(rows.subarray(0, 2 * paths * stride));
    moments.fill(0, 0, MOMENTS_PER_ROW);
    for (let row = 1; row < count; row++) {
      const first = row * mean.length;
      let [re0, im0, re1, im1, re2, im2] = [0, 0, 0, 0, 0, 0];
      for (let path = 0; path < mean.length; path += 2 * stride) {
        for (let column = 0; column < subcarriers.length; column++) {
          const [at, k] = [path + column, subcarriers[column]];
          const re = rows[first + at] * mean[at] + rows[first + at + stride] * mean[at + stride];
          const im = rows[first + at + stride] * mean[at] - rows[first + at] * mean[at + stride];
          re0 += re;
          im0 += im;
          re1 += k * re;
          im1 += k * im;
          re2 += k * k * re;
          im2 += k * k * im;
        }
      }
      const angleRad = Math.atan2(im0, re0);
      const [cos, sin] = [Math.cos(angleRad), Math.sin(angleRad)];
      moments.set(
        [
          angleRad,
          im1 * cos - re1 * sin,
          re0 * cos + im0 * sin,
          re1 * cos + im1 * sin,
          re2 * cos + im2 * sin,
        ],
        MOMENTS_PER_ROW * row,
      );
      const share = 1 / Math.min(row + 1, memory);
      for (let path = 0; path < mean.length; path += 2 * stride) {
        for (let at = path; at < path + stride; at++) {
          mean[at] += share * (rows[first + at] * cos + rows[first + at + stride] * sin - mean[at]);
          mean[at + stride] +=
            share * (rows[first + at + stride] * cos - rows[first + at] * sin - mean[at + stride]);
        }
      }
    }
  },
);

/** The spread expected of oscillators, and the most that is followed. */
const TYPICAL_CLOCK_OFFSET = 50e-6;
export const LARGEST_CLOCK_OFFSET = 200e-6;
/** Fading moves a channel's apparent delay by about this much with no clock offset at all. */
const FADING_WANDER_SAMPLES = 0.04;

export interface RowShape {
  paths: number;
  /** Columns per pilot. */
  combs: number;
  /** How many rows the channel stays alike for. */
  memoryRows: number;
}

const momentScratch = new Scratch(Float32Array);

/**
 * Corrects a clock from channel estimates made with it at the first `count` of `times`, with its `phases` all zero:
 * sets the common phase at each time, and moves steady trends into the carrier and clock offsets.
 * The noise on a pilot is taken as 1.
 * Returns the phase, in radians, by which the clock's correction turns the band's edge from one row to the next.
 */
function trackRows(
  clock: SymbolClock,
  rows: Float32Array,
  { paths, combs, memoryRows }: RowShape,
  times: readonly number[],
  count: number,
): number {
  if (count < 2) return 0;
  const { subcarriers, fftSize } = clock.grid;
  const moments = momentScratch.atLeast(MOMENTS_PER_ROW * count);
  compareRows(subcarriers, paths, count, memoryRows, rows, moments);

  const phases = new Float64Array(count);
  let [meanTime, tilt, leverage, information, power, moment] = [times[0], 0, 0, 0, 0, 0];
  for (let row = 1; row < count; row++) {
    const at = MOMENTS_PER_ROW * row;
    const step = moments[at] / (2 * Math.PI) - phases[row - 1];
    phases[row] = phases[row - 1] + step - Math.round(step);
    if (moments[at + 2] > 0) {
      // The phase slope across subcarriers is Im Σk·c over the spread of k, weighted by power.
      const spread = moments[at + 4] - (moments[at + 3] * moments[at + 3]) / moments[at + 2];
      tilt += moments[at + 1];
      leverage += spread * (times[row] - meanTime);
      information += spread / (combs * (count - 1));
      power += moments[at + 2];
      moment += moments[at + 3];
    }
    meanTime += (times[row] - meanTime) / Math.min(row + 1, memoryRows);
  }

  const radPerSampleOfDelay = (2 * Math.PI) / fftSize;
  const spanSamples = (times[count - 1] - times[0]) * clock.symbolSamples;
  let correction = 0;
  if (leverage > 0 && information > 0) {
    const measured = clock.clockOffset - tilt / (leverage * clock.symbolSamples * radPerSampleOfDelay);
    const driftVariance =
      1 / (information * radPerSampleOfDelay ** 2 * Math.min(count / 2, memoryRows)) +
      FADING_WANDER_SAMPLES ** 2;
    const trust = 1 / (1 + driftVariance / (TYPICAL_CLOCK_OFFSET * spanSamples) ** 2);
    correction =
      Math.max(-LARGEST_CLOCK_OFFSET, Math.min(LARGEST_CLOCK_OFFSET, trust * measured)) - clock.clockOffset;
    // Where the power is off centre, part of what looked like common phase was that drift.
    const cyclesPerSymbol = ((moment / power) * correction * clock.symbolSamples) / fftSize;
    for (let row = 0; row < count; row++) phases[row] += cyclesPerSymbol * times[row];
  }
  clock.clockOffset += correction;
  absorbTrend(clock, times, phases);
  return (
    (Math.abs(correction) * spanSamples * radPerSampleOfDelay * subcarriers[subcarriers.length - 1]) /
    (count - 1)
  );
}

/** Gives the clock the least-squares slope of `phases` as carrier offset, and the rest as its common phases. */
function absorbTrend(clock: SymbolClock, times: readonly number[], phases: Float64Array): void {
  const count = phases.length;
  let [meanTime, covariance, variance] = [0, 0, 0];
  for (let row = 0; row < count; row++) meanTime += times[row] / count;
  for (let row = 0; row < count; row++) {
    covariance += (times[row] - meanTime) * phases[row];
    variance += (times[row] - meanTime) * (times[row] - meanTime);
  }
  const cyclesPerSymbol = variance > 0 ? covariance / variance : 0;
  for (let row = 0; row < count; row++) phases[row] -= cyclesPerSymbol * times[row];
  clock.cfoCyclesPerSample += cyclesPerSymbol / (clock.symbolSamples * (1 + clock.clockOffset));
  clock.phaseTimes = count === times.length ? times : times.slice(0, count);
  clock.phases = phases;
}

const MOST_REFINEMENTS = 3;
const SETTLED_EDGE_TURN_RAD = 0.05;

/**
 * Sets a clock's offsets and common phases. `observe(count)` demodulates with the clock as it then is, and returns
 * a channel estimate for each of the first `count` times. A long burst is taken in growing parts, so that drift
 * never leaves the prefix; the first reaches `firstDriftSamples` at the largest clock offset.
 */
export function trackClock(
  clock: SymbolClock,
  shape: RowShape,
  times: readonly number[],
  firstDriftSamples: number,
  observe: (count: number) => Float32Array,
): void {
  let reachSymbols = firstDriftSamples / LARGEST_CLOCK_OFFSET / clock.symbolSamples;
  for (let count = 0, refinements = 0; ; reachSymbols *= 4) {
    while (count < times.length && times[count] <= reachSymbols) count++;
    clock.clearPhases();
    const edgeTurnRad = trackRows(clock, observe(count), shape, times, count);
    if (count === times.length && (edgeTurnRad < SETTLED_EDGE_TURN_RAD || ++refinements > MOST_REFINEMENTS))
      return;
  }
}

/** Averages the common phases over `reach` neighbours either side, for pilots too few to trust one symbol's. */
export function smoothPhases(clock: SymbolClock, reach: number): void {
  const cosines = clock.phases.map((phase) => Math.cos(2 * Math.PI * phase));
  const sines = clock.phases.map((phase) => Math.sin(2 * Math.PI * phase));
  clock.phases = clock.phases.map((_, row, { length }) => {
    let [re, im] = [0, 0];
    for (let other = Math.max(0, row - reach); other <= Math.min(length - 1, row + reach); other++) {
      re += cosines[other];
      im += sines[other];
    }
    return Math.atan2(im, re) / (2 * Math.PI);
  });
}
