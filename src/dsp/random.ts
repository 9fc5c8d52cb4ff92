import seedrandom from 'seedrandom';

export type Seed = number | string;

/** Four 32-bit words for a seed and a purpose. Different purposes give independent streams. */
export function deriveKey(seed: Seed, purpose: string): Uint32Array {
  const source = seedrandom(`${seed}/${purpose}\0`);
  return Uint32Array.from({ length: 4 }, () => source.int32());
}

/** The sfc32 generator, keyed by seedrandom. */
export class Random {
  private readonly state: Int32Array;

  constructor(seed: Seed, purpose: string = '') {
    this.state = Int32Array.from(deriveKey(seed, purpose));
  }

  uint32(): number {
    const state = this.state;
    const result = (state[0] + state[1] + state[3]++) | 0;
    state[0] = state[1] ^ (state[1] >>> 9);
    state[1] = state[2] + (state[2] << 3);
    state[2] = ((state[2] << 21) | (state[2] >>> 11)) + result;
    return result >>> 0;
  }

  /** Uniform, strictly between 0 and 1. */
  uniform(): number {
    return (this.uint32() + 0.5) / 2 ** 32;
  }

  below(limit: number): number {
    return Math.floor(this.uniform() * limit);
  }

  /** Zero mean, unit variance. */
  gaussian(): number {
    return Math.sqrt(-2 * Math.log(this.uniform())) * Math.cos(2 * Math.PI * this.uniform());
  }

  bytes(count: number): Uint8Array {
    const bytes = new Uint8Array(count);
    for (let i = 0; i < count; i++) bytes[i] = this.uint32() >>> 24;
    return bytes;
  }
}
