import { type FrameFailure, type FrameReport, SEQUENCE_MODULUS } from '../../../waveforms/frame-report.js';
import { GapJudge } from './gap-judge.js';

export type LossReason = FrameFailure | 'missed';

/** One frame's fate. A frame that was never seen has no report. */
export interface FrameOutcome<Report extends FrameReport = FrameReport> {
  /** The sequence number without its wrapping; absent for a frame that has no place among the numbers. */
  index?: number;
  failure?: LossReason;
  report?: Report;
  /** The first outcome after the transmitter began to count afresh. */
  restarted?: true;
  /** Numbers passed over before this frame that the samples could not have held. They get no outcome. */
  unaccounted?: number;
}

export interface LedgerSettings {
  /** Of one OFDM symbol, which bounds how short a frame can be. */
  symbolSamples?: number;
  /** The frames begun so far, where the transmitter is ours. */
  framesBegun?: () => number;
}

/** Unreadable frames wait for the next sequence number; past this many they are given out without one. */
const MOST_WAITING = 64;

/** Gives every frame one outcome, in order, by filling the gaps in the sequence numbers. */
export class FrameLedger<Report extends FrameReport> {
  private readonly judge: GapJudge;
  private nextIndex: number | undefined;
  private unreadable: Report[] = [];
  private givenUnnumbered = 0;
  private samplesWereLost = false;
  /** Goes with the next outcome. */
  private jump?: Pick<FrameOutcome, 'restarted' | 'unaccounted'>;

  /** `firstIndex` is known when the frames follow our own schedule; otherwise counting starts at the first frame seen. */
  constructor(
    firstIndex: number | undefined,
    private readonly deliver: (outcome: FrameOutcome<Report>) => void,
    private readonly settings: LedgerSettings = {},
  ) {
    this.nextIndex = firstIndex;
    this.judge = new GapJudge(firstIndex !== undefined, settings.symbolSamples);
  }

  /** Samples that are counted show in the next frame's `startSample`. */
  noteLostSamples(areCounted: boolean = false): void {
    this.samplesWereLost = true;
    if (!areCounted) this.judge.noteUncountedSamples();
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
    const index = first + ahead;
    const { framesBegun } = this.settings;
    // Our own transmitter never restarts, and a number that it has not reached is somebody else's.
    if (framesBegun && index >= framesBegun()) return this.giveUnnumbered([report]);
    const { lost, ...jump } = framesBegun
      ? { lost: ahead }
      : this.judge.judge(report, report.sequence, ahead);
    this.jump = jump;
    this.settle(index - lost, lost, 'missed');
    this.give({ index, failure: report.failure, report });
    this.nextIndex = index + 1;
  }

  /** Accounts for what follows the last frame seen. */
  finish(framesSent?: number, unseenReason: LossReason = 'missed'): void {
    const first = this.nextIndex ?? 0;
    this.settle(first, Math.max(0, (framesSent ?? 0) - first), unseenReason);
  }

  private settle(first: number, missing: number, unseenReason: LossReason): void {
    for (let index = first + this.givenUnnumbered; index < first + missing; index++) {
      const report = this.unreadable.shift();
      this.give({
        index,
        failure: report?.failure ?? (this.samplesWereLost ? 'overflow' : unseenReason),
        report,
      });
    }
    // Every frame of our own transmitter now has its outcome, so a detection without a header was none of them.
    const surplus = this.unreadable.splice(0);
    const isFrame = ({ payloadBytes }: Report): boolean =>
      !this.settings.framesBegun || payloadBytes !== undefined;
    this.giveUnnumbered(surplus.filter(isFrame));
    this.givenUnnumbered = 0;
    this.samplesWereLost = false;
  }

  private giveUnnumbered(reports: Report[]): void {
    for (const report of reports) this.give({ failure: report.failure, report });
  }

  private give(outcome: FrameOutcome<Report>): void {
    Object.assign(outcome, this.jump);
    this.jump = undefined;
    this.deliver(outcome);
  }
}
