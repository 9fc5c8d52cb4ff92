// A receiver whose I and Q differ in gain or phase gives y = x + ε·conj(x). Then y + w·conj(y) has no image if w = −ε.
// A blind estimate would take our real pilots, or two tones, for an image, so w is fitted to the training instead.
import { type Complex, ZERO } from '../../dsp/complex.js';
import type { Burst } from '../burst.js';

/** For each antenna, the energy that is left of the training once a channel has been fitted to it. */
export interface TrainingFit {
  residuals(burst: Burst): number[];
  /** How many complex values that energy is spread over. */
  degrees: number;
  /**
   * The known symbols span the frame. Over a short training the transmitter's own image can pass for the receiver's,
   * though it turns with the carrier offset, so such a fit is believed only when several frames agree.
   */
  spansFrame: boolean;
}

interface Estimate {
  mirror: Complex;
  variance: number;
  /** Of the best burst measured. */
  noiseOverSignal: number;
}

interface PooledEstimate extends Estimate {
  count: number;
  /** How many times more the measurements have differed than their noise explains. */
  scatter: number;
}

const PROBE = 0.25;
/** In variances. Chance passes this about once in ten million. */
const SIGNIFICANCE = 16;
/** An image under −50 dB is left alone. */
const LEAST_IMAGE = 1e-5;
/** One over −8 dB is no imbalance, but a fit that has failed. */
const MOST_IMAGE = 0.16;
/** Distortion is the same in every frame's pilots, so a small part of it looks like an image however many are pooled. */
const LEAST_IMAGE_OVER_NOISE = 0.05;
/** A receiver's imbalance drifts, so earlier estimates lose this much weight at each new one. */
const FORGETTING = 0.9;
const EAGER_MEASUREMENTS = 4;
const MOST_BURSTS_SKIPPED = 32;
const LEAST_AGREEING_TRAININGS = 3;
const NOTHING_KNOWN: PooledEstimate = {
  mirror: ZERO,
  variance: Infinity,
  noiseOverSignal: Infinity,
  count: 0,
  scatter: 1,
};

/** The residual is a paraboloid in w, E(0) + 2·Re(conj(g)·w) + c·|w|², so four values give its lowest point. */
function measure(burst: Burst, fit: TrainingFit): Estimate[] {
  const probes: Complex[] = [ZERO, [PROBE, 0], [-PROBE, 0], [0, PROBE]];
  const [centre, right, left, above] = probes.map((mirror) =>
    fit.residuals(burst.withMirrors(Array.from(burst.levels, () => mirror))),
  );
  return centre.map((energy, rx) => {
    const curvature = (right[rx] + left[rx] - 2 * energy) / (2 * PROBE ** 2);
    if (!(curvature > 0)) return NOTHING_KNOWN;
    const re = (left[rx] - right[rx]) / (4 * PROBE * curvature);
    const im = (energy + curvature * PROBE ** 2 - above[rx]) / (2 * PROBE * curvature);
    if (re * re + im * im > MOST_IMAGE) return NOTHING_KNOWN;
    const least = Math.max(energy - curvature * (re * re + im * im), LEAST_IMAGE * energy);
    return least > 0
      ? { mirror: [re, im], variance: least / (fit.degrees * curvature), noiseOverSignal: least / curvature }
      : NOTHING_KNOWN;
  });
}

function distanceSquared(a: Complex, b: Complex): number {
  return (a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2;
}

/** The squared distance of two estimates, in units of what noise gives. */
function surprise(a: Estimate, b: Estimate): number {
  return distanceSquared(a.mirror, b.mirror) / (a.variance + b.variance + LEAST_IMAGE / SIGNIFICANCE);
}

function pool(earlier: PooledEstimate, latest: Estimate): PooledEstimate {
  if (latest.variance === Infinity) return earlier;
  const [earlierWeight, latestWeight] = [FORGETTING / earlier.variance, 1 / latest.variance];
  const variance = 1 / (earlierWeight + latestWeight);
  const mean = (part: number): number =>
    variance * (earlierWeight * earlier.mirror[part] + latestWeight * latest.mirror[part]);
  const share = Math.max(1 - FORGETTING, 1 / Math.max(1, earlier.count));
  const scatter = earlier.scatter + share * (surprise(earlier, latest) - earlier.scatter);
  const noiseOverSignal = Math.min(earlier.noiseOverSignal / FORGETTING, latest.noiseOverSignal);
  return { mirror: [mean(0), mean(1)], variance, noiseOverSignal, count: earlier.count + 1, scatter };
}

function isBelieved(
  { mirror, variance, count, scatter, noiseOverSignal }: PooledEstimate,
  spansFrame: boolean,
): boolean {
  const leastImage = Math.max(
    LEAST_IMAGE,
    LEAST_IMAGE_OVER_NOISE * noiseOverSignal,
    SIGNIFICANCE * variance * Math.max(1, scatter),
  );
  return (spansFrame || count >= LEAST_AGREEING_TRAININGS) && distanceSquared(mirror, ZERO) > leastImage;
}

/** Learns each antenna's IQ imbalance from burst to burst. */
export class IqBalancer {
  /** Each antenna's w. It is zero until the image stands clear of the noise. */
  mirrors: Complex[] = [];
  private estimates: PooledEstimate[] = [];
  private agreements = 0;
  private burstsToSkip = 0;

  constructor(private readonly antennas: number) {
    this.forget();
  }

  forget(): void {
    this.mirrors = Array.from({ length: this.antennas }, () => ZERO);
    this.estimates = new Array<PooledEstimate>(this.antennas).fill(NOTHING_KNOWN);
    this.agreements = this.burstsToSkip = 0;
  }

  /** For a burst that is surely a frame. It is measured less and less often while the measurements agree. */
  learn(burst: Burst, fitOf: () => TrainingFit): void {
    if (this.burstsToSkip-- > 0) return;
    this.agreements++;
    const fit = fitOf();
    this.estimates = Array.from(measure(burst, fit), (latest, rx) => {
      const hasChanged = surprise(this.estimates[rx], latest) > SIGNIFICANCE;
      if (hasChanged) this.agreements = 0;
      return pool(hasChanged && fit.spansFrame ? NOTHING_KNOWN : this.estimates[rx], latest);
    });
    this.mirrors = Array.from(this.estimates, (estimate) =>
      isBelieved(estimate, fit.spansFrame) ? estimate.mirror : ZERO,
    );
    this.burstsToSkip = Math.min(MOST_BURSTS_SKIPPED, 2 ** (this.agreements - EAGER_MEASUREMENTS) - 1);
    burst.adoptMirrors(this.mirrors);
  }
}
