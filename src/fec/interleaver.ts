import { planeStride } from '../dsp/planes.js';

function greatestCommonDivisor(a: number, b: number): number {
  return b === 0 ? a : greatestCommonDivisor(b, a % b);
}

// Multiples of the golden section spread round a circle more evenly than those of any other step.
function goldenStep(size: number): number {
  return Math.floor((382 * size) / 1000);
}

function coprimeGoldenStep(size: number): number {
  let step = goldenStep(size);
  while (greatestCommonDivisor(size, step) !== 1) step++;
  return step;
}

/** A cell is one bit of the codewords of one block. From one coded bit to the next, cell and subcarrier take these steps. */
export function interleaverSteps(
  subcarriers: number,
  blocks: number,
  bitsPerCodeword: number,
): { subcarrierStep: number; cellStep: number } {
  return {
    subcarrierStep: coprimeGoldenStep(subcarriers),
    cellStep: bitsPerCodeword * goldenStep(blocks) + coprimeGoldenStep(bitsPerCodeword),
  };
}

/**
 * Where each coded bit of a frame goes, as an index into planes [bit of the codeword] of `blocks` × `subcarriers`
 * codewords. From one bit to the next the subcarrier, the block and the bit's place in the codeword all jump.
 */
export function interleaverOrder(subcarriers: number, blocks: number, bitsPerCodeword: number): Int32Array {
  const stride = planeStride(subcarriers * blocks);
  const cells = blocks * bitsPerCodeword;
  const { subcarrierStep, cellStep } = interleaverSteps(subcarriers, blocks, bitsPerCodeword);
  const order = new Int32Array(subcarriers * cells);
  for (let i = 0; i < order.length; i++) {
    const turn = i % subcarriers;
    const cell = (Math.floor(i / subcarriers) + turn * cellStep) % cells;
    const codeword =
      Math.floor(cell / bitsPerCodeword) * subcarriers + ((turn * subcarrierStep) % subcarriers);
    order[i] = (cell % bitsPerCodeword) * stride + codeword;
  }
  return order;
}

/**
 * The same for bits in `bitsPerDigit` equal runs: run r goes to bit r of the first `usedDigits` digits, which are
 * interleaved as the bits are above. The places that are left follow, digit by digit.
 */
export function rankedOrder(
  subcarriers: number,
  blocks: number,
  digitsPerCodeword: number,
  bitsPerDigit: number,
  usedDigits: number,
): Int32Array {
  const stride = planeStride(subcarriers * blocks);
  const digits = interleaverOrder(subcarriers, blocks, digitsPerCodeword);
  const order = new Int32Array(bitsPerDigit * digits.length);
  digits.forEach((place, i) => {
    const firstBit = Math.floor(place / stride) * bitsPerDigit * stride + (place % stride);
    for (let bit = 0; bit < bitsPerDigit; bit++)
      order[i < usedDigits ? bit * usedDigits + i : bitsPerDigit * i + bit] = firstBit + bit * stride;
  });
  return order;
}
