import type { FrameOutcome } from '../../link/pipeline/accounting/ledger.js';

/**
 * The receiver can count a damaged frame's errors before FEC only in test data, so one frame in this many carries that
 * in place of the picture. It shares no factor with the number of lanes, so each lane has its share.
 */
export const TEST_FRAME_PERIOD = 7;

/** Tells the test frames among a picture's, also those whose header was lost. */
export class TestFrames {
  private lastIndex?: number;

  /** Takes every outcome, in order. */
  includes({ index, report, restarted }: FrameOutcome): boolean {
    if (restarted) this.lastIndex = undefined;
    if (report?.content === 'test') this.lastIndex = index;
    if (report?.content) return report.content === 'test';
    if (index === undefined || this.lastIndex === undefined) return false;
    return (index - this.lastIndex) % TEST_FRAME_PERIOD === 0;
  }
}
