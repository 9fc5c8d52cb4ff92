import { defineKernel } from '../kernels.js';

interface MovingFilterRun {
  input: Float32Array;
  start: number;
  count: number;
  tapCount: number;
  /** [t][tap re, tap im, slope re, slope im]. */
  taps: Float32Array;
  elapsed: number;
  output: Float32Array;
  to: number;
}

/** output[to + n] += Σ_t (tap_t + (elapsed + n)·slope_t)·input[start + n + t], all complex. */
export const addFiltered = defineKernel(
  'addFiltered',
  ({ input, start, count, tapCount, taps, elapsed, output, to }: MovingFilterRun): void => {
    for (let n = 0; n < count; n++) {
      let sumRe = 0;
      let sumIm = 0;
      for (let tap = 0, at = 2 * (start + n); tap < 4 * tapCount; tap += 4, at += 2) {
        const re = taps[tap] + (elapsed + n) * taps[tap + 2];
        const im = taps[tap + 1] + (elapsed + n) * taps[tap + 3];
        sumRe += re * input[at] - im * input[at + 1];
        sumIm += re * input[at + 1] + im * input[at];
      }
      output[2 * (to + n)] += sumRe;
      output[2 * (to + n) + 1] += sumIm;
    }
  },
  (native) =>
    ({ input, start, count, tapCount, taps, elapsed, output, to }) =>
      native(input, start, count, tapCount, taps, elapsed, output, to),
);
