import { setTimeout as sleep } from 'node:timers/promises';
import { checkRange, TrislotError } from '../../base/errors.js';
import { checkedSettings } from '../../channel/settings.js';
import type { Complex } from '../../dsp/complex.js';
import type { FrameOutcome } from '../../link/ledger.js';
import { fadingFor, openRadio, playRecording, usesEmulator } from '../../link/open-radio.js';
import {
  type FormatOptions,
  formatsOf,
  payloadBytesOf,
  type RadioOptions,
  type RecordingInputOptions,
  sampleRateOf,
  widestFormat,
} from '../../link/options.js';
import { openRecordingInput } from '../../link/recording-input.js';
import { SampleTap } from '../../link/sample-tap.js';
import { LinkSession, type SessionResult } from '../../link/session.js';
import { metadataOf, type Waveform, waveformOf } from '../../link/waveform.js';
import type { FrameFormat } from '../../ofdm/frame-format.js';
import type { HardwareRadio } from '../../radio/hardware/request.js';
import type { Radio } from '../../radio/radio.js';
import { RecordingSink } from '../../radio/recording-sink.js';
import { Tally } from './tally.js';

export type Role = 'both' | 'tx' | 'rx';

export interface ExperimentOptions extends FormatOptions, RadioOptions, RecordingInputOptions {
  role?: Role;
  /** The SNRs that added noise makes, or the transmit gains: one point each. At most one may have several values. */
  snrsDb?: number[];
  gainsDb?: number[];
  /** Per code and point. */
  frames: number;
  payloadBytes?: number;
  outageSnrDb?: number;
  /** For `rx` the recording to read; for `tx` the one to write, and otherwise where the received samples go. */
  inputPath?: string;
  recordPath?: string;
  /** Keeps this many of the newest samples at hand. */
  tapSamples?: number;
  reportsChannel?: boolean;
  onFrame?: (outcome: FrameOutcome) => void;
}

export interface SweepPoint {
  snrDb?: number;
  txGainDb?: number;
}

export const DEFAULT_OUTAGE_SNR_DB = 5;
const MOST_POINTS = 100;
/** Beyond the time that the radio holds samples, so that a new gain meets no frame of the point before. */
const DRAIN_MARGIN_MS = 100;

export function sweepOf({
  snrsDb = [],
  gainsDb = [],
}: Pick<ExperimentOptions, 'snrsDb' | 'gainsDb'>): SweepPoint[] {
  if (snrsDb.length > 1 && gainsDb.length > 1)
    throw new TrislotError('sweep either the SNR or the transmit gain, not both');
  const count = checkRange('the number of points', Math.max(1, snrsDb.length, gainsDb.length), {
    least: 1,
    most: MOST_POINTS,
  });
  return Array.from({ length: count }, (_, point) => ({
    snrDb: snrsDb.at(point) ?? snrsDb.at(0),
    txGainDb: gainsDb.at(point) ?? gainsDb.at(0),
  }));
}

/** Codes taking turns over one link, point by point. The channel is always made at the transmitter, so every kind of radio runs alike. */
export class Experiment {
  readonly tally: Tally;
  readonly tap?: SampleTap;
  readonly session: LinkSession;
  readonly done: Promise<SessionResult>;
  private stopped = false;
  private isMismatched = false;

  static async start(options: ExperimentOptions): Promise<Experiment> {
    const { role = 'both', inputPath, recordPath, rxAntennas = 1 } = options;
    const [formats, points] = [formatsOf(options), sweepOf(options)];
    const isEmulated = usesEmulator(options);
    if (waveformOf(options).wifi) throw new TrislotError('experiments use our own frame, not 802.11');
    if (inputPath !== undefined && role !== 'rx') throw new TrislotError('--in is for --role rx');
    if (role === 'rx' && (inputPath === undefined) === isEmulated)
      throw new TrislotError('--role rx needs either a radio (--device) or a recording (--in)');
    if (role === 'tx' && (recordPath === undefined) === isEmulated)
      throw new TrislotError('--role tx needs either a radio (--device) or a recording to write (--record)');
    if (isEmulated && role !== 'rx' && options.gainsDb && !options.snrsDb)
      throw new TrislotError('without a radio a gain sweep needs --snr, the SNR at a gain of 0 dB');
    if (options.gainsDb && options.txGainsDb)
      options.onNotice?.('--tx-gain has no effect beside --sweep-gain, whose gains are sent');
    payloadBytesOf(options);
    const input = inputPath === undefined ? undefined : openRecordingInput(inputPath, options);
    const waveform = input?.waveform ?? waveformOf(options);
    const isFaded = role !== 'rx' && (isEmulated || (options.channel ?? options.snrsDb) !== undefined);
    const { code } = widestFormat(formats);
    const txAntennas = role === 'rx' ? 0 : isFaded ? rxAntennas : code.txAntennas;

    let radio: Radio;
    if (input) {
      radio = playRecording(input, options.rxAntennas, false);
    } else if (role === 'tx' && recordPath !== undefined) {
      radio = new RecordingSink(recordPath, {
        antennas: txAntennas,
        sampleRateHz: sampleRateOf(options.sampleRateHz, waveform.numerology),
        trislot: metadataOf(waveform),
      });
    } else {
      const cables = Array.from({ length: rxAntennas ** 2 }, (_, link): Complex => [
        Number(link % (rxAntennas + 1) === 0),
        0,
      ]);
      const needs = {
        waveform,
        txAntennas,
        antennaUser: isFaded ? 'fading for each receive antenna' : `the code ${code.name}`,
        receives: role !== 'tx',
        realTime: false,
      };
      radio = await openRadio({ ...options, channel: isEmulated ? { gains: cables } : undefined }, needs);
    }
    try {
      return new Experiment(options, radio, waveform, formats, points, isFaded);
    } catch (error) {
      await radio.close();
      throw error;
    }
  }

