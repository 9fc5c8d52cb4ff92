// With errors left in the offsets, the channel seen on subcarrier k at symbol t is (Speth et al. 1999)
//   H(k)·exp(2πj·(φ(t) − k·δ·t·symbolSamples/fftSize)).
// δ is the error of the clock offset. The common phase φ holds that of the carrier offset, as a trend, and phase noise.
import { defineKernel } from '../../dsp/kernels.js';
import { freshDoubles, planeStride, Scratch } from '../../dsp/planes.js';
import type { SymbolClock } from '../symbol-clock.js';

/** What `compareRows` gives for each row, in this order. c is turned back by ANGLE, so Im Σc is zero. */
const ANGLE = 0; // arg Σc, in radians
const TILT = 1; // Im Σk·c
const POWER = 2; // Re Σc
const FIRST_MOMENT = 3; // Re Σk·c
const SECOND_MOMENT = 4; // Re Σk²·c
const MOMENTS_PER_ROW = 5;

/** A row is the channel at one time: `paths` pairs of planes, with zeros past the subcarriers. */
export interface RowShape {
  paths: number;
  /** Columns per pilot. */
  combs: number;
  /** How many rows the channel stays alike for. */
  memoryRows: number;
}

/**
 * Sums c = row·conj(mean) over the paths and the subcarriers k, for each row. The mean is a running one of the rows
 * before, which spans at most `memoryRows` and is kept in phase with the first.
 */
export const compareRows = defineKernel(
  'compareRows',
  (
    subcarriers: Int32Array,
    { paths, memoryRows }: RowShape,
    count: number,
    rows: Float32Array,
    moments: Float32Array,
  ): void => {
    const stride = planeStride(subcarriers.length);
    const mean = Float64Array.from(rows.subarray(0, 2 * paths * stride));
    moments.fill(0, 0, MOMENTS_PER_ROW);
    for (let row = 1; row < count; row++) {
      const first = row * mean.length;
      // Σc, Σk·c and Σk²·c.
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
      const result = moments.subarray(MOMENTS_PER_ROW * row);
      result[ANGLE] = angleRad;
      result[TILT] = im1 * cos - re1 * sin;
      result[POWER] = re0 * cos + im0 * sin;
      result[FIRST_MOMENT] = re1 * cos + im1 * sin;
      result[SECOND_MOMENT] = re2 * cos + im2 * sin;
      const share = 1 / Math.min(row + 1, memoryRows);
      for (let path = 0; path < mean.length; path += 2 * stride) {
        for (let at = path; at < path + stride; at++) {
          mean[at] += share * (rows[first + at] * cos + rows[first + at + stride] * sin - mean[at]);
          mean[at + stride] +=
            share * (rows[first + at + stride] * cos - rows[first + at] * sin - mean[at + stride]);
        }
      }
    }
  },
  (native) =>
    (subcarriers, { paths, memoryRows }, count, rows, moments) =>
      native(subcarriers, paths, count, memoryRows, rows, moments),
);

/** The spread expected of oscillators, and the most that a receiver allows for before it has measured more. */
const TYPICAL_CLOCK_OFFSET = 50e-6;
export const LARGEST_CLOCK_OFFSET = 200e-6;
/** Estimates stop here, and one that has stopped is no measurement. */
export const CLOCK_OFFSET_LIMIT = 1500e-6;
/** A drift is believed, however unusual, if it is this many deviations of its noise and of fading from zero. */
const BELIEVED_NOISE_DEVIATIONS = 4;
const BELIEVED_WANDER_DEVIATIONS = 3;
/** Against a mean of all earlier rows, the drift's variance is up to this many times the one that shrinks it. */
const WORST_NOISE_FACTOR = 4;
/** Fading moves a channel's apparent delay by about this much with no clock offset at all. */
const FADING_WANDER_SAMPLES = 0.04;

/** φ(t) of each row in cycles, taking the smallest step from each row to the next. */
function unwrapPhases(moments: Float32Array, count: number): Float64Array {
  const phases = freshDoubles(count);
  for (let row = 1; row < count; row++) {
    const step = moments[MOMENTS_PER_ROW * row + ANGLE] / (2 * Math.PI) - phases[row - 1];
    phases[row] = phases[row - 1] + step - Math.round(step);
  }
  return phases;
}

