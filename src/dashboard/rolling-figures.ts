import type { FrameOutcome } from '../link/pipeline/accounting/ledger.js';
import { FrameStatistics, type FrameTotals } from '../link/pipeline/accounting/statistics.js';
import { type Figures, TRACE_SECONDS, UPDATES_PER_SECOND } from './page/protocol.js';

type ErrorRates = Pick<FrameTotals, 'berBeforeFec' | 'berAfterFec'>;

/** Over all frames where the errors of all are known; otherwise over the test frames, which are a fair sample. */
export function bitErrorRates(all: ErrorRates, tested: ErrorRates): ErrorRates {
  return {
    berBeforeFec: all.berBeforeFec ?? tested.berBeforeFec,
    berAfterFec: all.berAfterFec ?? tested.berAfterFec,
  };
}

function newStretch(
  startSeconds: number,
): { startSeconds: number } & Record<'all' | 'tested', FrameStatistics> {
  return { startSeconds, all: new FrameStatistics(), tested: new FrameStatistics() };
}

/** Frame statistics over the recent past, kept update by update. */
export class RollingFigures {
  private readonly stretches = [newStretch(NaN)];

  constructor(nowSeconds: number) {
    this.stretches[0].startSeconds = nowSeconds;
  }

  add(outcome: FrameOutcome, isTestFrame: boolean): void {
    this.stretches[0].all.add(outcome);
    if (isTestFrame) this.stretches[0].tested.add(outcome);
  }

  /** Starts the next stretch. */
  tick(nowSeconds: number): void {
    this.stretches.unshift(newStretch(nowSeconds));
    this.stretches.splice(TRACE_SECONDS * UPDATES_PER_SECOND);
  }

  over(seconds: number, nowSeconds: number): Figures {
    const recent = this.stretches.slice(0, seconds * UPDATES_PER_SECOND);
    const sum = newStretch(NaN);
    for (const { all, tested } of recent) {
      sum.all.merge(all);
      sum.tested.merge(tested);
    }
    const totals = sum.all.totals();
    const {
      framesOk,
      framesLost,
      framesEffortCut,
      frameErrorRate,
      snrDb,
      interferenceDb,
      evmPercent,
      cfoHz,
      bytes,
    } = totals;
    return {
      frames: Object.values(framesLost).reduce((total, count) => total + count, framesOk),
      framesLost,
      framesEffortCut,
      frameErrorRate,
      ...bitErrorRates(totals, sum.tested.totals()),
      snrDb,
      interferenceDb,
      evmPercent,
      merDb: evmPercent ? -20 * Math.log10(evmPercent / 100) : null,
      cfoHz,
      bitsPerSecond: (8 * bytes) / Math.max(1e-3, nowSeconds - recent[recent.length - 1].startSeconds),
    };
  }
}
