import { add, conjugate, multiply, ZERO } from '../../../dsp/complex.js';
import { planeStride } from '../../../dsp/planes.js';
import type { Burst } from '../../../ofdm/burst.js';
import { BurstReceiver, type BurstWork, type Interruption } from '../../../ofdm/burst-receiver.js';
import { LARGEST_CLOCK_OFFSET } from '../../../ofdm/estimation/phase-tracker.js';
import { type BurstAttempt, Retimer } from '../../../ofdm/retimer.js';
import type { PreambleCandidate } from '../../../ofdm/synchronisation/preamble-detector.js';
import { measureBurst, snapshotChannel } from '../../burst-measures.js';
import type { FrameFailure, FrameReport } from '../../frame-report.js';
import type { ReceiverSettings } from '../../waveform.js';
import {
  dataField,
  type Field,
  GREENFIELD_SIGNAL_FIELD,
  HT_SIGNAL_FIELD,
  OPENING_FIELD,
  SERVICE_BYTES,
  SIGNAL_FIELD,
  TIME_ORIGIN,
} from '../field.js';
import {
  descramblePsdu,
  HT_SIGNAL_BITS,
  isVhtSignal,
  type PpduHeader,
  readHtSignal,
  readSignal,
  scramblePsdu,
  SIGNAL_BITS,
} from '../headers.js';
import { splitPsdu, unwrapPayload } from '../mac.js';
import { rateOf } from '../rates.js';
import {
  FFT_SIZE,
  GUARD_SAMPLES,
  HT_BAND,
  HT_LONG_TRAINING_START,
  SYMBOL_SAMPLES,
  TRAINING_COVER,
} from '../tones.js';
import { type AcquiredPpdu, CERTAIN_QUALITY, SHORT_TRAINING_SHAPE, WifiAcquisition } from './acquisition.js';
import { FieldReceiver, type TrackedField } from './field-receiver.js';
import { TrainingEstimator } from './training.js';

/** The middle of the two legacy long training symbols, from the time origin. */
const LEGACY_TRAINING_SAMPLE = FFT_SIZE / 2;
const MOST_REFINEMENTS = 2;
/** A second short and long training end here. No other frame begins sooner, even after the shortest frame. */
const PREAMBLES_SAMPLES = HT_LONG_TRAINING_START;
/** More than the level changes between a frame's two trainings. */
const CUTTING_IN_DB = 10;
/** How far each symbol of a header is turned, in cycles. */
const HT_SIGNAL_TURNS = [0.25, 0.25];
const VHT_SIGNAL_TURNS = [0, 0.25];
const MARGIN_SAMPLES = 4 * SYMBOL_SAMPLES;

