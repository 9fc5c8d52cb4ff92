// The short-time spectrum in which interference is found and taken out. Bins are in the transform's order.
import { Fft } from '../../dsp/fft.js';
import { defineKernel } from '../../dsp/kernels.js';
import type { Complex } from '../../dsp/complex.js';

/** A tone takes about 1 % of the band with it, and a hop is followed within this many samples. */
export const WINDOW_SAMPLES = 1024;
export const HOP_SAMPLES = WINDOW_SAMPLES / 2;
/** A decision rests on this many windows, each a hop after the last. */
export const WINDOWS_AVERAGED = 3;
export const BINS_PER_GROUP = 16;

/** Vorbis's window. Its square adds up to 1 at half overlap, and its sidelobes fall by 18 dB an octave. */
export const TAPER = Float32Array.from({ length: WINDOW_SAMPLES }, (_, n) =>
  Math.sin((Math.PI / 2) * Math.sin((Math.PI * (n + 0.5)) / WINDOW_SAMPLES) ** 2),
);

/** `spectrum` gets the transform of taper·(x − dc) as a real and an imaginary plane, and `powers` its squared size. */
export const analyseWindow = defineKernel(
  'analyseWindow',
  (
    taper: Float32Array,
    samples: Float32Array,
    start: number,
    [dcRe, dcIm]: Complex,
    spectrum: Float32Array,
    powers: Float32Array,
  ): void => {
    const size = taper.length;
    const fft = Fft.ofSize(size);
    for (let n = 0; n < size; n++) {
      fft.values[2 * n] = taper[n] * (samples[2 * (start + n)] - dcRe);
      fft.values[2 * n + 1] = taper[n] * (samples[2 * (start + n) + 1] - dcIm);
    }
    fft.forward();
    for (let bin = 0; bin < size; bin++) {
      const [re, im] = [fft.values[2 * bin], fft.values[2 * bin + 1]];
      spectrum[bin] = re;
      spectrum[size + bin] = im;
      powers[bin] = re * re + im * im;
    }
  },
  (native) => (taper, samples, start, dc, spectrum, powers) =>
    native(taper, samples, start, dc[0], dc[1], spectrum, powers),
);

const NEIGHBOUR_WEIGHTS = [1, 2, 3, 2, 1];
const WEIGHT_SUM = 9;

/** `smoothed` gets the mean of three windows' `powers` and of neighbouring bins; `groups` its mean in each 16 bins. */
export const smoothPowers = defineKernel(
  'smoothPowers',
  (powers: Float32Array, smoothed: Float32Array, groups: Float32Array): void => {
    const size = smoothed.length;
    groups.fill(0);
    for (let bin = 0; bin < size; bin++) {
      let sum = 0;
      for (let tap = 0; tap < NEIGHBOUR_WEIGHTS.length; tap++) {
        const other = (bin + tap - 2 + size) % size;
        sum += NEIGHBOUR_WEIGHTS[tap] * (powers[other] + powers[size + other] + powers[2 * size + other]);
      }
      smoothed[bin] = sum / (WEIGHT_SUM * WINDOWS_AVERAGED);
      groups[Math.floor(bin / BINS_PER_GROUP)] += smoothed[bin] / BINS_PER_GROUP;
    }
  },
);

/** Takes the given share of each bin of `spectrum` out of `samples`, tapered once more. */
export const subtractShares = defineKernel(
  'subtractShares',
  (taper: Float32Array, spectrum: Float32Array, shares: Float32Array, samples: Float32Array): void => {
    const size = taper.length;
    const fft = Fft.ofSize(size);
    for (let bin = 0; bin < size; bin++) {
      fft.values[2 * bin] = shares[bin] * spectrum[bin];
      fft.values[2 * bin + 1] = shares[bin] * spectrum[size + bin];
    }
    fft.inverse();
    for (let i = 0; i < 2 * size; i++) samples[i] -= (taper[i >> 1] * fft.values[i]) / size;
  },
);
