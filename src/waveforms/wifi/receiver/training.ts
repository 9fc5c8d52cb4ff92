import { planeStride, Scratch } from '../../../dsp/planes.js';
import type { Burst } from '../../../ofdm/burst.js';
import {
  type FrequencyFilter,
  FrequencySmoother,
  smoothRows,
} from '../../../ofdm/estimation/frequency-smoother.js';
import type { TrainingFit } from '../../../ofdm/estimation/iq-balancer.js';
import { SymbolClock, type SymbolRows } from '../../../ofdm/symbol-clock.js';
import { DelayProfiler, type DelaySpan } from '../../../ofdm/synchronisation/delay-profile.js';
import { type Field, TIME_ORIGIN } from '../field.js';
import {
  type Band,
  FFT_SIZE,
  GUARD_SAMPLES,
  HT_LONG_TRAINING_START,
  SYMBOL_SAMPLES,
  TRAINING_COVER,
} from '../tones.js';

/** Channel estimates are planes [receive antenna][stream][re, im], this far apart. */
export const RESPONSE_STRIDE = planeStride(56);
export const PATH_LENGTH = 2 * RESPONSE_STRIDE;
/** A filter that leaves this many times the noise does not fit the channel. */
const MISFIT = 1.7;

/** Rows for the symbols at `times`, in planes [receive antenna][symbol][re, im] like those of the estimates. */
export function responseRows(times: ArrayLike<number>): SymbolRows {
  return {
    times: Float64Array.from(times),
    rows: Int32Array.from(times, (_, symbol) => PATH_LENGTH * symbol),
    imagOffset: RESPONSE_STRIDE,
    antennaOffset: PATH_LENGTH * times.length,
  };
}

/** A run of long training symbols. */
export interface Training {
  rows: SymbolRows;
  /** The sign of each, [stream][symbol]. */
  cover: number[][];
  /** The mean of their starts, from the time origin. */
  middleSample: number;
}

function training(firstSample: number, spacingSamples: number, cover: number[][]): Training {
  const starts = cover[0].map((_, symbol) => firstSample + symbol * spacingSamples);
  const rows = responseRows(starts.map((start) => start / SYMBOL_SAMPLES));
  return { rows, cover, middleSample: (firstSample + starts[starts.length - 1]) / 2 };
}

export const LEGACY_TRAINING = training(0, FFT_SIZE, [[1, 1]]);
/** Half the difference of its two symbols, which leaves only noise. */
export const LEGACY_DIFFERENCE = training(0, FFT_SIZE, [[1, -1]]);
/** For one stream, and for two. */
const HT_TRAININGS = [[[1]], TRAINING_COVER].map((cover) =>
  training(HT_LONG_TRAINING_START + GUARD_SAMPLES - TIME_ORIGIN, SYMBOL_SAMPLES, cover),
);

/** The HT fields have a training of their own, since gain, subcarriers and cyclic shifts all change. */
export function trainingBefore({ format, streams }: Field): Training {
  return format.ht ? HT_TRAININGS[streams - 1] : LEGACY_TRAINING;
}

/** The same belief about a burst, for symbols of other subcarriers or another guard. */
export function clockFor(clock: SymbolClock, grid: SymbolClock['grid']): SymbolClock {
  // Real transmitters ramp up over the first four samples of a symbol, which is half of the short guard.
  const prefixShare = grid.prefixSamples < GUARD_SAMPLES ? 0.25 : 0.5;
  return new SymbolClock(grid, clock.position, clock.cfoCyclesPerSample, clock.clockOffset, prefixShare);
}

/** Estimates the channel from long training symbols. */
export class TrainingEstimator {
  private readonly smoother: FrequencySmoother;
  private readonly profiler: DelayProfiler;
  private readonly ones = new Float32Array(RESPONSE_STRIDE).fill(1);
  private readonly job = new Int32Array(4);
  private readonly energies = new Float32Array(2);
  private readonly unusedResiduals = new Float32Array(RESPONSE_STRIDE);
  private readonly received = new Scratch(Float32Array);
  private responses = new Float32Array(0);
  private readonly centred = new Float32Array(PATH_LENGTH);
  private readonly smoothed = new Float32Array(PATH_LENGTH);

  constructor(private readonly band: Band) {
    this.smoother = new FrequencySmoother(band.grid, 1);
    this.profiler = new DelayProfiler(band.grid, 1);
  }

