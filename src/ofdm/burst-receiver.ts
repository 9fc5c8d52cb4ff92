import { TrislotError } from '../base/errors.js';
import { sampleCount, type Samples } from '../dsp/samples.js';
import { IqBalancer } from './estimation/iq-balancer.js';
import {
  FILTER_DELAY_SAMPLES,
  FILTER_MARGIN_SAMPLES,
  type FilteredStream,
} from './interference/filtered-stream.js';
import {
  type BurstReport,
  type BurstResult,
  isInterfererEdge,
  isRawBetter,
  isResidue,
  mayRawBeBetter,
  adoptRawNoise,
  addRemovedPower,
  markNotches,
  restoreRawLevels,
  showsOwnPeak,
} from './interference/filtered-burst.js';
import { InterferenceWatch } from './interference/watch.js';
import { occupiedFraction, type OfdmGrid } from './numerology.js';
import { type HeldSamples, HistoryView, SampleHistory } from './sample-history.js';
import {
  type PreambleCandidate,
  PreambleDetector,
  type PreambleShape,
} from './synchronisation/preamble-detector.js';

export const MOST_RX_ANTENNAS = 4;
const LEAST_PIECE_SAMPLES = 1024;
const MOST_PIECE_SAMPLES = 16384;

/** Why a stream stopped: it ended, or samples were lost. */
export type Interruption = 'truncated' | 'overflow';

/** Where real samples stopped, while the receiver drains what it holds. Silence follows. */
interface StreamEdge {
  position: number;
  cause: Interruption;
}

/** Work on one burst. It yields each position that the stream must reach before it can go on. */
export type BurstWork<Report> = Generator<number, BurstResult<Report>, void>;

/** What the streaming half must know of a waveform. */
export interface BurstShape {
  preamble: PreambleShape;
  /** How far before a candidate's start the waveform may read. */
  marginSamples: number;
  grid: OfdmGrid;
  /** Its SNR is measured over the whole frame, and not on a short training that may have missed the interferer. */
  measuresWholeFrame: boolean;
}

/**
 * The streaming half of a receiver: buffers samples, filters interference out of them while there is any, finds
 * preambles, and gives each to the waveform. A burst may be given twice, so receiving one must leave no trace.
 */
export abstract class BurstReceiver<Report extends BurstReport> {
  /** How many of each frame's symbols to report; may be changed at any time. */
  symbolsPerFrame = 0;
  /** Whether to report the channel; likewise. */
  reportsChannel = true;
  /** From 0 to 1: the share of its passes that an iterating FEC may take. It too may be changed at any time. */
  effort = 1;
  /** The samples of the burst in hand: raw, or filtered. */
  protected readonly history: HistoryView;
  protected readonly balancer: IqBalancer;
  private readonly raw: SampleHistory;
  private readonly watch?: InterferenceWatch;
  private edge?: StreamEdge;
  protected readonly detector: PreambleDetector;
  private work?: Generator<number, Report | undefined, void>;
  private awaited = 0;

  protected constructor(
    { antennas, keepsInterference }: { antennas: number; keepsInterference?: boolean },
    private readonly shape: BurstShape,
  ) {
    if (!(Number.isInteger(antennas) && antennas >= 1 && antennas <= MOST_RX_ANTENNAS)) {
      throw new TrislotError(`the receiver takes 1 to ${MOST_RX_ANTENNAS} antennas, not ${antennas}`);
    }
    const { preamble, marginSamples, grid } = shape;
    const signal = { occupiedFraction: occupiedFraction(grid), prefixSamples: grid.prefixSamples };
    this.raw = new SampleHistory(antennas, marginSamples + FILTER_MARGIN_SAMPLES);
    this.history = new HistoryView(this.raw);
    this.balancer = new IqBalancer(antennas);
    this.detector = new PreambleDetector(preamble, this.history);
    if (!keepsInterference)
      this.watch = new InterferenceWatch(this.raw, signal, marginSamples, this.detector.lookaheadSamples);
  }

  /** While draining, every wait is met with silence. */
  protected abstract receiveBurst(candidate: PreambleCandidate): BurstWork<Report>;

  /** The last word on a report, given once and in order. */
  protected admits?(report: Report): boolean;

