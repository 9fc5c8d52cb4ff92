import {
  type ChannelSettings,
  checkedSettings,
  checkSetup,
  type EmulatorSetup,
} from '../../channel/settings.js';
import type { Radio, RadioCounters, RadioInfo } from '../radio.js';
import {
  createFeederState,
  createRing,
  feederCounters,
  type FeederState,
  stopFeeder,
} from '../ring-feeder.js';
import type { SampleRing, SampleRingHandle } from '../sample-ring.js';
import { startThread, type Thread } from '../thread.js';

export interface EmulatorRadioOptions {
  setup: EmulatorSetup;
  settings: ChannelSettings;
  /** Paced on the sample clock; otherwise as fast as possible, lossless and exactly repeatable. */
  realTime: boolean;
  /** Only labels what is recorded. */
  frequencyHz?: number;
}

export interface EmulatorWorkerSettings extends EmulatorRadioOptions {
  transmitRing: SampleRingHandle;
  receiveRing: SampleRingHandle;
  state: FeederState;
}

/** The channel emulator in place of a radio. */
export class EmulatorRadio implements Radio {
  readonly info: RadioInfo;
  readonly transmitRing: SampleRing;
  readonly receiveRing: SampleRing;
  private readonly state = createFeederState();
  private settings: ChannelSettings;
  private worker?: Thread<ChannelSettings>;

  constructor(private readonly options: EmulatorRadioOptions) {
    const { setup, realTime } = options;
    const { txAntennas, rxAntennas, sampleRateHz } = setup;
    checkSetup(setup);
    this.settings = checkedSettings(setup, options.settings);
    this.info = {
      kind: 'emulator',
      label: 'channel emulator',
      sampleRateHz,
      txAntennas,
      rxAntennas,
      frequencyHz: options.frequencyHz,
      realTime,
      onAir: false,
    };
    this.transmitRing = createRing(txAntennas, sampleRateHz, realTime, 0.02);
    this.receiveRing = createRing(rxAntennas, sampleRateHz, realTime, 0.4);
  }

  async run(): Promise<void> {
    const rings = { transmitRing: this.transmitRing.handle, receiveRing: this.receiveRing.handle };
    const settings: EmulatorWorkerSettings = {
      ...this.options,
      ...rings,
      settings: this.settings,
      state: this.state,
    };
    this.worker = startThread('radio/emulator/emulator-worker.js', settings);
    try {
      await this.worker.done;
    } finally {
      this.transmitRing.abandon();
      this.receiveRing.end();
    }
  }

  changeChannel(change: ChannelSettings): void {
    this.settings = checkedSettings(this.options.setup, { ...this.settings, ...change });
    this.worker?.send(change);
  }

  counters(): RadioCounters {
    return feederCounters(this.state);
  }

  async close(): Promise<void> {
    stopFeeder(this.state);
    await this.worker?.done.catch(() => undefined);
    this.receiveRing.end();
  }
}
