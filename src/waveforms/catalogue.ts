import { TrislotError } from '../base/errors.js';
import { chooseName } from '../base/names.js';
import { findNumerology, NUMEROLOGY_NAMES } from '../ofdm/numerology.js';
import { trislotWaveform } from './trislot/waveform.js';
import type { Waveform } from './waveform.js';
import { hasWifiOptions, type WifiOptions, wifiWaveform } from './wifi/waveform.js';

/** Plain data, from which any thread can make the waveform. */
export interface WaveformOptions extends WifiOptions {
  /** `trislot`, the default, or `wifi`. */
  waveform?: string;
  /** `ofdm64` if not given. */
  numerology?: string;
}

export interface ChosenWaveform extends Waveform {
  options: WaveformOptions;
}

const WAVEFORMS = { trislot: trislotWaveform, wifi: wifiWaveform };
export const WAVEFORM_NAMES = Object.keys(WAVEFORMS) as (keyof typeof WAVEFORMS)[];

function nameOf(text = 'trislot'): keyof typeof WAVEFORMS {
  return chooseName('waveform', text, WAVEFORM_NAMES, { '802.11': 'wifi' });
}

/** What is given wins over what a recording states, and that over the defaults. */
export function waveformOf(
  given: WaveformOptions,
  stated: Partial<Waveform['metadata']> = {},
): ChosenWaveform {
  const name = nameOf(given.waveform ?? (given.numerology === undefined ? stated.waveform : undefined));
  const statedNumerology = name === (stated.waveform ?? 'trislot') ? stated.numerology : undefined;
  const numerology = findNumerology(given.numerology ?? statedNumerology ?? 'ofdm64');
  const { mcs, legacyMbps, stbc, shortGuard, ampdu } = given;
  const options = { waveform: name, numerology: numerology.name, mcs, legacyMbps, stbc, shortGuard, ampdu };
  if (name !== 'wifi' && hasWifiOptions(options))
    throw new TrislotError('--mcs, --legacy, --stbc, --short-gi and --ampdu need --waveform wifi');
  return { ...WAVEFORMS[name](numerology, options), options };
}

/** Each that a receiver can be set to. */
export function everyWaveform(): ChosenWaveform[] {
  const own = NUMEROLOGY_NAMES.map((numerology) => waveformOf({ numerology }));
  return [own[0], waveformOf({ waveform: 'wifi' }), ...own.slice(1)];
}
