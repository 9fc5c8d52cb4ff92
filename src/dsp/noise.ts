import { defineKernel } from './kernels.js';
import { deriveKey, type Seed } from './random.js';

/** MurmurHash3's finaliser: every bit in changes half the bits out. */
export function mixBits(word: number): number {
  word = Math.imul(word ^ (word >>> 16), 0x85ebca6b);
  word = Math.imul(word ^ (word >>> 13), 0xc2b2ae35);
  return word ^ (word >>> 16);
}

/** Adds `count` Gaussian pairs by Box and Muller. Pair i depends on `key` and `first + i` alone. */
export const addGaussianPairs = defineKernel(
  'addGaussianPairs',
  (key: Uint32Array, first: number, count: number, sigma: number, target: Float32Array): void => {
    for (let i = 0; i < count; i++) {
      const keyed = mixBits((first + i) ^ key[0]);
      const radius =
        sigma * Math.sqrt(-2 * Math.log(((mixBits((keyed + key[1]) | 0) >>> 1) + 0.5) / 2 ** 31));
      const angleRad = (2 * Math.PI * mixBits((keyed ^ key[2]) | 0)) / 2 ** 32;
      target[2 * i] += radius * Math.cos(angleRad);
      target[2 * i + 1] += radius * Math.sin(angleRad);
    }
  },
);

const PAIRS_PER_KEY = 2 ** 30;

/** White Gaussian noise in bulk, out to 6.6 sigma. The values do not depend on how the calls are cut. */
export class GaussianNoise {
  private key: Uint32Array;
  private keysUsed = 0;
  private pairsUsed = 0;

  constructor(
    private readonly seed: Seed,
    private readonly purpose: string,
  ) {
    this.key = deriveKey(seed, `${purpose} 0`);
  }

  /** Adds noise of standard deviation `sigma` to each entry of `target`, whose length must be even. */
  add(target: Float32Array, sigma: number): void {
    if (target.length % 2 !== 0) throw new RangeError('noise comes in pairs');
    const count = Math.min(target.length / 2, PAIRS_PER_KEY - this.pairsUsed);
    addGaussianPairs(this.key, this.pairsUsed, count, sigma, target);
    this.pairsUsed += count;
    if (this.pairsUsed < PAIRS_PER_KEY) return;
    this.key = deriveKey(this.seed, `${this.purpose} ${++this.keysUsed}`);
    this.pairsUsed = 0;
    this.add(target.subarray(2 * count), sigma);
  }
}
