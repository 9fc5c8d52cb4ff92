import { quoted, TrislotError } from '../../base/errors.js';
import { chooseName } from '../../base/names.js';
import { formatQuantity } from '../../base/quantities.js';
import { type Direction, SoapyError } from '../soapysdr/index.js';
import { type DeviceChannel } from '../soapysdr/channel.js';
import type { AdaptedDevice } from './driver-flaws.js';
import { GainControl } from './gain/gain-control.js';
import { clamp, gainScaleOf } from './gain/gain-scale.js';
import { perAntenna } from './request.js';
import { oversamplingFor } from './streaming/frequency-shifter.js';

export interface FrontEndRequest {
  direction: Direction;
  /** Those that carry signal, and those that the driver needs open. */
  antennas: number;
  channels: number;
  frequencyHz: number;
  sampleRateHz: number;
  ppm: number;
  loOffsetHz: number;
  ports?: string[];
  notify: (line: string) => void;
}

const TUNING_TOLERANCE_HZ = 1000;
const NEGLIGIBLE_RATE_ERROR = 1e-6;
const NOTABLE_RATE_ERROR = 1e-4;
const LARGEST_RATE_ERROR = 0.2;

/** One direction of a device, configured on every channel, with its settings as read back. */
export class FrontEnd {
  readonly channels: DeviceChannel[];
  /** The part of the LO offset that is undone in software, at `oversampling` times the signal's rate. */
  readonly shiftHz: number;
  readonly oversampling: number;
  readonly deviceRateHz: number;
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
    this.oversampling = oversamplingFor(this.shiftHz, request.sampleRateHz);
    // Some radios open at a high transmit gain, and the range can move with the frequency.
    if (direction === 'tx') this.turnDown();
    this.deviceRateHz = this.setRate();
    this.tune();
    this.choosePorts();
    if (known.profile.setsBandwidth) this.setBandwidth();
    this.gain = new GainControl(known, this.channels, antennas, request.notify);
  }

  get sampleRateHz(): number {
    return this.deviceRateHz / this.oversampling;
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

  /** The reported range is not consulted: on a B210 it follows the present master clock. */
  private setRate(): number {
    const { label, profile } = this.known;
    const wantedHz = this.request.sampleRateHz * this.oversampling;
    const purpose = this.oversampling > 1 ? `, which this LO offset needs` : '';
    const what = `${this.noun} at ${formatQuantity(wantedHz, 'S/s', 7)}${purpose}`;
    const mostHz = (profile.mostTotalRateHz ?? Infinity) / this.channels.length;
    if (wantedHz > mostHz) {
      const channels = this.channels.length > 1 ? ` with ${this.channels.length} channels` : '';
      throw new TrislotError(
        `the ${label} cannot ${what}; its limit${channels} is ${formatQuantity(mostHz, 'S/s')}`,
      );
    }
    this.attempt(what, (channel) => channel.setSampleRate(wantedHz));
    const rates = this.channels.map((channel) => channel.getSampleRate());
    const given = [...new Set(rates)].map((rateHz) => formatQuantity(rateHz, 'S/s', 7)).join(' and ');
    const error = Math.abs(rates[0] / wantedHz - 1);
    if (!(error <= LARGEST_RATE_ERROR) || rates.some((rateHz) => rateHz !== rates[0])) {
      throw new TrislotError(`the ${label} cannot ${what}: it gave ${given}`);
    }
    if (error > NOTABLE_RATE_ERROR) {
      this.request.notify(`the ${label} runs at ${given}, not ${formatQuantity(wantedHz, 'S/s', 7)}`);
    }
    // A LimeSDR converts times at the rate asked for, so stamps made at the one read back would slip.
    return error < NEGLIGIBLE_RATE_ERROR ? wantedHz : rates[0];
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
