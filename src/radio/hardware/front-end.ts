import { quoted, TrislotError } from '../../base/errors.js';
import { chooseName } from '../../base/names.js';
import { formatQuantity } from '../../base/quantities.js';
import { type Direction, SoapyError } from '../soapysdr/index.js';
import { type DeviceChannel } from '../soapysdr/channel.js';
import type { AdaptedDevice } from './driver-flaws.js';
import { GainControl } from './gain/gain-control.js';
import { clamp, gainScaleOf } from './gain/gain-scale.js';
import { perAntenna } from './request.js';
import { differsNotably, oversamplingFor, settleRate } from './sample-rate.js';

export interface FrontEndRequest {
  direction: Direction;
  /** Those that carry signal, and those that the driver needs open. */
  antennas: number;
  channels: number;
  frequencyHz: number;
  sampleRateHz: number;
  leastRateHz: number;
  ppm: number;
  loOffsetHz: number;
  ports?: string[];
  notify: (line: string) => void;
}

const TUNING_TOLERANCE_HZ = 1000;

/** One direction of a device, configured on every channel, with its settings as read back. */
export class FrontEnd {
  readonly channels: DeviceChannel[];
  /** The part of the LO offset that is undone in software. */
  readonly shiftHz: number;
  readonly deviceRateHz: number;
  /** Of the ring. The stream converts, if the device's differs. */
  sampleRateHz: number;
  readonly gain: GainControl;
  private readonly noun: string;

  constructor(
    readonly known: AdaptedDevice,
    readonly request: FrontEndRequest,
  ) {
    const { direction, antennas } = request;
    this.noun = direction === 'tx' ? 'transmit' : 'receive';
    this.channels = Array.from({ length: request.channels }, (_, index) =>
      known.device.channel(direction, index),
    );
    this.shiftHz = known.profile.loOffset === 'software' ? request.loOffsetHz : 0;
    const oversampling = oversamplingFor(this.shiftHz, request.sampleRateHz);
    // Some radios open at a high transmit gain, and the range can move with the frequency.
    if (direction === 'tx') this.turnDown();
    this.deviceRateHz = this.setRate(oversampling);
    this.sampleRateHz = this.deviceRateHz / oversampling;
    this.tune();
    this.choosePorts();
    if (known.profile.setsBandwidth) this.setBandwidth();
    this.gain = new GainControl(known, this.channels, antennas, request.notify);
  }

  /**
   * Once every stream of the device exists. Setting one up unmutes a bladeRF, and changes the master clock of a B210,
   * which puts its filters back to their widest while the driver goes on reporting the old width.
   */
  confirm(): void {
    if (this.known.profile.setsBandwidth) this.setBandwidth();
    this.gain.confirm();
  }

  private turnDown(): void {
    for (const channel of this.channels)
      channel.setGain(gainScaleOf(channel, this.known.profile).rangeDb.minimum);
  }

  private attempt(what: string, set: (channel: DeviceChannel) => void): void {
    try {
      this.channels.forEach(set);
    } catch (error) {
      if (!(error instanceof SoapyError)) throw error;
      throw new TrislotError(`the ${this.known.label} cannot ${what}: ${error.message}`);
    }
  }

  private setRate(oversampling: number): number {
    const { known, request } = this;
    const wantedHz = request.sampleRateHz * oversampling;
    const wanted = formatQuantity(wantedHz, 'S/s', 7);
    const what = `${this.noun} at ${wanted}${oversampling > 1 ? ', which this LO offset needs' : ''}`;
    // A shifted signal has no room to spare.
    const leastHz = this.shiftHz === 0 ? request.leastRateHz : wantedHz;
    const rateHz = settleRate(known, this.channels, { wantedHz, leastHz, what });
    if (differsNotably(rateHz, wantedHz))
      request.notify(`the ${known.label} runs at ${formatQuantity(rateHz, 'S/s', 7)}, not ${wanted}`);
    return rateHz;
  }

  private tune(): void {
    const { frequencyHz, ppm, loOffsetHz, notify } = this.request;
    const { label, profile } = this.known;
    const element = profile.tuningElement;
    const wantedHz = (frequencyHz + this.shiftHz) / (1 + 1e-6 * ppm);
    const args = loOffsetHz === this.shiftHz ? undefined : { OFFSET: String(loOffsetHz) };
    const what = `${this.noun} at ${formatQuantity(frequencyHz, 'Hz', 7)}`;
    this.attempt(what, (channel) => channel.setFrequency(wantedHz, { element, args }));
    for (const channel of this.channels) {
      const tunedHz = channel.getFrequency(element);
      if (Math.abs(tunedHz - wantedHz) <= TUNING_TOLERANCE_HZ) continue;
      throw new TrislotError(
        `the ${label} cannot ${what}: it is tuned to ${formatQuantity(tunedHz, 'Hz', 7)}`,
      );
    }
    const [leastHz, mostHz] = profile.ratedFrequencyHz ?? [0, Infinity];
    if (frequencyHz < leastHz || frequencyHz > mostHz) {
      notify(
        `the ${label} is rated only from ${formatQuantity(leastHz, 'Hz')} to ${formatQuantity(mostHz, 'Hz')}`,
      );
    }
  }

  private choosePorts(): void {
    const { ports, antennas, frequencyHz, direction } = this.request;
    const { profile, label } = this.known;
    const asked = ports && perAntenna(`${this.noun} ports`, ports, antennas);
    const section = direction === 'tx' ? profile.transmit : profile.receive;
    const usual = section.ports.find(({ belowHz = Infinity }) => frequencyHz < belowHz)?.name;
    for (const channel of this.channels) {
      const offered = channel.listAntennas();
      const text = asked?.at(channel.index) ?? offered.find((name) => name === usual);
      if (text === undefined) continue;
      const name = chooseName(`${this.noun} port`, text, offered);
      channel.setAntenna(name);
      if (channel.getAntenna() !== name)
        throw new TrislotError(`the ${label} did not select the port ${quoted(name)}`);
    }
  }

  private setBandwidth(): void {
    const wantedHz = 1.25 * this.deviceRateHz + 2 * Math.abs(this.request.loOffsetHz - this.shiftHz);
    for (const channel of this.channels) {
      const ranges = channel.getBandwidthRange();
      const range = ranges.find(({ maximum }) => maximum >= wantedHz) ?? ranges.at(-1);
      if (!range) continue;
      if (range.maximum >= this.deviceRateHz) channel.setBandwidth(clamp(wantedHz, range));
      else this.widenPastRange(channel, range.maximum);
    }
  }

  /** A Pluto lists filters up to 10 MHz and takes wider ones. Left alone, it keeps the last program's. */
  private widenPastRange(channel: DeviceChannel, widestListedHz: number): void {
    try {
      channel.setBandwidth(this.deviceRateHz);
    } catch (error) {
      if (!(error instanceof SoapyError)) throw error;
      channel.setBandwidth(widestListedHz);
    }
  }
}
