import { Scratch } from '../../dsp/planes.js';
import { sampleCount, type Samples } from '../../dsp/samples.js';
import { NO_DC, sumBlocks, SUMS_PER_BLOCK } from '../../ofdm/sample-statistics.js';

export const BLOCK_SAMPLES = 256;
/** A block this many times as strong as the quiet ones holds something. */
const BURST_OVER_FLOOR = 4;
const FLOOR_QUANTILE = 0.03;
/** Kept on each side of the bursts, for the receiver and its filters. */
const MARGIN_BLOCKS = 8;
/** Below this share of the energy, what is left after removing DC is rounding error. */
const LEAST_VARIANCE_SHARE = 1e-5;

const scratch = new Scratch(Float32Array);

/** The power of each whole block without its DC, on the strongest antenna. A block that holds no numbers has none. */
export function blockPowers(samples: Samples, length: number = BLOCK_SAMPLES): Float32Array {
  const blocks = Math.floor(sampleCount(samples) / length);
  const powers = new Float32Array(blocks);
  const sums = scratch.atLeast(SUMS_PER_BLOCK * blocks);
  for (const antenna of blocks > 0 ? samples : []) {
    sumBlocks(antenna, { start: 0, length, blocks, lag: 0 }, NO_DC, sums);
    for (let block = 0, at = 0; block < blocks; block++, at += SUMS_PER_BLOCK) {
      const energy = sums[at + 2];
      const varying = energy - (sums[at] ** 2 + sums[at + 1] ** 2) / length;
      if (varying > LEAST_VARIANCE_SHARE * energy) powers[block] = Math.max(powers[block], varying / length);
    }
  }
  return powers;
}

export function largest(values: Float32Array): number {
  let most = 0;
  for (let i = 0; i < values.length; i++) if (values[i] > most) most = values[i];
  return most;
}

export function quantile(values: Float32Array, share: number): number {
  return values.slice().sort()[Math.min(values.length - 1, Math.floor(share * values.length))] ?? 0;
}

export interface Envelope {
  /** Of the strongest block. */
  peakPower: number;
  hasBursts: boolean;
  /** From a little before the first burst to a little after the last; all of a steady signal. */
  startSample: number;
  endSample: number;
}

export function envelopeOf(samples: Samples): Envelope {
  const powers = blockPowers(samples);
  const [floorPower, peakPower] = [quantile(powers, FLOOR_QUANTILE), largest(powers)];
  const threshold = Math.min(peakPower / 2, BURST_OVER_FLOOR * floorPower);
  // Two blocks in a row, since a click is no burst.
  const isLoud = (power: number, block: number): boolean =>
    power > threshold && powers[block + 1] > threshold;
  const [first, last] = [powers.findIndex(isLoud), powers.findLastIndex(isLoud)];
  return {
    peakPower,
    hasBursts: first >= 0 && peakPower > BURST_OVER_FLOOR * floorPower,
    startSample: Math.max(0, first - MARGIN_BLOCKS) * BLOCK_SAMPLES,
    endSample: last < 0 ? sampleCount(samples) : (last + 2 + MARGIN_BLOCKS) * BLOCK_SAMPLES,
  };
}
