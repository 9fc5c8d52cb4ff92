import { defineKernel } from '../../dsp/kernels.js';
import { Scratch } from '../../dsp/planes.js';
import type { OfdmGrid } from '../numerology.js';
import type { HeldSamples } from '../sample-history.js';
import { type Dc, measureSpread } from '../sample-statistics.js';

/** One receive antenna's DC, signal and noise during a burst. Powers are per sample, with DC removed. */
export interface AntennaLevels extends Dc {
  /** How unsure the DC is. */
  dcVariance: number;
  /** Signal and noise together. */
  power: number;
  noisePower: number;
}

/** A stretch that is known to be silent and then periodic. */
export interface PreambleRegion {
  /** Where the periodic part starts. */
  start: number;
  silentSamples: number;
  /** Between the silence and the periodic part, where echoes blur the edge. */
  guardSamples: number;
  periodSamples: number;
  periods: number;
}

/** An SNR above 50 dB is treated as 50 dB, which keeps every later scale finite. */
const LEAST_NOISE_SHARE = 1e-5;

/** Keeps the fit finite when no carrier offset turns the DC, so that it cannot be told from the preamble. */
const LEAST_FIT_ENERGY = 1e-6;

const spread = new Float64Array(3);

/** Each antenna's mean and power. Until `refineLevels` has run, all of the power counts as noise. */
export function measureLevels(history: HeldSamples, start: number, count: number): AntennaLevels[] {
  // Once optimised, `map` gives another kind of array, and every function that reads it is compiled again.
  const levels: AntennaLevels[] = [];
  for (const samples of history.antennas) {
    measureSpread(samples, start - history.first, count, spread);
    const power = spread[2];
    levels.push({ dcRe: spread[0], dcIm: spread[1], dcVariance: power / count, power, noisePower: power });
  }
  return levels;
}

/** The gain that brings an antenna's noise to a power of 1 on every subcarrier. */
export function whiteningGain(grid: OfdmGrid, { noisePower }: AntennaLevels): number {
  return noisePower > 0 ? 1 / Math.sqrt(noisePower * grid.fftSize) : 0;
}

/** Per place in the period, and last for the silence: Σy (re, im) and Σg (re, im). */
const phaseSums = new Scratch(Float64Array);

/** The inner products that `projectPreamble` gives, in this order. */
const [YY, GG, YG_RE, YG_IM] = [0, 1, 2, 3];

/** Takes off the projections on a sum of samples, whose count is 1 / weight. */
function project(products: Float64Array, totals: Float64Array, at: number, weight: number): void {
  products[YY] -= weight * (totals[at] * totals[at] + totals[at + 1] * totals[at + 1]);
  products[GG] -= weight * (totals[at + 2] * totals[at + 2] + totals[at + 3] * totals[at + 3]);
  products[YG_RE] -= weight * (totals[at] * totals[at + 2] + totals[at + 1] * totals[at + 3]);
  products[YG_IM] -= weight * (totals[at + 1] * totals[at + 2] - totals[at] * totals[at + 3]);
}

/** A region by the index of its first silent sample. */
type PlacedRegion = Omit<PreambleRegion, 'start'> & { first: number };

