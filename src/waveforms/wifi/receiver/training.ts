import { planeStride } from '../../../dsp/planes.js';
import type { Burst } from '../../../ofdm/burst.js';
import {
  type FrequencyFilter,
  FrequencySmoother,
  smoothRows,
} from '../../../ofdm/estimation/frequency-smoother.js';
import type { TrainingFit } from '../../../ofdm/estimation/iq-balancer.js';
import { SymbolClock } from '../../../ofdm/symbol-clock.js';
import { DelayProfiler, type DelaySpan } from '../../../ofdm/synchronisation/delay-profile.js';
import { type Band, FFT_SIZE, GUARD_SAMPLES } from '../tones.js';

/** Channel estimates are planes [receive antenna][stream][re, im], this far apart. */
export const RESPONSE_STRIDE = planeStride(56);
const PATH_LENGTH = 2 * RESPONSE_STRIDE;
/** A filter that leaves this many times the noise does not fit the channel. */
const MISFIT = 1.7;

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
  private readonly smoothed = new Float32Array(PATH_LENGTH);

  constructor(private readonly band: Band) {
    this.smoother = new FrequencySmoother(band.grid, 1);
    this.profiler = new DelayProfiler(band.grid, 1);
  }

  /** Least squares from the symbols at `times`. `cover` is the sign of each in each stream. */
  observe(burst: Burst, times: number[], cover: number[][]): Float32Array {
    const { longTraining, grid } = this.band;
    const rxAntennas = burst.rxAntennas;
    const received = new Float32Array(PATH_LENGTH * times.length * rxAntennas);
    const rows = {
      times,
      rows: times.map((_, symbol) => PATH_LENGTH * symbol),
      imagOffset: RESPONSE_STRIDE,
      antennaOffset: PATH_LENGTH * times.length,
    };
    burst.withClock(clockFor(burst.clock, grid)).demodulate(rows, times.length, received);
    const responses = new Float32Array(PATH_LENGTH * cover.length * rxAntennas);
    for (let plane = 0; plane < 2 * cover.length * rxAntennas; plane++) {
      const [rx, stream] = [Math.floor(plane / 2 / cover.length), (plane >> 1) % cover.length];
      for (let symbol = 0; symbol < times.length; symbol++) {
        const from = PATH_LENGTH * (rx * times.length + symbol) + (plane & 1) * RESPONSE_STRIDE;
        const weight = cover[stream][symbol] / times.length;
        for (let column = 0; column < longTraining.length; column++) {
          responses[plane * RESPONSE_STRIDE + column] +=
            weight * longTraining[column] * received[from + column];
        }
      }
    }
    return responses;
  }

  /** Where one path's echoes lie. `noisePower` is that of one entry. */
  locate(responses: Float32Array, path: number, noisePower: number): DelaySpan {
    this.profiler.responses.set(responses.subarray(path * PATH_LENGTH, (path + 1) * PATH_LENGTH));
    return this.profiler.measure(noisePower);
  }

  /** Smooths each path about its own delay, since cyclic shifts move the streams apart. A path that fits no filter stays as it is. */
  smooth(responses: Float32Array, noisePower: number): void {
    const columns = this.band.longTraining.length;
    for (let path = 0; path < responses.length / PATH_LENGTH; path++) {
      const response = responses.subarray(path * PATH_LENGTH, (path + 1) * PATH_LENGTH);
      const { centre, widthSamples } = this.locate(responses, path, noisePower);
      const snr = meanPower(response, columns) / noisePower;
      const centred = this.delayed(response, -centre);
      for (const width of [widthSamples, Infinity]) {
        const filter = this.smoother.filterFor(width, 4 * snr);
        if (this.misfitOf(centred, filter) > MISFIT * columns * filter.residualGain * noisePower) continue;
        response.set(this.delayed(this.smoothed, centre));
        break;
      }
    }
  }

  /** How well the legacy training at `times` fits a channel whose echoes lie within the guard. */
  fitOf(times: number[], snr: number): TrainingFit {
    const filter = this.smoother.filterFor(GUARD_SAMPLES, snr);
    const residuals = (burst: Burst): number[] => {
      const responses = this.observe(burst, times, [times.map(() => 1)]);
      return burst.levels.map((_, rx) => this.misfitOf(responses.subarray(rx * PATH_LENGTH), filter));
    };
    return { residuals, degrees: this.band.longTraining.length * filter.residualGain, spansFrame: false };
  }

  /** Fills `smoothed`, and returns the energy that it leaves of the response. */
  private misfitOf(input: Float32Array, filter: FrequencyFilter): number {
    const { job: jobs, ones: pilots, smoothed: output, energies, unusedResiduals: residuals } = this;
    smoothRows(filter, { count: 1, jobs, pilots, input, output, energies, residuals });
    return energies[1];
  }

  private delayed(response: Float32Array, delaySamples: number): Float32Array {
    const result = new Float32Array(PATH_LENGTH);
    this.band.grid.subcarriers.forEach((k, column) => {
      const cos = Math.cos((2 * Math.PI * k * delaySamples) / FFT_SIZE);
      const sin = Math.sin((2 * Math.PI * k * delaySamples) / FFT_SIZE);
      result[column] = response[column] * cos + response[RESPONSE_STRIDE + column] * sin;
      result[RESPONSE_STRIDE + column] = response[RESPONSE_STRIDE + column] * cos - response[column] * sin;
    });
    return result;
  }
}

/** Of one entry, over all the paths given. */
export function meanPower(responses: Float32Array, columns: number): number {
  let energy = 0;
  for (let i = 0; i < responses.length; i++) energy += responses[i] * responses[i];
  return (energy * PATH_LENGTH) / (responses.length * columns);
}
