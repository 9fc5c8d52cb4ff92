import { asError, FirstFailure } from '../../base/failures.js';
import { FrameExport } from '../../link/jobs/frame-export.js';
import { FrameLog, type SchedulePlace } from '../../link/jobs/frame-log.js';
import type { FrameOutcome } from '../../link/pipeline/accounting/ledger.js';
import type { Experiment } from './experiment.js';

/** An experiment's frame log and export, with an entry for every frame that its tally counts. */
export class FrameFiles {
  private readonly log?: FrameLog;
  private readonly export?: FrameExport;
  /** Those that still take frames. One that fails ends the run, and the other goes on. */
  private readonly writers = new Set<FrameLog | FrameExport>();
  private readonly failure = new FirstFailure();
  private nextIndex = 0;

  /** A file that cannot be opened fails the experiment. */
  constructor(private readonly experiment: Experiment) {
    const { plan, radio, tally } = experiment;
    const { logPath, receive } = plan.link;
    try {
      const extent = { isScheduled: true, frames: tally.totalFrames };
      if (receive?.export)
        this.writers.add((this.export = new FrameExport(receive.export, plan.link, radio.info, extent)));
      if (logPath !== undefined)
        this.writers.add((this.log = new FrameLog(logPath, plan.link, radio.info.rxAntennas)));
    } catch (error) {
      this.fail(error);
    }
  }

  add(outcome: FrameOutcome): void {
    const place = this.placeOf(outcome);
    if (outcome.index !== undefined) this.nextIndex = outcome.index + 1;
    for (const writer of this.writers) {
      try {
        writer.add(outcome, place);
      } catch (error) {
        this.writers.delete(writer);
        this.fail(error);
      }
    }
  }

  /** Throws the first failure of either file. */
  async finish(hasFailed: boolean): Promise<void> {
    const { failure, experiment } = this;
    // Frames past the end of a recording reach the tally alone.
    while (this.writers.size > 0 && this.nextIndex < experiment.tally.nextIndex)
      this.add({ index: this.nextIndex, failure: 'missed' });
    failure.attempt(() => this.log?.close());
    await this.export?.finish(hasFailed, experiment.session.linkRateHz).catch((error) => failure.note(error));
    failure.rethrow();
  }

  private fail(error: unknown): void {
    this.failure.note(error);
    this.experiment.session.fail(asError(error));
  }

  private placeOf({ index }: FrameOutcome): SchedulePlace | undefined {
    const { plan, points, tally } = this.experiment;
    if (index === undefined || index >= tally.totalFrames) return undefined;
    const point = Math.floor(index / tally.framesPerPoint);
    const codeIndex = index % plan.link.formats.length;
    const { snrDb: pointSnrDb, txGainDb: pointTxGainDb } = points[point];
    return { point, pointSnrDb, pointTxGainDb, codeIndex, code: plan.link.formats[codeIndex].code.name };
  }
}
