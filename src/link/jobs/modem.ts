import { types } from 'node:util';
import { checkRange, TrislotError } from '../../base/errors.js';
import { ChannelEmulator } from '../../channel/emulator.js';
import { type ChannelSettings, type EmulatorSetup, emulatorSetup } from '../../channel/settings.js';
import type { Samples } from '../../dsp/samples.js';
import { waveformOf } from '../../waveforms/catalogue.js';
import type { FrameFormat } from '../../waveforms/frame-format.js';
import type { FrameReport } from '../../waveforms/frame-report.js';
import type { WaveformTransmitter } from '../../waveforms/waveform.js';
import { codesOf } from '../options/codes.js';
import { shapesCodewords } from '../options/conditions.js';
import { formatsOf, widestCode } from '../options/formats.js';
import { sampleRateOf } from '../options/radios.js';
import type { FormatOptions, TuningOptions } from '../options/request.js';
import { OptionScreen } from '../options/screening.js';
import { TUNING_OPTIONS, WAVEFORM_OPTIONS } from '../options/table.js';
import { checkTuning, placementsOf, tuningOf } from '../options/tuning.js';
import { clearUnmeasured } from '../pipeline/accounting/unmeasured.js';
import { TunedReceiver } from '../tuning/tuned-receiver.js';

// The library's three blocks on the caller's thread. Unlike the classes under them, they return arrays that are the caller's to keep.

const copyOf = (samples: Samples): Samples => samples.map((antenna) => antenna.slice());

const TRANSMITTER_KEYS = [...Object.keys(WAVEFORM_OPTIONS), 'code', 'mod', 'fec', 'precoder', 'numerology'];
const TUNING_KEYS = Object.keys(TUNING_OPTIONS) as (keyof TuningOptions)[];
const RECEIVER_KEYS = [
  ...TUNING_KEYS,
  'code',
  'numerology',
  'waveform',
  'rxAntennas',
  'sampleRateHz',
  'symbolsPerFrame',
  'keepsInterference',
];
const screen = new OptionScreen('key');

/** Refuses what would otherwise be taken for numbers, such as a string, or samples in another precision. */
function checkSamples(samples: Samples, antennas: number): Samples {
  const given: unknown = samples;
  if (!Array.isArray(given) || !given.every((antenna) => types.isFloat32Array(antenna)))
    throw new TrislotError('samples are an array with one Float32Array of I, Q pairs for each antenna');
  if (
    samples.length !== antennas ||
    samples.some(({ length }) => length !== samples[0].length || length % 2 !== 0)
  )
    throw new TrislotError(`expected ${antennas} array(s) of I, Q pairs, all of one length`);
  return samples;
}

function bytesOf(payload: unknown): Uint8Array {
  if (types.isUint8Array(payload)) return payload;
  const isByte = (value: unknown): boolean =>
    Number.isInteger(value) && (value as number) >= 0 && (value as number) < 256;
  if (Array.isArray(payload) && payload.every(isByte)) return Uint8Array.from(payload as number[]);
  if (types.isInt8Array(payload) || types.isUint8ClampedArray(payload)) return Uint8Array.from(payload);
  throw new TrislotError(
    'a payload is a Uint8Array or a Buffer; for text use new TextEncoder().encode(text)',
  );
}

/** Bytes to frames. */
export class Transmitter {
  readonly antennas: number;
  private readonly formats: FrameFormat[];
  private readonly transmitter: WaveformTransmitter;
  private index = 0;

  constructor(given: FormatOptions = {}) {
    const options = screen.known(given, TRANSMITTER_KEYS, 'Transmitter');
    if (options.stbc && options.code !== undefined) screen.noEffect('stbc', 'when the code is named');
    const waveform = waveformOf(options);
    this.formats = formatsOf(options, waveform);
    this.antennas = widestCode(this.formats).txAntennas;
    if (options.precoder !== undefined) {
      screen.check('precoder', options.precoder);
      const verdict = shapesCodewords({ waveform });
      if (verdict === true)
        screen.precoder(
          options.precoder,
          this.formats.map(({ code }) => code),
        );
      else screen.noEffect('precoder', verdict);
    }
    this.transmitter = waveform.createTransmitter(this.antennas);
  }

  /** One frame of up to 16 KiB. Frames may be sent end to end. */
  send(payload: Uint8Array): Samples {
    const frame = this.transmitter.transmit(
      this.formats[this.index % this.formats.length],
      'bytes',
      this.index,
      bytesOf(payload),
    );
    this.index++;
    return copyOf(frame);
  }
}

export interface ReceiverOptions
  extends Pick<FormatOptions, 'code' | 'numerology' | 'waveform'>, TuningOptions {
  rxAntennas?: number;
  /** Of the samples that are pushed; by default the link's, or the numerology's. */
  sampleRateHz?: number;
  /** How many of each frame's symbols to report. */
  symbolsPerFrame?: number;
  /** Turns interference rejection off. */
  keepsInterference?: boolean;
}

/** Samples, in blocks of any size, to frames. */
export class Receiver {
  private readonly antennas: number;
  private readonly receiver: TunedReceiver;

  constructor(given: ReceiverOptions = {}) {
    const options = screen.known(given, RECEIVER_KEYS, 'Receiver');
    const { rxAntennas = 1, code = [], symbolsPerFrame = 0 } = options;
    const waveform = waveformOf(options);
    for (const key of [...TUNING_KEYS, 'keepsInterference'] as const)
      if (key in options) screen.check(key, options[key]);
    const rates = {
      sampleRateHz: sampleRateOf(options.sampleRateHz ?? options.linkRateHz, waveform.numerology),
    };
    const tuning = tuningOf({ ...options, ...rates }, waveform, { transmits: false });
    checkTuning(tuning, rates, false, screen.tell);
    this.antennas = rxAntennas;
    this.receiver = new TunedReceiver(waveform, placementsOf(tuning, rates), {
      antennas: rxAntennas,
      codes: codesOf(code),
      keepsInterference: options.keepsInterference,
    });
    this.receiver.symbolsPerFrame = checkRange('symbolsPerFrame', symbolsPerFrame, {
      least: 0,
      most: Infinity,
    });
  }

  /** The frames that these samples complete. */
  push(samples: Samples): FrameReport[] {
    return this.receiver.push(checkSamples(samples, this.antennas)).map(clearUnmeasured);
  }

  /** Ends the stream, and returns the frames still held. */
  flush(): FrameReport[] {
    return this.receiver.flush().map(clearUnmeasured);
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
  private readonly setup: EmulatorSetup;
  private settings: ChannelSettings;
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
    const setup = emulatorSetup(grid, {
      txAntennas,
      rxAntennas,
      sampleRateHz: sampleRateOf(sampleRateHz, grid),
      seed,
    });
    this.setup = setup;
    this.settings = settings;
    this.emulator = new ChannelEmulator(setup, settings);
    screen.channel(settings, settings, setup);
  }

  /** A fractional delay holds a few samples back until the next call. */
  process(samples: Samples): Samples {
    return copyOf(this.emulator.process(checkSamples(samples, this.setup.txAntennas)));
  }

  flush(): Samples {
    return copyOf(this.emulator.flush());
  }

  /** Changes settings without restarting the fading; undefined clears one. */
  update(change: ChannelSettings): void {
    this.emulator.update(change);
    this.settings = { ...this.settings, ...change };
    screen.channel(change, this.settings, this.setup);
  }
}
