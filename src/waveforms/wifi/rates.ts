import { TrislotError } from '../../base/errors.js';
import { conjugate, scale } from '../../dsp/complex.js';
import { type FecRate, FECS } from '../../fec/catalogue.js';
import type { ConvolutionalRate } from '../../fec/convolutional/encoder.js';
import { findCode } from '../../stbc/catalogue/catalogue.js';
import { codeFromDispersion, dispersionOf, type SpaceTimeCode } from '../../stbc/code.js';
import type { Modulation } from '../../stbc/constellation.js';

export interface Rate {
  modulation: Modulation;
  fec: ConvolutionalRate;
  /** Data bits in an OFDM symbol; a quarter of it is the rate in Mbit/s. */
  dataBits: number;
}

export const LEGACY_RATES: (Rate & { /** As read from SIGNAL, low bit first. */ field: number })[] = [
  { modulation: 'bpsk', fec: '1/2', dataBits: 24, field: 0b1011 },
  { modulation: 'bpsk', fec: '3/4', dataBits: 36, field: 0b1111 },
  { modulation: 'qpsk', fec: '1/2', dataBits: 48, field: 0b1010 },
  { modulation: 'qpsk', fec: '3/4', dataBits: 72, field: 0b1110 },
  { modulation: '16qam', fec: '1/2', dataBits: 96, field: 0b1001 },
  { modulation: '16qam', fec: '3/4', dataBits: 144, field: 0b1101 },
  { modulation: '64qam', fec: '2/3', dataBits: 192, field: 0b1000 },
  { modulation: '64qam', fec: '3/4', dataBits: 216, field: 0b1100 },
];

/** By MCS. */
export const HT_RATES: Rate[] = [
  { modulation: 'bpsk', fec: '1/2', dataBits: 26 },
  { modulation: 'qpsk', fec: '1/2', dataBits: 52 },
  { modulation: 'qpsk', fec: '3/4', dataBits: 78 },
  { modulation: '16qam', fec: '1/2', dataBits: 104 },
  { modulation: '16qam', fec: '3/4', dataBits: 156 },
  { modulation: '64qam', fec: '2/3', dataBits: 208 },
  { modulation: '64qam', fec: '3/4', dataBits: 234 },
  { modulation: '64qam', fec: '5/6', dataBits: 260 },
];

/** How one PPDU is sent. The last three need `ht`. */
export interface PpduFormat {
  ht: boolean;
  /** An index into HT_RATES or LEGACY_RATES. */
  rate: number;
  shortGuard: boolean;
  stbc: boolean;
  aggregated: boolean;
}

export function rateOf({ ht, rate }: PpduFormat): Rate {
  return (ht ? HT_RATES : LEGACY_RATES)[rate];
}

export function findRate(ht: boolean, modulation: Modulation, fec: FecRate): number {
  const rates = ht ? HT_RATES : LEGACY_RATES;
  const index = rates.findIndex((rate) => rate.modulation === modulation && rate.fec === fec);
  if (index >= 0) return index;
  if (FECS[fec].stepsPerNat !== undefined) {
    const known = [...new Set(rates.map((rate) => rate.fec))].sort().join(', ');
    throw new TrislotError(
      `802.11 is sent with its convolutional code only, not with ${fec}; choose from ${known}`,
    );
  }
  throw new TrislotError(
    `802.11${ht ? 'n' : 'a/g'} has no ${modulation} at FEC ${fec}; it has ${rates.map((rate) => `${rate.modulation} ${rate.fec}`).join(', ')}`,
  );
}

/** Alamouti's code with the standard's signs: stream 1 sends the symbols as they are. */
const STBC = codeFromDispersion(
  'alamouti',
  findCode('alamouti').id,
  dispersionOf(2, ([x1, x2]) => [
    [x1, scale(conjugate(x2), -1)],
    [x2, conjugate(x1)],
  ]),
);

export function codeOf({ stbc }: PpduFormat): SpaceTimeCode {
  return stbc ? STBC : findCode('siso');
}
