// Both antennas repeat a comb of tones, each on bins of its own. The receiver needs no timing: the comb's
// place gives the frequency error, its height each path's strength, and its phases each path's delay.
import { Fft } from '../../dsp/fft.js';
import { Random } from '../../dsp/random.js';
import type { Samples } from '../../dsp/samples.js';
import { SIGNAL_POWER } from '../../ofdm/numerology.js';

export const PERIOD = 4096;
export const PERIODS = 16;
/** As a frame, the tones span this many bins on each side. */
const HALF_BAND = 1640;
const TONES_PER_ANTENNA = 128;
/** Leaves each tone its Hann window's main lobe, and a bin between for the noise. */
const SLOT_BINS = 4;
const LARGEST_SHIFT = PERIOD / 4;
const DETECTION_SIGMAS = 7;
/** A slip within a period leaves it at most half like one of its neighbours. */
const LEAST_LIKENESS = 0.6;

interface Tone {
  bin: number;
  phase: number;
}

export interface SoundingResult {
  frequencyErrorCycles: number;
  /** Signal over noise in the band, as `[receive antenna][transmit antenna]`; 0 where nothing is heard. */
  pathSnr: number[][];
  /** Of each transmit antenna, at the receiver that hears it best, modulo a quarter period. */
  delaysSamples: number[];
}

const wrap = (bin: number): number => bin & (PERIOD - 1);

function tonesOf(antenna: number): Tone[] {
  const random = new Random(0, 'sounding');
  const slots = Array.from({ length: (2 * HALF_BAND) / SLOT_BINS }, (_, slot) => ({
    bin: SLOT_BINS * slot - HALF_BAND + 2,
    phase: 2 * Math.PI * random.uniform(),
    order: random.uniform(),
  }));
  return slots
    .sort((a, b) => a.order - b.order)
    .slice(antenna * TONES_PER_ANTENNA, (antenna + 1) * TONES_PER_ANTENNA);
}

/** One period for each antenna, at the level of a frame. */
export function soundingSignal(antennas: number): Samples {
  const amplitude = Math.sqrt(SIGNAL_POWER / (antennas * TONES_PER_ANTENNA));
  return Array.from({ length: antennas }, (_, antenna) => {
    const fft = Fft.ofSize(PERIOD);
    fft.values.fill(0);
    for (const { bin, phase } of tonesOf(antenna))
      fft.values.set([amplitude * Math.cos(phase), amplitude * Math.sin(phase)], 2 * wrap(bin));
    fft.inverse();
    return Float32Array.from(fft.values);
  });
}

function withoutDc(samples: Float32Array): Float32Array {
  const sums = [0, 0];
  samples.forEach((value, i) => (sums[i & 1] += value));
  return samples.map((value, i) => value - (2 * sums[i & 1]) / samples.length);
}

/** Whether each period is as like the next as any is, as far as the noise shows. A pause or a slip makes it less so. */
export function isUnbroken(capture: Samples): boolean {
  return capture.every((x) => {
    const pairs = steps(0, PERIODS - 1, 2 * PERIOD).map((first) => {
      let [re, im, energy] = [0, 0, 0];
      for (let i = first, j = first + 2 * PERIOD; i < first + 2 * PERIOD; i += 2, j += 2) {
        re += x[j] * x[i] + x[j + 1] * x[i + 1];
        im += x[j + 1] * x[i] - x[j] * x[i + 1];
        energy += (x[i] ** 2 + x[i + 1] ** 2 + x[j] ** 2 + x[j + 1] ** 2) / 2;
      }
      return { likeness: Math.hypot(re, im), doubt: (DETECTION_SIGMAS * energy) / Math.sqrt(PERIOD) };
    });
    const surest = Math.max(...pairs.map(({ likeness, doubt }) => likeness - doubt));
    return pairs.every(({ likeness, doubt }) => likeness + doubt / 2 >= LEAST_LIKENESS * surest);
  });
}

/** The part of the frequency error below one bin, from the phase step between periods. */
function fractionalShift(capture: Samples): number {
  let [re, im] = [0, 0];
  for (const x of capture) {
    for (let i = 0, j = 2 * PERIOD; j < x.length; i += 2, j += 2) {
      re += x[j] * x[i] + x[j + 1] * x[i + 1];
      im += x[j + 1] * x[i] - x[j] * x[i + 1];
    }
  }
  return Math.atan2(im, re) / (2 * Math.PI);
}