/** How the phase slope across subcarriers grows with time. */
interface Drift {
  /** The slope grows by tilt / leverage radians per subcarrier in each symbol. */
  tilt: number;
  leverage: number;
  /** One row's slope has a variance of about 1 / information, with a noise power of 1 on a pilot. */
  information: number;
  /** The rows' variance about a steady growth, over that of noise. Distortion and phase noise raise it. */
  scatter: number;
  /** k̄: the subcarriers' mean, weighted by power. */
  meanSubcarrier: number;
}

/**
 * A small phase slope s gives Im Σk·c = s·spread, with spread = Σ(k − k̄)²·|c|. A row's slope against the running mean
 * has grown since that mean's own time, so the sums over all rows give the growth per symbol.
 */
function measureDrift(
  moments: Float32Array,
  { combs, memoryRows }: RowShape,
  times: Float64Array,
  count: number,
): Drift {
  let tilt = 0;
  let leverage = 0;
  let spreads = 0;
  let power = 0;
  let firstMoment = 0;
  // The weighted sums slope², slope·lag and lag² of a line through the origin.
  let slopeSquares = 0;
  let products = 0;
  let lagSquares = 0;
  let timeOfMean = times[0];
  for (let row = 1; row < count; row++) {
    const at = MOMENTS_PER_ROW * row;
    if (moments[at + POWER] > 0) {
      const moment = moments[at + FIRST_MOMENT];
      const spread = moments[at + SECOND_MOMENT] - (moment * moment) / moments[at + POWER];
      tilt += moments[at + TILT];
      leverage += spread * (times[row] - timeOfMean);
      spreads += spread;
      power += moments[at + POWER];
      firstMoment += moment;
      if (spread > 0) {
        const lag = times[row] - timeOfMean;
        slopeSquares += moments[at + TILT] ** 2 / spread;
        products += moments[at + TILT] * lag;
        lagSquares += spread * lag * lag;
      }
    }
    timeOfMean += (times[row] - timeOfMean) / Math.min(row + 1, memoryRows);
  }
  const misfit = lagSquares > 0 ? slopeSquares - products ** 2 / lagSquares : 0;
  const scatter = (2 * misfit) / (combs * Math.max(1, count - 2));
  const information = spreads / (combs * (count - 1));
  return { tilt, leverage, information, scatter, meanSubcarrier: firstMoment / power };
}

/**
 * The linear MMSE estimate of the clock offset: the measured one times σ² / (σ² + v). σ is how far a typical clock
 * drifts over the rows, and v the variance of the drift measured, so a short or noisy burst is left nearly alone.
 * A drift that noise cannot explain shows that the clock is not typical, and widens σ.
 */
function estimateClockOffset(
  clock: SymbolClock,
  drift: Drift,
  { memoryRows }: RowShape,
  times: Float64Array,
  count: number,
): number {
  if (!(drift.leverage > 0 && drift.information > 0)) return clock.clockOffset;
  const spanSamples = (times[count - 1] - times[0]) * clock.symbolSamples;
  const rowsAveraged = Math.min(count / 2, memoryRows);
  const radPerSampleOfDelay = (2 * Math.PI) / clock.grid.fftSize;
  const measured =
    clock.clockOffset - drift.tilt / (drift.leverage * clock.symbolSamples * radPerSampleOfDelay);
  const noiseVariance = 1 / (drift.information * radPerSampleOfDelay ** 2 * rowsAveraged);
  const explained =
    BELIEVED_NOISE_DEVIATIONS ** 2 * WORST_NOISE_FACTOR * Math.max(1, drift.scatter) * noiseVariance +
    (BELIEVED_WANDER_DEVIATIONS * FADING_WANDER_SAMPLES) ** 2;
  const priorVariance = Math.max(
    (TYPICAL_CLOCK_OFFSET * spanSamples) ** 2,
    (measured * spanSamples) ** 2 - explained,
  );
  const trust = 1 / (1 + (noiseVariance + FADING_WANDER_SAMPLES ** 2) / priorVariance);
  return Math.max(-CLOCK_OFFSET_LIMIT, Math.min(CLOCK_OFFSET_LIMIT, trust * measured));
}

/** Takes the least-squares slope over time out of `phases`, and returns it in cycles per symbol. */
function removeTrend(phases: Float64Array, times: Float64Array): number {
  const count = phases.length;
  let meanTime = 0;
  let covariance = 0;
  let variance = 0;
  for (let row = 0; row < count; row++) meanTime += times[row] / count;
  for (let row = 0; row < count; row++) {
    covariance += (times[row] - meanTime) * phases[row];
    variance += (times[row] - meanTime) * (times[row] - meanTime);
  }
  const cyclesPerSymbol = variance > 0 ? covariance / variance : 0;
  for (let row = 0; row < count; row++) phases[row] -= cyclesPerSymbol * times[row];
  return cyclesPerSymbol;
}

