import { TrislotError } from '../../../base/errors.js';
import { FECS } from '../../../fec/catalogue.js';
import { type Demapped, type ObservedCodewords, SoftDemapper } from '../../../ofdm/soft-demapper.js';
import { codeById } from '../../../stbc/catalogue/catalogue.js';
import { precodeChannel } from '../../../stbc/precoder.js';
import { largestGroupBits } from '../../../stbc/scheme.js';
import type { FrameFailure, FrameReport } from '../../frame-report.js';
import { countBitErrors, TestData } from '../../test-data.js';
import type { DecoderSettings } from '../../waveform.js';
import type { FrameLayout } from '../frame-layout.js';
import type { FrameHeader } from '../header.js';
import { countChannelErrors, decodePayload, type Opened } from '../payload-coding.js';
import { type PayloadLayout, PayloadLayouts } from '../payload-layout.js';
import { decodeIteratively, type Iterated } from './iteration.js';

/** A payload that no longer needs the stream. Plain data, so that any thread can decode it. */
export interface PayloadJob extends ObservedCodewords {
  header: FrameHeader;
  mostSymbols: number;
  /** The share of the usual passes that an iterating FEC may take. */
  effort: number;
  /** What to report if the CRC fails. */
  failure: FrameFailure;
}

/** A larger group's search can take seconds on a bad frame, so its first soft bits serve every pass. */
const MOST_ITERATED_GROUP_BITS = 16;

type BitsJob = Omit<PayloadJob, 'failure' | 'header'> & {
  header: Pick<FrameHeader, 'sequence' | 'precoder'>;
};

/** The rest of a frame's report. */
export type PayloadOutcome = Pick<
  FrameReport,
  | 'ok'
  | 'failure'
  | 'payload'
  | 'passes'
  | 'effortCut'
  | 'evmPercent'
  | 'symbols'
  | 'channelBits'
  | 'channelBitErrors'
  | 'payloadBitErrors'
>;

/** From a payload's codewords and channel to its bytes: group ML, the FEC and the CRC. */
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
    const { softPlanes, evm, symbols, payload, intact, passes, effortCut } = this.decodeBits(layout, job);
    const outcome: PayloadOutcome = {
      ok: intact,
      failure: intact ? undefined : job.failure,
      payload,
      passes,
      effortCut: effortCut || undefined,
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

  /** The soft bits, EVM and symbols are those of the first pass, which the FEC has not helped. It spoils the job's channel. */
  decodeBits(layout: PayloadLayout, job: BitsJob): Demapped & Opened & Partial<Iterated> {
    const { demapper } = this;
    const { scheme, coder, fec } = layout;
    const { sequence, precoder } = job.header;
    if (precoder) precodeChannel(scheme.code.txAntennas, job.rxAntennas, job.count, job.channel);
    const { stepsPerNat } = FECS[fec];
    const demapped = demapper.decide(scheme, job, job.mostSymbols, stepsPerNat);
    const decoder = coder.beginDecoding?.();
    if (!decoder || !stepsPerNat) {
      const { softPlanes, evm, symbols } = demapped;
      const { payload, intact } = decodePayload(layout, sequence, softPlanes);
      return { softPlanes, evm, symbols, payload, intact };
    }
    const demapAgain = (priors: Int8Array): Int8Array =>
      largestGroupBits(scheme) > MOST_ITERATED_GROUP_BITS
        ? demapped.softPlanes
        : demapper.decideAgain(scheme, job.noisePower, priors, stepsPerNat);
    return Object.assign(
      demapped,
      decodeIteratively(layout, sequence, decoder, demapped.softPlanes, demapAgain, job.effort),
    );
  }
}
