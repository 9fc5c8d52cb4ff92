import { checkRange, TrislotError } from '../base/errors.js';
import { chooseName } from '../base/names.js';
import type { Samples } from '../dsp/samples.js';
import { FrameReceiver, type FrameReceiverSettings } from '../frame/receiver.js';
import { FrameTransmitter } from '../frame/transmitter.js';
import type { BurstReceiver } from '../ofdm/burst-receiver.js';
import type { FrameFormat } from '../ofdm/frame-format.js';
import type { FrameContent, FrameReport } from '../ofdm/frame-report.js';
import { findNumerology, type Numerology } from '../ofdm/numerology.js';
import type { TrislotMetadata } from '../recording/recording-info.js';
import { HT_RATES, LEGACY_RATES, type Rate } from '../wifi/rates.js';
import { WifiReceiver } from '../wifi/receiver.js';
import { type WifiChoices, WifiTransmitter } from '../wifi/transmitter.js';

export interface WaveformOptions {
  /** `trislot`, the default, or `wifi`. */
  waveform?: string;
  /** `ofdm64` if not given. */
  numerology?: string;
  /** For `wifi`: an 802.11n MCS, or an 802.11a/g rate, in place of `mod` and `fec`. */
  mcs?: number;
  legacyMbps?: number;
  /** For `wifi`: the same as the code `alamouti`. */
  stbc?: boolean;
  shortGuard?: boolean;
  /** For `wifi`: splits each payload into an A-MPDU of this many frames. */
  ampdu?: number;
}

/** Our frame on a numerology, or 802.11, whose legacy grid is that of `ofdm64`. Plain data. */
export interface Waveform {
  numerology: Numerology;
  wifi?: WifiChoices;
}

export interface WaveformTransmitter {
  /** The arrays may be reused by the next call. */
  transmit(format: FrameFormat, content: FrameContent, index: number, payload: Uint8Array): Samples;
}

export function waveformOf({
  waveform = 'trislot',
  numerology: name = 'ofdm64',
  mcs,
  legacyMbps,
  stbc,
  shortGuard,
  ampdu,
}: WaveformOptions): Waveform {
  const numerology = findNumerology(name);
  if (chooseName('waveform', waveform, ['trislot', 'wifi'], { '802.11': 'wifi' }) === 'wifi') {
    if (numerology.name !== 'ofdm64')
      throw new TrislotError('802.11 has a numerology of its own; leave --numerology out');
    return { numerology, wifi: { legacy: legacyMbps !== undefined, shortGuard, ampdu } };
  }
  if ([mcs, legacyMbps, stbc, shortGuard, ampdu].some((option) => option !== undefined)) {
    throw new TrislotError('--mcs, --legacy, --stbc, --short-gi and --ampdu need --waveform wifi');
  }
  return { numerology };
}

/** The constellation and FEC rate that an MCS or a legacy rate stands for. */
export function namedWifiRate({ mcs, legacyMbps }: WaveformOptions): Rate | undefined {
  if (mcs !== undefined && legacyMbps !== undefined) throw new TrislotError('give either --mcs or --legacy');
  if (mcs !== undefined)
    return HT_RATES[checkRange('the MCS', mcs, { least: 0, most: HT_RATES.length - 1, whole: true })];
  const rates = LEGACY_RATES.map(({ dataBits }) => String(dataBits / 4));
  return legacyMbps === undefined
    ? undefined
    : LEGACY_RATES[rates.indexOf(chooseName('802.11a/g rate', String(legacyMbps), rates))];
}

/** The rate that the waveform is defined at, if it is; others take the radio's own. */
export function requiredRateHz({ numerology, wifi }: Waveform): number | undefined {
  return wifi || numerology.name.startsWith('lte') ? numerology.defaultRateHz : undefined;
}

export function metadataOf({ numerology, wifi }: Waveform): TrislotMetadata {
  return wifi ? { waveform: 'wifi' } : { waveform: 'trislot', numerology: numerology.name };
}

export function createTransmitter({ numerology, wifi }: Waveform, antennas: number): WaveformTransmitter {
  return wifi ? new WifiTransmitter(antennas, wifi) : new FrameTransmitter(numerology, antennas);
}

export function createReceiver(
  { numerology, wifi }: Waveform,
  settings: Omit<FrameReceiverSettings, 'numerology'>,
): BurstReceiver<FrameReport> {
  return wifi
    ? new WifiReceiver(settings.antennas, settings.sampleRateHz)
    : new FrameReceiver({ ...settings, numerology });
}

/** Makes a trial frame of each format, so that what cannot be sent is refused before a transmitter meets it. */
export function checkSendable(waveform: Waveform, formats: FrameFormat[], payloadBytes: number): void {
  for (const format of formats)
    createTransmitter(waveform, format.code.txAntennas).transmit(
      format,
      'test',
      0,
      new Uint8Array(payloadBytes),
    );
}
