import { squaredMagnitude, ZERO } from '../../../dsp/complex.js';
import { Burst } from '../../../ofdm/burst.js';
import type { IqBalancer } from '../../../ofdm/estimation/iq-balancer.js';
import type { HeldSamples } from '../../../ofdm/sample-history.js';
import { SymbolClock } from '../../../ofdm/symbol-clock.js';
import {
  measureLevels,
  type PreambleRegion,
  refineLevels,
} from '../../../ofdm/synchronisation/antenna-levels.js';
import { laggedProduct, refineCarrierOffset } from '../../../ofdm/synchronisation/carrier-offset.js';
import type { PreambleCandidate } from '../../../ofdm/synchronisation/preamble-detector.js';
import { TrainingCorrelator } from '../../../ofdm/synchronisation/training-correlator.js';
import { symbolOf } from '../../../ofdm/transforms.js';
import { TIME_ORIGIN } from '../field.js';
import { FFT_SIZE, GUARD_SAMPLES, LEGACY_BAND, LONG_TRAINING_START, SYMBOL_SAMPLES } from '../tones.js';
import { LEGACY_DIFFERENCE, LEGACY_TRAINING, meanPower, TrainingEstimator } from './training.js';

export const SHORT_TRAINING_SHAPE = { periodSamples: 16, periods: 10 };
/** A receiver's gain control is still moving during the earlier periods. */
const SETTLED_PERIODS = 5;
const LEAST_QUALITY = 0.15;
/** As much as the long training, or noise, repeats at the short period. */
const CHANCE_REPETITION = 0.25;
/** Keeps the SNR positive: at least −20 dB. */
const LEAST_PILOT_POWER = 0.01;
/** The whitened noise is 1, and without an image it is at most 30 dB less. */
const LEAST_NOISE_POWER = 1e-3;
const COLUMNS = LEGACY_BAND.longTraining.length;
/** In the mean of the two long training symbols. */
const TRAINING_NOISE_POWER = 1 / 2;
/** From this SNR on, 15 dB, the headers' BPSK gains nothing from a smoothed channel. */
const CLEAR_HEADER_SNR = 32;
/** A match this good is a frame even if its SIGNAL is unreadable, or its payload wrong. */
export const CERTAIN_QUALITY = 0.4;

export interface AcquiredPpdu {
  burst: Burst;
  quality: number;
  /** The legacy fields' channel, valid until the next frame is acquired; see TrainingEstimator. */
  responses: Float32Array;
  isSmoothed: boolean;
}

/** How well a stretch repeats at the short period, from 0 to 1, on the antenna where it does so best. */
function measureRepetition(history: HeldSamples, start: number, count: number): number {
  const lagSamples = SHORT_TRAINING_SHAPE.periodSamples;
  const levels = measureLevels(history, start, count);
  let best = 0;
  for (let rx = 0; rx < levels.length; rx++) {
    if (!(levels[rx].power > 0)) continue;
    const product = laggedProduct(history, rx, levels[rx], { start, count, lagSamples });
    best = Math.max(best, Math.sqrt(squaredMagnitude(product)) / (levels[rx].power * (count - lagSamples)));
  }
  return best;
}

function hasImage({ mirrors }: Burst): boolean {
  return mirrors.some((mirror) => mirror !== ZERO);
}

function periodic(start: number, periodSamples: number, periods: number): PreambleRegion {
  return { start, silentSamples: 0, guardSamples: 0, periodSamples, periods };
}

/** Takes a possible short training as far as the channel estimate of the long one. */
export class WifiAcquisition {
  private readonly correlator: TrainingCorrelator;
  private readonly estimator = new TrainingEstimator(LEGACY_BAND);
  /** One of its own, so that the estimate in hand stays valid. */
  private readonly imageEstimator = new TrainingEstimator(LEGACY_BAND);

  constructor(
    private readonly history: HeldSamples,
    private readonly balancer: IqBalancer,
  ) {
    const { grid, longTraining } = LEGACY_BAND;
    const planes = Float32Array.from([...longTraining, ...longTraining.map(() => 0)]);
    const samples = symbolOf(grid, planes, longTraining.length);
    this.correlator = new TrainingCorrelator(
      grid,
      [0, FFT_SIZE].map((offsetSamples) => ({ offsetSamples, samples })),
      1,
    );
  }

