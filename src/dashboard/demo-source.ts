import { TrislotError } from '../base/errors.js';
import type { ChannelSettings } from '../channel/settings.js';
import { kernelSelection } from '../dsp/kernels.js';
import type { FrameFormat } from '../frame/payload-layout.js';
import { openRadio, playRecording, usesEmulator } from '../link/open-radio.js';
import {
  codesOf,
  type FormatOptions,
  formatsOf,
  numerologyOf,
  payloadBytesOf,
  type RadioOptions,
  type RecordingInputOptions,
  widestFormat,
} from '../link/options.js';
import { openRecordingInput } from '../link/recording-input.js';
import type { NumerologyName, OfdmGrid } from '../ofdm/numerology.js';
import type { Radio } from '../radio/radio.js';
import { DEFAULT_CODE } from '../stbc/catalogue.js';
import type { SpaceTimeCode } from '../stbc/code.js';
import { MOST_LANES } from './monitor.js';

export interface DemoSourceOptions extends FormatOptions, RadioOptions, RecordingInputOptions {
  inputPath?: string;
  payloadBytes?: number;
  /** Opens a radio to receive only. */
  listens?: boolean;
  /** Whether the transmit switch starts on. */
  transmits?: boolean;
}

export interface DemoSource {
  radio: Radio;
  numerology: NumerologyName;
  grid: OfdmGrid;
  /** Empty without a transmitter. */
  formats: FrameFormat[];
  codes: SpaceTimeCode[];
  channel: ChannelSettings;
  transmits: boolean;
  payloadBytes: number;
  seed: number;
}

export const DEMO_DEFAULTS = { code: `siso,${DEFAULT_CODE}`, mod: '16qam', fec: '1/2', payload: 1000 };
/** Fades slow enough to watch, at an SNR where one antenna loses several times the frames that two do. */
const DEMO_CHANNEL: ChannelSettings = { profile: 'epa', dopplerHz: 1.5, snrDb: 19 };
const DEMO_RATE_HZ = kernelSelection.choice === 'portable' ? 0.25e6 : 5e6;

export async function openDemoSource(given: DemoSourceOptions): Promise<DemoSource> {
  const options = {
    ...given,
    code: given.code ?? DEMO_DEFAULTS.code.split(','),
    mod: given.mod ?? DEMO_DEFAULTS.mod,
  };
  const { inputPath, listens = false, transmits = true, seed = 1 } = options;
  const isEmulated = inputPath === undefined && usesEmulator(options);
  if (inputPath !== undefined && (!usesEmulator(options) || options.channel)) {
    throw new TrislotError(
      'a recording is shown as it is; give neither --device nor channel settings with --in',
    );
  }
  if (listens && isEmulated) throw new TrislotError('--listen needs a radio; give --device');
  const input = inputPath === undefined ? undefined : openRecordingInput(inputPath, options);
  const numerology = input?.numerology ?? numerologyOf(options);
  const formats = input || listens ? [] : formatsOf({ ...options, code: [...new Set(codesOf(options))] });
  if (formats.length > MOST_LANES)
    throw new TrislotError(`the page shows at most ${MOST_LANES} codes side by side`);
  const hasFixedPaths = options.channel?.echoes ?? options.channel?.trace;
  const channel = { ...DEMO_CHANNEL, ...(hasFixedPaths && { profile: 'awgn' as const }), ...options.channel };
  const payloadBytes = payloadBytesOf({ payloadBytes: options.payloadBytes ?? DEMO_DEFAULTS.payload });
  const source = {
    numerology: numerology.name,
    grid: numerology,
    formats,
    codes: codesOf(options),
    channel,
    transmits,
    payloadBytes,
    seed,
  };
  if (input) return { ...source, radio: playRecording(input, options.rxAntennas, true) };

  const code = formats.length > 0 ? widestFormat(formats).code : undefined;
  // The emulator always has a second antenna, so that any two-antenna code can be chosen later.
  const txAntennas = Math.max(code?.txAntennas ?? 0, isEmulated ? 2 : 0);
  const sampleRateHz = options.sampleRateHz ?? (numerology.name.startsWith('lte') ? undefined : DEMO_RATE_HZ);
  const needs = {
    numerology,
    txAntennas,
    antennaUser: `the code ${code?.name}`,
    receives: true,
    realTime: true,
  };
  return {
    ...source,
    radio: await openRadio(isEmulated ? { ...options, channel, sampleRateHz } : options, needs),
  };
}
