import { defineKernel } from '../dsp/kernels.js';
import { planeStride } from '../dsp/planes.js';
import type { Scheme } from './scheme.js';

/** X = Σ s_k·W_k. Planes [bit of the codeword] of 0 or 1 in; planes [slot][antenna][re, im] out. */
export const encodeCodewords = defineKernel(
  'encodeCodewords',
  ({ shape, weights, alphabet }: Scheme, bits: Uint8Array, count: number, entries: Float32Array): void => {
    const [slots, antennas, digits, realsPerDigit, bitsPerDigit] = shape;
    const stride = planeStride(count);
    const planes = 2 * slots * antennas;
    const symbols = new Float64Array(digits * realsPerDigit);
    for (let n = 0; n < count; n++) {
      for (let digit = 0; digit < digits; digit++) {
        // Undoing the Gray label: each bit of the value is the parity of the label's bits so far.
        let value = 0;
        for (let bit = 0; bit < bitsPerDigit; bit++) {
          value = 2 * value + ((value ^ bits[(digit * bitsPerDigit + bit) * stride + n]) & 1);
        }
        for (let axis = 0; axis < realsPerDigit; axis++) {
          symbols[digit * realsPerDigit + axis] = alphabet[value * realsPerDigit + axis];
        }
      }
      for (let plane = 0; plane < planes; plane++) {
        let sum = 0;
        for (let real = 0; real < symbols.length; real++)
          sum += symbols[real] * weights[real * planes + plane];
        entries[plane * stride + n] = sum;
      }
    }
  },
  (native) =>
    ({ shape, weights, alphabet }, bits, count, entries) =>
      native(shape, weights, alphabet, bits, count, entries),
);
