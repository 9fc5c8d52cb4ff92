import { chooseName } from '../../base/names.js';
import { call } from './addon.js';
import { DeviceChannel } from './channel.js';
import { Controls } from './controls.js';
import { BUFFER_TYPES, Stream } from './stream.js';
import type { Arguments, Direction, Kwargs, StreamFormat } from './types.js';

export interface StreamOptions<Format extends StreamFormat> {
  /** Default `[0]`. */
  channels?: number[];
  /** Default `CF32`. */
  format?: Format;
  args?: Arguments;
}

/** An open radio. Queries and settings block for as long as the driver takes. */
export class Device extends Controls {
  static async open(args: Arguments): Promise<Device> {
    return new Device(await call<number>('library.open', args));
  }

  /** Comes from `open`, or in a worker from the `handle` of an open device. */
  constructor(readonly handle: number) {
    super('device', [handle]);
  }

  channel(direction: Direction, index: number = 0): DeviceChannel {
    return new DeviceChannel(this.handle, direction, index);
  }

  setupStream<Format extends StreamFormat = 'CF32'>(
    direction: Direction,
    options: StreamOptions<Format> = {},
  ): Stream<Format> {
    const format = chooseName(
      'stream format',
      options.format ?? 'CF32',
      Object.keys(BUFFER_TYPES) as Format[],
    );
    const id = this.call<number>('setupStream', direction, format, options.channels ?? [0], options.args);
    return new Stream({ id, direction, format });
  }

  /** Closes the streams, transmitters first, and frees the radio. Safe twice, and while streaming. */
  close(): Promise<void> {
    return call('device.close', this.handle);
  }

  getDriverKey(): string {
    return this.call('getDriverKey');
  }

  getHardwareKey(): string {
    return this.call('getHardwareKey');
  }

  getHardwareInfo(): Kwargs {
    return this.call('getHardwareInfo');
  }

  getNumChannels(direction: Direction): number {
    return this.call('getNumChannels', direction);
  }

  getMasterClockRate(): number {
    return this.call('getMasterClockRate');
  }

  setMasterClockRate(rateHz: number): void {
    this.call('setMasterClockRate', rateHz);
  }

  listClockSources(): string[] {
    return this.call('listClockSources');
  }

  getClockSource(): string {
    return this.call('getClockSource');
  }

  setClockSource(source: string): void {
    this.call('setClockSource', source);
  }

  listTimeSources(): string[] {
    return this.call('listTimeSources');
  }

  getTimeSource(): string {
    return this.call('getTimeSource');
  }

  setTimeSource(source: string): void {
    this.call('setTimeSource', source);
  }

  hasHardwareTime(what: string = ''): boolean {
    return this.call('hasHardwareTime', what);
  }

  /** In nanoseconds. */
  getHardwareTime(what: string = ''): bigint {
    return this.call('getHardwareTime', what);
  }

  setHardwareTime(timeNs: bigint, what: string = ''): void {
    this.call('setHardwareTime', timeNs, what);
  }
}
