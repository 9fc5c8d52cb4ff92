import { setTimeout as sleep } from 'node:timers/promises';
import { checkRange, TrislotError } from '../../base/errors.js';
import { checkedSettings } from '../../channel/settings.js';
import { FECS } from '../../fec/catalogue.js';
import { widestCode } from '../../link/options/formats.js';
import { placementsOf } from '../../link/options/tuning.js';
import type { FrameOutcome } from '../../link/pipeline/accounting/ledger.js';
import { SampleTap } from '../../link/pipeline/receive/sample-tap.js';
import { LinkSession, type SessionResult } from '../../link/pipeline/session.js';
import { fadingOf } from '../../link/pipeline/transmit/transmit-fading.js';
import { withRadio } from '../../link/plan.js';
import type { Radio } from '../../radio/radio.js';
import { type FrameFormat, isPrecoded } from '../../waveforms/frame-format.js';
import { type Announcement, announcementPayloads, describeSweep, readAnnouncement } from './announcement.js';
import { addedDopplerHz, type KnownFading } from './fades.js';
import type { ExperimentPlan, SweepPoint } from './plan.js';
import { Tally } from './tally.js';

export interface ExperimentHooks {
  /** Keeps this many of the newest samples at hand. */
  tapSamples?: number;
  reportsChannel?: boolean;
  onFrame?: (outcome: FrameOutcome) => void;
}

/** Beyond the time that the radio holds samples, so that a new gain meets no frame of the point before. */
const DRAIN_MARGIN_MS = 100;
/** How long a lone receiver listens on after its last frame, for the sender's schedule or for more frames. */
const LINGER_MS = 2000;
const SAME_SCHEDULE = 'give both ends the same --frames, --snr and --sweep-gain';

/** Codes taking turns over one link, point by point. */
export class Experiment {
  readonly tally: Tally;
  readonly tap?: SampleTap;
  readonly session: LinkSession;
  readonly done: Promise<SessionResult>;
  /** The plan's, with each gain as the radio set it; or those that the sender announced. */
  points: SweepPoint[];
  private stopped = false;
  private isMismatched = false;
  private announced?: Announcement;
  private linger?: NodeJS.Timeout;

  static start(plan: ExperimentPlan, hooks: ExperimentHooks = {}): Promise<Experiment> {
    return withRadio(plan.link, (radio) => new Experiment(plan, radio, hooks));
  }

  private constructor(
    readonly plan: ExperimentPlan,
    readonly radio: Radio,
    private readonly hooks: ExperimentHooks,
  ) {
    const { link, framesPerCode, outageSnrDb } = plan;
    const { formats, payloadBytes, channel = {} } = link;
    this.points = structuredClone(plan.points);
    const [{ sampleRateHz, linkRateHz }] = placementsOf(link.tuning, radio.info);
    const slackSamples = link.waveform.numerology.prefixSamples * (sampleRateHz / linkRateHz);
    const sizes = { codes: formats.length, points: this.points.length, framesPerCode, payloadBytes };
    const tally = (this.tally = new Tally({ ...sizes, outageSnrDb, slackSamples }));
    this.tap =
      hooks.tapSamples === undefined ? undefined : SampleTap.create(radio.info.rxAntennas, hooks.tapSamples);
    const fading = fadingOf(link, radio);
    // Without Doppler, each round of the codes gets a draw of its own.
    if (fading && !channel.dopplerHz && !channel.trace) fading.redrawFrames = formats.length;
    const range = radio.gainControls?.txGainRangeDb;
    for (const point of this.points) {
      if (fading) checkedSettings(fading.setup, { ...channel, snrDb: this.snrDbAt(point) });
      if (range && point.txGainDb !== undefined)
        checkRange('the transmit gain in dB', point.txGainDb, { least: range.minimum, most: range.maximum });
    }
    let onAllSent = (): void => undefined;
    const allSent = new Promise<void>((resolve) => (onAllSent = resolve));
    const onSent = (sent: { index: number }[]): void => {
      const next = (sent.at(-1)?.index ?? NaN) + 1;
      if (next % tally.framesPerPoint === 0 && next < tally.totalFrames)
        void this.begin(next / tally.framesPerPoint);
      if (next === tally.totalFrames) onAllSent();
    };
    const ending = link.receive ? { mostFrames: tally.totalFrames } : { payloads: this.announce(allSent) };
    this.session = new LinkSession(link, radio, {
      firstIndex: 0,
      transmit: { fading, onSent, pauseAtFrame: 0, ...ending },
      receive: {
        tap: this.tap,
        reportsChannel: hooks.reportsChannel,
        reportsPayload: !link.transmit,
        onFrame: (outcome) => this.observe(outcome),
      },
    });
    if (link.transmit) void this.begin(0);
    this.done = this.session.done.then((result) => {
      clearTimeout(this.linger);
      // A recording that ends has missed the rest; a run that was stopped has not.
      return link.transmit || this.stopped || result.error ? result : this.closeSchedule(result);
    });
  }

