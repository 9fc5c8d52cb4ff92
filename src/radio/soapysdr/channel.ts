import { Controls } from './controls.js';
import type { ArgumentInfo, Arguments, Direction, Kwargs, ValueRange } from './types.js';

/** One receive or transmit chain. Drivers round and clamp silently, so read back what you set. */
export class DeviceChannel extends Controls {
  constructor(
    deviceHandle: number,
    readonly direction: Direction,
    readonly index: number,
  ) {
    super('channel', [deviceHandle, direction, index]);
  }

  getChannelInfo(): Kwargs {
    return this.call('getChannelInfo');
  }

  getFullDuplex(): boolean {
    return this.call('getFullDuplex');
  }

  getStreamFormats(): string[] {
    return this.call('getStreamFormats');
  }

  getNativeStreamFormat(): { format: string; fullScale: number } {
    return this.call('getNativeStreamFormat');
  }

  getStreamArgsInfo(): ArgumentInfo[] {
    return this.call('getStreamArgsInfo');
  }

  listAntennas(): string[] {
    return this.call('listAntennas');
  }

  getAntenna(): string {
    return this.call('getAntenna');
  }

  setAntenna(name: string): void {
    this.call('setAntenna', name);
  }

  hasDCOffsetMode(): boolean {
    return this.call('hasDCOffsetMode');
  }

  getDCOffsetMode(): boolean {
    return this.call('getDCOffsetMode');
  }

  setDCOffsetMode(automatic: boolean): void {
    this.call('setDCOffsetMode', automatic);
  }

  hasFrequencyCorrection(): boolean {
    return this.call('hasFrequencyCorrection');
  }

  getFrequencyCorrection(): number {
    return this.call('getFrequencyCorrection');
  }

  setFrequencyCorrection(ppm: number): void {
    this.call('setFrequencyCorrection', ppm);
  }

  hasGainMode(): boolean {
    return this.call('hasGainMode');
  }

  getGainMode(): boolean {
    return this.call('getGainMode');
  }

  setGainMode(automatic: boolean): void {
    this.call('setGainMode', automatic);
  }

  /** The stages that the gain calls can name; without one they mean the whole chain. */
  listGains(): string[] {
    return this.call('listGains');
  }

  getGain(stage?: string): number {
    return this.call('getGain', stage);
  }

  setGain(gainDb: number, stage?: string): void {
    this.call('setGain', stage, gainDb);
  }

  getGainRange(stage?: string): ValueRange {
    return this.call('getGainRange', stage);
  }

  /** The tuning elements, such as `RF` and `BB`. */
  listFrequencies(): string[] {
    return this.call('listFrequencies');
  }

  getFrequency(element?: string): number {
    return this.call('getFrequency', element);
  }

  setFrequency(frequencyHz: number, options: { element?: string; args?: Arguments } = {}): void {
    this.call('setFrequency', options.element, frequencyHz, options.args);
  }

  getFrequencyRange(element?: string): ValueRange[] {
    return this.call('getFrequencyRange', element);
  }

  getSampleRate(): number {
    return this.call('getSampleRate');
  }

  setSampleRate(rateHz: number): void {
    this.call('setSampleRate', rateHz);
  }

  getSampleRateRange(): ValueRange[] {
    return this.call('getSampleRateRange');
  }

  getBandwidth(): number {
    return this.call('getBandwidth');
  }

  setBandwidth(bandwidthHz: number): void {
    this.call('setBandwidth', bandwidthHz);
  }

  getBandwidthRange(): ValueRange[] {
    return this.call('getBandwidthRange');
  }
}
