import { chooseName } from '../base/names.js';
import type { Complex } from '../dsp/complex.js';

export const MODULATIONS = ['bpsk', 'qpsk', '8psk', '16qam', '64qam', '256qam'] as const;
export type Modulation = (typeof MODULATIONS)[number];

/**
 * A constellation of unit mean energy, as independent digits: a PAM on each axis (BPSK: the real axis only),
 * or one digit on both axes (8-PSK). Value i of a digit carries the Gray label of i, high bit first.
 */
export interface Constellation {
  name: Modulation;
  bitsPerSymbol: number;
  bitsPerDigit: number;
  /** For each digit of a symbol, the axes it sets: 0 real, 1 imaginary. */
  digitAxes: number[][];
  /** [value][axis of the digit]; a PAM's levels rise evenly. */
  alphabet: number[][];
  /** Indexed by the symbol's bits, first bit highest. */
  points: Complex[];
}

export function grayLabel(value: number): number {
  return value ^ (value >> 1);
}

/** The bits that differ between the labels of two levels. */
export function wrongBits(sent: number, decided: number): number {
  let count = 0;
  for (let rest = grayLabel(sent) ^ grayLabel(decided); rest > 0; rest &= rest - 1) count++;
  return count;
}

function build(name: Modulation, digitAxes: number[][], alphabet: number[][]): Constellation {
  const bitsPerDigit = Math.log2(alphabet.length);
  const byLabel: number[][] = [];
  alphabet.forEach((coordinates, value) => (byLabel[grayLabel(value)] = coordinates));
  const points =
    digitAxes.length === 2
      ? byLabel.flatMap(([re]) => byLabel.map(([im]): Complex => [re, im]))
      : byLabel.map(([re, im = 0]): Complex => [re, im]);
  return { name, bitsPerSymbol: bitsPerDigit * digitAxes.length, bitsPerDigit, digitAxes, alphabet, points };
}

function squareQam(name: Modulation, levels: number): Constellation {
  const halfStep = Math.sqrt(3 / (2 * (levels * levels - 1)));
  const alphabet = Array.from({ length: levels }, (_, value) => [(2 * value + 1 - levels) * halfStep]);
  return build(name, [[0], [1]], alphabet);
}

export const CONSTELLATIONS: Readonly<Record<Modulation, Constellation>> = {
  bpsk: build('bpsk', [[0]], [[-1], [1]]),
  qpsk: squareQam('qpsk', 2),
  '8psk': build(
    '8psk',
    [[0, 1]],
    Array.from({ length: 8 }, (_, value) => [
      Math.cos((value * Math.PI) / 4),
      Math.sin((value * Math.PI) / 4),
    ]),
  ),
  '16qam': squareQam('16qam', 4),
  '64qam': squareQam('64qam', 8),
  '256qam': squareQam('256qam', 16),
};

export function parseModulation(text: string): Modulation {
  return chooseName('constellation', text, MODULATIONS, {
    '2psk': 'bpsk',
    '4qam': 'qpsk',
    '4psk': 'qpsk',
    qam4: 'qpsk',
    psk8: '8psk',
    qam16: '16qam',
    qam64: '64qam',
    qam256: '256qam',
  });
}