function spectrumOf(samples: Float32Array, period: number, shift: number): Float64Array {
  const fft = Fft.ofSize(PERIOD);
  for (let n = 0, at = 2 * PERIOD * period; n < PERIOD; n++, at += 2) {
    const window = 1 - Math.cos((2 * Math.PI * n) / PERIOD);
    const angle = (-2 * Math.PI * shift * n) / PERIOD;
    fft.values[2 * n] = window * (samples[at] * Math.cos(angle) - samples[at + 1] * Math.sin(angle));
    fft.values[2 * n + 1] = window * (samples[at] * Math.sin(angle) + samples[at + 1] * Math.cos(angle));
  }
  fft.forward();
  return fft.values;
}

function meanPowers(samples: Float32Array, shift: number): Float64Array {
  const powers = new Float64Array(PERIOD);
  for (let period = 0; period < PERIODS; period++) {
    spectrumOf(samples, period, shift).forEach((value, i) => (powers[i >> 1] += value ** 2 / PERIODS));
  }
  return powers;
}

function meanAt(powers: Float64Array, tones: Tone[], shift: number): number {
  return tones.reduce((sum, { bin }) => sum + powers[wrap(bin + shift)], 0) / tones.length;
}

function bestOf(candidates: number[], score: (candidate: number) => number): number {
  const scores = candidates.map(score);
  return candidates[scores.indexOf(Math.max(...scores))];
}

function steps(from: number, count: number, step: number = 1): number[] {
  return Array.from({ length: count }, (_, index) => from + index * step);
}

/** Between the tones. A spur on a few bins would spoil a plain mean, so the largest tenth is left out. */
function noiseAt(powers: Float64Array, shift: number): number {
  const between = steps(shift - HALF_BAND, (2 * HALF_BAND) / SLOT_BINS, SLOT_BINS).map(
    (bin) => powers[wrap(bin)],
  );
  const kept = between.sort((a, b) => a - b).slice(0, 0.9 * between.length);
  // The lower nine tenths of a mean of 16 exponential variates average 0.947 of it.
  return kept.reduce((sum, power) => sum + power) / kept.length / 0.947 + Number.MIN_VALUE;
}

function delayOf(spectrum: Float64Array, tones: Tone[]): number {
  const match = (delay: number): number => {
    let [re, im] = [0, 0];
    for (const { bin, phase } of tones) {
      const [angle, at] = [(2 * Math.PI * bin * delay) / PERIOD - phase, 2 * wrap(bin)];
      re += spectrum[at] * Math.cos(angle) - spectrum[at + 1] * Math.sin(angle);
      im += spectrum[at] * Math.sin(angle) + spectrum[at + 1] * Math.cos(angle);
    }
    return re * re + im * im;
  };
  // Tones four bins apart repeat in magnitude every quarter period.
  const coarse = bestOf(steps(0, PERIOD / 2, 0.5), match);
  return bestOf(steps(coarse - 0.5, 51, 0.02), match);
}

/** How much later the second transmit antenna arrives than the first, within ±512 samples. */
export function skewSamples({ delaysSamples: [first, second] }: SoundingResult): number {
  const range = PERIOD / SLOT_BINS;
  return second - first - range * Math.round((second - first) / range);
}

/** `capture` holds PERIODS periods without a gap, from anywhere in the signal. */
export function analyseSounding(capture: Samples, txAntennas: number): SoundingResult {
  const received = capture.map(withoutDc);
  const combs = steps(0, txAntennas).map(tonesOf);
  const fraction = fractionalShift(received);
  const powers = received.map((samples) => meanPowers(samples, fraction));
  const allTones = combs.flat();
  const whole = bestOf(steps(-LARGEST_SHIFT, 2 * LARGEST_SHIFT + 1), (shift) =>
    powers.reduce((sum, each) => sum + meanAt(each, allTones, shift), 0),
  );
  const pathSnr = powers.map((each) =>
    combs.map((tones) => {
      const excess = meanAt(each, tones, whole) / noiseAt(each, whole) - 1;
      if (!(excess > DETECTION_SIGMAS / Math.sqrt(PERIODS * TONES_PER_ANTENNA))) return 0;
      // A Hann window lets 1.5 bins of noise into each bin.
      return (1.5 * excess * TONES_PER_ANTENNA) / (2 * HALF_BAND);
    }),
  );
  const delaysSamples = combs.map((tones, tx) => {
    const best = bestOf(steps(0, received.length), (rx) => pathSnr[rx][tx]);
    return delayOf(spectrumOf(received[best], 0, whole + fraction), tones);
  });
  return { frequencyErrorCycles: (whole + fraction) / PERIOD, pathSnr, delaysSamples };
}
