import { TrislotError } from '../../../base/errors.js';
import { call } from '../../soapysdr/addon.js';
import type { ValueRange } from '../../soapysdr/index.js';
import type { DeviceChannel } from '../../soapysdr/channel.js';
import type { KnownDevice } from '../identify.js';
import { perAntenna } from '../request.js';
import { clamp, type GainScale, gainScaleOf, tidyDb } from './gain-scale.js';

/** The transmitter may be louder than asked, so it must not be keyed, or must stop. */
export class UnsafeGainError extends TrislotError {}

/** A difference between the gain asked for and the one set that would show in a measurement. */
const NOTABLE_ERROR_DB = 0.1;

/** The gains of one direction of a radio. They begin at the lowest for a transmitter, and the profile's for a receiver. */
export class GainControl {
  /** As read back, for each antenna. */
  gainsDb: number[];
  private readonly scale: GainScale;
  private readonly transmits: boolean;
  /** For every channel, those that carry no signal included. */
  private readonly askedDb: number[];

  constructor(
    private readonly known: KnownDevice,
    private readonly channels: DeviceChannel[],
    private readonly antennas: number,
    private readonly notify: (line: string) => void,
  ) {
    this.transmits = channels[0].direction === 'tx';
    this.scale = gainScaleOf(channels[0], known.profile);
    const firstDb = this.transmits ? this.rangeDb.minimum : clamp(known.profile.receive.gainDb, this.rangeDb);
    this.askedDb = channels.map(() => firstDb);
    for (const channel of channels) {
      if (!this.transmits && channel.hasGainMode()) channel.setGainMode(false);
      channel.setGain(firstDb);
    }
    this.gainsDb = this.readBack().slice(0, antennas);
  }

  get rangeDb(): ValueRange {
    return this.scale.rangeDb;
  }

  /** One gain for each antenna, or a refusal. */
  check(gainsDb: number[]): number[] {
    const { minimum, maximum } = this.rangeDb;
    const wrong = gainsDb.find((gainDb) => this.scale.settingFor(gainDb) === undefined);
    if (wrong === undefined) return perAntenna(`${this.noun} gains`, gainsDb, this.antennas);
    throw new TrislotError(
      `the ${this.noun} gain of the ${this.known.label} must be from ${minimum} to ${maximum} dB, not ${wrong}`,
    );
  }

  async set(gainsDb: number[]): Promise<void> {
    for (const [index, askedDb] of this.check(gainsDb).entries()) {
      const settingDb = this.scale.settingFor(askedDb) as number;
      let gainDb = await this.exchange(index, settingDb);
      // The profile gives no step, and the driver has rounded up.
      if (this.transmits && !this.scale.isSafe(gainDb, askedDb))
        gainDb = await this.exchange(index, clamp(Math.floor(settingDb), this.rangeDb));
      this.askedDb[index] = askedDb;
      this.gainsDb = this.gainsDb.with(index, gainDb);
      this.refuseUnsafe(index, gainDb);
      if (Math.abs(gainDb - askedDb) >= NOTABLE_ERROR_DB)
        this.notify(`the ${this.noun} gain of the ${this.known.label} is ${gainDb} dB, not ${askedDb}`);
    }
  }

  /** Once the streams exist. Until then a muted transmitter reports the gain that it remembers, not the one it has. */
  confirm(): void {
    const gainsDb = this.readBack();
    gainsDb.forEach((gainDb, index) => this.refuseUnsafe(index, gainDb));
    this.gainsDb = gainsDb.slice(0, this.antennas);
  }

  private get noun(): string {
    return this.transmits ? 'transmit' : 'receive';
  }

  private readBack(): number[] {
    return this.channels.map((channel) => tidyDb(channel.getGain()));
  }

  /** On the thread pool, because a driver may hold a setter up for as long as a read or write blocks. */
  private async exchange(index: number, settingDb: number): Promise<number> {
    const address = [this.known.device.handle, this.channels[index].direction, index];
    await call('channel.setGain', ...address, undefined, settingDb);
    return tidyDb(await call<number>('channel.getGain', ...address));
  }

  private refuseUnsafe(index: number, gainDb: number): void {
    if (!this.transmits || this.scale.isSafe(gainDb, this.askedDb[index])) return;
    throw new UnsafeGainError(
      `the ${this.known.label} reports a transmit gain of ${gainDb} dB on channel ${index} where ${this.askedDb[index]} dB was asked for, so it does not transmit; try another --tx-gain, or give transmit.gainStepDb in a profile`,
    );
  }
}
