import { checkRange, TrislotError } from '../base/errors.js';
import { chooseName } from '../base/names.js';
import { INTERFERER_KINDS } from '../channel/interference/interferers.js';
import { CHANNEL_PROFILES, parseChannelProfile } from '../channel/fading/profiles.js';
import type { ChannelSettings } from '../channel/settings.js';
import { shapesCodewords } from '../link/options/conditions.js';
import { checkSendable, formatsOf, sendableFecs } from '../link/options/formats.js';
import { FRAME_OPTIONS } from '../link/options/table.js';
import { CHUNK_HEADER_BYTES } from '../link/payloads/file-chunks.js';
import type { LinkSession } from '../link/pipeline/session.js';
import type { LinkPlan } from '../link/plan.js';
import type { Radio } from '../radio/radio.js';
import { findCode, namesForAntennas } from '../stbc/catalogue/catalogue.js';
import type { SpaceTimeCode } from '../stbc/code.js';
import { MODULATIONS } from '../stbc/constellation.js';
import type { FrameFormat } from '../waveforms/frame-format.js';
import type { Hello, Settings } from './page/protocol.js';
import { LEAST_PIECE_BYTES } from './picture/pieces.js';
import type { PictureSender } from './picture/sender.js';

export type LinkSettings = Omit<Settings, 'frozen' | 'freezeOnFailure'>;

const PAYLOAD_RANGE = { ...FRAME_OPTIONS.payloadBytes.quantity[1], least: LEAST_PIECE_BYTES };

const CHANNEL_KEYS = {
  snrDb: 'snrDb',
  profile: 'profile',
  dopplerHz: 'dopplerHz',
  correlation: 'txCorrelation',
  cfoHz: 'cfoHz',
  interferers: 'interferers',
} as const;

/** The settings of a running link that can be changed, and the changing of them. */
export class LinkControls {
  readonly choices: Hello['choices'];
  readonly ranges: Hello['ranges'] = {};
  /** The radio's, or those ahead of synthetic fading. */
  readonly txAntennas: number;
  formats: FrameFormat[];
  private readonly chosen: LinkSettings = {};
  private readonly codes: SpaceTimeCode[];

  /** `transmits` is where the transmit switch starts. */
  constructor(
    private readonly plan: LinkPlan,
    private readonly radio: Radio,
    private readonly session: LinkSession,
    transmits: boolean,
    private readonly picture?: PictureSender,
  ) {
    const { formats, channel = {}, waveform } = plan;
    const spacingHz = radio.info.sampleRateHz / waveform.numerology.fftSize;
    this.txAntennas = session.fading?.setup.txAntennas ?? radio.info.txAntennas;
    this.formats = formats;
    const all = [
      ...formats.map(({ code }) => code),
      ...(waveform.onlyCodes ?? namesForAntennas(this.txAntennas)).map((name) => findCode(name)),
    ];
    this.codes = all.filter(
      (code, i) =>
        code.txAntennas <= this.txAntennas && all.findIndex(({ name }) => name === code.name) === i,
    );
    this.choices = {
      codes: this.codes.map(({ name }) => name),
      mods: [...MODULATIONS],
      fecs: sendableFecs(waveform),
      profiles: CHANNEL_PROFILES,
      interferers: [...INTERFERER_KINDS],
    };
    if (formats.length > 0) {
      const [{ modulation, fec, precoder = null }] = formats;
      const canPrecode = this.txAntennas > 1 && shapesCodewords(plan) === true;
      this.chosen = {
        codes: formats.map(({ code }) => code.name),
        mod: modulation,
        fec,
        ...(picture && { payloadBytes: plan.payloadBytes }),
        ...(canPrecode && { precoder }),
        mutedAntennas: [],
        transmit: transmits,
      };
    }
    if (radio.changeChannel) {
      const {
        snrDb,
        profile = 'awgn',
        dopplerHz = 0,
        txCorrelation = 0,
        cfoHz = 0,
        interferers = [],
      } = channel;
      Object.assign(this.chosen, {
        snrDb,
        profile,
        dopplerHz,
        correlation: txCorrelation,
        cfoHz,
        interferers,
      });
      const mostDopplerHz = Math.min(0.02 * spacingHz, radio.info.sampleRateHz / 1000);
      this.ranges = {
        snrDb: [-5, 45],
        dopplerHz: [0, mostDopplerHz],
        correlation: [0, 1],
        cfoHz: [-4 * spacingHz, 4 * spacingHz],
        interfererDb: [-30, 30],
      };
    } else if (radio.gainControls) {
      const { txGainRangeDb: tx, rxGainRangeDb: rx } = radio.gainControls;
      this.ranges = { txGainsDb: tx && [tx.minimum, tx.maximum], rxGainsDb: rx && [rx.minimum, rx.maximum] };
    }
  }

  get settings(): LinkSettings {
    const gains = Object.entries(this.radio.gainControls?.gains() ?? {}).filter(
      ([, values]) => (values as number[]).length > 0,
    );
    return { ...this.chosen, ...Object.fromEntries(gains) };
  }

  async change(change: LinkSettings): Promise<void> {
    const foreign = Object.keys(change).find((key) => !(key in this.settings));
    if (foreign) throw new TrislotError(`${foreign} cannot be set on this source (${this.radio.info.label})`);
    // Switching off must never fail on account of something else in the same message.
    if (change.transmit === false) this.apply({ transmit: false });
    const { txGainsDb, rxGainsDb, ...rest } = change;
    if (txGainsDb ?? rxGainsDb) await this.radio.gainControls?.setGains({ txGainsDb, rxGainsDb });
    this.apply(rest);
  }

  private apply(change: LinkSettings): void {
    const next = { ...this.chosen, ...change };
    if (next.codes === undefined) return;
    const codes = next.codes.map(
      (name) => this.codes[this.choices.codes.indexOf(chooseName('code', name, this.choices.codes))],
    );
    const formats = formatsOf({
      code: [...new Set(codes)],
      mod: next.mod,
      fec: next.fec,
      precoder: next.precoder ?? undefined,
    });
    const { payloadBytes = this.plan.payloadBytes } = next;
    if (change.payloadBytes !== undefined) checkRange('payloadBytes', payloadBytes, PAYLOAD_RANGE);
    const headerBytes = this.plan.transmit?.packetsFrom ? CHUNK_HEADER_BYTES : 0;
    // Frames of an earlier size may still be waiting, and would be sent in the new format.
    const mostBytes = Math.max(payloadBytes + headerBytes, this.picture?.mostWaitingBytes ?? 0);
    if (change.codes ?? change.mod ?? change.fec ?? change.payloadBytes)
      checkSendable(this.plan.waveform, formats, mostBytes);
    for (const antenna of next.mutedAntennas ?? [])
      checkRange('a muted antenna', antenna, { least: 1, most: this.txAntennas, whole: true });
    if (change.profile !== undefined) change.profile = next.profile = parseChannelProfile(change.profile);
    const channel = Object.entries(CHANNEL_KEYS)
      .filter(([key]) => key in change)
      .map(([key, name]) => [name, change[key as keyof LinkSettings]]);
    if (channel.length > 0) this.radio.changeChannel?.(Object.fromEntries(channel) as ChannelSettings);
    this.session.changeTransmitter({
      formats,
      mutedAntennas: next.mutedAntennas?.map((antenna) => antenna - 1),
      enabled: next.transmit,
    });
    this.picture?.follow(formats.length, payloadBytes);
    this.formats = formats;
    Object.assign(this.chosen, next, {
      codes: formats.map(({ code }) => code.name),
      mod: formats[0].modulation,
      fec: formats[0].fec,
    });
  }
}
