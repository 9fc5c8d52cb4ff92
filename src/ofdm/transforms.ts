import { type Complex, ZERO } from '../dsp/complex.js';
import { Fft } from '../dsp/fft.js';
import { defineKernel } from '../dsp/kernels.js';
import type { OfdmGrid } from './numerology.js';
import type { Dc } from './sample-statistics.js';

type Subcarriers = Pick<OfdmGrid, 'fftSize' | 'subcarriers'>;

/** One antenna's samples x, to be read from some start as gain·(x[start + n] − dc)·exp(−2πj·cfo·n). */
export interface CorrectedSamples {
  samples: Float32Array;
  dc: Dc;
  gain: number;
  cfoCyclesPerSample: number;
}

/** The same with y = x − dc replaced by y + mirror·conj(y), which cancels an IQ image. */
interface BalancedSamples extends CorrectedSamples {
  mirror: Complex;
}

/** `count` OFDM symbols. Each is a row in `planes`, with an entry per column and the imaginary parts `imagOffset` later. */
export interface PlacedRows {
  count: number;
  /** For each symbol, its first sample and the offset of its row. */
  places: Int32Array;
  planes: Float32Array;
  imagOffset: number;
}

/** A cyclic prefix of P samples is a delay of P and a length of fftSize + P; more delay is a cyclic shift. */
interface SymbolOutput {
  samples: Float32Array;
  gain: number;
  delaySamples: number;
  length: number;
}

export function loadWindow(
  fft: Fft,
  source: CorrectedSamples,
  start: number,
  [mirrorRe, mirrorIm]: Complex = ZERO,
): void {
  const { samples, gain, cfoCyclesPerSample } = source;
  const { dcRe, dcIm } = source.dc;
  const [stepRe, stepIm] = [
    Math.cos(2 * Math.PI * cfoCyclesPerSample),
    -Math.sin(2 * Math.PI * cfoCyclesPerSample),
  ];
  let [turnRe, turnIm] = [gain, 0];
  for (let i = 0; i < fft.values.length; i += 2) {
    const rawRe = samples[2 * start + i] - dcRe;
    const rawIm = samples[2 * start + i + 1] - dcIm;
    const re = rawRe + mirrorRe * rawRe + mirrorIm * rawIm;
    const im = rawIm + mirrorIm * rawRe - mirrorRe * rawIm;
    fft.values[i] = re * turnRe - im * turnIm;
    fft.values[i + 1] = re * turnIm + im * turnRe;
    const nextRe = turnRe * stepRe - turnIm * stepIm;
    turnIm = turnRe * stepIm + turnIm * stepRe;
    turnRe = nextRe;
  }
}

/**
 * Y_k = exp(−2πj·(phase + k·step))·Σ x[n]·exp(−2πj·k·n/fftSize), for the window at each place.
 * `turns` holds each symbol's phase and its step per subcarrier, in cycles.
 */
export const demodulateSymbols = defineKernel(
  'demodulateSymbols',
  (
    { fftSize, subcarriers }: Subcarriers,
    source: BalancedSamples,
    turns: Float32Array,
    { count, places, planes, imagOffset }: PlacedRows,
  ): void => {
    const fft = Fft.ofSize(fftSize);
    for (let symbol = 0; symbol < count; symbol++) {
      loadWindow(fft, source, places[2 * symbol], source.mirror);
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
  (native) =>
    ({ fftSize, subcarriers }, { samples, dc, mirror, gain, cfoCyclesPerSample: cfo }, turns, rows) =>
      native(
        fftSize,
        subcarriers,
        rows.count,
        rows.places,
        turns,
        samples,
        dc.dcRe,
        dc.dcIm,
        gain,
        cfo,
        mirror[0],
        mirror[1],
        rows.planes,
        rows.imagOffset,
      ),
);

/** The reverse: at each place, writes `length` samples gain·Σ X_k·exp(2πj·k·(n − delaySamples)/fftSize). */
export const modulateSymbols = defineKernel(
  'modulateSymbols',
  (
    { fftSize, subcarriers }: Subcarriers,
    { count, places, planes, imagOffset }: PlacedRows,
    { samples, gain, delaySamples, length }: SymbolOutput,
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
  (native) =>
    (
      { fftSize, subcarriers },
      { count, places, planes, imagOffset },
      { samples, gain, delaySamples, length },
    ) =>
      native(fftSize, subcarriers, count, places, planes, imagOffset, gain, delaySamples, length, samples),
);

/** One symbol without a prefix, from the row at the start of `planes`. */
export function symbolOf(grid: Subcarriers, planes: Float32Array, imagOffset: number): Float32Array {
  const samples = new Float32Array(2 * grid.fftSize);
  const row = { count: 1, places: new Int32Array(2), planes, imagOffset };
  modulateSymbols(grid, row, { samples, gain: 1, delaySamples: 0, length: grid.fftSize });
  return samples;
}
