import { TrislotError } from '../base/errors.js';
import { formatQuantity } from '../base/quantities.js';
import { checkedSettings, checkSetup } from '../channel/settings.js';
import { MOST_OFFSET_SUBCARRIERS } from '../frame/acquisition.js';
import { SIGNAL_POWER } from '../ofdm/frame-report.js';
import { MOST_RX_ANTENNAS } from '../ofdm/burst-receiver.js';
import { occupiedFraction } from '../ofdm/numerology.js';
import { EmulatorRadio } from '../radio/emulator-radio.js';
import type { Radio } from '../radio/radio.js';
import { RecordingSource } from '../radio/recording-source.js';
import { antennasOf } from '../recording/recording-info.js';
import { type RadioOptions, sampleRateOf, widestFormat } from './options.js';
import type { RecordingInput } from './recording-input.js';
import type { FrameFormat } from '../ofdm/frame-format.js';
import type { TransmitFading } from './transmit-fading.js';
import { requiredRateHz, type Waveform } from './waveform.js';

export interface RadioNeeds {
  waveform: Waveform;
  /** 0 to receive only. */
  txAntennas: number;
  /** What needs them, for a refusal: `the code abbasi`. */
  antennaUser?: string;
  receives: boolean;
  /** Paces the emulator. */
  realTime: boolean;
}

export function usesEmulator({ device = 'emulator' }: RadioOptions): boolean {
  return device.trim().toLowerCase() === 'emulator';
}

export async function openRadio(options: RadioOptions, needs: RadioNeeds): Promise<Radio> {
  const { txAntennas, realTime } = needs;
  const { numerology } = needs.waveform;
  if (!usesEmulator(options)) return openDevice(options, needs);
  if (options.rxDevice !== undefined)
    throw new TrislotError('--rx-device needs a transmitting radio too; give --device');
  const setup = {
    txAntennas,
    rxAntennas: options.rxAntennas ?? 1,
    sampleRateHz: sampleRateOf(options.sampleRateHz, numerology),
    seed: options.seed ?? 1,
    signalPower: SIGNAL_POWER,
    occupiedFraction: occupiedFraction(numerology),
  };
  return new EmulatorRadio({ setup, settings: options.channel ?? {}, realTime });
}

async function openDevice(
  options: RadioOptions,
  { waveform, antennaUser, receives, ...needs }: RadioNeeds,
): Promise<Radio> {
  const isFaded = fadesAtTransmitter(options) && needs.txAntennas > 0;
  const txAntennas = isFaded ? (options.rxAntennas ?? 1) : needs.txAntennas;
  if (isFaded)
    options.onNotice?.('the channel is synthetic: it is applied at the transmitter, before the radio');
  const { openHardware } = await import('../radio/hardware/open.js');
  const sampleRateHz = options.sampleRateHz ?? requiredRateHz(waveform);
  const rxAntennas = receives ? (options.rxAntennas ?? 1) : 0;
  const radio = await openHardware({
    ...options,
    device: options.device as string,
    sampleRateHz,
    txAntennas,
    rxAntennas,
    antennaUser: isFaded ? 'fading for each receive antenna' : antennaUser,
  });
  const spacingHz = radio.info.sampleRateHz / waveform.numerology.fftSize;
  const errorPpm = (radio.rxProfile?.oscillatorPpm ?? 0) + (radio.txProfile?.oscillatorPpm ?? 0);
  const sharesOscillator = txAntennas > 0 && options.rxDevice === undefined;
  const offsetHz = (errorPpm * (radio.info.frequencyHz ?? 0)) / 1e6;
  if (!sharesOscillator && !options.ppm && offsetHz > MOST_OFFSET_SUBCARRIERS * spacingHz) {
    options.onNotice?.(
      `the oscillator may be ${formatQuantity(offsetHz, 'Hz', 2)} off, more than the receiver follows at this rate; if no frames come, give --ppm or a higher --rate`,
    );
  }
  return radio;
}

/** The channel as the transmitter of this radio applies it. Throws for settings out of range. */
export function fadingFor(
  radio: Radio,
  waveform: Waveform,
  formats: FrameFormat[],
  { channel = {}, seed = 1 }: RadioOptions,
): TransmitFading {
  const { sampleRateHz, txAntennas: outputs, kind } = radio.info;
  const levels = { signalPower: SIGNAL_POWER, occupiedFraction: occupiedFraction(waveform.numerology) };
  const setup = {
    txAntennas: widestFormat(formats).code.txAntennas,
    rxAntennas: outputs,
    sampleRateHz,
    seed,
    ...levels,
  };
  checkSetup(setup);
  return { setup, settings: checkedSettings(setup, channel), backsOff: kind === 'soapysdr' };
}

/** A radio does not fade by itself, so channel settings given with one are applied before it. */
export function fadesAtTransmitter(options: RadioOptions): boolean {
  return !usesEmulator(options) && options.channel !== undefined;
}

export function playRecording(
  { recording, sampleRateHz }: RecordingInput,
  wantedAntennas: number | undefined,
  live: boolean,
): Radio {
  const channels = antennasOf(recording);
  const rxAntennas = wantedAntennas ?? channels;
  if (rxAntennas > channels)
    throw new TrislotError(
      `${rxAntennas} receive antennas are asked for, and the recording has ${channels}; raw IQ takes --channels`,
    );
  if (rxAntennas > MOST_RX_ANTENNAS) {
    throw new TrislotError(
      `the recording has ${channels} channels, and the receiver takes at most ${MOST_RX_ANTENNAS}; pass it through "trislot channel", or give --rx-antennas`,
    );
  }
  return new RecordingSource({ recording, sampleRateHz, rxAntennas, live });
}