/** The streaming receiver of 802.11a/g/n at 20 MHz, on the same stages as our own frame. */
export class WifiReceiver extends BurstReceiver<FrameReport> {
  private readonly retimer = new Retimer(this.history, MARGIN_SAMPLES);
  private readonly acquisition = new WifiAcquisition(this.history, this.balancer);
  private retimedAcquisition?: WifiAcquisition;
  private lastReported?: Pick<FrameReport, 'startSample' | 'powerDbfs'>;
  private readonly fields = new FieldReceiver();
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
    const header = this.readHeader(acquired);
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
    const cut = this.cutBefore(start + field.end - SYMBOL_SAMPLES * field.streams);
    const tracked = cut ?? this.trackData(acquired, header, field);
    if (typeof tracked === 'object' && retimer.wantsRetiming(tracked.burst.clock))
      return { retimeBy: tracked.burst.clock };
    const report = this.receiveData(burst, start, header, field, tracked);
    const retimeBy = typeof tracked === 'object' && retimer.judge(tracked.burst.clock, report.ok);
    if (retimeBy) return { retimeBy };
    // SIGNAL has only a parity bit, and a stronger frame may have cut in: after a failure nothing is passed over.
    if (!report.ok) return quality < CERTAIN_QUALITY && !header.format.ht ? {} : { report };
    return { report, resumeAt: start + field.end - 2 * GUARD_SAMPLES };
  }

  /** The header, the name of a format that is not decoded, or undefined. */
  private readHeader({ burst, responses }: AcquiredPpdu): PpduHeader | string | undefined {
    const read = (field: Field, bits: number, turnsCycles?: number[]): Uint8Array => {
      const tracked = this.fields.track(burst, field, responses, LEGACY_TRAINING_SAMPLE);
      const { clock } = tracked.burst;
      if (turnsCycles)
        tracked.burst.adoptClock(
          clock.withPhases(clock.phases.map((phase, symbol) => phase + turnsCycles[symbol])),
        );
      return field.decode(this.fields.demap(tracked, 0).softPlanes, bits);
    };
    const signal = readSignal(read(SIGNAL_FIELD, SIGNAL_BITS));
    if (signal && signal.format.rate > 0) return signal;

    const { turns, repeatsSignal } = this.examineOpening(burst, responses);
    if (!signal && !turns[0] && readHtSignal(read(GREENFIELD_SIGNAL_FIELD, HT_SIGNAL_BITS, HT_SIGNAL_TURNS)))
      return 'greenfield';
    if (!signal) return undefined;
    // Newer formats announce a multiple of three bytes. Damage can turn a symbol too, so a name needs the CRC as well.
    const mayBeNewer = signal.psduBytes % 3 === 0;
    if (turns[0]) {
      const header = readHtSignal(read(HT_SIGNAL_FIELD, HT_SIGNAL_BITS, HT_SIGNAL_TURNS));
      return typeof header === 'string' && !mayBeNewer ? undefined : header;
    }
    if (repeatsSignal) return 'HE';
    const isVht =
      turns[1] && mayBeNewer && isVhtSignal(read(HT_SIGNAL_FIELD, HT_SIGNAL_BITS, VHT_SIGNAL_TURNS));
    return isVht ? 'VHT' : signal;
  }

  /** Whether the BPSK turns by 90° into the second symbol and into the third, and whether the second repeats the first. */
  private examineOpening(
    burst: Burst,
    responses: Float32Array,
  ): { turns: boolean[]; repeatsSignal: boolean } {
    const tracked = this.fields.track(burst, OPENING_FIELD, responses, LEGACY_TRAINING_SAMPLE);
    const { softPlanes } = this.fields.demap(tracked, 0);
    const [{ received }, { channel }] = [this.fields.demapper, tracked];
    const [columns, stride] = [OPENING_FIELD.band.data.length, planeStride(OPENING_FIELD.codewords)];
    // Squaring removes the BPSK. Comparing neighbours then removes most of any phase error too.
    const squares = [0, 1, 2].map((symbol) => {
      let sum = ZERO;
      for (let rx = 0; rx < burst.rxAntennas; rx++) {
        for (let n = 2 * rx * stride + symbol * columns, end = n + columns; n < end; n++) {
          const matched = multiply([received[n], received[n + stride]], [channel[n], -channel[n + stride]]);
          sum = add(sum, multiply(matched, matched));
        }
      }
      return sum;
    });
    const turns = [1, 2].map((symbol) => multiply(squares[symbol], conjugate(squares[symbol - 1]))[0] < 0);
    const agreeing = softPlanes
      .subarray(0, columns)
      .filter((soft, n) => soft * softPlanes[columns + n] > 0).length;
    return { turns, repeatsSignal: agreeing >= columns - 3 };
  }

  private trackData({ burst, responses }: AcquiredPpdu, header: PpduHeader, field: Field): TrackedField {
    return header.format.ht
      ? this.trackHt(burst, field, header.smoothing)
      : this.fields.track(burst, field, responses, LEGACY_TRAINING_SAMPLE);
  }

  /** `tracked` is the data field, or why the samples stop before its end. */
  private receiveData(
    burst: Burst,
    start: number,
    { format, psduBytes }: PpduHeader,
    field: Field,
    tracked: TrackedField | Interruption,
  ): FrameReport {
    const { modulation, fec, dataBits } = rateOf(format);
    const { shortGuard, stbc, aggregated } = format;
    const rateMbps = Math.round((200 * dataBits) / (FFT_SIZE + field.grid.prefixSamples)) / 10;
    const facts = {
      rateMbps,
      mcs: format.ht ? format.rate : undefined,
      shortGuard,
      stbc,
      aggregated,
      psduBytes,
      mpdus: [],
    };
    const named = {
      code: field.scheme.code.name,
      mod: modulation,
      fec,
      payloadBytes: psduBytes,
      txAntennas: field.streams,
      wifi: facts,
    };
    if (typeof tracked === 'string')
      return Object.assign(this.describe(burst, start, field.end, tracked), named);

    const attempt = (): ReturnType<FieldReceiver['demap']> &
      ReturnType<typeof descramblePsdu> &
      ReturnType<typeof splitPsdu> => {
      const demapped = this.fields.demap(tracked, this.symbolsPerFrame);
      const descrambled = descramblePsdu(
        field.decode(demapped.softPlanes, 8 * (SERVICE_BYTES + psduBytes)),
        psduBytes,
      );
      return { ...demapped, ...descrambled, ...splitPsdu(descrambled.psdu, aggregated) };
    };
    const entriesOf = ({ psdu, scramblerState }: ReturnType<typeof attempt>): Float32Array =>
      field.encode(scramblePsdu(field, psdu, scramblerState));
    let best = attempt();
    for (let pass = 0, last = best; pass < MOST_REFINEMENTS && !best.intact; pass++) {
      const entries = entriesOf(last);
      this.fields.refine(tracked, entries);
      if (!this.settings.keepsInterference) this.fields.weighSubcarriers(tracked, entries);
      last = attempt();
      if (last.intact || last.mpdus.length > best.mpdus.length) best = last;
    }
    // Wrong decisions leave uneven residuals too, so only right ones can show interference.
    if (tracked.burst.unevenNoise) {
      tracked.burst.adoptPowers(burst.pilotPower, burst.noisePower);
      if (best.intact) {
        this.fields.refine(tracked, entriesOf(best));
        this.fields.weighSubcarriers(tracked, entriesOf(best));
      }
    }

    const failure = best.intact ? undefined : (this.cutBefore(start + field.end) ?? 'crc');
    const own = unwrapPayload(best.mpdus);
    return Object.assign(this.describe(tracked.burst, start, field.end, failure), named, {
      payload: best.psdu,
      ...own,
      payloadBytes: own?.payload.length ?? psduBytes,
      wifi: { ...facts, psdu: best.psdu, mpdus: best.mpdus },
      evmPercent: 100 * best.evm,
      symbols: best.symbols,
      channel: snapshotChannel(tracked.burst, field.streams, field.codewords, tracked.channel),
    });
  }

  /** The HT fields have a training of their own, since gain, subcarriers and cyclic shifts all change. */
  private trackHt(burst: Burst, field: Field, smoothing: boolean): TrackedField {
    const { streams } = field;
    const firstSample = HT_LONG_TRAINING_START + GUARD_SAMPLES - TIME_ORIGIN;
    const times = Array.from({ length: streams }, (_, symbol) => firstSample / SYMBOL_SAMPLES + symbol);
    const responses = this.htEstimator.observe(burst, times, TRAINING_COVER.slice(0, streams));
    if (smoothing) this.htEstimator.smooth(responses, burst.noisePower / streams);
    return this.fields.track(burst, field, responses, firstSample + ((streams - 1) * SYMBOL_SAMPLES) / 2);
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
    return Object.assign(report, { startSample: Math.max(0, start), sampleCount });
  }
}
