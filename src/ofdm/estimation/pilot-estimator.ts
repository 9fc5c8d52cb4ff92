import { planeStride, Scratch } from '../../dsp/planes.js';
import type { OfdmGrid } from '../numerology.js';
import type { SampleHistory } from '../sample-history.js';
import { demodulate, type SymbolClock, type SymbolRows } from '../symbol-clock.js';
import type { FrontEnd } from '../synchronisation/front-end.js';
import { type FrequencyFilter, FrequencySmoother, INTS_PER_SMOOTHING_JOB, smoothRows } from './frequency-smoother.js';
import { trackClock } from './phase-tracker.js';
import { TimeInterpolator } from './time-interpolator.js';

/** Two antennas share a pilot symbol, on alternate columns. */
export const COMBS = 2;
/** Pilot groups take this many ±1 sequences in turn. */
export const PILOT_SEQUENCES = 4;

export function pilotSymbolsPerGroup(txAntennas: number): number {
  return Math.ceil(txAntennas / COMBS);
}

/** Antennas swap combs from group to group, so that every subcarrier is measured. */
export function combOf(group: number, antenna: number): number {
  return (group + antenna) % COMBS;
}

/** Where a burst's pilots lie, and where the channel is wanted. A group sounds every antenna once. */
export class PilotPlan {
  /** The middle of each group, in symbols. */
  readonly groupTimes: number[];
  readonly symbols: SymbolRows;
  readonly jobs: Int32Array;
  readonly interpolator: TimeInterpolator;

  constructor(
    grid: OfdmGrid,
    readonly txAntennas: number,
    readonly rxAntennas: number,
    groupStarts: number[],
    readonly firstGroup: number,
    blockTimes: number[],
  ) {
    const perGroup = pilotSymbolsPerGroup(txAntennas);
    const stride = planeStride(grid.subcarriers.length);
    const times = groupStarts.flatMap((start) =>
      Array.from({ length: perGroup }, (_, symbol) => start + symbol),
    );
    const rows = times.map((_, symbol) => 2 * stride * rxAntennas * symbol);
    this.groupTimes = groupStarts.map((start) => start + (perGroup - 1) / 2);
    this.symbols = {
      times: Int32Array.from(times),
      rows: Int32Array.from(rows),
      imagOffset: stride,
      antennaOffset: 2 * stride,
    };
    this.jobs = new Int32Array(INTS_PER_SMOOTHING_JOB * groupStarts.length * this.paths);
    for (let job = 0; job < groupStarts.length * this.paths; job++) {
      const [index, rx, tx] = [
        Math.floor(job / this.paths),
        Math.floor(job / txAntennas) % rxAntennas,
        job % txAntennas,
      ];
      const row = rows[index * perGroup + Math.floor(tx / COMBS)] + 2 * stride * rx;
      const group = firstGroup + index;
      this.jobs.set(
        [row, 2 * stride * job, stride * (group % PILOT_SEQUENCES), combOf(group, tx)],
        INTS_PER_SMOOTHING_JOB * job,
      );
    }
    this.interpolator = new TimeInterpolator(this.groupTimes, blockTimes);
  }

  get paths(): number {
    return this.txAntennas * this.rxAntennas;
  }
}

/** A burst being received: the samples, and all that is known of it so far. */
export interface Burst {
  history: SampleHistory;
  frontEnds: FrontEnd[];
  clock: SymbolClock;
  /** How far apart its first and last echoes lie. */
  delaySpanSamples: number;
  /** Signal and noise power on a pilot, after whitening. */
  pilotPower: number;
  noisePower: number;
}

/** Filtering across time gains about this much at most, which the filter across subcarriers may count on. */
const MOST_AVERAGING_GAIN = 16;
const MEMORY_GROUPS = 4;

/** Follows phase and clock through a burst's pilots, and estimates its channel and noise from them. */
export class PilotEstimator {
  /** The pilots as received, [symbol][receive antenna][re, im][column], from the last `track` or `estimate`. */
  received = new Float32Array(0);
  private readonly smoother: FrequencySmoother;
  private readonly receivedScratch = new Scratch(Float32Array);
  private readonly smoothed = new Scratch(Float32Array);
  private readonly energies = new Scratch(Float32Array);

  /** `sequences` is [sequence][column] of ±1, as planes. */
  constructor(
    private readonly grid: OfdmGrid,
    private readonly sequences: Float32Array,
  ) {
    this.smoother = new FrequencySmoother(grid, COMBS);
  }

  /** Sets the burst's clock. */
  track(burst: Burst, plan: PilotPlan): void {
    const filter = this.smoother.filterFor(burst.delaySpanSamples, (4 * burst.pilotPower) / burst.noisePower);
    const shape = { paths: plan.paths, combs: COMBS, memoryRows: MEMORY_GROUPS };
    trackClock(burst.clock, shape, plan.groupTimes, this.grid.prefixSamples / 3, (groups) =>
      this.smooth(burst, plan, groups, filter),
    );
  }

  /** Fills `channel` with `gain` times the channel at each block, as the decoder takes it, and measures the powers. */
  estimate(burst: Burst, plan: PilotPlan, gain: number, channel: Float32Array): void {
    const groups = plan.groupTimes.length;
    const columns = this.grid.subcarriers.length;
    const averagedSnr = (Math.min(MOST_AVERAGING_GAIN, 2 * groups) * burst.pilotPower) / burst.noisePower;
    const filter = this.smoother.filterFor(burst.delaySpanSamples, averagedSnr);
    const rows = this.smooth(burst, plan, groups, filter);

    const energies = this.energies.atLeast(0);
    let [energy, residual] = [0, 0];
    for (let job = 0; job < groups * plan.paths; job++) {
      energy += energies[2 * job];
      residual += energies[2 * job + 1];
    }
    const pilots = (groups * plan.paths * columns) / COMBS;
    burst.noisePower = Math.max(residual / (pilots * filter.residualGain), 1e-3);
    burst.pilotPower = Math.max(energy / pilots - burst.noisePower, 1e-3 * burst.noisePower);
    plan.interpolator.interpolate(
      rows,
      columns,
      2 * plan.paths,
      burst.pilotPower,
      burst.noisePower * filter.noiseGain,
      gain,
      channel,
    );
  }

  private smooth(burst: Burst, plan: PilotPlan, groups: number, filter: FrequencyFilter): Float32Array {
    const columns = this.grid.subcarriers.length;
    const symbols = groups * pilotSymbolsPerGroup(plan.txAntennas);
    const jobs = groups * plan.paths;
    this.received = this.receivedScratch.atLeast(2 * planeStride(columns) * plan.rxAntennas * symbols);
    const rows = this.smoothed.atLeast(2 * planeStride(columns) * jobs);
    demodulate(burst.history, burst.frontEnds, burst.clock, plan.symbols, symbols, this.received);
    const { taps, firsts, weights } = filter;
    smoothRows(
      columns,
      COMBS,
      taps,
      firsts,
      weights,
      jobs,
      plan.jobs,
      this.sequences,
      this.received,
      rows,
      this.energies.atLeast(2 * jobs),
    );
    return rows;
  }
}