  /** The samples that follow do not adjoin those before. */
  protected abstract restart(cause: Interruption): void;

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
    try {
      for (let from = 0; from < sampleCount(samples);) {
        const count = Math.min(this.wantedSamples, sampleCount(samples) - from);
        this.raw.borrow(samples, from, count);
        from += count;
        this.advance(reports);
      }
    } finally {
      this.raw.giveBack();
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

  /** What a burst waits for, or more the longer the search has found nothing. Taking no more keeps the history in the cache. */
  private get wantedSamples(): number {
    const { end } = this.searched;
    const wanted = this.work ? Math.ceil(this.awaited - end) : end - Math.floor(this.awaited);
    return Math.min(MOST_PIECE_SAMPLES, LEAST_PIECE_SAMPLES + Math.max(0, wanted));
  }

  /** The stream in which preambles are sought. The filtered one lags. */
  private get searched(): HeldSamples {
    return this.watch?.filtered?.history ?? this.raw;
  }

  private drain(cause: Interruption, lostSamples: number): Report[] {
    const { raw, detector, watch } = this;
    const position = raw.end;
    const reports: Report[] = [];
    this.edge = { position, cause };
    try {
      raw.appendSilence(detector.lookaheadSamples);
      this.advance(reports);
      if (watch?.passEnd(position)) detector.position = watch.settled;
      if (watch?.filtered) {
        raw.appendSilence(FILTER_DELAY_SAMPLES);
        this.advance(reports);
      }
    } finally {
      this.edge = undefined;
      raw.restartAt(position + lostSamples);
      watch?.restartAt(raw.end);
      detector.position = raw.end;
      if (cause === 'truncated') this.balancer.forget();
      this.restart(cause);
    }
    return reports;
  }

  private advance(reports: Report[]): void {
    for (;;) {
      this.watch?.filtered?.catchUp();
      if (!this.work) {
        const candidate = this.search();
        if (!candidate) return;
        this.work = this.receive(candidate);
        this.awaited = 0;
      }
      if (this.searched.end < this.awaited) {
        if (!this.edge) return;
        this.raw.appendSilence(this.awaited - this.searched.end);
        continue;
      }
      // Work that throws is over, and must not be taken up again.
      const { work } = this;
      this.work = undefined;
      const step = work.next();
      if (!step.done) {
        this.work = work;
        this.awaited = Math.max(this.awaited, step.value);
      } else if (step.value && this.admits?.(step.value) !== false) {
        reports.push(step.value);
      }
    }
  }

  private search(): PreambleCandidate | undefined {
    const { detector, watch } = this;
    const { periodSamples } = this.shape.preamble;
    for (;;) {
      this.history.source = this.searched;
      const candidate = detector.next();
      // No later candidate can start before this, however the stream is cut.
      const passed = candidate?.start ?? detector.position - periodSamples / 2;
      if (watch?.passGap(Math.min(passed, this.edge?.position ?? Infinity))) {
        detector.position = watch.settled;
        watch.filtered?.catchUp();
        continue;
      }
      const neededFrom = Math.min(passed, watch?.settled ?? Infinity);
      this.raw.forgetBefore(neededFrom);
      watch?.filtered?.forgetBefore(neededFrom);
      return candidate;
    }
  }

  private *receive(candidate: PreambleCandidate): Generator<number, Report | undefined, void> {
    const { detector, watch } = this;
    const filtered = watch?.filtered;
    const result = yield* filtered ? this.receiveFiltered(candidate, filtered) : this.receiveBurst(candidate);
    const { report, resumeAt = 0, isProvisional } = result;
    detector.position = Math.max(detector.position, resumeAt);
    if (!watch || !report) return report;

    const [start, end] = this.spanAfterPreamble(candidate, report);
    const isIntact = report.failure === undefined && !isProvisional;
    if (!filtered && watch.suspects(start, end, isIntact, report.interferenceDb !== undefined)) {
      detector.position = watch.settled;
      return undefined;
    }
    watch.settle(start, end, detector.position, report.interferenceDb !== undefined);
    return report;
  }

  /** The filter may have taken a peak of the channel for interference. Then the raw samples give the better result. */
  private *receiveFiltered(candidate: PreambleCandidate, filtered: FilteredStream): BurstWork<Report> {
    const result = yield* this.receiveBurst(candidate);
    const span = this.spanAfterPreamble(candidate, result.report);
    const removal = filtered.removedBetween(candidate.start, span[1]);
    if (!removal.anything) return result;
    const share = filtered.removedShare(...span);
    const { periods, periodSamples } = this.shape.preamble;
    const preambleShare = (): number =>
      filtered.removedShare(candidate.start, candidate.start + periods * periodSamples);
    let ownPeak: Report | undefined;
    if (mayRawBeBetter(result, removal, share)) {
      this.history.source = this.raw;
      const rawResult = yield* this.receiveBurst(candidate);
      if (this.shape.measuresWholeFrame && rawResult.report && showsOwnPeak(rawResult.report, share))
        ownPeak = rawResult.report;
      if (isRawBetter(rawResult, result, ownPeak !== undefined))
        return isInterfererEdge(rawResult, preambleShare, share) ? {} : rawResult;
    }
    const { report } = result;
    if (!report || isResidue(report, share) || isInterfererEdge(result, preambleShare, share)) return {};
    restoreRawLevels(report, this.raw, span, share);
    markNotches(report, removal, this.shape.grid);
    if (ownPeak) adoptRawNoise(report, ownPeak);
    else addRemovedPower(report, share, this.shape.grid);
    return result;
  }

  /** As far as the samples are sure to have come. */
  private spanAfterPreamble({ start }: PreambleCandidate, report?: Report): [number, number] {
    const { periods, periodSamples } = this.shape.preamble;
    const reportEnd = report ? report.startSample + report.sampleCount : Infinity;
    const end = Math.floor(Math.min(reportEnd, this.awaited, this.edge?.position ?? Infinity));
    return [Math.min(end - 1, start + (periods + 1) * periodSamples), end];
  }
}
