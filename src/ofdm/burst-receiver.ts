import { TrislotError } from '../base/errors.js';
import { sampleCount, type Samples } from '../dsp/samples.js';
import { SampleHistory } from './sample-history.js';
import {
  type PreambleCandidate,
  PreambleDetector,
  type PreambleShape,
} from './synchronisation/preamble-detector.js';

export const MOST_RX_ANTENNAS = 4;
const PIECE_SAMPLES = 16384;

/** Why a stream stopped: it ended, or samples were lost. */
export type Interruption = 'truncated' | 'overflow';

/** Where real samples stopped, while the receiver drains what it holds. Silence follows. */
interface StreamEdge {
  position: number;
  cause: Interruption;
}

/**
 * Work on one burst. It yields each position that the stream must reach before it can go on, and returns its
 * report, if any, and where the search resumes.
 */
export type BurstWork<Report> = Generator<number, { report?: Report; resumeAt?: number }, void>;

/** The streaming half of a receiver: buffers samples, finds preambles, and gives each to the waveform. */
export abstract class BurstReceiver<Report> {
  /** How many of each frame's symbols to report; may be changed at any time. */
  symbolsPerFrame = 0;
  protected readonly history: SampleHistory;
  private edge?: StreamEdge;
  private readonly detector: PreambleDetector;
  private work?: BurstWork<Report>;
  private awaited = 0;

  /** `marginSamples` is how far before a candidate's start the waveform may read. */
  protected constructor(antennas: number, preamble: PreambleShape, marginSamples: number) {
    if (!(Number.isInteger(antennas) && antennas >= 1 && antennas <= MOST_RX_ANTENNAS)) {
      throw new TrislotError(`the receiver takes 1 to ${MOST_RX_ANTENNAS} antennas, not ${antennas}`);
    }
    this.history = new SampleHistory(antennas, marginSamples);
    this.detector = new PreambleDetector(preamble, this.history);
  }

  /** While draining, every wait is met with silence. */
  protected abstract receiveBurst(candidate: PreambleCandidate): BurstWork<Report>;

  /** Takes the next samples, of any number, and returns the bursts that they complete. */
  push(samples: Samples): Report[] {
    const antennas = this.history.antennas.length;
    if (
      samples.length !== antennas ||
      samples.some((one) => one.length !== samples[0].length || one.length % 2 !== 0)
    ) {
      throw new TrislotError(`the receiver expects ${antennas} array(s) of I, Q pairs, all of one length`);
    }
    const reports: Report[] = [];
    for (let from = 0; from < sampleCount(samples); from += PIECE_SAMPLES) {
      this.history.append(samples, from, Math.min(PIECE_SAMPLES, sampleCount(samples) - from));
      this.advance(reports);
    }
    return reports;
  }

  /** The stream has ended: returns what is still held. More samples may follow, as a new stream. */
  flush(): Report[] {
    return this.drain('truncated', 0);
  }

  /** `lostSamples` are missing here: returns what is still held, and starts afresh after them. */
  skip(lostSamples: number): Report[] {
    return this.drain('overflow', lostSamples);
  }

  /** Why real samples stop before `position`, if they do. */
  protected cutBefore(position: number): Interruption | undefined {
    return this.edge && this.edge.position < position ? this.edge.cause : undefined;
  }

  private drain(cause: Interruption, lostSamples: number): Report[] {
    const { history, detector } = this;
    const position = history.end;
    const reports: Report[] = [];
    this.edge = { position, cause };
    try {
      history.appendSilence(detector.lookaheadSamples);
      this.advance(reports);
    } finally {
      this.edge = undefined;
      history.restartAt(position + lostSamples);
      detector.position = history.end;
    }
    return reports;
  }

  private advance(reports: Report[]): void {
    const { history, detector } = this;
    for (;;) {
      if (!this.work) {
        const candidate = detector.next();
        history.forgetBefore(candidate?.start ?? detector.position);
        if (!candidate) return;
        this.work = this.receiveBurst(candidate);
        this.awaited = 0;
      }
      if (history.end < this.awaited) {
        if (!this.edge) return;
        history.appendSilence(this.awaited - history.end);
      }
      // Work that throws is over, and must not be taken up again.
      const { work } = this;
      this.work = undefined;
      const step = work.next();
      if (!step.done) {
        this.work = work;
        this.awaited = step.value;
        continue;
      }
      if (step.value.report) reports.push(step.value.report);
      detector.position = Math.max(detector.position, step.value.resumeAt ?? 0);
    }
  }
}
