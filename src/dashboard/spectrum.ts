import { Fft } from '../dsp/fft.js';

const BINS = 256;
const AVERAGES = 48;
export const SPECTRUM_SAMPLES = BINS * AVERAGES;

const HANN = Float64Array.from({ length: BINS }, (_, n) => Math.sin((Math.PI * n) / BINS) ** 2);

/** Welch's estimate in dBFS per bin, lowest frequency first. A full-scale tone reads 0. */
export function powerSpectrumDb(samples: Float32Array): Float32Array {
  const fft = Fft.ofSize(BINS);
  const powers = new Float64Array(BINS);
  const runs = Math.floor(samples.length / (2 * BINS));
  for (let run = 0; run < runs; run++) {
    for (let i = 0; i < 2 * BINS; i++) fft.values[i] = HANN[i >> 1] * samples[2 * BINS * run + i];
    fft.forward();
    for (let bin = 0; bin < BINS; bin++)
      powers[bin ^ (BINS / 2)] += fft.values[2 * bin] ** 2 + fft.values[2 * bin + 1] ** 2;
  }
  return Float32Array.from(
    powers,
    (power) =>
      10 * Math.log10(1e-20 + (Number.isFinite(power) ? power : 0) / (Math.max(1, runs) * (BINS / 2) ** 2)),
  );
}
