import type { SampleHistory } from '../sample-history.js';
import { sumBlocks, SUMS_PER_BLOCK } from '../sample-statistics.js';

/** What one receive chain does to a burst. Powers are per sample, with DC removed. */
export interface FrontEnd {
  dcRe: number;
  dcIm: number;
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

const sums = new Float32Array(SUMS_PER_BLOCK);

/** Each antenna's mean and power. Until `refineFrontEnds` has run, all of the power counts as noise. */
export function measureFrontEnds(history: SampleHistory, start: number, count: number): FrontEnd[] {
  return history.antennas.map((samples) => {
    sumBlocks(samples, start - history.first, count, 1, 0, 0, 0, sums);
    const [dcRe, dcIm] = [sums[0] / count, sums[1] / count];
    sumBlocks(samples, start - history.first, count, 1, 0, dcRe, dcIm, sums);
    const power = sums[2] / count;
    return { dcRe, dcIm, dcVariance: power / count, power, noisePower: power };
  });
}

/** Leaves a stretch's correlation with itself, `lagSamples` later, in sums[3] and sums[4]. */
function sumLagged(
  history: SampleHistory,
  rx: number,
  { dcRe, dcIm }: FrontEnd,
  start: number,
  count: number,
  lagSamples: number,
): void {
  sumBlocks(history.antennas[rx], start - history.first, count - lagSamples, 1, lagSamples, dcRe, dcIm, sums);
}

/** Improves a carrier offset from the phase that a repeating signal gains over `lagSamples`. */
export function refineCarrierOffset(
  history: SampleHistory,
  frontEnds: FrontEnd[],
  start: number,
  count: number,
  lagSamples: number,
  cfoCyclesPerSample: number,
): number {
  let [re, im] = [0, 0];
  frontEnds.forEach((frontEnd, rx) => {
    const { power } = frontEnd;
    if (!(power > 0)) return;
    sumLagged(history, rx, frontEnd, start, count, lagSamples);
    re += sums[3] / power;
    im += sums[4] / power;
  });
  const errorCycles = Math.atan2(im, re) / (2 * Math.PI) - cfoCyclesPerSample * lagSamples;
  return cfoCyclesPerSample + (errorCycles - Math.round(errorCycles)) / lagSamples;
}

/** Per place in the period, and last for the silence: Σy (re, im) and Σg (re, im). */
let phaseSums = new Float64Array(0);

/**
 * Measures the noise, and corrects the DC. A plain mean also takes in whichever subcarrier
 * the carrier offset has moved to 0 Hz, which would cap that subcarrier's SNR. With the offset removed the
 * region is y = e·g + periodic + leakage + noise, where g is the turning DC and e the mean's error. Projecting
 * out the unknown periodic signal and the transmitter's constant leakage leaves a least-squares fit of e.
 */
export function refineFrontEnds(
  history: SampleHistory,
  frontEnds: FrontEnd[],
  region: PreambleRegion,
  cfoCyclesPerSample: number,
): void {
  const { silentSamples, guardSamples, periodSamples, periods } = region;
  const count = silentSamples + periods * periodSamples;
  const stepRe = Math.cos(2 * Math.PI * cfoCyclesPerSample);
  const stepIm = -Math.sin(2 * Math.PI * cfoCyclesPerSample);
  if (phaseSums.length !== 4 * (periodSamples + 1)) phaseSums = new Float64Array(4 * (periodSamples + 1));
  const totals = phaseSums;

  frontEnds.forEach((frontEnd, rx) => {
    const { dcRe, dcIm, power } = frontEnd;
    const samples = history.antennas[rx];
    const first = 2 * (region.start - guardSamples - silentSamples - history.first);
    // The inner products ⟨y, y⟩, ⟨g, g⟩ and ⟨y, g⟩, from which the projections are then taken off.
    let yy = 0,
      gg = count,
      ygRe = 0,
      ygIm = 0,
      gRe = 1,
      gIm = 0;
    totals.fill(0);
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
    const project = (at: number, weight: number): void => {
      yy -= weight * (totals[at] * totals[at] + totals[at + 1] * totals[at + 1]);
      gg -= weight * (totals[at + 2] * totals[at + 2] + totals[at + 3] * totals[at + 3]);
      ygRe -= weight * (totals[at] * totals[at + 2] + totals[at + 1] * totals[at + 3]);
      ygIm -= weight * (totals[at + 1] * totals[at + 2] - totals[at] * totals[at + 3]);
    };
    for (let at = 0; at < 4 * periodSamples; at += 4) project(at, 1 / periods);
    // The preamble has no mean of its own: its mean is the leakage, which the silence shares.
    for (let i = 4; i < 4 * periodSamples; i++) totals[i & 3] += totals[i];
    project(0, -1 / (periods * periodSamples));
    for (let i = 0; i < 4; i++) totals[i] += totals[4 * periodSamples + i];
    project(0, 1 / count);

    const fitted = (ygRe * ygRe + ygIm * ygIm) / (gg + 1e-6);
    frontEnd.noisePower = Math.max((yy - fitted) / (count - periodSamples - 1), LEAST_NOISE_SHARE * power);
    if (!(power > 0)) return;
    const weight = 1 / (Math.max(0, gg) + frontEnd.noisePower / frontEnd.dcVariance);
    frontEnd.dcVariance = weight * frontEnd.noisePower;
    frontEnd.dcRe += weight * ygRe;
    frontEnd.dcIm += weight * ygIm;
  });
}

/** How well a stretch repeats after `lagSamples`, from 0 to 1, on the antenna where it does so best. */
export function measureRepetition(
  history: SampleHistory,
  start: number,
  count: number,
  lagSamples: number,
): number {
  const coefficients = measureFrontEnds(history, start, count).map((frontEnd, rx) => {
    const { power } = frontEnd;
    sumLagged(history, rx, frontEnd, start, count, lagSamples);
    return power > 0 ? Math.hypot(sums[3], sums[4]) / (power * (count - lagSamples)) : 0;
  });
  return Math.max(...coefficients);
}