  get knownFading(): KnownFading {
    const { link, roomDopplerHz } = this.plan;
    const isAllOurs = link.transmit && !link.radio.kind.hasOwnPath;
    return {
      addedDopplerHz: this.announced ? this.announced.addedDopplerHz : addedDopplerHz(link.channel),
      pathDopplerHz: link.channel?.trace ? undefined : isAllOurs ? 0 : roomDopplerHz,
    };
  }

  /** Where a lone receiver's labels come from, unless both ends agree on them. */
  scheduleNotes(): string[] {
    const { announced, plan } = this;
    if (plan.link.transmit) return [];
    if (this.isMismatched)
      return ['The sender had other settings, so these points are NOT its points, and have no labels.'];
    if (!announced)
      return [
        "The sender's schedule was not heard, so each point's set SNR and gain are this end's flags, unchecked. The mean SNR is measured.",
      ];
    const [sent, given] = [describeSweep(announced.points), describeSweep(plan.points)];
    return sent === given
      ? []
      : [`The points are labelled as the sender's: it had ${sent}, and this end ${given}.`];
  }

  stop(): void {
    this.stopped = true;
    this.session.stop();
  }

  /** Without a radio to turn up, gain is so much less noise. */
  private snrDbAt({ snrDb, txGainDb = 0 }: SweepPoint): number | undefined {
    return snrDb === undefined || this.radio.gainControls ? snrDb : snrDb + txGainDb;
  }

  private async begin(index: number): Promise<void> {
    const [point, { gainControls }] = [this.points[index], this.radio];
    try {
      if (gainControls && point.txGainDb !== undefined) {
        if (index > 0) await sleep(gainControls.txDelayMs + DRAIN_MARGIN_MS);
        if (!this.stopped)
          [point.txGainDb] = (await gainControls.setGains({ txGainsDb: [point.txGainDb] })).txGainsDb;
      }
      this.session.changeTransmitter({
        fadingChange: { snrDb: this.snrDbAt(point) },
        pauseAtFrame: (index + 1) * this.tally.framesPerPoint,
      });
    } catch (error) {
      this.session.fail(error as Error);
    }
  }

  /** The payloads that follow the last test frame, without added noise and in a robust format. */
  private async *announce(allSent: Promise<void>): AsyncGenerator<Uint8Array[]> {
    await allSent;
    const { link, framesPerCode } = this.plan;
    const modulation = link.formats[0].modulation === 'bpsk' ? 'bpsk' : 'qpsk';
    // It must cross wherever the test frames did.
    const fec = FECS[link.formats[0].fec].stepsPerNat === undefined ? '1/2' : 'ldpc-1/2';
    this.session.changeTransmitter({
      content: 'bytes',
      formats: [{ code: widestCode(link.formats), modulation, fec }],
      fadingChange: { snrDb: undefined },
      pauseAtFrame: Infinity,
    });
    yield announcementPayloads({
      codes: link.formats.length,
      framesPerCode,
      points: this.plan.points,
      addedDopplerHz: addedDopplerHz(link.channel),
    });
  }

