import { ChannelEmulator } from '../channel/emulator.js';
import type { ChannelSettings } from '../channel/settings.js';
import type { Samples } from '../dsp/samples.js';
import type { FrameFormat } from '../ofdm/frame-format.js';
import type { BurstReceiver } from '../ofdm/burst-receiver.js';
import { type FrameReport, SIGNAL_POWER } from '../ofdm/frame-report.js';
import { occupiedFraction } from '../ofdm/numerology.js';
import { codesOf, type FormatOptions, formatsOf, sampleRateOf, widestFormat } from './options.js';
import { createReceiver, createTransmitter, waveformOf, type WaveformTransmitter } from './waveform.js';

// The library's three blocks on the caller's thread. Unlike the classes under them, they return arrays that are the caller's to keep.

const copyOf = (samples: Samples): Samples => samples.map((antenna) => antenna.slice());

/** Bytes to frames. */
export class Transmitter {
  readonly antennas: number;
  private readonly formats: FrameFormat[];
  private readonly transmitter: WaveformTransmitter;
  private index = 0;

  constructor(options: FormatOptions = {}) {
    this.formats = formatsOf(options);
    this.antennas = widestFormat(this.formats).code.txAntennas;
    this.transmitter = createTransmitter(waveformOf(options), this.antennas);
  }

  /** One frame of up to 16 KiB. Frames may be sent end to end. */
  send(payload: Uint8Array): Samples {
    const frame = this.transmitter.transmit(
      this.formats[this.index % this.formats.length],
      'bytes',
      this.index,
      payload,
    );
    this.index++;
    return copyOf(frame);
  }
}

export interface ReceiverOptions extends Pick<FormatOptions, 'code' | 'numerology' | 'waveform'> {
  rxAntennas?: number;
  /** Only scales the carrier offset that is reported. */
  sampleRateHz?: number;
  /** How many of each frame's symbols to report. */
  symbolsPerFrame?: number;
}

/** Samples, in blocks of any size, to frames. */
export class Receiver {
  private readonly receiver: BurstReceiver<FrameReport>;

  constructor(options: ReceiverOptions = {}) {
    const waveform = waveformOf(options);
    const sampleRateHz = sampleRateOf(options.sampleRateHz, waveform.numerology);
    this.receiver = createReceiver(waveform, {
      antennas: options.rxAntennas ?? 1,
      sampleRateHz,
      codes: codesOf(options),
    });
    this.receiver.symbolsPerFrame = options.symbolsPerFrame ?? 0;
  }

  /** The frames that these samples complete. */
  push(samples: Samples): FrameReport[] {
    return this.receiver.push(samples);
  }

  /** Ends the stream, and returns the frames still held. */
  flush(): FrameReport[] {
    return this.receiver.flush();
  }
}

export interface ChannelOptions extends ChannelSettings, Pick<FormatOptions, 'numerology'> {
  /** 2 if not given. */
  txAntennas?: number;
  rxAntennas?: number;
  sampleRateHz?: number;
  seed?: number;
}

/** The channel emulator, for samples at the transmitter's level. */
export class Channel {
  private readonly emulator: ChannelEmulator;

  constructor({
    txAntennas = 2,
    rxAntennas = 1,
    sampleRateHz,
    seed = 1,
    numerology,
    ...settings
  }: ChannelOptions = {}) {
    const grid = waveformOf({ numerology }).numerology;
    const levels = { signalPower: SIGNAL_POWER, occupiedFraction: occupiedFraction(grid) };
    this.emulator = new ChannelEmulator(
      { txAntennas, rxAntennas, sampleRateHz: sampleRateOf(sampleRateHz, grid), seed, ...levels },
      settings,
    );
  }

  /** A fractional delay holds a few samples back until the next call. */
  process(samples: Samples): Samples {
    return copyOf(this.emulator.process(samples));
  }

  flush(): Samples {
    return copyOf(this.emulator.flush());
  }

  /** Changes settings without restarting the fading; undefined clears one. */
  update(change: ChannelSettings): void {
    this.emulator.update(change);
  }
}