/** The inner products of y and g (see `refineLevels`), once the periodic signal and the leakage are projected out. */
export const projectPreamble = defineKernel(
  'projectPreamble',
  (
    samples: Float32Array,
    region: PlacedRegion,
    { dcRe, dcIm }: Dc,
    cfoCyclesPerSample: number,
    products: Float64Array,
  ): void => {
    const { silentSamples, guardSamples, periodSamples, periods } = region;
    const count = silentSamples + periods * periodSamples;
    const stepRe = Math.cos(2 * Math.PI * cfoCyclesPerSample);
    const stepIm = -Math.sin(2 * Math.PI * cfoCyclesPerSample);
    const totals = phaseSums.atLeast(4 * (periodSamples + 1));
    const first = 2 * region.first;
    // The inner products ⟨y, y⟩, ⟨g, g⟩ and ⟨y, g⟩, from which the projections are then taken off.
    let yy = 0,
      ygRe = 0,
      ygIm = 0,
      gRe = 1,
      gIm = 0;
    totals.fill(0, 0, 4 * (periodSamples + 1));
    for (let n = 0, phase = 0; n < count + guardSamples; n++) {
      if (n === silentSamples) {
        n += guardSamples;
        gRe = Math.cos(2 * Math.PI * cfoCyclesPerSample * n);
        gIm = -Math.sin(2 * Math.PI * cfoCyclesPerSample * n);
      }
      const re = samples[first + 2 * n] - dcRe;
      const im = samples[first + 2 * n + 1] - dcIm;
      const at = 4 * (n < silentSamples ? periodSamples : phase++);
      if (phase === periodSamples) phase = 0;
      totals[at] += re * gRe - im * gIm;
      totals[at + 1] += re * gIm + im * gRe;
      totals[at + 2] += gRe;
      totals[at + 3] += gIm;
      yy += re * re + im * im;
      ygRe += re;
      ygIm += im;
      const nextRe = gRe * stepRe - gIm * stepIm;
      gIm = gRe * stepIm + gIm * stepRe;
      gRe = nextRe;
    }
    products[YY] = yy;
    products[GG] = count;
    products[YG_RE] = ygRe;
    products[YG_IM] = ygIm;
    for (let at = 0; at < 4 * periodSamples; at += 4) project(products, totals, at, 1 / periods);
    // The preamble has no mean of its own: its mean is the leakage, which the silence shares.
    for (let i = 4; i < 4 * periodSamples; i++) totals[i & 3] += totals[i];
    project(products, totals, 0, -1 / (periods * periodSamples));
    for (let i = 0; i < 4; i++) totals[i] += totals[4 * periodSamples + i];
    project(products, totals, 0, 1 / count);
  },
  (native) =>
    (samples, { first, silentSamples, guardSamples, periodSamples, periods }, dc, cfo, products) =>
      native(
        samples,
        first,
        silentSamples,
        guardSamples,
        periodSamples,
        periods,
        dc.dcRe,
        dc.dcIm,
        cfo,
        products,
      ),
);

const projected = new Float64Array(4);

/**
 * Measures the noise, and corrects the DC. A plain mean also takes in whichever subcarrier
 * the carrier offset has moved to 0 Hz, which would cap that subcarrier's SNR. With the offset removed the
 * region is y = e·g + periodic + leakage + noise, where g is the turning DC and e the mean's error. Projecting
 * out the unknown periodic signal and the transmitter's constant leakage leaves a least-squares fit of e.
 */
export function refineLevels(
  history: HeldSamples,
  levels: AntennaLevels[],
  region: PreambleRegion,
  cfoCyclesPerSample: number,
): void {
  const { silentSamples, guardSamples, periodSamples, periods } = region;
  const count = silentSamples + periods * periodSamples;
  const first = region.start - guardSamples - silentSamples - history.first;
  const placed = { first, silentSamples, guardSamples, periodSamples, periods };

  levels.forEach((antenna, rx) => {
    const { power } = antenna;
    projectPreamble(history.antennas[rx], placed, antenna, cfoCyclesPerSample, projected);
    const yy = projected[YY];
    const gg = projected[GG];
    const ygRe = projected[YG_RE];
    const ygIm = projected[YG_IM];

    const fitted = (ygRe * ygRe + ygIm * ygIm) / (gg + LEAST_FIT_ENERGY);
    antenna.noisePower = Math.max((yy - fitted) / (count - periodSamples - 1), LEAST_NOISE_SHARE * power);
    if (!(power > 0)) return;
    // The fit e = ⟨y, g⟩ / ⟨g, g⟩, shrunk towards zero by how sure the DC already was.
    const weight = 1 / (Math.max(0, gg) + antenna.noisePower / antenna.dcVariance);
    antenna.dcVariance = weight * antenna.noisePower;
    antenna.dcRe += weight * ygRe;
    antenna.dcIm += weight * ygIm;
  });
}
