import { TrislotError } from '../base/errors.js';
import { SIGNAL_POWER } from '../frame/frame-layout.js';
import { MOST_RX_ANTENNAS } from '../ofdm/burst-receiver.js';
import { type Numerology, occupiedFraction } from '../ofdm/numerology.js';
import { EmulatorRadio } from '../radio/emulator-radio.js';
import type { Radio } from '../radio/radio.js';
import { RecordingSource } from '../radio/recording-source.js';
import { antennasOf } from '../recording/recording-info.js';
import { type RadioOptions, sampleRateOf } from './options.js';
import type { RecordingInput } from './recording-input.js';

export interface RadioNeeds {
  numerology: Numerology;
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
  const { numerology, txAntennas, realTime } = needs;
  if (!usesEmulator(options)) throw new TrislotError('unknown device');
  const setup = {
    txAntennas,
    rxAntennas: options.rxAntennas ?? 1,
    sampleRateHz: sampleRateOf(options.sampleRateHz, numerology),
    seed: options.seed ?? 1,
    signalPower: SIGNAL_POWER,
    occupiedFraction: occupiedFraction(numerology),
  };
  return Promise.resolve(new EmulatorRadio({ setup, settings: options.channel ?? {}, realTime }));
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
