import { type FrameFailure, type FrameReport, SEQUENCE_MODULUS } from '../../waveforms/frame-report.js';

export type LossReason = FrameFailure | 'missed';

/** One frame's fate. A frame that was never seen has no report. */
export interface FrameOutcome<Report extends FrameReport = FrameReport> {
  /** The sequence number without its wrapping; absent for an unreadable frame that no gap in the numbers explains. */
  index?: number;
  failure?: LossReason;
  report?: Report;
}

/** Unreadable frames wait for the next sequence number; past this many they are given out without one. */
const MOST_WAITING = 64;

/** Gives every frame one outcome, in order, by filling the gaps in the sequence numbers. */
export class FrameLedger<Report extends FrameReport> {
  private nextIndex: number | undefined;
  private lastEndSample = 0;
  private unreadable: Report[] = [];
  private givenUnnumbered = 0;
  private samplesWereLost = false;

  /** `firstIndex` is known when the transmitter is ours; otherwise counting starts at the first frame seen. */
  constructor(
    firstIndex: number | undefined,
    private readonly give: (outcome: FrameOutcome<Report>) => void,
  ) {
    this.nextIndex = firstIndex;
  }

  noteLostSamples(): void {
    this.samplesWereLost = true;
  }

  add(report: Report): void {
    if (report.sequence === undefined) {
      // Only a damaged frame among numbered ones can fill a gap; other stations' 802.11 frames cannot.
      if (!report.failure || this.nextIndex === undefined) return this.giveUnnumbered([report]);
      this.unreadable.push(report);
      if (this.unreadable.length <= MOST_WAITING) return;
      this.giveUnnumbered(this.unreadable.splice(0, 1));
      this.givenUnnumbered++;
      return;
    }
    const first = this.nextIndex ?? report.sequence;
    const ahead = (((report.sequence - first) % SEQUENCE_MODULUS) + SEQUENCE_MODULUS) % SEQUENCE_MODULUS;
    // A step backwards is a restarted transmitter, unless there was time for the numbers to come round.
    const restarted =
      ahead >= SEQUENCE_MODULUS / 2 &&
      report.startSample - this.lastEndSample < (ahead * report.sampleCount) / 2;
    this.settle(first, restarted ? 0 : ahead);
    this.give({ index: first + ahead, failure: report.failure, report });
    this.nextIndex = first + ahead + 1;
    this.lastEndSample = report.startSample + report.sampleCount;
  }

  /** Accounts for what follows the last frame seen. */
  finish(framesSent?: number): void {
    const first = this.nextIndex ?? 0;
    this.settle(first, Math.max(0, (framesSent ?? 0) - first));
  }

  private settle(first: number, missing: number): void {
    for (let index = first + this.givenUnnumbered; index < first + missing; index++) {
      const report = this.unreadable.shift();
      this.give({
        index,
        failure: report?.failure ?? (this.samplesWereLost ? 'overflow' : 'missed'),
        report,
      });
    }
    this.giveUnnumbered(this.unreadable.splice(0));
    this.givenUnnumbered = 0;
    this.samplesWereLost = false;
  }

  private giveUnnumbered(reports: Report[]): void {
    for (const report of reports) this.give({ failure: report.failure, report });
  }
}
