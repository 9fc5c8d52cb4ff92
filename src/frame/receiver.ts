import { TrislotError } from '../base/errors.js';
import type { Seed } from '../dsp/random.js';
import { dbFromPower } from '../dsp/samples.js';
import { BurstReceiver, type BurstWork } from '../ofdm/burst-receiver.js';
import type { Numerology } from '../ofdm/numerology.js';
import { LARGEST_CLOCK_OFFSET } from '../ofdm/phase-tracker.js';
import type { Burst } from '../ofdm/pilot-estimator.js';
import type { PreambleCandidate } from '../ofdm/preamble-detector.js';
import { measureBurst, snapshotChannel } from '../ofdm/burst-measures.js';
import { codeById } from '../stbc/catalogue.js';
import type { SpaceTimeCode } from '../stbc/code.js';
import { Acquisition } from './acquisition.js';
import { FrameLayout } from './frame-layout.js';
import type { FrameHeader } from './header.js';
import { countChannelErrors } from './payload-coding.js';
import { type PayloadLayout, PayloadLayouts, pilotAmplitude } from './payload-layout.js';
import { PayloadReceiver } from './payload-receiver.js';
import type { FrameFailure, FrameReport } from '../ofdm/frame-report.js';
import { countBitErrors, TestData } from './test-data.js';

export interface FrameReceiverSettings {
  numerology: Numerology;
  antennas: number;
  sampleRateHz: number;
  /** Codes beyond the catalogue. */
  codes?: SpaceTimeCode[];
  /** Counts bit errors: of test frames against this seed's data, and of other intact frames against themselves. */
  bitErrorSeed?: Seed;
}

/** A match this good is a frame even if its header is unreadable; noise and payloads stay far below it. */
const CERTAIN_QUALITY = 0.12;

/** The streaming receiver of our frames. It gives the same reports however the samples are cut into blocks. */
export class FrameReceiver extends BurstReceiver<FrameReport> {
  private readonly layout: FrameLayout;
  private readonly payloadLayouts: PayloadLayouts;
  private readonly acquisition: Acquisition;
  private readonly payloadReceiver: PayloadReceiver;
  private readonly testData?: TestData;

  constructor(private readonly settings: FrameReceiverSettings) {
    const layout = FrameLayout.of(settings.numerology);
    super(settings.antennas, layout.preamble, 4 * layout.symbolSamples);
    this.layout = layout;
    this.payloadLayouts = new PayloadLayouts(layout);
    this.acquisition = new Acquisition(layout, this.history);
    this.payloadReceiver = new PayloadReceiver(layout, settings.antennas);
    if (settings.bitErrorSeed !== undefined) this.testData = new TestData(settings.bitErrorSeed);
  }

  protected *receiveBurst(candidate: PreambleCandidate): BurstWork<FrameReport> {
    yield candidate.start + this.acquisition.lookaheadSamples;
    const acquired = this.acquisition.acquire(candidate);
    if (!acquired) return {};
    const { burst, header, quality } = acquired;
    // A damaged frame may have lost samples, and then the next begins before its end: search from its header on.
    const resumeAt = this.endOfSymbols(burst, this.layout.headerSymbols);
    if (typeof header !== 'object') {
      if (quality < CERTAIN_QUALITY) return {};
      const report = this.describe(burst, this.cutBefore(resumeAt) ?? 'header');
      if (header) report.note = 'the frame is of a newer format; upgrade trislot';
      // Without a header the timing is unproven, so nothing is passed over.
      return { report };
    }
    const layout = this.payloadLayoutFor(header);
    if (typeof layout === 'string')
      return { report: { ...this.describe(burst, 'header', header), note: layout }, resumeAt };

    const samples = layout.symbols * this.layout.symbolSamples;
    const driftSamples = Math.ceil(2 * LARGEST_CLOCK_OFFSET * samples);
    yield this.endOfSymbols(burst, layout.symbols) + driftSamples + 1;
    const cut = this.cutBefore(
      this.endOfSymbols(burst, layout.symbols) - driftSamples - this.layout.symbolSamples,
    );
    const report = cut
      ? this.describe(burst, cut, header, layout)
      : this.receivePayload(burst, header, layout);
    return { report, resumeAt: report.ok ? this.endOfSymbols(burst, layout.symbols) : resumeAt };
  }

  private receivePayload(burst: Burst, header: FrameHeader, layout: PayloadLayout): FrameReport {
    const channel = this.payloadReceiver.estimateChannel(burst, layout);
    const decoded = this.payloadReceiver.decode(
      burst,
      layout,
      header.sequence,
      channel,
      this.symbolsPerFrame,
    );
    const failure = decoded.intact
      ? undefined
      : (this.cutBefore(this.endOfSymbols(burst, layout.symbols)) ?? 'crc');
    const report = this.describe(burst, failure, header, layout);
    report.snrDb -= 2 * dbFromPower(pilotAmplitude(layout.scheme.code.txAntennas));
    report.payload = decoded.payload;
    report.evmPercent = 100 * decoded.evm;
    report.channel = snapshotChannel(burst, layout.scheme.code.txAntennas, layout.codewords, channel);
    report.symbols = decoded.symbols;
    if (this.testData && (decoded.intact || header.content === 'test')) {
      const sent =
        header.content === 'test'
          ? this.testData.payload(header.sequence, header.payloadBytes)
          : decoded.payload;
      const { bits, errors } = countChannelErrors(layout, header.sequence, sent, decoded.softPlanes);
      report.channelBits = bits;
      report.channelBitErrors = errors;
      report.payloadBitErrors = countBitErrors(sent, decoded.payload);
    }
    return report;
  }

  /** The layout, or why the payload cannot be decoded here. */
  private payloadLayoutFor({ codeId, modulation, fec, payloadBytes }: FrameHeader): PayloadLayout | string {
    const code = this.settings.codes?.find((candidate) => candidate.id === codeId) ?? codeById(codeId);
    if (!code)
      return `the frame's code (id ${codeId}) is not known here; give the transmitter's --code to the receiver too`;
    try {
      return this.payloadLayouts.get({ code, modulation, fec }, payloadBytes);
    } catch (error) {
      if (error instanceof TrislotError) return error.message;
      throw error;
    }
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
    const [start, end] = [0, layout?.symbols ?? headerSymbols].map((symbols) =>
      this.endOfSymbols(burst, symbols),
    );
    const report = measureBurst(burst, start, end, this.settings.sampleRateHz, failure);
    report.startSample = Math.max(0, start - symbolsOffset);
    report.sampleCount = layout?.frameSamples ?? symbolsOffset + headerSymbols * symbolSamples;
    report.sequence = header?.sequence;
    report.content = header?.content;
    report.code = layout?.scheme.code.name;
    report.mod = header?.modulation;
    report.fec = header?.fec;
    report.payloadBytes = header?.payloadBytes;
    report.txAntennas = layout?.scheme.code.txAntennas;
    return report;
  }
}