  /** Least squares. The result is valid until the next call. */
  observe(burst: Burst, { rows, cover }: Training): Float32Array {
    const { longTraining, grid } = this.band;
    const symbols = rows.times.length;
    const paths = cover.length * burst.rxAntennas;
    const received = this.received.atLeast(rows.antennaOffset * burst.rxAntennas);
    const onBand = burst.clock.grid === grid ? burst : burst.withClock(clockFor(burst.clock, grid));
    onBand.demodulate(rows, symbols, received);
    if (this.responses.length !== PATH_LENGTH * paths) this.responses = new Float32Array(PATH_LENGTH * paths);
    const responses = this.responses.fill(0);
    for (let path = 0; path < paths; path++) {
      const to = PATH_LENGTH * path;
      for (let symbol = 0; symbol < symbols; symbol++) {
        const from = Math.floor(path / cover.length) * rows.antennaOffset + PATH_LENGTH * symbol;
        const share = cover[path % cover.length][symbol] / symbols;
        for (let column = 0; column < longTraining.length; column++) {
          const weight = share * longTraining[column];
          responses[to + column] += weight * received[from + column];
          responses[to + column + RESPONSE_STRIDE] += weight * received[from + column + RESPONSE_STRIDE];
        }
      }
    }
    return responses;
  }

  /** Where one path's echoes lie. `noisePower` is that of one entry. */
  locate(responses: Float32Array, path: number, noisePower: number): DelaySpan {
    this.profiler.responses.set(pathOf(responses, path));
    return this.profiler.measure(noisePower);
  }

  /** Smooths each path about its own delay, since cyclic shifts move the streams apart. A path that fits no filter stays as it is. */
  smooth(responses: Float32Array, noisePower: number): void {
    const columns = this.band.longTraining.length;
    for (let path = 0; path < responses.length / PATH_LENGTH; path++) {
      const response = pathOf(responses, path);
      const { centre, widthSamples } = this.locate(responses, path, noisePower);
      const snr = meanPower(response, columns) / noisePower;
      this.delay(response, -centre, this.centred);
      for (const width of [widthSamples, Infinity]) {
        const filter = this.smoother.filterFor(width, 4 * snr);
        if (this.misfitOf(this.centred, filter) > MISFIT * columns * filter.residualGain * noisePower)
          continue;
        this.delay(this.smoothed, centre, response);
        break;
      }
    }
  }

  /** How well the legacy training fits a channel whose echoes lie within the guard. */
  fitOf(snr: number): TrainingFit {
    const filter = this.smoother.filterFor(GUARD_SAMPLES, snr);
    const residuals = (burst: Burst): number[] => {
      const responses = this.observe(burst, LEGACY_TRAINING);
      return burst.levels.map((_, rx) => this.misfitOf(pathOf(responses, rx), filter));
    };
    return { residuals, degrees: this.band.longTraining.length * filter.residualGain, spansFrame: false };
  }

  /** Fills `smoothed`, and returns the energy that it leaves of the response. */
  private misfitOf(input: Float32Array, filter: FrequencyFilter): number {
    const { job: jobs, ones: pilots, smoothed: output, energies, unusedResiduals: residuals } = this;
    smoothRows(filter, { count: 1, jobs, pilots, input, output, energies, residuals });
    return energies[1];
  }

  /** Turns subcarrier k by −k·delaySamples/FFT_SIZE cycles, stepping from each to the next. */
  private delay(response: Float32Array, delaySamples: number, result: Float32Array): void {
    const { subcarriers } = this.band.grid;
    const stepRad = (2 * Math.PI * delaySamples) / FFT_SIZE;
    const stepCos = Math.cos(stepRad);
    const stepSin = Math.sin(stepRad);
    let cos = Math.cos(stepRad * subcarriers[0]);
    let sin = Math.sin(stepRad * subcarriers[0]);
    for (let column = 0, k = subcarriers[0]; column < subcarriers.length; column++) {
      for (; k < subcarriers[column]; k++) {
        const nextCos = cos * stepCos - sin * stepSin;
        sin = cos * stepSin + sin * stepCos;
        cos = nextCos;
      }
      result[column] = response[column] * cos + response[RESPONSE_STRIDE + column] * sin;
      result[RESPONSE_STRIDE + column] = response[RESPONSE_STRIDE + column] * cos - response[column] * sin;
    }
  }
}

function pathOf(responses: Float32Array, path: number): Float32Array {
  if (responses.length === PATH_LENGTH) return responses;
  return responses.subarray(path * PATH_LENGTH, (path + 1) * PATH_LENGTH);
}

/** Of one entry, over all the paths given. */
export function meanPower(responses: Float32Array, columns: number): number {
  let energy = 0;
  for (let i = 0; i < responses.length; i++) energy += responses[i] * responses[i];
  return (energy * PATH_LENGTH) / (responses.length * columns);
}
