import { dbFromPower } from '../../../dsp/samples.js';
import { FECS } from '../../../fec/catalogue.js';
import type { Burst } from '../../../ofdm/burst.js';
import { BurstReceiver, type BurstWork, type Interruption } from '../../../ofdm/burst-receiver.js';
import { LARGEST_CLOCK_OFFSET } from '../../../ofdm/estimation/phase-tracker.js';
import type { Numerology } from '../../../ofdm/numerology.js';
import { type BurstAttempt, Retimer } from '../../../ofdm/retimer.js';
import type { HeldSamples } from '../../../ofdm/sample-history.js';
import { SoftDemapper } from '../../../ofdm/soft-demapper.js';
import { measureLevels } from '../../../ofdm/synchronisation/antenna-levels.js';
import type { PreambleCandidate } from '../../../ofdm/synchronisation/preamble-detector.js';
import { largestGroupBits } from '../../../stbc/scheme.js';
import { measureBurst, snapshotChannel } from '../../burst-measures.js';
import type { FrameFailure, FrameReport } from '../../frame-report.js';
import type { ReceiverSettings } from '../../waveform.js';
import { FrameLayout } from '../frame-layout.js';
import type { FrameHeader } from '../header.js';
import { type PayloadLayout, pilotAmplitude } from '../payload-layout.js';
import { Acquisition } from './acquisition.js';
import { PayloadDecoder, type PayloadJob } from './payload-decoder.js';
import { PayloadEstimator } from './payload-estimator.js';

export interface FrameReceiverSettings extends ReceiverSettings {
  numerology: Numerology;
}

/** A match this good is a frame even if its header is unreadable; noise and payloads stay far below it. */
const CERTAIN_QUALITY = 0.12;

/** Of the preamble's. */
const LEAST_HEADER_POWER_SHARE = 0.1;

/** Only an FEC that iterates works under this, and then the next preamble is likely to be as weak. */
const KEEN_UNDER_SNR_DB = 0;

/** From about here on, group ML takes most of a frame's time. */
const SLOW_CANDIDATES_PER_SLOT = 100;

function isSlow({ scheme: { groups, constellation, code } }: PayloadLayout): boolean {
  const candidates = groups.reduce(
    (sum, group) => sum + constellation.alphabet.length ** (group.length - 1),
    0,
  );
  return candidates > SLOW_CANDIDATES_PER_SLOT * code.slots;
}

/** In too much noise the search of a larger group prunes almost nothing, and would take hours. */
const MOST_BLIND_GROUP_BITS = 24;
const BEYOND_SEARCH_NOTE =
  'a frame was too weak for its rate, and its code too slow to search in that noise; lower --mod';

/** Such a group, at a rate over Shannon's limit for the burst's SNR, so that no search could deliver it. */
function isBeyondSearch(
  { pilotPower, noisePower, rxAntennas }: Burst,
  { scheme, fec }: PayloadLayout,
): boolean {
  if (largestGroupBits(scheme) <= MOST_BLIND_GROUP_BITS) return false;
  const bitsPerSlot =
    (scheme.bitsPerCodeword * FECS[fec].dataBits) / (FECS[fec].sentBits * scheme.code.slots);
  return bitsPerSlot > rxAntennas * Math.log2(1 + pilotPower / noisePower);
}

/** The streaming receiver of our frames. It gives the same reports however the samples are cut into blocks. */
export class FrameReceiver extends BurstReceiver<FrameReport> {
  private readonly layout: FrameLayout;
  private readonly retimer: Retimer;
  private readonly acquisition: Acquisition;
  private retimedAcquisition?: Acquisition;
  private readonly estimator: PayloadEstimator;
  private readonly demapper = new SoftDemapper();
  private readonly decoder: PayloadDecoder;

  constructor(private readonly settings: FrameReceiverSettings) {
    const layout = FrameLayout.of(settings.numerology);
    const marginSamples = 4 * layout.symbolSamples;
    super(settings, {
      preamble: layout.preamble,
      marginSamples,
      grid: settings.numerology,
      measuresWholeFrame: true,
    });
    this.retimer = new Retimer(this.history, marginSamples);
    this.layout = layout;
    this.acquisition = this.acquisitionOn(this.history);
    this.estimator = new PayloadEstimator(
      layout,
      settings.antennas,
      this.balancer,
      !settings.keepsInterference,
    );
    this.decoder = new PayloadDecoder(layout, settings);
  }

  protected receiveBurst(candidate: PreambleCandidate): BurstWork<FrameReport> {
    return this.retimer.follow(candidate.start, () => this.attempt(candidate));
  }

  protected restart(cause: Interruption): void {
    if (cause !== 'truncated') return;
    this.retimer.forget();
    this.detector.isKeen = false;
  }

  protected override admits({ fec, snrDb }: FrameReport): boolean {
    if (fec) this.detector.isKeen = FECS[fec].stepsPerNat !== undefined && snrDb < KEEN_UNDER_SNR_DB;
    return true;
  }

  protected override cutBefore(position: number): Interruption | undefined {
    return super.cutBefore(this.retimer.inStream(position));
  }

  private acquisitionOn(history: HeldSamples): Acquisition {
    return new Acquisition(this.layout, history, this.balancer, !this.settings.keepsInterference);
  }

