import { ChannelEmulator } from '../../channel/emulator.js';
import type { ChannelSettings, EmulatorSetup } from '../../channel/settings.js';
import { allocateSamples, sampleCount, type Samples, sliceSamples } from '../../dsp/samples.js';
import type { SampleRing } from '../sample-ring.js';

export interface StreamChannel {
  setup: EmulatorSetup;
  settings: ChannelSettings;
}

/** Slips are told from delays by being whole messages. */
export const LEAST_MESSAGE_SAMPLES = 256;
const MOST_MESSAGE_SAMPLES = 32768;

/** The transmitter's bursts as one unbroken stream, with silence between them. Fading and noise go on through it. */
export class TransmitStream {
  /** Of the transmitter's, without the silence. */
  takenSamples = 0;
  private readonly buffer: Samples;
  private readonly emulator?: ChannelEmulator;
  private isInBurst = false;

  constructor(
    private readonly ring: SampleRing,
    channel?: StreamChannel,
  ) {
    const { antennas, blockSamples } = ring.handle;
    this.buffer = allocateSamples(antennas, MOST_MESSAGE_SAMPLES + blockSamples);
    this.emulator = channel && new ChannelEmulator(channel.setup, channel.settings);
  }

  /** About `wanted` samples, valid until the next call. A burst that the transmitter is late with is waited for, not broken. */
  next(wanted: number): Samples | undefined {
    const { ring, buffer } = this;
    const most = Math.min(wanted, MOST_MESSAGE_SAMPLES);
    let count = 0;
    for (let block; count < most && (block = ring.peek(0)); ring.release()) {
      for (const [antenna, samples] of block.samples.entries()) buffer[antenna].set(samples, 2 * count);
      count += sampleCount(block.samples);
      this.isInBurst = !block.endOfBurst;
    }
    this.takenSamples += count;
    if (this.isInBurst && !ring.drained) return count > 0 ? this.padded(count, count) : undefined;
    return this.padded(count, Math.max(count, most));
  }

  silence(count: number): Samples {
    return this.padded(0, Math.min(count, MOST_MESSAGE_SAMPLES));
  }

  private padded(count: number, total: number): Samples {
    for (const antenna of this.buffer) antenna.fill(0, 2 * count, 2 * total);
    const samples = sliceSamples(this.buffer, 0, total);
    return this.emulator?.process(samples) ?? samples;
  }
}
