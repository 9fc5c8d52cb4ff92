import { TrislotError } from '../../../base/errors.js';
import { type ObservedCodewords, SoftDemapper } from '../../../ofdm/soft-demapper.js';
import { codeById } from '../../../stbc/catalogue/catalogue.js';
import type { FrameFailure, FrameReport } from '../../frame-report.js';
import { countBitErrors, TestData } from '../../test-data.js';
import type { DecoderSettings } from '../../waveform.js';
import type { FrameLayout } from '../frame-layout.js';
import type { FrameHeader } from '../header.js';
import { countChannelErrors, decodePayload } from '../payload-coding.js';
import { type PayloadLayout, PayloadLayouts } from '../payload-layout.js';

/** A payload that no longer needs the stream. Plain data, so that any thread can decode it. */
export interface PayloadJob extends ObservedCodewords {
  header: FrameHeader;
  mostSymbols: number;
  /** What to report if the CRC fails. */
  failure: FrameFailure;
}

/** The rest of a frame's report. */
export type PayloadOutcome = Pick<
  FrameReport,
  | 'ok'
  | 'failure'
  | 'payload'
  | 'evmPercent'
  | 'symbols'
  | 'channelBits'
  | 'channelBitErrors'
  | 'payloadBitErrors'
>;

/** From a payload's codewords and channel to its bytes: group ML, Viterbi and the CRC. */
export class PayloadDecoder {
  private readonly layouts: PayloadLayouts;
  private readonly demapper = new SoftDemapper();
  private readonly testData?: TestData;

  constructor(
    frame: FrameLayout,
    private readonly settings: DecoderSettings,
  ) {
    this.layouts = new PayloadLayouts(frame);
    if (settings.bitErrorSeed !== undefined) this.testData = new TestData(settings.bitErrorSeed);
  }

  /** The layout, or why the payload cannot be decoded here. */
  layoutFor({ codeId, modulation, fec, payloadBytes }: FrameHeader): PayloadLayout | string {
    const code = this.settings.codes?.find((candidate) => candidate.id === codeId) ?? codeById(codeId);
    if (!code)
      return `the frame's code (id ${codeId}) is not known here; give the transmitter's --code to the receiver too`;
    try {
      return this.layouts.get({ code, modulation, fec }, payloadBytes);
    } catch (error) {
      if (error instanceof TrislotError) return error.message;
      throw error;
    }
  }

  decode(job: PayloadJob): PayloadOutcome {
    const { header } = job;
    const layout = this.layoutFor(header);
    if (typeof layout === 'string') throw new Error(layout);
    const { softPlanes, evm, symbols } = this.demapper.decide(layout.scheme, job, job.mostSymbols);
    const { payload, intact } = decodePayload(layout, header.sequence, softPlanes);
    const outcome: PayloadOutcome = {
      ok: intact,
      failure: intact ? undefined : job.failure,
      payload,
      evmPercent: 100 * evm,
      symbols,
    };
    if (!this.testData || !(intact || header.content === 'test')) return outcome;
    const sent =
      header.content === 'test' ? this.testData.payload(header.sequence, header.payloadBytes) : payload;
    const { bits, errors } = countChannelErrors(layout, header.sequence, sent, softPlanes);
    outcome.channelBits = bits;
    outcome.channelBitErrors = errors;
    outcome.payloadBitErrors = countBitErrors(sent, payload);
    return outcome;
  }
}