  /** Counts what never came as missed, and fails if it cannot have been sent. */
  private closeSchedule(result: SessionResult): SessionResult {
    const { tally, announced, plan } = this;
    const endsEarly = tally.nextIndex < tally.totalFrames && tally.endsEarly(result.totals.samples);
    const { nextIndex } = tally;
    for (let index = nextIndex; index < tally.totalFrames; index++) tally.add({ index, failure: 'missed' });
    // A log or an export is labelled as the frames come, before the sender has spoken.
    const hasLabelledFiles = (plan.link.logPath ?? plan.link.receive?.export) !== undefined;
    const wasRelabelled = describeSweep(this.points) !== describeSweep(plan.points);
    if (announced && (this.isMismatched || (wasRelabelled && hasLabelledFiles))) {
      const flags = `${announced.codes} code(s), --frames ${announced.framesPerCode} and ${describeSweep(announced.points)}`;
      return { ...result, error: new TrislotError(`the sender had ${flags}; ${SAME_SCHEDULE}`) };
    }
    if (announced || !endsEarly || !plan.link.radio.kind.readsSamples) return result;
    const cause = `the recording ends after ${nextIndex} of ${tally.totalFrames} frames; unless it was cut short, ${SAME_SCHEDULE}`;
    return { ...result, error: new TrislotError(cause) };
  }

  private markMismatched(): void {
    this.isMismatched = true;
    this.points = this.points.map(() => ({}));
  }

  /** Frames were counted under the right points if the numbers agree, and then only the labels may differ. */
  private accept(announced: Announcement): void {
    const { link, framesPerCode, points } = this.plan;
    this.announced = announced;
    const isAlike =
      announced.codes === link.formats.length &&
      announced.framesPerCode === framesPerCode &&
      announced.points.length === points.length;
    if (isAlike) this.points = announced.points;
    else this.markMismatched();
    this.session.stop();
  }

  private observe(outcome: FrameOutcome): void {
    if (this.isMismatched || this.announced || this.session.wasCutShort) return;
    const { formats, payloadBytes, transmit } = this.plan.link;
    const { index = NaN, report } = outcome;
    const announced = report && !transmit ? readAnnouncement(report) : undefined;
    if (announced) return this.accept(announced);
    if (index >= this.tally.totalFrames) {
      if (report?.content !== 'test') return;
      this.markMismatched();
      throw new TrislotError(
        `the sender goes on after this end's ${this.tally.totalFrames} frames; ${SAME_SCHEDULE}`,
      );
    }
    const format = formats[index % formats.length] as FrameFormat | undefined;
    const isForeign =
      report?.ok &&
      (report.code !== format?.code.name ||
        report.mod !== format?.modulation ||
        report.fec !== format?.fec ||
        Boolean(report.precoder) !== (format && isPrecoded(format)) ||
        report.payloadBytes !== payloadBytes ||
        report.payloadBitErrors !== 0);
    if (isForeign && index < this.tally.totalFrames) {
      this.markMismatched();
      throw new TrislotError(
        `frame ${index} (${report.code}, ${report.mod}, FEC ${report.fec}${report.precoder ? ', precoded' : ''}, ${report.payloadBytes} bytes) is not of this experiment; give both ends the same --code, --mod, --fec, --precoder, --payload and --seed`,
      );
    }
    this.tally.add(outcome);
    this.hooks.onFrame?.(outcome);
    // A recording is read to its end, however slow the host.
    if (!transmit && this.radio.info.realTime && this.tally.nextIndex === this.tally.totalFrames)
      this.linger ??= setTimeout(() => this.session.stop(), LINGER_MS);
  }
}
