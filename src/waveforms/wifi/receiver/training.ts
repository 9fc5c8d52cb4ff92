import { BoundedCache } from '../../../base/cache.js';
import { planeStride, Scratch } from '../../../dsp/planes.js';
import type { Burst } from '../../../ofdm/burst.js';
import {
  type FrequencyFilter,
  FrequencySmoother,
  smoothRows,
} from '../../../ofdm/estimation/frequency-smoother.js';
import type { TrainingFit } from '../../../ofdm/estimation/iq-balancer.js';
import { planProducts, type ProductPlan, sumProducts } from '../../../ofdm/estimation/products.js';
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

/** How to estimate every path from one training. */
interface Despreading {
  plan: ProductPlan;
  /** A row for each stream and symbol: what was sent, over the number of symbols. */
  sent: Float32Array;
}

function despreading({ longTraining }: Band, { rows, cover }: Training, rxAntennas: number): Despreading {
  const [streams, symbols] = [cover.length, rows.times.length];
  const sent = new Float32Array(streams * symbols * PATH_LENGTH);
  cover.flat().forEach((sign, row) =>
    sent.set(
      Array.from(longTraining, (tone) => (sign * tone) / symbols),
      row * PATH_LENGTH,
    ),
  );
  const plan = planProducts(RESPONSE_STRIDE, rxAntennas * streams, symbols, (path, symbol) => [
    Math.floor(path / streams) * rows.antennaOffset + symbol * PATH_LENGTH,
    ((path % streams) * symbols + symbol) * PATH_LENGTH,
  ]);
  return { plan, sent };
}

const ONE_PRODUCT = planProducts(RESPONSE_STRIDE, 1, 1, () => [0, 0]);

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
  private readonly despreadings = new Map<Training, Despreading>();
  /** By the delay, which is a whole number of half samples. */
  private readonly ramps = new BoundedCache<number, Float32Array>(128);
  private readonly centred = new Float32Array(PATH_LENGTH);
  private readonly smoothed = new Float32Array(PATH_LENGTH);

  constructor(private readonly band: Band) {
    this.smoother = new FrequencySmoother(band.grid, 1);
    this.profiler = new DelayProfiler(band.grid, 1);
  }

  /** Least squares, for bursts with one number of antennas. The result is valid until the next call. */
  observe(burst: Burst, training: Training): Float32Array {
    const { band, despreadings } = this;
    const { rows, cover } = training;
    const paths = cover.length * burst.rxAntennas;
    const received = this.received.atLeast(rows.antennaOffset * burst.rxAntennas);
    const onBand = burst.clock.grid === band.grid ? burst : burst.withClock(clockFor(burst.clock, band.grid));
    onBand.demodulate(rows, rows.times.length, received);
    if (this.responses.length !== PATH_LENGTH * paths) this.responses = new Float32Array(PATH_LENGTH * paths);
    if (!despreadings.has(training))
      despreadings.set(training, despreading(band, training, burst.rxAntennas));
    const { plan, sent } = despreadings.get(training) as Despreading;
    sumProducts(plan, received, sent, this.responses);
    return this.responses;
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

  /** Turns subcarrier k by −k·delaySamples/FFT_SIZE cycles. */
  private delay(response: Float32Array, delaySamples: number, result: Float32Array): void {
    const ramp = this.ramps.get(delaySamples, () => {
      const planes = new Float32Array(PATH_LENGTH);
      this.band.grid.subcarriers.forEach((k, column) => {
        planes[column] = Math.cos((2 * Math.PI * k * delaySamples) / FFT_SIZE);
        planes[RESPONSE_STRIDE + column] = Math.sin((2 * Math.PI * k * delaySamples) / FFT_SIZE);
      });
      return planes;
    });
    sumProducts(ONE_PRODUCT, response, ramp, result);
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
