import type { FrameOutcome } from '../link/pipeline/ledger.js';
import { FrameStatistics } from '../link/pipeline/statistics.js';
import { type Figures, TRACE_SECONDS, UPDATES_PER_SECOND } from './page/protocol.js';

/** Frame statistics over the recent past, kept update by update. */
export class RollingFigures {
  private readonly stretches = [{ startSeconds: NaN, statistics: new FrameStatistics() }];

  constructor(nowSeconds: number) {
    this.stretches[0].startSeconds = nowSeconds;
  }

  add(outcome: FrameOutcome): void {
    this.stretches[0].statistics.add(outcome);
  }

  /** Starts the next stretch. */
  tick(nowSeconds: number): void {
    this.stretches.unshift({ startSeconds: nowSeconds, statistics: new FrameStatistics() });
    this.stretches.splice(TRACE_SECONDS * UPDATES_PER_SECOND);
  }

  over(seconds: number, nowSeconds: number): Figures {
    const recent = this.stretches.slice(0, seconds * UPDATES_PER_SECOND);
    const sum = new FrameStatistics();
    for (const { statistics } of recent) sum.merge(statistics);
    const {
      framesOk,
      framesLost,
      framesEffortCut,
      frameErrorRate,
      berBeforeFec,
      berAfterFec,
      snrDb,
      interferenceDb,
      evmPercent,
      cfoHz,
      bytes,
    } = sum.totals();
    return {
      frames: Object.values(framesLost).reduce((total, count) => total + count, framesOk),
      framesLost,
      framesEffortCut,
      frameErrorRate,
      berBeforeFec,
      berAfterFec,
      snrDb,
      interferenceDb,
      evmPercent,
      merDb: evmPercent ? -20 * Math.log10(evmPercent / 100) : null,
      cfoHz,
      bitsPerSecond: (8 * bytes) / Math.max(1e-3, nowSeconds - recent[recent.length - 1].startSeconds),
    };
  }
}
