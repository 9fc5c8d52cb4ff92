import { defineKernel } from '../../dsp/kernels.js';
import { LARGEST_SOFT } from '../soft-bits.js';
import { parity } from './encoder.js';

const STATES = 64;
/** Lower than a path from the zero state can fall in the six steps that reach every state. */
const NOT_A_START = -8000;

/**
 * States are labelled in place: bit (t mod 6) of a state holds input bit t. A step then pairs each state with
 * the one that differs in that bit. Both generators tap the newest and the oldest bit, so staying and
 * crossing send opposite bits. Entry [phase][state] has the two bits sent by staying.
 */
const STAYING_BITS = Array.from({ length: 6 }, (_, phase) => {
  const taps = (...delays: number[]): number =>
    delays.reduce((mask, delay) => mask | (1 << ((phase + 6 - delay) % 6)), 0);
  return Uint8Array.from(
    { length: STATES },
    (_, state) => parity(state & taps(2, 3, 5)) + 2 * parity(state & taps(1, 2, 3)),
  );
});

/**
 * Decodes `steps` input bits of the K = 7 code that start and end in the zero state, to a codeword of the best score.
 * The score of coded bits c is Σ (1 − 2c)·soft (Viterbi 1967).
 * `soft` holds two values a step, positive for a 0 and saturating at ±63, zero for a punctured bit. `bytes` gets the bits low bit first.
 */
export const decodeViterbi = defineKernel(
  'decodeViterbi',
  (soft: Int8Array, steps: number, bytes: Uint8Array): void => {
    const crossed = new Uint8Array(steps * STATES);
    const metrics = new Int32Array(STATES).fill(NOT_A_START, 1);
    const branches = new Int32Array(4);
    for (let step = 0; step < steps; step++) {
      const [bit, staying] = [1 << (step % 6), STAYING_BITS[step % 6]];
      const a = Math.max(-LARGEST_SOFT, Math.min(LARGEST_SOFT, soft[2 * step]));
      const b = Math.max(-LARGEST_SOFT, Math.min(LARGEST_SOFT, soft[2 * step + 1]));
      branches[3] = -(branches[0] = a + b);
      branches[1] = -(branches[2] = a - b);
      for (let low = 0; low < STATES; low = (low + bit + 1) & ~bit) {
        const high = low | bit;
        const branch = branches[staying[low]];
        // Negative when crossing is better; the sign bit picks without a branch.
        const lowLead = metrics[low] - metrics[high] + 2 * branch;
        const highLead = metrics[high] - metrics[low] + 2 * branch;
        metrics[low] += branch - (lowLead & (lowLead >> 31));
        metrics[high] += branch - (highLead & (highLead >> 31));
        crossed[step * STATES + low] = lowLead >>> 31;
        crossed[step * STATES + high] = highLead >>> 31;
      }
    }
    bytes.fill(0, 0, Math.ceil(steps / 8));
    for (let step = steps - 1, state = 0; step >= 0; step--) {
      bytes[step >> 3] |= ((state >> (step % 6)) & 1) << (step & 7);
      state ^= crossed[step * STATES + state] << (step % 6);
    }
  },
);
