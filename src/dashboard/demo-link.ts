import { availableParallelism } from 'node:os';
import type { Samples } from '../dsp/samples.js';
import { placementsOf } from '../link/options/tuning.js';
import type { PacketTraffic } from '../link/payloads/packets/traffic.js';
import type { FrameOutcome } from '../link/pipeline/accounting/ledger.js';
import type { ReceivedFrame } from '../link/pipeline/messages.js';
import { SampleTap } from '../link/pipeline/receive/sample-tap.js';
import { LinkSession, type SessionResult } from '../link/pipeline/session.js';
import type { LinkPlan } from '../link/plan.js';
import type { Radio } from '../radio/radio.js';
import { CONSTELLATIONS, MODULATIONS } from '../stbc/constellation.js';
import { LinkControls } from './link-controls.js';
import { Monitor } from './monitor.js';
import {
  type Block,
  BLOCK_KINDS,
  type Hello,
  PICTURE_HEIGHT,
  PICTURE_WIDTH,
  PROTOCOL_VERSION,
  type Settings,
  type Status,
  UPDATES_PER_SECOND,
} from './page/protocol.js';
import type { Pictures } from './picture/receiver.js';
import { PictureSender } from './picture/sender.js';
import { TEST_FRAME_PERIOD } from './picture/test-frames.js';
import { bitErrorRates } from './rolling-figures.js';
import { powerSpectrumDb, SPECTRUM_SAMPLES } from './spectrum.js';

const MOST_CAPTURE_SECONDS = 3;
const MOST_CAPTURE_BYTES = 80e6;
const SYMBOLS_PER_FRAME = 256;
/** A failed frame is shown from its own symbols alone. */
const SYMBOLS_PER_FAILED_FRAME = 4096;

export interface Update {
  status: Status;
  blocks: Block[];
  pictures: Pictures;
}

export interface DemoOptions {
  /** Where the transmit switch starts. */
  transmits?: boolean;
  /** In place of test data, if there is a transmitter. */
  sendsPicture?: boolean;
  /** Its sender, if it has one, takes the place of the picture and of test data. */
  traffic?: PacketTraffic;
  onFrame?: (outcome: FrameOutcome<ReceivedFrame>) => void;
}

/** A running link as the page sees it. */
export class DemoLink {
  readonly session: LinkSession;
  readonly pictureSender?: PictureSender;
  private readonly traffic?: PacketTraffic;
  private readonly controls: LinkControls;
  private readonly monitor: Monitor;
  private readonly tap: SampleTap;
  private readonly clocks: { wall: number; processor: number; receiver: number; signal: number }[] = [];
  private freezeOnFailure = false;
  private frozen?: { update: Update; samples: Samples; shown: boolean };
  private shownSeconds = 0;

  constructor(
    readonly plan: LinkPlan,
    readonly radio: Radio,
    { transmits = true, sendsPicture = false, traffic, onFrame }: DemoOptions = {},
  ) {
    const { sampleRateHz, rxAntennas } = radio.info;
    this.traffic = traffic;
    if (sendsPicture && plan.transmit && !traffic?.sender) {
      const [{ linkRateHz }] = placementsOf(plan.tuning, radio.info);
      const { formats, payloadBytes, seed } = plan;
      this.pictureSender = new PictureSender(linkRateHz, { lanes: formats.length, payloadBytes, seed });
    }
    const { pictureSender } = this;
    this.monitor = new Monitor(sampleRateHz, rxAntennas, pictureSender?.shrink);
    if (plan.formats.length > 0) this.monitor.restart(plan.formats);
    this.tap = SampleTap.create(
      rxAntennas,
      Math.ceil(Math.min(MOST_CAPTURE_SECONDS * sampleRateHz, MOST_CAPTURE_BYTES / (8 * rxAntennas))),
    );
    this.session = new LinkSession(plan, radio, {
      transmit: {
        enabled: transmits,
        packets: traffic?.sender,
        ...(pictureSender && { content: 'bytes', payloads: pictureSender.batches() }),
      },
      receive: {
        tap: this.tap,
        symbolsPerFrame: SYMBOLS_PER_FRAME,
        reportsChannel: true,
        reportsPayload: true,
        onFrame: (outcome) => {
          traffic?.add(outcome);
          this.observe(outcome);
          onFrame?.(outcome);
        },
      },
    });
    if (pictureSender) this.session.changeTransmitter({ testFramePeriod: TEST_FRAME_PERIOD });
    this.controls = new LinkControls(plan, radio, this.session, transmits, pictureSender);
  }

  /** Once the session has ended. */
  async result(): Promise<SessionResult> {
    const { totals, error } = await this.session.done;
    return { totals: { ...totals, ...bitErrorRates(totals, this.monitor.tested.totals()) }, error };
  }

