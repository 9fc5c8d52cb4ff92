import { mixBits } from '../dsp/noise.js';
import { deriveKey, type Seed } from '../dsp/random.js';

/** Payloads that follow from a seed and a sequence number, so that a distant receiver can count bit errors. */
export class TestData {
  private readonly key: number;

  constructor(seed: Seed) {
    this.key = deriveKey(seed, 'test data')[0];
  }

  /** Word i is MurmurHash3's finaliser on key + sequence·2^16 + i, low byte first. */
  payload(sequence: number, count: number): Uint8Array {
    const words = new Int32Array(Math.ceil(count / 4));
    const first = (this.key + (sequence << 16)) | 0;
    for (let i = 0; i < words.length; i++) words[i] = mixBits((first + i) | 0);
    return new Uint8Array(words.buffer, 0, count);
  }
}

export function countBitErrors(a: Uint8Array, b: Uint8Array): number {
  let errors = 0;
  for (let i = 0; i < a.length; i++) {
    for (let difference = a[i] ^ b[i]; difference !== 0; difference &= difference - 1) errors++;
  }
  return errors;
}