  acquire(candidate: PreambleCandidate): AcquiredPpdu | undefined {
    const { history, estimator } = this;
    const { periodSamples } = SHORT_TRAINING_SHAPE;
    const likeliest = candidate.cfoCyclesPerSample;
    const offsets = [likeliest, likeliest + 1 / periodSamples, likeliest - 1 / periodSamples];
    const rough = measureLevels(history, candidate.start + LONG_TRAINING_START, 3 * SYMBOL_SAMPLES);
    const match = this.correlator.match(history, rough, candidate.start + TIME_ORIGIN, offsets);
    if (!(match.quality > LEAST_QUALITY)) return undefined;

    // Each stretch keeps half a guard away from its edges, which echoes blur.
    const longStart = Math.round(match.position) - GUARD_SAMPLES;
    const shortStart = longStart - GUARD_SAMPLES - GUARD_SAMPLES / 2 - SETTLED_PERIODS * periodSamples;
    // A loud frame that begins after a false start can match by chance. At the true place, the short period ends.
    const before = measureRepetition(history, shortStart, SETTLED_PERIODS * periodSamples);
    const after = measureRepetition(history, longStart, 2 * FFT_SIZE);
    const quality = Math.min(match.quality, before - Math.max(0, after - CHANCE_REPETITION));
    if (quality < LEAST_QUALITY) return undefined;
    const levels = measureLevels(history, longStart, 2 * FFT_SIZE + SYMBOL_SAMPLES);
    const longTraining = {
      start: longStart - GUARD_SAMPLES / 2,
      count: 2 * FFT_SIZE + GUARD_SAMPLES,
      lagSamples: FFT_SIZE,
    };
    const cfo = refineCarrierOffset(history, levels, longTraining, match.cfoCyclesPerSample);
    refineLevels(history, levels, periodic(shortStart, periodSamples, SETTLED_PERIODS), cfo);
    refineLevels(history, levels, periodic(longStart, FFT_SIZE, 2), cfo);

    const burst = new Burst(history, levels, new SymbolClock(LEGACY_BAND.grid, match.position, cfo));
    const first = estimator.observe(burst, LEGACY_TRAINING);
    const spans = levels.map((_, rx) => estimator.locate(first, rx, TRAINING_NOISE_POWER));
    const echoes = spans.reduce((best, span) => (span.energy > best.energy ? span : best));
    burst.centreOnEchoes(echoes);
    if (quality >= CERTAIN_QUALITY) this.balance(burst, meanPower(first, COLUMNS) / TRAINING_NOISE_POWER);
    const hasChanged = echoes.centre !== 0 || hasImage(burst);
    const responses = hasChanged ? estimator.observe(burst, LEGACY_TRAINING) : first;
    const pilotPower = meanPower(responses, COLUMNS) - TRAINING_NOISE_POWER;
    burst.adoptPowers(Math.max(LEAST_PILOT_POWER, pilotPower), burst.noisePower);
    const isSmoothed = pilotPower < CLEAR_HEADER_SNR * burst.noisePower;
    if (isSmoothed) estimator.smooth(responses, TRAINING_NOISE_POWER);
    return { burst, quality, responses, isSmoothed };
  }

  /** The channel for legacy data, which is always smoothed. */
  smoothedResponses({ responses, isSmoothed }: AcquiredPpdu): Float32Array {
    if (!isSmoothed) this.estimator.smooth(responses, TRAINING_NOISE_POWER);
    return responses;
  }

  private balance(burst: Burst, snr: number): void {
    const { balancer, imageEstimator } = this;
    burst.adoptMirrors(balancer.mirrors);
    balancer.learn(burst, () => imageEstimator.fitOf(snr));
    if (!hasImage(burst)) return;
    // With a carrier offset the image does not repeat, so it was measured as noise.
    const difference = imageEstimator.observe(burst, LEGACY_DIFFERENCE);
    const noisePower = meanPower(difference, COLUMNS) / TRAINING_NOISE_POWER;
    burst.adoptPowers(burst.pilotPower, Math.max(LEAST_NOISE_POWER, noisePower));
  }
}
