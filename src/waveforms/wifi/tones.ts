// The subcarriers and known symbols of IEEE 802.11-2020, clauses 17 and 19, at 20 MHz.
import { shiftRegisterBits } from '../../fec/scrambler.js';
import { centredSubcarriers, type OfdmGrid } from '../../ofdm/numerology.js';

export const FFT_SIZE = 64;
export const GUARD_SAMPLES = 16;
export const SYMBOL_SAMPLES = FFT_SIZE + GUARD_SAMPLES;
export const PILOT_SUBCARRIERS = Int32Array.of(-21, -7, 7, 21);

/** Where each field starts, in samples from the start of the frame. */
export const LONG_TRAINING_START = 160;
export const SIGNAL_START = 320;
export const HT_SHORT_TRAINING_START = SIGNAL_START + 3 * SYMBOL_SAMPLES;
export const HT_LONG_TRAINING_START = HT_SHORT_TRAINING_START + SYMBOL_SAMPLES;

/** The subcarriers of the legacy fields, or of the HT ones. */
export interface Band {
  grid: OfdmGrid;
  data: Int32Array;
  /** The columns of the data and pilot subcarriers. */
  dataColumns: number[];
  pilotColumns: Int32Array;
  /** ±1 on each column. */
  longTraining: number[];
}

const signs = (text: string): number[] => [...text].map((sign) => (sign === '+' ? 1 : -1));
const LONG_TRAINING = '++--++-+-++++++--++-+-++++' + '+--++-+-+-----++--+-+-++++';

function band(longTraining: number[]): Band {
  const subcarriers = centredSubcarriers(longTraining.length);
  const isPilot = (column: number): boolean => PILOT_SUBCARRIERS.includes(subcarriers[column]);
  const dataColumns = [...subcarriers.keys()].filter((column) => !isPilot(column));
  return {
    grid: { fftSize: FFT_SIZE, prefixSamples: GUARD_SAMPLES, subcarriers },
    data: Int32Array.from(dataColumns, (column) => subcarriers[column]),
    dataColumns,
    pilotColumns: Int32Array.from(subcarriers.keys()).filter(isPilot),
    longTraining,
  };
}

export const LEGACY_BAND = band(signs(LONG_TRAINING));
export const HT_BAND = band(signs(`++${LONG_TRAINING}--`));

/** Times 1 + j, on every fourth subcarrier from −24 to 24. */
export const SHORT_TRAINING = signs('+-+--+--++++');

/** The sign of the HT long training, [stream][symbol]. */
export const TRAINING_COVER = [
  [1, -1],
  [1, 1],
];

const POLARITY = shiftRegisterBits(7, 4, 127, 127);
const ONE_STREAM_PILOTS = [1, 1, 1, -1];
const TWO_STREAM_PILOTS = [signs('++--'), signs('+--+')];

/** A pilot of a legacy-style symbol, counting from SIGNAL. */
export function legacyPilot(symbol: number, pilot: number): number {
  return (1 - 2 * POLARITY[symbol % 127]) * ONE_STREAM_PILOTS[pilot];
}

/** A pilot of an HT data symbol. The pattern moves on by one each symbol. */
export function htPilot(symbol: number, pilot: number, stream: number, streams: number): number {
  const pattern = streams === 1 ? ONE_STREAM_PILOTS : TWO_STREAM_PILOTS[stream];
  return (1 - 2 * POLARITY[(symbol + 3) % 127]) * pattern[(symbol + pilot) % 4];
}
