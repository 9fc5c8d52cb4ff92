import { checkRange, TrislotError } from '../base/errors.js';
import { chooseName } from '../base/names.js';
import { CHANNEL_PROFILES, parseChannelProfile } from '../channel/profiles.js';
import type { ChannelSettings } from '../channel/settings.js';
import { FEC_RATES } from '../fec/convolutional.js';
import type { FrameFormat } from '../ofdm/frame-format.js';
import { formatsOf } from '../link/options.js';
import type { LinkSession } from '../link/session.js';
import { EmulatorRadio } from '../radio/emulator-radio.js';
import type { HardwareRadio } from '../radio/hardware/request.js';
import type { Radio } from '../radio/radio.js';
import { findCode, namesForAntennas } from '../stbc/catalogue.js';
import type { SpaceTimeCode } from '../stbc/code.js';
import { MODULATIONS } from '../stbc/constellation.js';
import type { DemoSource } from './demo-source.js';
import type { Hello, Settings } from './page/protocol.js';
import { checkSendable } from '../link/waveform.js';

export type LinkSettings = Omit<Settings, 'frozen' | 'freezeOnFailure'>;

const CHANNEL_KEYS = {
  snrDb: 'snrDb',
  profile: 'profile',
  dopplerHz: 'dopplerHz',
  correlation: 'txCorrelation',
  cfoHz: 'cfoHz',
} as const;

/** The settings of a running link that can be changed, and the changing of them. */
export class LinkControls {
  readonly choices: Hello['choices'];
  readonly ranges: Hello['ranges'] = {};
  /** The radio's, or those ahead of synthetic fading. */
  readonly txAntennas: number;
  formats: FrameFormat[];
  private readonly radio: Radio;
  private readonly chosen: LinkSettings = {};
  private readonly codes: SpaceTimeCode[];
  private readonly hardware?: HardwareRadio;

  constructor(private readonly source: DemoSource) {
    const { radio, formats, channel, transmits, waveform } = source;
    const spacingHz = radio.info.sampleRateHz / waveform.numerology.fftSize;
    this.txAntennas = source.fading?.setup.txAntennas ?? radio.info.txAntennas;
    [this.radio, this.formats] = [radio, formats];
    const all = [
      ...formats.map(({ code }) => code),
      ...(waveform.wifi ? ['siso', 'alamouti'] : namesForAntennas(this.txAntennas)).map((name) =>
        findCode(name),
      ),
    ];
    this.codes = all.filter(
      (code, i) =>
        code.txAntennas <= this.txAntennas && all.findIndex(({ name }) => name === code.name) === i,
    );
    this.choices = {
      codes: this.codes.map(({ name }) => name),
      mods: [...MODULATIONS],
      fecs: [...FEC_RATES],
      profiles: CHANNEL_PROFILES,
    };
    if (formats.length > 0) {
      const [{ modulation, fec }] = formats;
      this.chosen = {
        codes: formats.map(({ code }) => code.name),
        mod: modulation,
        fec,
        mutedAntennas: [],
        transmit: transmits,
      };
    }
    if (radio instanceof EmulatorRadio) {
      const { snrDb, profile = 'awgn', dopplerHz = 0, txCorrelation = 0, cfoHz = 0 } = channel;
      Object.assign(this.chosen, { snrDb, profile, dopplerHz, correlation: txCorrelation, cfoHz });
      const mostDopplerHz = Math.min(0.02 * spacingHz, radio.info.sampleRateHz / 1000);
      this.ranges = {
        snrDb: [-5, 45],
        dopplerHz: [0, mostDopplerHz],
        correlation: [0, 1],
        cfoHz: [-4 * spacingHz, 4 * spacingHz],
      };
    } else if (radio.info.kind === 'soapysdr') {
      const { txGainRangeDb: tx, rxGainRangeDb: rx } = (this.hardware = radio as HardwareRadio);
      this.ranges = { txGainsDb: tx && [tx.minimum, tx.maximum], rxGainsDb: rx && [rx.minimum, rx.maximum] };
    }
  }

  get settings(): LinkSettings {
    const gains = Object.entries(this.hardware?.gains() ?? {}).filter(
      ([, values]) => (values as number[]).length > 0,
    );
    return { ...this.chosen, ...Object.fromEntries(gains) };
  }

  async change(session: LinkSession, change: LinkSettings): Promise<void> {
    const foreign = Object.keys(change).find((key) => !(key in this.settings));
    if (foreign) throw new TrislotError(`${foreign} cannot be set on this source (${this.radio.info.label})`);
    // Switching off must never fail on account of something else in the same message.
    if (change.transmit === false) this.apply(session, { transmit: false });
    const { txGainsDb, rxGainsDb, ...rest } = change;
    if (txGainsDb ?? rxGainsDb) await this.hardware?.setGains({ txGainsDb, rxGainsDb });
    this.apply(session, rest);
  }

  private apply(session: LinkSession, change: LinkSettings): void {
    const next = { ...this.chosen, ...change };
    if (next.codes === undefined) return;
    const codes = next.codes.map(
      (name) => this.codes[this.choices.codes.indexOf(chooseName('code', name, this.choices.codes))],
    );
    const formats = formatsOf({ code: [...new Set(codes)], mod: next.mod, fec: next.fec });
    if (change.codes ?? change.mod ?? change.fec)
      checkSendable(this.source.waveform, formats, this.source.payloadBytes);
    for (const antenna of next.mutedAntennas ?? [])
      checkRange('a muted antenna', antenna, { least: 1, most: this.txAntennas, whole: true });
    if (change.profile !== undefined) change.profile = next.profile = parseChannelProfile(change.profile);
    const channel = Object.entries(CHANNEL_KEYS)
      .filter(([key]) => key in change)
      .map(([key, name]) => [name, change[key as keyof LinkSettings]]);
    if (channel.length > 0)
      (this.radio as EmulatorRadio).update(Object.fromEntries(channel) as ChannelSettings);
    session.changeTransmitter({
      formats,
      mutedAntennas: next.mutedAntennas?.map((antenna) => antenna - 1),
      enabled: next.transmit,
    });
    this.formats = formats;
    Object.assign(this.chosen, next, {
      codes: formats.map(({ code }) => code.name),
      mod: formats[0].modulation,
      fec: formats[0].fec,
    });
  }
}
