import { besselI0 } from './fractional-delay.js';

/** Ripple in the band and leakage into it. They can add up, which leaves the error under −50 dB. */
const ATTENUATION_DB = 59;
/** Kaiser (1974): the window's shape, and its length times the width of the transition. */
const KAISER_BETA = 0.1102 * (ATTENUATION_DB - 8.7);
const LENGTH_TIMES_TRANSITION = (ATTENUATION_DB - 7.95) / 14.36;
/** For each sample at the lower rate. Straight lines between so many phases are good to −70 dB. */
const PHASES = 64;

/** The share of the lower rate that the band may take on each side of its centre. The filter grows without end towards 0.5. */
export const MOST_HALF_BAND = 0.49;

/** A low-pass filter at evenly spaced delays from 0 to 1 input sample, both included. */
export interface PolyphaseFilter {
  /** `phases + 1` rows of `length` taps. */
  taps: Float32Array;
  /** A multiple of 16. */
  length: number;
  phases: number;
}

/**
 * A Kaiser-windowed sinc that cuts off at half the lower rate. It passes `halfBand` of that rate on each side, and stops
 * from 1 − `halfBand` on: what lies between folds only onto itself. `step` is input samples per output sample.
 */
export function designFilter(step: number, halfBand: number): PolyphaseFilter {
  const stretch = Math.max(1, step);
  const length = 16 * Math.ceil((stretch * LENGTH_TIMES_TRANSITION) / (1 - 2 * halfBand) / 16);
  const phases = Math.ceil(PHASES / stretch);
  const reach = length / 2;
  const scale = 1 / (stretch * besselI0(KAISER_BETA));
  const taps = new Float32Array(length * (phases + 1));
  for (let phase = 0, at = 0; phase <= phases; phase++) {
    for (let tap = 0; tap < length; tap++, at++) {
      const distance = tap - (reach - 1) - phase / phases;
      const angleRad = (Math.PI * distance) / stretch;
      const sinc = angleRad === 0 ? 1 : Math.sin(angleRad) / angleRad;
      const window = besselI0(KAISER_BETA * Math.sqrt(1 - (distance / reach) ** 2));
      taps[at] = scale * sinc * window;
    }
  }
  return { taps, length, phases };
}
