import { defineKernel } from '../dsp/kernels.js';
import { planeStride, Scratch } from '../dsp/planes.js';
import type { SymbolClock } from './symbol-clock.js';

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

const MEMORY_ROWS = 4;
/** The spread expected of oscillators, and the most that is followed. */
const TYPICAL_CLOCK_OFFSET = 50e-6;
export const LARGEST_CLOCK_OFFSET = 200e-6;
/** Fading moves a channel's apparent delay by about this much with no clock offset at all. */
const FADING_WANDER_SAMPLES = 0.04;

const momentScratch = new Scratch(Float32Array);

/**
 * Corrects a clock from channel estimates made with it at the first `count` of `times`, with its `phases` all zero:
 * sets the common phase at each time, and moves steady trends into the carrier and clock offsets.
 * The noise on a pilot is taken as 1, and `combs` is the columns per pilot.
 * Returns the phase, in radians, by which the clock's correction turns the band's edge from one row to the next.
 */
export function trackRows(
  clock: SymbolClock,
  rows: Float32Array,
  paths: number,
  combs: number,
  times: readonly number[],
  count: number,
): number {
  if (count < 2) return 0;
  const { subcarriers, fftSize } = clock.grid;
  const moments = momentScratch.atLeast(MOMENTS_PER_ROW * count);
  compareRows(subcarriers, paths, count, MEMORY_ROWS, rows, moments);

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
    meanTime += (times[row] - meanTime) / Math.min(row + 1, MEMORY_ROWS);
  }

  const radPerSampleOfDelay = (2 * Math.PI) / fftSize;
  const spanSamples = (times[count - 1] - times[0]) * clock.symbolSamples;
  let correction = 0;
  if (leverage > 0 && information > 0) {
    const measured = clock.clockOffset - tilt / (leverage * clock.symbolSamples * radPerSampleOfDelay);
    const driftVariance =
      1 / (information * radPerSampleOfDelay ** 2 * Math.min(count / 2, MEMORY_ROWS)) +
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
export function absorbTrend(clock: SymbolClock, times: readonly number[], phases: Float64Array): void {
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
