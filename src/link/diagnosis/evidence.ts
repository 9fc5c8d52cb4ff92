import type { Samples } from '../../dsp/samples.js';
import { rawDatatype } from '../../recording/datatypes.js';
import type { FrameReport } from '../../waveforms/frame-report.js';
import { wasRecognised } from '../tuning/tuned-receiver.js';
import { type Piece, PieceKeeper } from './piece-keeper.js';
import type { Reading } from './readings.js';

export interface EvidenceSettings {
  reading?: Reading;
  /** A file ends by itself. A pipe may not, and on the air old samples say less and less. */
  source: 'file' | 'stream' | 'air';
}

export interface Evidence {
  pieces: Piece[];
  /** The run itself read headers, so only whole frames are news. */
  readHeaders: boolean;
  /** The best of the frames that decoded without proving the settings, if any did. */
  doubtfulSnrDb?: number;
}

/** With the wrong sign, bytes near 0 land near the rails. */
const WRONG_SIGN_DBFS = -3;

/** Whether a frame shows that the settings are right. Robust ones decode even from bytes of the wrong sign. */
export function provesSettings(
  { ok, skipped, powerDbfs }: FrameReport,
  reading: Reading | undefined,
): boolean {
  const mayHaveWrongSign = reading && rawDatatype(reading.format).bytes === 1 && powerDbfs > WRONG_SIGN_DBFS;
  return (ok || skipped !== undefined) && !mayHaveWrongSign;
}

/** The wait for a frame doubles each time, so that a receiver that is left listening does not search all day. */
const [FIRST_WAIT_MS, LONGEST_WAIT_MS] = [3000, 60_000];

/** On the receiver's thread: keeps samples for a diagnosis, until the first frame shows that none is needed. */
export class EvidenceCollector {
  private keeper?: PieceKeeper;
  private readHeaders = false;
  private doubtfulSnrDb?: number;
  private waitMs = FIRST_WAIT_MS;
  private dueMs?: number;

  constructor(
    antennas: number,
    private readonly settings: EvidenceSettings,
  ) {
    this.keeper = new PieceKeeper(antennas, settings.reading);
  }

  addSamples(samples: Samples, nowMs: number): void {
    this.keeper?.add(samples);
    this.dueMs ??= nowMs + this.waitMs;
  }

  addReport(report: FrameReport): void {
    if (provesSettings(report, this.settings.reading)) this.keeper = undefined;
    if (report.ok) this.doubtfulSnrDb = Math.max(this.doubtfulSnrDb ?? -Infinity, report.snrDb);
    this.readHeaders ||= wasRecognised(report);
  }

  /** Now and then, while a source that may never end gives no frame. */
  takeIfDue(nowMs: number): Evidence | undefined {
    if (this.settings.source === 'file' || nowMs < (this.dueMs ?? Infinity)) return undefined;
    this.waitMs = Math.min(2 * this.waitMs, LONGEST_WAIT_MS);
    this.dueMs = nowMs + this.waitMs;
    const evidence = this.take();
    if (this.settings.source === 'air') this.keeper?.forget();
    return evidence;
  }

  take(): Evidence | undefined {
    const { keeper, readHeaders, doubtfulSnrDb } = this;
    return keeper && { pieces: keeper.pieces(), readHeaders, doubtfulSnrDb };
  }
}
