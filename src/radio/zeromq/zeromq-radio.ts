import { randomInt } from 'node:crypto';
import { TrislotError } from '../../base/errors.js';
import { checkedSettings, checkSetup } from '../../channel/settings.js';
import { type Radio, type RadioCounters, type RadioInfo, zeroCounters } from '../radio.js';
import { createRing } from '../ring-feeder.js';
import type { SampleRing, SampleRingHandle } from '../sample-ring.js';
import { startThread, type Thread } from '../thread.js';
import { antennaEndpoints, type ZeromqDevice } from './device.js';
import { createSharedState, type SharedState } from './shared-state.js';
import type { StreamChannel } from './transmit-stream.js';

export interface ZeromqRadioOptions {
  device: ZeromqDevice;
  sampleRateHz: number;
  /** 0 for a direction that is not wanted. */
  txAntennas: number;
  rxAntennas: number;
  /** Applied to what is sent. Each of its outputs is then a stream. */
  channel?: StreamChannel;
  /** The receiver hears the transmitter, and so ends after it. */
  isLoop: boolean;
  /** Only labels what is recorded. */
  frequencyHz?: number;
}

export interface WorkerSettings extends ZeromqRadioOptions {
  txEndpoints: string[];
  rxEndpoints: string[];
  transmitRing?: SampleRingHandle;
  receiveRing?: SampleRingHandle;
  /** Tells our marks from those of other runs. */
  run: number;
  bufferBytes: number;
  state: SharedState;
}

const TRANSMIT_RING_SECONDS = 0.04;
const RECEIVE_RING_SECONDS = 0.4;
const KERNEL_BUFFER_SECONDS = 0.02;
const KERNEL_BUFFER_BYTES = { least: 2 ** 17, most: 2 ** 22 };

function endpointsOf(device: ZeromqDevice, direction: 'tx' | 'rx', antennas: number): string[] {
  const first = device[direction];
  if (antennas === 0) return [];
  if (first !== undefined) return antennaEndpoints(first, antennas);
  const purpose = direction === 'tx' ? 'send to' : 'receive from';
  throw new TrislotError(`a ZeroMQ radio needs a port to ${purpose}, as in zmq,${direction}=5555`);
}

/** Streams of samples to and from GNU Radio's ZMQ blocks or another Trislot, one socket for each antenna. */
export class ZeromqRadio implements Radio {
  readonly info: RadioInfo;
  readonly transmitRing?: SampleRing;
  readonly receiveRing?: SampleRing;
  private readonly state = createSharedState();
  private worker?: Thread<never>;

  /** Binds and connects, and waits for no peer. */
  static async open(options: ZeromqRadioOptions, notify?: (line: string) => void): Promise<ZeromqRadio> {
    const radio = new ZeromqRadio(options);
    await radio.start(notify);
    return radio;
  }

  private constructor(private readonly options: ZeromqRadioOptions) {
    const { sampleRateHz, txAntennas, rxAntennas, frequencyHz, channel } = options;
    if (channel) {
      checkSetup(channel.setup);
      checkedSettings(channel.setup, channel.settings);
    }
    this.info = {
      kind: 'zeromq',
      label: 'ZeroMQ radio',
      sampleRateHz,
      frequencyHz,
      txAntennas,
      rxAntennas,
      realTime: true,
      onAir: false,
      fillsSilence: true,
    };
    if (txAntennas > 0) this.transmitRing = createRing(txAntennas, sampleRateHz, true, TRANSMIT_RING_SECONDS);
    if (rxAntennas > 0) this.receiveRing = createRing(rxAntennas, sampleRateHz, true, RECEIVE_RING_SECONDS);
  }

  get lacksPeer(): boolean {
    return this.state.lacksPeer[0] === 1;
  }

  async run(): Promise<void> {
    this.state.running[0] = 1;
    try {
      await this.worker?.done;
    } finally {
      this.transmitRing?.abandon();
      this.receiveRing?.end();
    }
  }

  counters(): RadioCounters {
    const { overflows, lostSamples, restarts, antennaSlips } = this.state;
    return {
      ...zeroCounters(),
      overflows: overflows[0],
      lostSamples: lostSamples[0],
      restarts: restarts[0],
      antennaSlips: antennaSlips[0],
    };
  }

  get hasReleasedPeer(): boolean {
    return this.state.hasReleasedPeer[0] === 1;
  }

  releasePeerAfter(samples: number): void {
    this.state.releaseSample[0] = samples;
  }

  stopWaiting(): void {
    this.state.stopsWaiting[0] = 1;
  }

  async close(): Promise<void> {
    this.state.closed[0] = 1;
    await this.worker?.done.catch(() => undefined);
    this.receiveRing?.end();
  }

  private start(notify?: (line: string) => void): Promise<void> {
    const { device, sampleRateHz, txAntennas, rxAntennas, channel, isLoop } = this.options;
    const txEndpoints = endpointsOf(device, 'tx', channel?.setup.rxAntennas ?? txAntennas);
    const rxEndpoints = endpointsOf(device, 'rx', rxAntennas);
    const both = txEndpoints.find((endpoint) => rxEndpoints.includes(endpoint));
    if (both !== undefined && !(isLoop && device.tx === device.rx))
      throw new TrislotError(
        `tx= and rx= both use ${both}; each antenna takes a port, so set them further apart`,
      );
    if (!device.sendsTags && txEndpoints.length > 1)
      notify?.(
        'with tags=off nothing shows whether the peer has the antennas aligned; start it afresh for each run',
      );
    const { least, most } = KERNEL_BUFFER_BYTES;
    const settings: WorkerSettings = {
      ...this.options,
      txEndpoints,
      rxEndpoints,
      transmitRing: this.transmitRing?.handle,
      receiveRing: this.receiveRing?.handle,
      run: randomInt(2 ** 47),
      bufferBytes: Math.min(most, Math.max(least, 8 * Math.round(KERNEL_BUFFER_SECONDS * sampleRateHz))),
      state: this.state,
    };
    return new Promise((opened, failed) => {
      this.worker = startThread('radio/zeromq/zeromq-worker.js', settings, (line?: string) =>
        line === undefined ? opened() : notify?.(line),
      );
      this.worker.done.catch(failed);
    });
  }
}