  private *attempt(candidate: PreambleCandidate): BurstAttempt<FrameReport> {
    const { retimer } = this;
    const acquisition = retimer.isActive
      ? (this.retimedAcquisition ??= this.acquisitionOn(retimer.history))
      : this.acquisition;
    yield candidate.start + acquisition.lookaheadSamples;
    const acquired = acquisition.acquire(candidate);
    if (!acquired) return {};
    const { burst, header, quality } = acquired;
    if (typeof header !== 'object' && quality < CERTAIN_QUALITY) return {};
    if (retimer.wantsRetiming(burst.clock)) return { retimeBy: burst.clock };
    // A damaged frame may have lost samples, and then the next begins before its end: search from its header on.
    const resumeAt = this.endOfSymbols(burst, this.layout.headerSymbols);
    if (typeof header !== 'object') {
      const cut = this.cutBefore(resumeAt);
      if (!header && !cut && this.diesAway(burst, candidate)) return {};
      const report = this.describe(burst, cut ?? 'header');
      if (header) report.note = 'the frame is of a newer format; upgrade trislot';
      // Without a header the timing is unproven, so nothing is passed over.
      return { report };
    }
    const layout = this.decoder.layoutFor(header);
    if (typeof layout === 'string')
      return { report: { ...this.describe(burst, 'header', header), note: layout }, resumeAt };

    const samples = layout.symbols * this.layout.symbolSamples;
    const driftSamples = Math.ceil(2 * LARGEST_CLOCK_OFFSET * samples);
    yield this.endOfSymbols(burst, layout.symbols) + driftSamples + 1;
    const cut = this.cutBefore(
      this.endOfSymbols(burst, layout.symbols) - driftSamples - this.layout.symbolSamples,
    );
    if (cut) return { report: this.describe(burst, cut, header, layout), resumeAt };
    const channel = this.estimator.estimateChannel(burst, layout);
    if (retimer.wantsRetiming(burst.clock)) return { retimeBy: burst.clock };
    if (isBeyondSearch(burst, layout))
      return {
        report: { ...this.describe(burst, 'crc', header, layout), note: BEYOND_SEARCH_NOTE },
        resumeAt,
      };
    const report = this.receivePayload(burst, header, layout, channel);
    // The search does not wait for a slow payload's CRC, so that it runs alike wherever that is decoded.
    if (isSlow(layout)) return { report, resumeAt, isProvisional: true };
    const retimeBy = retimer.judge(burst.clock, report.ok);
    if (retimeBy) return { retimeBy };
    return { report, resumeAt: report.ok ? this.endOfSymbols(burst, layout.symbols) : resumeAt };
  }

  private receivePayload(
    burst: Burst,
    header: FrameHeader,
    layout: PayloadLayout,
    channel: Float32Array,
  ): FrameReport {
    const { scheme, dataRows, codewords } = layout;
    const failure: FrameFailure = this.cutBefore(this.endOfSymbols(burst, layout.symbols)) ?? 'crc';
    const { count, rxAntennas, received, noisePower, columnGains } = this.demapper.observe(
      burst,
      dataRows,
      codewords,
      channel,
    );
    // Spelt out, since merging objects is slow.
    const job: PayloadJob = {
      count,
      rxAntennas,
      received,
      channel,
      noisePower,
      columnGains,
      header,
      failure,
      mostSymbols: this.symbolsPerFrame,
      effort: this.effort,
    };
    const report = this.describe(burst, failure, header, layout);
    const pilotBoostDb = 2 * dbFromPower(pilotAmplitude(scheme.code.txAntennas));
    report.snrDb -= pilotBoostDb;
    if (report.interferenceDb !== undefined) report.interferenceDb += pilotBoostDb;
    if (this.reportsChannel)
      report.channel = snapshotChannel(burst, scheme.code.txAntennas, codewords, channel);
    if (isSlow(layout) && this.settings.offload?.(job, report)) return report;
    return Object.assign(report, this.decoder.decode(job));
  }

  /** A frame keeps its power to the end of its header. What does not was the end of something else, such as a tone. */
  private diesAway(burst: Burst, { start }: PreambleCandidate): boolean {
    const { preamble, headerSymbols } = this.layout;
    const count = preamble.periods * preamble.periodSamples;
    const powerFrom = (first: number): number =>
      measureLevels(burst.history, first, count).reduce((sum, { power }) => sum + power, 0);
    return (
      powerFrom(this.endOfSymbols(burst, headerSymbols) - count) < LEAST_HEADER_POWER_SHARE * powerFrom(start)
    );
  }

  private endOfSymbols(burst: Burst, symbols: number): number {
    return Math.round(burst.clock.positionOf(symbols)) - this.layout.numerology.prefixSamples;
  }

  private describe(
    burst: Burst,
    failure: FrameFailure | undefined,
    header?: FrameHeader,
    layout?: PayloadLayout,
  ): FrameReport {
    const { symbolsOffset, headerSymbols, symbolSamples } = this.layout;
    const start = this.endOfSymbols(burst, 0);
    const end = this.endOfSymbols(burst, layout?.symbols ?? headerSymbols);
    const report = measureBurst(burst, start, end, this.settings.sampleRateHz, failure, this.retimer);
    report.startSample = Math.max(0, start - symbolsOffset);
    report.sampleCount = layout?.frameSamples ?? symbolsOffset + headerSymbols * symbolSamples;
    report.sequence = header?.sequence;
    report.content = header?.content;
    report.code = layout?.scheme.code.name;
    report.mod = header?.modulation;
    report.fec = header?.fec;
    report.precoder = header?.precoder || undefined;
    report.payloadBytes = header?.payloadBytes;
    report.txAntennas = layout?.scheme.code.txAntennas;
    return report;
  }
}
