/** One array per antenna, all of one length, each holding I, Q, I, Q, … Full scale is ±1. */
export type Samples = Float32Array[];

/** The length of a gap whose samples nobody counted. It stays so whatever counts are added to it. */
export const UNCOUNTED = Infinity;

export function allocateSamples(antennas: number, count: number): Samples {
  return Array.from({ length: antennas }, () => new Float32Array(2 * count));
}

export function sampleCount(samples: Samples): number {
  return samples[0].length / 2;
}

/** A view, not a copy. */
export function sliceSamples(samples: Samples, start: number, end: number = sampleCount(samples)): Samples {
  // Once optimised, `map` gives another kind of array, and every function that reads it is compiled again.
  const views: Samples = [];
  for (const antenna of samples) views.push(antenna.subarray(2 * start, 2 * end));
  return views;
}

export function joinSamples(blocks: Samples[]): Samples {
  const total = blocks.reduce((sum, block) => sum + sampleCount(block), 0);
  const joined = allocateSamples(blocks[0].length, total);
  let offset = 0;
  for (const block of blocks) {
    block.forEach((antenna, index) => joined[index].set(antenna, offset));
    offset += block[0].length;
  }
  return joined;
}

export function powerFromDb(decibels: number): number {
  return 10 ** (decibels / 10);
}

export function dbFromPower(power: number): number {
  return 10 * Math.log10(power);
}