  hello(canControl: boolean): Hello {
    const { radio } = this;
    const { waveform } = this.plan;
    const grid = waveform.numerology;
    const { kind, sampleRateHz, frequencyHz, rxAntennas } = radio.info;
    const { txAntennas } = this.controls;
    const label = radio.info.label + (this.session.fading ? ' with synthetic fading' : '');
    const [lowestHz, highestHz] = [0, -1].map(
      (end) => ((grid.subcarriers.at(end) ?? 0) * this.session.linkRateHz) / grid.fftSize,
    );
    const captureSeconds = this.tap.handle.capacitySamples / sampleRateHz;
    return {
      type: 'hello',
      protocol: PROTOCOL_VERSION,
      canControl,
      source: {
        kind,
        label,
        sampleRateHz,
        frequencyHz,
        waveform: waveform.label,
        txAntennas,
        rxAntennas,
        bandHz: [lowestHz, highestHz],
        captureSeconds,
      },
      choices: this.controls.choices,
      ranges: this.controls.ranges,
      points: Object.fromEntries(MODULATIONS.map((name) => [name, CONSTELLATIONS[name].points])),
      picture: this.pictureSender && { width: PICTURE_WIDTH, height: PICTURE_HEIGHT },
    };
  }

  async change({ frozen, freezeOnFailure, ...link }: Partial<Settings>): Promise<void> {
    if (Object.keys(link).length > 0) {
      await this.controls.change(link);
      if (this.controls.formats.length > 0) this.monitor.restart(this.controls.formats);
    }
    if (freezeOnFailure !== undefined) {
      this.freezeOnFailure = freezeOnFailure;
      this.session.changeReceiver({
        symbolsPerFrame: freezeOnFailure ? SYMBOLS_PER_FAILED_FRAME : SYMBOLS_PER_FRAME,
      });
    }
    if (frozen === false) this.frozen = undefined;
    if (frozen === true && !this.frozen) this.freeze();
  }

  /** What has happened since the last call. While frozen the link runs on, and the figures stand still. */
  nextUpdate(): Update {
    const live = this.measure();
    const { frozen } = this;
    const update = frozen
      ? {
          status: { ...frozen.update.status, settings: live.status.settings },
          blocks: frozen.shown ? [] : frozen.update.blocks,
          pictures: frozen.update.pictures,
        }
      : live;
    if (frozen) frozen.shown = true;
    this.shownSeconds = update.status.seconds;
    return update;
  }

  /** What a client that has just come needs on top of the next update. */
  backlog(): Block[] {
    return this.frozen ? this.frozen.update.blocks : [this.monitor.paths.overTime(this.shownSeconds, true)];
  }

  /** The last seconds of samples, up to the moment of freezing if frozen. */
  capture(): Samples {
    return this.frozen?.samples ?? this.tap.newest(Infinity);
  }

  private observe(outcome: FrameOutcome): void {
    const lane = this.monitor.add(outcome);
    if (!outcome.failure || lane === undefined || !this.freezeOnFailure || this.frozen) return;
    this.monitor.singleOut(outcome, lane);
    this.freeze({ index: outcome.index, failure: outcome.failure, lane, snrDb: outcome.report?.snrDb });
  }

  private freeze(failedFrame?: Status['failedFrame']): void {
    const { status, blocks, pictures } = this.measure();
    this.frozen = {
      update: { status: { ...status, failedFrame }, blocks, pictures: pictures.still() },
      samples: this.tap.newest(Infinity),
      shown: false,
    };
  }

  private packetCounts(): Status['packets'] {
    const { packetsSent, packetsDropped, packetsDelivered, packetsLost = 0 } = this.traffic?.totals() ?? {};
    if (packetsDelivered === undefined) return undefined;
    return { sent: packetsSent, dropped: packetsDropped, delivered: packetsDelivered, lost: packetsLost };
  }

  private measure(): Update {
    const {
      samples,
      lostSamples,
      overflows,
      sampleRateHz,
      seconds: wall,
      receiverSeconds,
    } = this.session.totals();
    const { blocks, ...figures } = this.monitor.take((samples + lostSamples) / sampleRateHz);
    const { user, system } = process.cpuUsage();
    const now = {
      wall,
      processor: (user + system) / 1e6 / availableParallelism(),
      receiver: receiverSeconds,
      signal: figures.seconds,
    };
    this.clocks.push(now);
    const [before] = this.clocks;
    if (this.clocks.length > UPDATES_PER_SECOND) this.clocks.shift();
    const rate = (clock: keyof typeof now): number =>
      (now[clock] - before[clock]) / Math.max(1e-3, wall - before.wall);
    const status: Status = {
      type: 'status',
      ...figures,
      settings: {
        ...this.controls.settings,
        frozen: this.frozen !== undefined,
        freezeOnFailure: this.freezeOnFailure,
      },
      overflows,
      lostSamples,
      processorLoad: rate('processor'),
      receiverLoad: rate('receiver'),
      pace: rate('signal'),
      clipping: this.monitor.clipping,
      pathTxAntennas: this.monitor.paths.txAntennas,
      picture: this.monitor.picture.status,
      packets: this.packetCounts(),
    };
    const spectrum = powerSpectrumDb(this.tap.newest(SPECTRUM_SAMPLES)[0]);
    return {
      status,
      pictures: this.monitor.picture.pictures,
      blocks: [
        ...blocks,
        { kind: BLOCK_KINDS.spectrum, lane: 0, columns: spectrum.length, values: spectrum },
      ],
    };
  }
}
