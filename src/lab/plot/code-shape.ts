import type { SpaceTimeCode } from '../../stbc/code.js';
import { CONSTELLATIONS, type Modulation } from '../../stbc/constellation.js';

/** What a reader must know of two codes to tell whether a comparison of them is fair. */
export interface CodeShape {
  txAntennas: number;
  slots: number;
  /** With the constellation in use, before any FEC is taken off. */
  bitsPerSlot: number;
}

export const SHAPE_HEADER = ['Antennas × slots', 'Bits/slot'];
export const SHAPE_COLUMNS = ['txAntennas', 'slots', 'bitsPerSlot'] as const;

export function shapeOf({ txAntennas, slots, symbols }: SpaceTimeCode, modulation: Modulation): CodeShape {
  return { txAntennas, slots, bitsPerSlot: (symbols * CONSTELLATIONS[modulation].bitsPerSymbol) / slots };
}

export const formatBitsPerSlot = (bitsPerSlot: number): string => String(Number(bitsPerSlot.toFixed(3)));

/** The cells under `SHAPE_HEADER`, empty for what is not known. */
export function shapeCells({ txAntennas, slots, bitsPerSlot }: Partial<CodeShape>): [string, string] {
  return [
    txAntennas === undefined || slots === undefined ? '' : `${txAntennas}×${slots}`,
    bitsPerSlot === undefined ? '' : formatBitsPerSlot(bitsPerSlot),
  ];
}

/** For a legend, where a bare "2×2" would be read as transmit by receive antennas. */
export function describeShape({ txAntennas, slots, bitsPerSlot }: Partial<CodeShape>): string {
  const size = slots && `${txAntennas} Tx × ${slots} ${slots === 1 ? 'slot' : 'slots'}`;
  return [size, bitsPerSlot && `${formatBitsPerSlot(bitsPerSlot)} bit/slot`].filter(Boolean).join(', ');
}
