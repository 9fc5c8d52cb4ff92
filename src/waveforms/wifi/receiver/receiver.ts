import type { Burst } from '../../../ofdm/burst.js';
import { BurstReceiver, type BurstWork, type Interruption } from '../../../ofdm/burst-receiver.js';
import { LARGEST_CLOCK_OFFSET } from '../../../ofdm/estimation/phase-tracker.js';
import { type BurstAttempt, Retimer } from '../../../ofdm/retimer.js';
import type { Demapped } from '../../../ofdm/soft-demapper.js';
import type { PreambleCandidate } from '../../../ofdm/synchronisation/preamble-detector.js';
import { measureBurst, snapshotChannel } from '../../burst-measures.js';
import type { FrameFailure, FrameReport } from '../../frame-report.js';
import type { ReceiverSettings } from '../../waveform.js';
import type { WifiFacts } from '../facts.js';
import { dataField, type Field, OPENING_FIELD, SERVICE_BYTES, SIGNAL_FIELD, TIME_ORIGIN } from '../field.js';
import { descramblePsdu, type PpduHeader, scramblePsdu } from '../headers.js';
import { splitPsdu, unwrapPayload } from '../mac.js';
import { rateOf } from '../rates.js';
import { FFT_SIZE, GUARD_SAMPLES, HT_BAND, HT_LONG_TRAINING_START, SYMBOL_SAMPLES } from '../tones.js';
import { CERTAIN_QUALITY, SHORT_TRAINING_SHAPE, WifiAcquisition } from './acquisition.js';
import { FieldReceiver, type TrackedField } from './field-receiver.js';
import { HeaderReader } from './header-reader.js';
import { trainingBefore, TrainingEstimator } from './training.js';

const MOST_REFINEMENTS = 2;
/** A second short and long training end here. No other frame begins sooner, even after the shortest frame. */
const PREAMBLES_SAMPLES = HT_LONG_TRAINING_START;
/** More than the level changes between a frame's two trainings. */
const CUTTING_IN_DB = 10;
const MARGIN_SAMPLES = 4 * SYMBOL_SAMPLES;

/** One try at a data field. */
interface Decoded {
  demapped: Demapped;
  psdu: Uint8Array;
  scramblerState: number;
  mpdus: Uint8Array[];
  intact: boolean;
}

/** What was sent on each subcarrier, if that try was right. */
function entriesOf(field: Field, { psdu, scramblerState }: Decoded): Float32Array {
  return field.encode(scramblePsdu(field, psdu, scramblerState));
}

/** Adds what the header says to a report, and returns its `wifi`. */
function addFormat(report: FrameReport, { format, psduBytes }: PpduHeader, field: Field): WifiFacts {
  const { modulation, fec, dataBits } = rateOf(format);
  report.code = field.scheme.code.name;
  report.mod = modulation;
  report.fec = fec;
  report.payloadBytes = psduBytes;
  report.txAntennas = field.streams;
  report.wifi = {
    rateMbps: Math.round((200 * dataBits) / (FFT_SIZE + field.grid.prefixSamples)) / 10,
    mcs: format.ht ? format.rate : undefined,
    shortGuard: format.shortGuard,
    stbc: format.stbc,
    aggregated: format.aggregated,
    psduBytes,
    mpdus: [],
  };
  return report.wifi;
}

/** The streaming receiver of 802.11a/g/n at 20 MHz, on the same stages as our own frame. */
export class WifiReceiver extends BurstReceiver<FrameReport> {
  private readonly retimer = new Retimer(this.history, MARGIN_SAMPLES);
  private readonly acquisition = new WifiAcquisition(this.history, this.balancer);
  private retimedAcquisition?: WifiAcquisition;
  private lastReported?: Pick<FrameReport, 'startSample' | 'powerDbfs'>;
  private readonly headers = new HeaderReader(this.history.antennas.length);
  private readonly fields = new FieldReceiver(this.history.antennas.length);
  private readonly htEstimator = new TrainingEstimator(HT_BAND);

  constructor(private readonly settings: ReceiverSettings) {
    super(settings, {
      preamble: SHORT_TRAINING_SHAPE,
      marginSamples: MARGIN_SAMPLES,
      grid: HT_BAND.grid,
      measuresWholeFrame: false,
    });
  }

  protected restart(cause: Interruption): void {
    this.lastReported = undefined;
    if (cause === 'truncated') this.retimer.forget();
  }

  protected receiveBurst(candidate: PreambleCandidate): BurstWork<FrameReport> {
    return this.retimer.follow(candidate.start, () => this.attempt(candidate));
  }

  protected override admits(report: FrameReport): boolean {
    if (this.isSeenAgain(report)) return false;
    this.lastReported = { startSample: report.startSample, powerDbfs: report.powerDbfs };
    return true;
  }

  /** A frame that was not passed over is found again at its second training, or twice at its first. */
  private isSeenAgain({ ok, startSample, powerDbfs }: FrameReport): boolean {
    const last = this.lastReported;
    if (ok || !last) return false;
    return startSample < last.startSample + PREAMBLES_SAMPLES && powerDbfs < last.powerDbfs + CUTTING_IN_DB;
  }

  protected override cutBefore(position: number): Interruption | undefined {
    return super.cutBefore(this.retimer.inStream(position));
  }

