import { Fft } from '../dsp/fft.js';
import { defineKernel } from '../dsp/kernels.js';

/** Fills the transform with gain·(x[start + n] − dc)·exp(−2πj·cfo·n). */
export function loadWindow(
  fft: Fft,
  samples: Float32Array,
  start: number,
  dcRe: number,
  dcIm: number,
  gain: number,
  cfoCyclesPerSample: number,
): void {
  const [stepRe, stepIm] = [
    Math.cos(2 * Math.PI * cfoCyclesPerSample),
    -Math.sin(2 * Math.PI * cfoCyclesPerSample),
  ];
  let [turnRe, turnIm] = [gain, 0];
  for (let i = 0; i < fft.values.length; i += 2) {
    const re = samples[2 * start + i] - dcRe;
    const im = samples[2 * start + i + 1] - dcIm;
    fft.values[i] = re * turnRe - im * turnIm;
    fft.values[i + 1] = re * turnIm + im * turnRe;
    const nextRe = turnRe * stepRe - turnIm * stepIm;
    turnIm = turnRe * stepIm + turnIm * stepRe;
    turnRe = nextRe;
  }
}

/**
 * Transforms `count` windows of samples. `places` holds each one's first sample and the offset of its row in
 * `planes`; `turns` holds its phase and its phase step per subcarrier, in cycles, which are removed.
 * A row has one entry per listed subcarrier, with the imaginary parts `imagOffset` later.
 */
export const demodulateSymbols = defineKernel(
  'demodulateSymbols',
  (
    fftSize: number,
    subcarriers: Int32Array,
    count: number,
    places: Int32Array,
    turns: Float32Array,
    samples: Float32Array,
    dcRe: number,
    dcIm: number,
    gain: number,
    cfoCyclesPerSample: number,
    planes: Float32Array,
    imagOffset: number,
  ): void => {
    const fft = Fft.ofSize(fftSize);
    for (let symbol = 0; symbol < count; symbol++) {
      loadWindow(fft, samples, places[2 * symbol], dcRe, dcIm, gain, cfoCyclesPerSample);
      fft.forward();
      const row = places[2 * symbol + 1];
      for (let column = 0; column < subcarriers.length; column++) {
        const angleRad = -2 * Math.PI * (turns[2 * symbol] + turns[2 * symbol + 1] * subcarriers[column]);
        const [cos, sin] = [Math.cos(angleRad), Math.sin(angleRad)];
        const bin = 2 * (subcarriers[column] & (fftSize - 1));
        planes[row + column] = fft.values[bin] * cos - fft.values[bin + 1] * sin;
        planes[row + column + imagOffset] = fft.values[bin] * sin + fft.values[bin + 1] * cos;
      }
    }
  },
);

/**
 * The reverse: for each place, writes `length` samples gain·Σ X_k·exp(2πj·k·(n − delaySamples)/fftSize).
 * A cyclic prefix of P samples is a delay of P and a length of fftSize + P; more delay is a cyclic shift.
 */
export const modulateSymbols = defineKernel(
  'modulateSymbols',
  (
    fftSize: number,
    subcarriers: Int32Array,
    count: number,
    places: Int32Array,
    planes: Float32Array,
    imagOffset: number,
    gain: number,
    delaySamples: number,
    length: number,
    samples: Float32Array,
  ): void => {
    const fft = Fft.ofSize(fftSize);
    for (let symbol = 0; symbol < count; symbol++) {
      const [start, row] = [places[2 * symbol], places[2 * symbol + 1]];
      fft.values.fill(0);
      for (let column = 0; column < subcarriers.length; column++) {
        const bin = 2 * (subcarriers[column] & (fftSize - 1));
        fft.values[bin] = gain * planes[row + column];
        fft.values[bin + 1] = gain * planes[row + column + imagOffset];
      }
      fft.inverse();
      for (let n = 0; n < length; n++) {
        const from = 2 * ((n - delaySamples) & (fftSize - 1));
        samples[2 * (start + n)] = fft.values[from];
        samples[2 * (start + n) + 1] = fft.values[from + 1];
      }
    }
  },
);
