import { planeStride } from '../../../dsp/planes.js';
import { INTS_PER_SMOOTHING_JOB } from '../../../ofdm/estimation/frequency-smoother.js';
import type { OfdmGrid } from '../../../ofdm/numerology.js';
import type { SymbolRows } from '../../../ofdm/symbol-clock.js';
import { combOf, COMBS, PILOT_SEQUENCES, pilotSymbolsPerGroup } from '../pilots.js';
import { TimeInterpolator } from './time-interpolator.js';

/** Where a burst's pilots lie, and where the channel is wanted. A group sounds every antenna once. */
export class PilotPlan {
  /** The middle of each group, in symbols. */
  readonly groupTimes: Float64Array;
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
    this.groupTimes = Float64Array.from(groupStarts, (start) => start + (perGroup - 1) / 2);
    this.symbols = {
      times: Float64Array.from(times),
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
    this.interpolator = new TimeInterpolator([...this.groupTimes], blockTimes);
  }

  get paths(): number {
    return this.txAntennas * this.rxAntennas;
  }
}