  private *attempt(candidate: PreambleCandidate): BurstAttempt<FrameReport> {
    const { retimer } = this;
    const acquisition = retimer.isActive
      ? (this.retimedAcquisition ??= new WifiAcquisition(retimer.history, this.balancer))
      : this.acquisition;
    yield candidate.start + OPENING_FIELD.end + 2 * SYMBOL_SAMPLES;
    const acquired = acquisition.acquire(candidate);
    if (!acquired) return {};
    const { burst, quality } = acquired;
    const start = Math.round(burst.clock.position) - TIME_ORIGIN;
    const header = this.headers.read(burst, acquired.responses);
    if (typeof header !== 'object') {
      if (quality < CERTAIN_QUALITY) return {};
      const report = this.describe(
        burst,
        start,
        SIGNAL_FIELD.end,
        this.cutBefore(start + SIGNAL_FIELD.end) ?? 'header',
      );
      if (header) Object.assign(report, { failure: undefined, skipped: header });
      return { report };
    }
    const field = dataField(header.format, header.psduBytes);
    yield start + Math.ceil(field.end * (1 + LARGEST_CLOCK_OFFSET)) + GUARD_SAMPLES;
    const isCertain = quality >= CERTAIN_QUALITY || header.format.ht;
    const cut = this.cutBefore(start + field.end - SYMBOL_SAMPLES * field.streams);
    if (cut) {
      const report = this.describe(burst, start, field.end, cut);
      addFormat(report, header, field);
      return isCertain ? { report } : {};
    }
    const responses = header.format.ht
      ? this.estimateHt(burst, field, header.smoothing)
      : acquisition.smoothedResponses(acquired);
    const tracked = this.fields.track(burst, field, responses);
    if (retimer.wantsRetiming(tracked.burst.clock)) return { retimeBy: tracked.burst.clock };
    const report = this.receiveData(burst, start, header, tracked);
    const retimeBy = retimer.judge(tracked.burst.clock, report.ok);
    if (retimeBy) return { retimeBy };
    // SIGNAL has only a parity bit, and a stronger frame may have cut in: after a failure nothing is passed over.
    if (!report.ok) return isCertain ? { report } : {};
    return { report, resumeAt: start + field.end - 2 * GUARD_SAMPLES };
  }

  private estimateHt(burst: Burst, field: Field, smoothing: boolean): Float32Array {
    const responses = this.htEstimator.observe(burst, trainingBefore(field));
    if (smoothing) this.htEstimator.smooth(responses, burst.noisePower / field.streams);
    return responses;
  }

  private receiveData(burst: Burst, start: number, header: PpduHeader, tracked: TrackedField): FrameReport {
    const { field } = tracked;
    let best = this.decode(tracked, header);
    for (let pass = 0, last = best; pass < MOST_REFINEMENTS && !best.intact; pass++) {
      const entries = entriesOf(field, last);
      this.fields.refine(tracked, entries);
      if (!this.settings.keepsInterference) this.fields.weighSubcarriers(tracked, entries);
      last = this.decode(tracked, header);
      if (last.intact || last.mpdus.length > best.mpdus.length) best = last;
    }
    // Wrong decisions leave uneven residuals too, so only right ones can show interference.
    if (tracked.burst.unevenNoise) {
      tracked.burst.adoptPowers(burst.pilotPower, burst.noisePower);
      if (best.intact) {
        const entries = entriesOf(field, best);
        this.fields.refine(tracked, entries);
        this.fields.weighSubcarriers(tracked, entries);
      }
    }

    const failure = best.intact ? undefined : (this.cutBefore(start + field.end) ?? 'crc');
    const report = this.describe(tracked.burst, start, field.end, failure);
    const facts = addFormat(report, header, field);
    facts.psdu = best.psdu;
    facts.mpdus = best.mpdus;
    const own = unwrapPayload(best.mpdus);
    report.content = own?.content;
    report.sequence = own?.sequence;
    report.payload = own?.payload ?? best.psdu;
    report.payloadBytes = report.payload.length;
    report.evmPercent = 100 * best.demapped.evm;
    report.symbols = best.demapped.symbols;
    if (this.reportsChannel)
      report.channel = snapshotChannel(tracked.burst, field.streams, field.codewords, tracked.channel);
    return report;
  }

  private decode(tracked: TrackedField, { format, psduBytes }: PpduHeader): Decoded {
    const demapped = this.fields.demap(tracked, this.symbolsPerFrame);
    const bytes = tracked.field.decode(demapped.softPlanes, 8 * (SERVICE_BYTES + psduBytes));
    const { psdu, scramblerState } = descramblePsdu(bytes, psduBytes);
    const { mpdus, intact } = splitPsdu(psdu, format.aggregated);
    return { demapped, psdu, scramblerState, mpdus, intact };
  }

  private describe(
    burst: Burst,
    start: number,
    sampleCount: number,
    failure: FrameFailure | undefined,
  ): FrameReport {
    // The short training repeats its peak ten times, which would pass for clipping.
    const report = measureBurst(
      burst,
      start + TIME_ORIGIN,
      start + sampleCount,
      this.settings.sampleRateHz,
      failure,
      this.retimer,
    );
    report.startSample = Math.max(0, start);
    report.sampleCount = sampleCount;
    return report;
  }
}
