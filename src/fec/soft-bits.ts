import { defineKernel } from '../dsp/kernels.js';
import { planeStride } from '../dsp/planes.js';

/** Keeps the native Viterbi decoder's metrics within 16 bits. */
export const LARGEST_SOFT = 63;
/** Half of the range: clipping most soft bits would make them hard decisions. */
export const LARGEST_MEAN_SOFT = 32;

/**
 * Planes of bit metrics to bytes of magnitude 1 to 63, so the sign always survives. They are multiplied by
 * `largestScale`, or by less if their mean magnitude would pass a `largestMean` under 63.
 */
export const quantiseSoftBits = defineKernel(
  'quantiseSoftBits',
  (
    metrics: Float32Array,
    planes: number,
    count: number,
    largestScale: number,
    largestMean: number,
    soft: Int8Array,
  ): void => {
    const stride = planeStride(count);
    let total = 0;
    for (let first = 0; first < planes * stride && largestMean < LARGEST_SOFT; first += stride) {
      for (let i = first; i < first + count; i++) total += Math.abs(metrics[i]);
    }
    const scale = Math.min(largestScale, (largestMean * planes * count) / total);
    for (let first = 0; first < planes * stride; first += stride) {
      for (let i = first; i < first + count; i++) {
        const magnitude = Math.min(LARGEST_SOFT, Math.round(Math.abs(metrics[i]) * scale)) || 1;
        soft[i] = metrics[i] < 0 ? -magnitude : magnitude;
      }
    }
  },
);

/** Steps per nat of log-likelihood ratio: fine enough to cost nothing, and saturating at 10 nats. */
export const SOFT_STEPS_PER_NAT = 6;

/** target[i] = source[order[i]], or 0 where order[i] is −1: interleaving and puncturing, either way. */
export const gatherBytes = defineKernel(
  'gatherBytes',
  (source: Int8Array | Uint8Array, order: Int32Array, target: Int8Array | Uint8Array): void => {
    for (let i = 0; i < order.length; i++) target[i] = order[i] < 0 ? 0 : source[order[i]];
  },
);

/** Soft bits that were sent more than once: place i carries bit `order[i]`, or none at −1, plus the bit `flips[i]`. */
export const sumCopies = defineKernel(
  'sumCopies',
  (metrics: Float32Array, order: Int32Array, flips: Uint8Array, sums: Float32Array): void => {
    sums.fill(0);
    for (let i = 0; i < order.length; i++)
      if (order[i] >= 0) sums[order[i]] += (1 - 2 * flips[i]) * metrics[i];
  },
);

/** Masks of a word that holds four bytes. */
const LOWEST_BITS = 0x01010101;
const ALL_BUT_SIGNS = 0x7f7f7f7f;

/**
 * How many of `count` soft bits contradict the coded bits. One of zero was not sent, and does not count.
 * Takes four at a time, so both arrays must start their buffers and have three spare entries.
 */
export function countWrongSigns(soft: Int8Array, coded: Uint8Array, count: number): number {
  const words = Math.ceil(count / 4);
  const softWords = new Int32Array(soft.fill(0, count, 4 * words).buffer, 0, words);
  const codedWords = new Int32Array(coded.buffer, 0, words);
  let errors = 0;
  for (let i = 0; i < words; i++) {
    // Each of these has its answer in the lowest bit of each byte. Adding 127 carries unless the byte is zero.
    const decided = softWords[i] >> 7;
    const wasSent = ((softWords[i] & ALL_BUT_SIGNS) + ALL_BUT_SIGNS) >> 7;
    const isWrong = (decided ^ codedWords[i]) & wasSent & LOWEST_BITS;
    // The product's highest byte is the sum of all four.
    errors += Math.imul(isWrong, LOWEST_BITS) >> 24;
  }
  return errors;
}
