import { checkRange, TrislotError } from '../../base/errors.js';
import { chooseName } from '../../base/names.js';
import type { Numerology } from '../../ofdm/numerology.js';
import type { Waveform } from '../waveform.js';
import { RADIOTAP_CAPTURE } from './radiotap.js';
import { HT_RATES, LEGACY_RATES, type Rate } from './rates.js';
import { WifiReceiver } from './receiver/receiver.js';
import { HT_BAND, LEGACY_BAND } from './tones.js';
import { WifiTransmitter } from './transmitter.js';

export interface WifiOptions {
  /** For `wifi`: an 802.11n MCS, or an 802.11a/g rate, in place of `mod` and `fec`. */
  mcs?: number;
  legacyMbps?: number;
  /** For `wifi`: the same as the code `alamouti`. */
  stbc?: boolean;
  shortGuard?: boolean;
  /** For `wifi`: splits each payload into an A-MPDU of this many frames. */
  ampdu?: number;
}

/** The short training repeats every 16 of 64 samples, so its phase tells offsets apart up to two subcarriers. */
const MOST_OFFSET_SUBCARRIERS = 2;

export function hasWifiOptions({ mcs, legacyMbps, stbc, shortGuard, ampdu }: WifiOptions): boolean {
  return [mcs, legacyMbps, stbc, shortGuard, ampdu].some((option) => option !== undefined);
}

function namedRate({ mcs, legacyMbps }: WifiOptions): Rate | undefined {
  if (mcs !== undefined && legacyMbps !== undefined) throw new TrislotError('give either --mcs or --legacy');
  if (mcs !== undefined)
    return HT_RATES[checkRange('the MCS', mcs, { least: 0, most: HT_RATES.length - 1, whole: true })];
  if (legacyMbps === undefined) return undefined;
  const rates = LEGACY_RATES.map(({ dataBits }) => String(dataBits / 4));
  return LEGACY_RATES[rates.indexOf(chooseName('802.11a/g rate', String(legacyMbps), rates))];
}

/** 802.11a/g/n at 20 MHz, whose legacy grid is that of `ofdm64`. */
export function wifiWaveform(numerology: Numerology, options: WifiOptions): Waveform {
  if (numerology.name !== 'ofdm64')
    throw new TrislotError('802.11 has a numerology of its own; leave --numerology out');
  const { stbc, shortGuard, ampdu } = options;
  const legacy = options.legacyMbps !== undefined;
  return {
    label: 'wifi',
    metadata: { waveform: 'wifi' },
    numerology,
    channelGrid: {
      subcarriers: HT_BAND.data,
      subcarriersOf: ({ wifi }) => (wifi?.mcs === undefined ? LEGACY_BAND : HT_BAND).data,
    },
    requiredRateHz: numerology.defaultRateHz,
    halfBand: (Math.max(...HT_BAND.data) + 0.5) / numerology.fftSize,
    mostOffsetSubcarriers: MOST_OFFSET_SUBCARRIERS,
    defaultCode: stbc ? 'alamouti' : 'siso',
    diversityCode: legacy ? undefined : 'alamouti',
    onlyCodes: ['siso', 'alamouti'],
    namedRate: namedRate(options),
    countsBitErrors: false,
    capture: RADIOTAP_CAPTURE,
    createTransmitter: (antennas) => new WifiTransmitter(antennas, { legacy, shortGuard, ampdu }),
    createReceiver: (settings) => new WifiReceiver(settings),
    lighten: ({ wifi }) => wifi && (wifi.psdu = undefined),
    logFields: ({ wifi }) => (wifi ? { wifi: { ...wifi, mpdus: wifi.mpdus.length } } : {}),
  };
}
