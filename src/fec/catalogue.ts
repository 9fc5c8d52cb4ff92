import { chooseName } from '../base/names.js';
import { convolutional } from './convolutional/convolutional.js';
import type { Fec } from './fec.js';
import { ldpc } from './ldpc/ldpc.js';
import { uncoded } from './uncoded.js';

/** A row's place is its number in a frame's header, so new rows go last. */
export const FECS = {
  none: uncoded,
  '1/2': convolutional('1/2'),
  '2/3': convolutional('2/3'),
  '3/4': convolutional('3/4'),
  '5/6': convolutional('5/6'),
  'ldpc-1/2': ldpc(1, 2),
  'ldpc-2/3': ldpc(2, 3),
  'ldpc-3/4': ldpc(3, 4),
  'ldpc-5/6': ldpc(5, 6),
} satisfies Record<string, Fec>;

export type FecRate = keyof typeof FECS;
export const FEC_RATES = Object.keys(FECS) as readonly FecRate[];

const ALIASES: Record<string, FecRate> = {
  off: 'none',
  uncoded: 'none',
  '0.5': '1/2',
  '0.75': '3/4',
  ldpc: 'ldpc-1/2',
  'ldpc-0.5': 'ldpc-1/2',
  'ldpc-0.75': 'ldpc-3/4',
};

export function parseFecRate(text: string): FecRate {
  return chooseName('FEC rate', text, FEC_RATES, ALIASES);
}