/** Corrects a clock without common phases, from the moments of the rows that it gave at the first `count` of `times`. */
function correctClock(
  clock: SymbolClock,
  moments: Float32Array,
  shape: RowShape,
  times: Float64Array,
  count: number,
): SymbolClock {
  if (count < 2) return clock;
  const { grid, symbolSamples } = clock;
  const phases = unwrapPhases(moments, count);
  const drift = measureDrift(moments, shape, times, count);
  const clockOffset = estimateClockOffset(clock, drift, shape, times, count);
  if (clockOffset !== clock.clockOffset) {
    // Where the power is off centre, part of what looked like common phase was that drift.
    const correction = clockOffset - clock.clockOffset;
    const cyclesPerSymbol = (drift.meanSubcarrier * correction * symbolSamples) / grid.fftSize;
    for (let row = 0; row < count; row++) phases[row] += cyclesPerSymbol * times[row];
  }
  const cfoError = removeTrend(phases, times) / (symbolSamples * (1 + clockOffset));
  return clock
    .withOffsets(clock.cfoCyclesPerSample + cfoError, clockOffset)
    .withPhases(phases, count === times.length ? times : times.subarray(0, count));
}

/** How far a change of the clock offset turns the highest subcarrier from one of the first `count` of `times` to the next. */
function edgeTurnRad(
  { grid, symbolSamples }: SymbolClock,
  offsetChange: number,
  times: Float64Array,
  count: number,
): number {
  if (count < 2) return 0;
  const spacingSamples = ((times[count - 1] - times[0]) * symbolSamples) / (count - 1);
  const edge = grid.subcarriers[grid.subcarriers.length - 1];
  return (2 * Math.PI * edge * Math.abs(offsetChange) * spacingSamples) / grid.fftSize;
}

/** Up to this turn of the highest subcarrier between two rows, `measureDrift` finds the slope by itself. */
const SMALL_EDGE_TURN_RAD = 1;
/** A slope from the search must beat no slope by this much, as a turn of about 0.9 rad does. */
const CLEAR_SLOPE_GAIN = 1.15;
/** Neighbouring subcarriers are summed first, into this many runs. */
const SEARCH_RUNS = 24;

const slopeScratch = new Scratch(Float64Array);

/**
 * A wide grid's first two rows may differ by whole turns across the band. Returns the change of the clock offset that
 * makes abs(Σc) greatest, or 0 if none is clearly better than no change.
 */
function searchSlope(
  clock: SymbolClock,
  rows: Float32Array,
  { paths }: RowShape,
  times: Float64Array,
): number {
  const mostTurnRad = edgeTurnRad(clock, CLOCK_OFFSET_LIMIT, times, 2);
  if (mostTurnRad < 2 * SMALL_EDGE_TURN_RAD) return 0;
  const { subcarriers } = clock.grid;
  const stride = planeStride(subcarriers.length);
  const second = 2 * paths * stride;
  const runs = Array.from({ length: SEARCH_RUNS }, (_, run) => {
    const from = Math.round((run * subcarriers.length) / SEARCH_RUNS);
    const to = Math.round(((run + 1) * subcarriers.length) / SEARCH_RUNS);
    let re = 0;
    let im = 0;
    for (let path = 0; path < second; path += 2 * stride) {
      for (let at = path + from; at < path + to; at++) {
        re += rows[second + at] * rows[at] + rows[second + at + stride] * rows[at + stride];
        im += rows[second + at + stride] * rows[at] - rows[second + at] * rows[at + stride];
      }
    }
    return {
      re,
      im,
      place: (subcarriers[from] + subcarriers[to - 1]) / 2 / subcarriers[subcarriers.length - 1],
    };
  });
  // Σc for each trial slope, from the most negative. A run's phase grows by the same angle from each to the next.
  const steps = Math.ceil((2 * mostTurnRad) / SMALL_EDGE_TURN_RAD);
  const sums = slopeScratch.atLeast(4 * steps + 2).fill(0);
  for (const { re, im, place } of runs) {
    const stepCos = Math.cos((mostTurnRad * place) / steps);
    const stepSin = Math.sin((mostTurnRad * place) / steps);
    let cos = Math.cos(mostTurnRad * place);
    let sin = -Math.sin(mostTurnRad * place);
    for (let trial = 0; trial <= 2 * steps; trial++) {
      sums[2 * trial] += re * cos - im * sin;
      sums[2 * trial + 1] += re * sin + im * cos;
      const nextCos = cos * stepCos - sin * stepSin;
      sin = cos * stepSin + sin * stepCos;
      cos = nextCos;
    }
  }
  const sizeAt = (step: number): number =>
    Math.sqrt(sums[2 * (steps + step)] ** 2 + sums[2 * (steps + step) + 1] ** 2);
  let [bestShare, bestSize] = [0, CLEAR_SLOPE_GAIN * sizeAt(0)];
  for (let step = -steps; step <= steps; step++) {
    if (sizeAt(step) > bestSize) [bestShare, bestSize] = [step / steps, sizeAt(step)];
  }
  return bestShare * CLOCK_OFFSET_LIMIT;
}

