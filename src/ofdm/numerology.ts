import { chooseName } from '../base/names.js';

/** Mean power of a transmitted sample, summed over the antennas: 12 dB under full scale, which OFDM's peaks need. */
export const SIGNAL_POWER = 0.0625;

/** The grid of an OFDM signal. */
export interface OfdmGrid {
  fftSize: number;
  prefixSamples: number;
  /** The occupied subcarriers, rising, with 0 at the centre frequency. A column is an index into this. */
  subcarriers: Int32Array;
}

export interface Numerology extends OfdmGrid {
  name: NumerologyName;
  /** The rate used when none is given. Any other works too. */
  defaultRateHz: number;
}

const TABLE = {
  ofdm64: { fftSize: 64, prefixSamples: 16, occupied: 52, defaultRateHz: 20e6 },
  ofdm256: { fftSize: 256, prefixSamples: 64, occupied: 208, defaultRateHz: 20e6 },
  'lte1.4': { fftSize: 128, prefixSamples: 9, occupied: 72, defaultRateHz: 1.92e6 },
  lte5: { fftSize: 512, prefixSamples: 36, occupied: 300, defaultRateHz: 7.68e6 },
  lte10: { fftSize: 1024, prefixSamples: 72, occupied: 600, defaultRateHz: 15.36e6 },
  lte20: { fftSize: 2048, prefixSamples: 144, occupied: 1200, defaultRateHz: 30.72e6 },
};

export type NumerologyName = keyof typeof TABLE;
export const NUMEROLOGY_NAMES = Object.keys(TABLE) as NumerologyName[];

/** `occupied` subcarriers, half on each side of an empty centre. */
export function centredSubcarriers(occupied: number): Int32Array {
  return Int32Array.from(
    { length: occupied },
    (_, column) => column - occupied / 2 + Number(column >= occupied / 2),
  );
}

const NUMEROLOGIES = NUMEROLOGY_NAMES.map((name): Numerology => {
  const { occupied, ...rest } = TABLE[name];
  return { name, ...rest, subcarriers: centredSubcarriers(occupied) };
});

export function findNumerology(text: string): Numerology {
  return NUMEROLOGIES[NUMEROLOGY_NAMES.indexOf(chooseName('numerology', text, NUMEROLOGY_NAMES))];
}

export function occupiedFraction(grid: OfdmGrid): number {
  return grid.subcarriers.length / grid.fftSize;
}
