import type { Complex } from '../../dsp/complex.js';
import type { HeldSamples } from '../sample-history.js';
import { type Dc, sumBlocks, SUMS_PER_BLOCK } from '../sample-statistics.js';
import type { AntennaLevels } from './antenna-levels.js';

/** `count` samples from the position `start`, which repeat after `lagSamples`. */
export interface RepeatingStretch {
  start: number;
  count: number;
  lagSamples: number;
}

const sums = new Float32Array(SUMS_PER_BLOCK);

/** Σ x[n + lag]·x*[n] on one antenna. */
export function laggedProduct(
  history: HeldSamples,
  rx: number,
  dc: Dc,
  { start, count, lagSamples }: RepeatingStretch,
): Complex {
  const block = { start: start - history.first, length: count - lagSamples, blocks: 1, lag: lagSamples };
  sumBlocks(history.antennas[rx], block, dc, sums);
  return [sums[3], sums[4]];
}

/**
 * A repeating signal gains a phase of 2π·cfo·lag over the lag (Moose 1994). That gives the offset but for whole
 * cycles per lag, which are taken from the rough one.
 */
export function refineCarrierOffset(
  history: HeldSamples,
  levels: AntennaLevels[],
  stretch: RepeatingStretch,
  roughCyclesPerSample: number,
): number {
  let re = 0;
  let im = 0;
  levels.forEach((antenna, rx) => {
    if (!(antenna.power > 0)) return;
    const product = laggedProduct(history, rx, antenna, stretch);
    re += product[0] / antenna.power;
    im += product[1] / antenna.power;
  });
  const errorCycles = Math.atan2(im, re) / (2 * Math.PI) - roughCyclesPerSample * stretch.lagSamples;
  return roughCyclesPerSample + (errorCycles - Math.round(errorCycles)) / stretch.lagSamples;
}
