import { TrislotError } from '../base/errors.js';
import type { ChannelSettings } from '../channel/settings.js';
import { kernelSelection } from '../dsp/kernels.js';
import type { FrameFormat } from '../ofdm/frame-format.js';
import type { TransmitFading } from '../link/transmit-fading.js';
import { fadesAtTransmitter, fadingFor, openRadio, playRecording, usesEmulator } from '../link/open-radio.js';
import {
  codesOf,
  type FormatOptions,
  formatsOf,
  payloadBytesOf,
  type RadioOptions,
  type RecordingInputOptions,
  widestFormat,
} from '../link/options.js';
import { openRecordingInput } from '../link/recording-input.js';
import type { Radio } from '../radio/radio.js';
import { DEFAULT_CODE } from '../stbc/catalogue.js';
import type { SpaceTimeCode } from '../stbc/code.js';
import { MOST_LANES } from './monitor.js';
import { checkSendable, namedWifiRate, requiredRateHz, type Waveform, waveformOf } from '../link/waveform.js';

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
  waveform: Waveform;
  /** Empty without a transmitter. */
  formats: FrameFormat[];
  codes: SpaceTimeCode[];
  channel: ChannelSettings;
  fading?: TransmitFading;
  transmits: boolean;
  payloadBytes: number;
  seed: number;
}

export const DEMO_DEFAULTS = { code: `siso,${DEFAULT_CODE}`, mod: '16qam', fec: '1/2', payload: 1000 };
/** Fades slow enough to watch, at an SNR where one antenna loses several times the frames that two do. */
const DEMO_CHANNEL: ChannelSettings = { profile: 'epa', dopplerHz: 1.5, snrDb: 19 };
const DEMO_RATE_HZ = kernelSelection.choice === 'portable' ? 0.25e6 : 5e6;

export async function openDemoSource(given: DemoSourceOptions): Promise<DemoSource> {
  const { inputPath, listens = false, transmits = true, seed = 1 } = given;
  const isEmulated = inputPath === undefined && usesEmulator(given);
  if (inputPath !== undefined && (!usesEmulator(given) || given.channel)) {
    throw new TrislotError(
      'a recording is shown as it is; give neither --device nor channel settings with --in',
    );
  }
  if (listens && isEmulated) throw new TrislotError('--listen needs a radio; give --device');
  const input = inputPath === undefined ? undefined : openRecordingInput(inputPath, given);
  const waveform = input?.waveform ?? waveformOf(given);
  const codes = waveform.wifi
    ? ['siso', ...(waveform.wifi.legacy ? [] : ['alamouti'])]
    : DEMO_DEFAULTS.code.split(',');
  const options = {
    ...given,
    code: given.code ?? codes,
    mod: given.mod ?? (namedWifiRate(given) ? undefined : DEMO_DEFAULTS.mod),
  };
  const formats = input || listens ? [] : formatsOf({ ...options, code: [...new Set(codesOf(options))] });
  if (formats.length > MOST_LANES)
    throw new TrislotError(`the page shows at most ${MOST_LANES} codes side by side`);
  const hasFixedPaths = options.channel?.echoes ?? options.channel?.trace;
  const channel = { ...DEMO_CHANNEL, ...(hasFixedPaths && { profile: 'awgn' as const }), ...options.channel };
  const payloadBytes = payloadBytesOf({ payloadBytes: options.payloadBytes ?? DEMO_DEFAULTS.payload });
  checkSendable(waveform, formats, payloadBytes);
  const source = {
    waveform,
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
  const sampleRateHz = options.sampleRateHz ?? requiredRateHz(waveform) ?? DEMO_RATE_HZ;
  const needs = {
    waveform,
    txAntennas,
    antennaUser: `the code ${code?.name}`,
    receives: true,
    realTime: true,
  };
  const radio = await openRadio(isEmulated ? { ...options, channel, sampleRateHz } : options, needs);
  try {
    return {
      ...source,
      radio,
      fading:
        formats.length > 0 && fadesAtTransmitter(options)
          ? fadingFor(radio, waveform, formats, options)
          : undefined,
    };
  } catch (error) {
    await radio.close();
    throw error;
  }
}