  private constructor(
    readonly options: ExperimentOptions,
    readonly radio: Radio,
    readonly waveform: Waveform,
    readonly formats: FrameFormat[],
    readonly points: SweepPoint[],
    readonly isFaded: boolean,
  ) {
    const {
      role = 'both',
      frames,
      seed = 1,
      outageSnrDb = DEFAULT_OUTAGE_SNR_DB,
      channel = {},
      tapSamples,
    } = options;
    const payloadBytes = payloadBytesOf(options);
    const schedule = {
      codes: formats.length,
      points: points.length,
      framesPerCode: frames,
      payloadBytes,
      outageSnrDb,
      slackSamples: waveform.numerology.prefixSamples,
    };
    this.tally = new Tally(schedule);
    this.tap = tapSamples === undefined ? undefined : SampleTap.create(radio.info.rxAntennas, tapSamples);
    // Without Doppler, each round of the codes gets a draw of its own.
    const fading = isFaded
      ? {
          ...fadingFor(radio, waveform, formats, { channel, seed }),
          redrawFrames: channel.dopplerHz || channel.trace ? undefined : formats.length,
        }
      : undefined;
    for (const point of points) {
      if (fading) checkedSettings(fading.setup, { ...channel, snrDb: this.snrDbAt(point) });
      const range = this.hardware?.txGainRangeDb;
      if (range && point.txGainDb !== undefined)
        checkRange('the transmit gain in dB', point.txGainDb, { least: range.minimum, most: range.maximum });
    }
    const onSent = (sent: { index: number }[]): void => {
      const next = (sent.at(-1)?.index ?? NaN) + 1;
      if (next % this.tally.framesPerPoint === 0 && next < this.tally.totalFrames)
        void this.begin(next / this.tally.framesPerPoint);
    };
    this.session = new LinkSession({
      radio,
      waveform,
      firstIndex: 0,
      transmit:
        role === 'rx'
          ? undefined
          : {
              formats,
              payloadBytes,
              seed,
              fading,
              onSent,
              pauseAtFrame: 0,
              mostFrames: this.tally.totalFrames,
            },
      receive:
        role === 'tx'
          ? undefined
          : {
              codes: formats.map(({ code }) => code),
              bitErrorSeed: seed,
              tap: this.tap,
              recordPath: options.recordPath,
              reportsChannel: options.reportsChannel,
              onFrame: (outcome) => this.observe(outcome, payloadBytes),
            },
    });
    if (role !== 'rx') void this.begin(0);
    this.done = this.session.done.then((result) => {
      // A recording that ends has missed the rest; a run that was stopped has not.
      if (role === 'rx' && !this.stopped && !result.error)
        for (let index = this.tally.nextIndex; index < this.tally.totalFrames; index++)
          this.tally.add({ index, failure: 'missed' });
      return result;
    });
  }

  get hardware(): HardwareRadio | undefined {
    return this.radio.info.kind === 'soapysdr' ? (this.radio as HardwareRadio) : undefined;
  }

  stop(): void {
    this.stopped = true;
    this.session.stop();
  }

  /** Without a radio to turn up, gain is so much less noise. */
  private snrDbAt({ snrDb, txGainDb = 0 }: SweepPoint): number | undefined {
    return snrDb === undefined || this.hardware ? snrDb : snrDb + txGainDb;
  }

  private async begin(index: number): Promise<void> {
    const point = this.points[index];
    try {
      if (this.hardware && point.txGainDb !== undefined) {
        if (index > 0) await sleep(this.hardware.txDelayMs + DRAIN_MARGIN_MS);
        // A point is labelled with the gain that the radio has, which its steps may put below the one asked for.
        if (!this.stopped)
          [point.txGainDb] = (await this.hardware.setGains({ txGainsDb: [point.txGainDb] })).txGainsDb;
      }
      this.session.changeTransmitter({
        fadingChange: { snrDb: this.snrDbAt(point) },
        pauseAtFrame: (index + 1) * this.tally.framesPerPoint,
      });
    } catch (error) {
      this.session.fail(error as Error);
    }
  }

  private observe(outcome: FrameOutcome, payloadBytes: number): void {
    if (this.isMismatched || this.session.wasCutShort) return;
    const { index = NaN, report } = outcome;
    const format = this.formats[index % this.formats.length] as FrameFormat | undefined;
    const isForeign =
      report?.ok &&
      (report.code !== format?.code.name ||
        report.mod !== format?.modulation ||
        report.fec !== format?.fec ||
        report.payloadBytes !== payloadBytes ||
        report.payloadBitErrors !== 0);
    if (isForeign && index < this.tally.totalFrames) {
      this.isMismatched = true;
      throw new TrislotError(
        `frame ${index} (${report.code}, ${report.mod}, FEC ${report.fec}, ${report.payloadBytes} bytes) is not of this experiment; give both ends the same --code, --mod, --fec, --payload and --seed`,
      );
    }
    this.tally.add(outcome);
    this.options.onFrame?.(outcome);
    if (this.options.role === 'rx' && this.tally.nextIndex === this.tally.totalFrames) this.session.stop();
  }
}