/** The shares of a burst's first part in which a clock that is far off still looks like a small slope. */
const EARLY_SHARES = [1 / 4, 3 / 8, 1 / 2, 3 / 4];

/** How many of the `count` rows to trust: fewer if those already show a clock that outruns the rest. */
function rowsInReach(
  clock: SymbolClock,
  moments: Float32Array,
  shape: RowShape,
  times: Float64Array,
  count: number,
  reachSymbols: number,
): number {
  for (const share of EARLY_SHARES) {
    let early = 0;
    while (early < count && times[early] <= share * reachSymbols) early++;
    if (early < 2 || early === count) continue;
    const offset = estimateClockOffset(
      clock,
      measureDrift(moments, shape, times, early),
      shape,
      times,
      early,
    );
    if (Math.abs(offset - clock.clockOffset) > LARGEST_CLOCK_OFFSET) return early;
  }
  return count;
}

/** Each part of a long burst is this many times as long as the one before. */
const REACH_GROWTH = 4;
/** The slope is measured as if sin x = x, so the whole burst is taken again until a correction is this small. */
const SETTLED_EDGE_TURN_RAD = 0.05;
const MOST_REFINEMENTS = 3;

const momentScratch = new Scratch(Float32Array);

/**
 * The clock with its offsets corrected and its common phases set. `observe` demodulates with the clock that it is
 * given, and returns a row for each of the first `count` times. A long burst is taken in growing parts, so that drift
 * never leaves the prefix; the first reaches `firstDriftSamples` at the largest clock offset. Tracking stops short
 * of samples that only a clock beyond that offset would read, since they may not have come yet.
 */
export function trackClock(
  clock: SymbolClock,
  shape: RowShape,
  times: Float64Array,
  firstDriftSamples: number,
  observe: (clock: SymbolClock, count: number) => Float32Array,
): SymbolClock {
  const { grid, symbolSamples } = clock;
  const moments = momentScratch.atLeast(MOMENTS_PER_ROW * times.length);
  const lastTime =
    times[times.length - 1] * (1 + LARGEST_CLOCK_OFFSET) + grid.prefixSamples / 2 / symbolSamples;
  let reachSymbols = firstDriftSamples / LARGEST_CLOCK_OFFSET / symbolSamples;
  for (let pass = 0, count = 0, refinements = 0; ; pass++) {
    while (count < times.length && times[count] <= reachSymbols) count++;
    if (pass > 0 && times[count - 1] * (1 + clock.clockOffset) > lastTime) return clock;
    let trial = clock.withoutPhases();
    let rows = observe(trial, count);
    const isUntracked = pass === 0 && clock.phaseTimes.length === 1;
    const roughOffset = isUntracked && count >= 2 ? searchSlope(trial, rows, shape, times) : 0;
    if (roughOffset !== 0) {
      trial = trial.withOffsets(trial.cfoCyclesPerSample, trial.clockOffset + roughOffset);
      rows = observe(trial, count);
    }
    if (count >= 2) compareRows(grid.subcarriers, shape, count, rows, moments);
    const trusted = pass === 0 ? rowsInReach(trial, moments, shape, times, count, reachSymbols) : count;
    if (trusted < count) [count, reachSymbols] = [trusted, times[trusted - 1]];
    clock = correctClock(trial, moments, shape, times, count);

    const change = clock.clockOffset - trial.clockOffset;
    const isLeap = Math.abs(change) > LARGEST_CLOCK_OFFSET;
    const isWhole = count === times.length;
    const isSettled =
      !isLeap && (!isWhole || edgeTurnRad(clock, change, times, count) < SETTLED_EDGE_TURN_RAD);
    if (!isSettled && ++refinements <= MOST_REFINEMENTS) continue;
    if (isWhole) return clock;
    reachSymbols *= REACH_GROWTH;
    refinements = 0;
  }
}
