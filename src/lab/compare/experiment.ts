import { setTimeout as sleep } from 'node:timers/promises';
import { checkRange, TrislotError } from '../../base/errors.js';
import { checkedSettings } from '../../channel/settings.js';
import type { FrameOutcome } from '../../link/pipeline/ledger.js';
import { SampleTap } from '../../link/pipeline/sample-tap.js';
import { LinkSession, type SessionResult } from '../../link/pipeline/session.js';
import { fadingOf } from '../../link/pipeline/transmit-fading.js';
import { withRadio } from '../../link/plan.js';
import type { Radio } from '../../radio/radio.js';
import type { FrameFormat } from '../../waveforms/frame-format.js';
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

/** Codes taking turns over one link, point by point. */
export class Experiment {
  readonly tally: Tally;
  readonly tap?: SampleTap;
  readonly session: LinkSession;
  readonly done: Promise<SessionResult>;
  /** The plan's, with each gain as the radio set it. */
  readonly points: SweepPoint[];
  private stopped = false;
  private isMismatched = false;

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
    const slackSamples = link.waveform.numerology.prefixSamples;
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
    const onSent = (sent: { index: number }[]): void => {
      const next = (sent.at(-1)?.index ?? NaN) + 1;
      if (next % tally.framesPerPoint === 0 && next < tally.totalFrames)
        void this.begin(next / tally.framesPerPoint);
    };
    this.session = new LinkSession(link, radio, {
      firstIndex: 0,
      transmit: { fading, onSent, pauseAtFrame: 0, mostFrames: tally.totalFrames },
      receive: {
        tap: this.tap,
        reportsChannel: hooks.reportsChannel,
        onFrame: (outcome) => this.observe(outcome),
      },
    });
    if (link.transmit) void this.begin(0);
    this.done = this.session.done.then((result) => {
      // A recording that ends has missed the rest; a run that was stopped has not.
      if (!link.transmit && !this.stopped && !result.error)
        for (let index = tally.nextIndex; index < tally.totalFrames; index++)
          tally.add({ index, failure: 'missed' });
      return result;
    });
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

  private observe(outcome: FrameOutcome): void {
    if (this.isMismatched || this.session.wasCutShort) return;
    const { formats, payloadBytes, transmit } = this.plan.link;
    const { index = NaN, report } = outcome;
    const format = formats[index % formats.length] as FrameFormat | undefined;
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
    this.hooks.onFrame?.(outcome);
    if (!transmit && this.tally.nextIndex === this.tally.totalFrames) this.session.stop();
  }
}
