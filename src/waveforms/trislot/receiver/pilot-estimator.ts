import { alignedFloats, planeStride, Scratch } from '../../../dsp/planes.js';
import type { Burst } from '../../../ofdm/burst.js';
import {
  type FrequencyFilter,
  FrequencySmoother,
  smoothRows,
} from '../../../ofdm/estimation/frequency-smoother.js';
import type { TrainingFit } from '../../../ofdm/estimation/iq-balancer.js';
import { trackClock } from '../../../ofdm/estimation/phase-tracker.js';
import { findUnevenNoise, type UnevenNoise } from '../../../ofdm/interference/subcarrier-noise.js';
import type { OfdmGrid } from '../../../ofdm/numerology.js';
import { COMBS, pilotSymbolsPerGroup } from '../pilots.js';
import type { PilotPlan } from './pilot-plan.js';

/** Filtering across time gains about this much at most, which the filter across subcarriers may count on. */
const MOST_AVERAGING_GAIN = 16;
/** Tracking compares each group with the mean of about this many before it, and gains as much SNR. */
const MEMORY_GROUPS = 4;
/** Tracking starts with as many groups as can drift a third of the prefix. */
const FIRST_DRIFTS_PER_PREFIX = 3;
/** Floors, 30 dB under the whitened noise and under the measured one, that keep the SNR finite and positive. */
const LEAST_NOISE_POWER = 1e-3;
const LEAST_SNR = 1e-3;

/** Follows phase and clock through a burst's pilots, and estimates its channel and noise from them. */
export class PilotEstimator {
  /** The pilots as received, [symbol][receive antenna][re, im][column], from the last `track` or `estimate`. */
  received = new Float32Array(0);
  private readonly smoother: FrequencySmoother;
  private readonly receivedScratch = new Scratch(Float32Array);
  private readonly smoothed = new Scratch(Float32Array);
  private readonly energies = new Scratch(Float32Array);
  private readonly residuals: Float32Array;
  /** The same without the junk past the columns. */
  private readonly columnResiduals: Float32Array;

  /** `sequences` is [sequence][column] of ±1, as planes. */
  constructor(
    private readonly grid: OfdmGrid,
    private readonly sequences: Float32Array,
    private readonly weighsSubcarriers: boolean,
  ) {
    this.residuals = alignedFloats(planeStride(grid.subcarriers.length));
    this.columnResiduals = this.residuals.subarray(0, grid.subcarriers.length);
    this.smoother = new FrequencySmoother(grid, COMBS);
  }

  /** Sets the burst's clock. */
  track(burst: Burst, plan: PilotPlan): void {
    const filter = this.smoother.filterFor(
      burst.delaySpanSamples,
      (MEMORY_GROUPS * burst.pilotPower) / burst.noisePower,
    );
    const shape = { paths: plan.paths, combs: COMBS, memoryRows: MEMORY_GROUPS };
    const firstDriftSamples = this.grid.prefixSamples / FIRST_DRIFTS_PER_PREFIX;
    const tracked = trackClock(burst.clock, shape, plan.groupTimes, firstDriftSamples, (clock, groups) =>
      this.smooth(burst.withClock(clock), plan, groups, filter),
    );
    burst.adoptClock(tracked);
  }

  /** Fills `channel` with `gain` times the channel at each block, as the decoder takes it, and measures the powers. */
  estimate(burst: Burst, plan: PilotPlan, gain: number, channel: Float32Array): void {
    const groups = plan.groupTimes.length;
    const columns = this.grid.subcarriers.length;
    const averagedSnr = (Math.min(MOST_AVERAGING_GAIN, 2 * groups) * burst.pilotPower) / burst.noisePower;
    const filter = this.smoother.filterFor(burst.delaySpanSamples, averagedSnr);
    const rows = this.smooth(burst, plan, groups, filter);

    const energies = this.energies.atLeast(0);
    let energy = 0;
    let residual = 0;
    for (let job = 0; job < groups * plan.paths; job++) {
      energy += energies[2 * job];
      residual += energies[2 * job + 1];
    }
    const pilots = (groups * plan.paths * columns) / COMBS;
    // What smoothing leaves of the pilots is noise, scaled by a gain that the filter's weights give.
    const noisePower = Math.max(residual / (pilots * filter.residualGain), LEAST_NOISE_POWER);
    const power = Math.max(energy / pilots - noisePower, LEAST_SNR * noisePower);
    const uneven = this.weighsSubcarriers
      ? this.findUnevenNoise(rows, groups * plan.paths, filter)
      : undefined;
    burst.adoptPowers(power, uneven?.floorPower ?? noisePower, uneven);
    const estimates = {
      rows,
      columns,
      planes: 2 * plan.paths,
      power,
      noisePower: noisePower * filter.noiseGain,
    };
    plan.interpolator.interpolate(estimates, gain, channel);
  }

  /** How well the pilots of a tracked burst fit a channel. */
  fitOf(tracked: Burst, plan: PilotPlan): TrainingFit {
    const groups = plan.groupTimes.length;
    const filter = this.smoother.filterFor(tracked.delaySpanSamples, tracked.pilotPower / tracked.noisePower);
    const residuals = (burst: Burst): number[] => {
      this.smooth(burst, plan, groups, filter);
      const energies = this.energies.atLeast(0);
      const sums = new Array<number>(plan.rxAntennas).fill(0);
      for (let job = 0; job < groups * plan.paths; job++)
        sums[Math.floor(job / plan.txAntennas) % plan.rxAntennas] += energies[2 * job + 1];
      return sums;
    };
    const pilots = (groups * plan.txAntennas * this.grid.subcarriers.length) / COMBS;
    return { residuals, degrees: pilots * filter.residualGain, spansFrame: true };
  }

  /** From what the last smoothing, which gave `count` rows, left of each column. */
  private findUnevenNoise(
    rows: Float32Array,
    count: number,
    filter: FrequencyFilter,
  ): UnevenNoise | undefined {
    const { columns, residualGain } = filter;
    const looks = count / COMBS;
    const powers = this.columnResiduals;
    const scale = 1 / (looks * residualGain);
    for (let column = 0; column < columns; column++) powers[column] *= scale;
    const signalPowers = (): Float32Array => {
      const sums = new Float32Array(columns);
      for (let plane = 0; plane < 2 * count * planeStride(columns); plane += planeStride(columns)) {
        for (let column = 0; column < columns; column++) sums[column] += rows[plane + column] ** 2 / count;
      }
      return sums;
    };
    return findUnevenNoise({ powers, looks, signalPowers });
  }

  private smooth(burst: Burst, plan: PilotPlan, groups: number, filter: FrequencyFilter): Float32Array {
    const columns = this.grid.subcarriers.length;
    const symbols = groups * pilotSymbolsPerGroup(plan.txAntennas);
    const jobs = groups * plan.paths;
    this.received = this.receivedScratch.atLeast(2 * planeStride(columns) * plan.rxAntennas * symbols);
    const rows = this.smoothed.atLeast(2 * planeStride(columns) * jobs);
    burst.demodulate(plan.symbols, symbols, this.received);
    smoothRows(filter, {
      count: jobs,
      jobs: plan.jobs,
      pilots: this.sequences,
      input: this.received,
      output: rows,
      energies: this.energies.atLeast(2 * jobs),
      residuals: this.residuals.fill(0),
    });
    return rows;
  }
}
