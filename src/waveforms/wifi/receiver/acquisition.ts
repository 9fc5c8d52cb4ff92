import { ZERO } from '../../../dsp/complex.js';
import { Burst } from '../../../ofdm/burst.js';
import type { IqBalancer } from '../../../ofdm/estimation/iq-balancer.js';
import type { HeldSamples } from '../../../ofdm/sample-history.js';
import { SymbolClock } from '../../../ofdm/symbol-clock.js';
import { measureLevels, refineLevels } from '../../../ofdm/synchronisation/antenna-levels.js';
import {
  laggedProduct,
  refineCarrierOffset,
  type RepeatingStretch,
} from '../../../ofdm/synchronisation/carrier-offset.js';
import type { PreambleCandidate } from '../../../ofdm/synchronisation/preamble-detector.js';
import { TrainingCorrelator } from '../../../ofdm/synchronisation/training-correlator.js';
import { symbolOf } from '../../../ofdm/transforms.js';
import { TIME_ORIGIN } from '../field.js';
import { FFT_SIZE, GUARD_SAMPLES, LEGACY_BAND, LONG_TRAINING_START, SYMBOL_SAMPLES } from '../tones.js';
import { meanPower, TrainingEstimator } from './training.js';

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
const LONG_TRAINING_TIMES = [0, FFT_SIZE / SYMBOL_SAMPLES];
const BOTH_ALIKE = [[1, 1]];
const OPPOSED = [[1, -1]];
/** A match this good is a frame even if its SIGNAL is unreadable, or its payload wrong. */
export const CERTAIN_QUALITY = 0.4;

export interface AcquiredPpdu {
  burst: Burst;
  quality: number;
  /** The legacy fields' channel; see TrainingEstimator. */
  responses: Float32Array;
}

/** How well a stretch repeats, from 0 to 1, on the antenna where it does so best. */
function measureRepetition(history: HeldSamples, stretch: RepeatingStretch): number {
  const { start, count, lagSamples } = stretch;
  const coefficients = measureLevels(history, start, count).map((antenna, rx) => {
    const size = Math.hypot(...laggedProduct(history, rx, antenna, stretch));
    return antenna.power > 0 ? size / (antenna.power * (count - lagSamples)) : 0;
  });
  return Math.max(...coefficients);
}

/** Takes a possible short training as far as the channel estimate of the long one. */
export class WifiAcquisition {
  private readonly correlator: TrainingCorrelator;
  private readonly estimator = new TrainingEstimator(LEGACY_BAND);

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
    const offsets = [0, 1, -1].map((cycles) => candidate.cfoCyclesPerSample + cycles / periodSamples);
    const rough = measureLevels(history, candidate.start + LONG_TRAINING_START, 3 * SYMBOL_SAMPLES);
    const match = this.correlator.match(history, rough, candidate.start + TIME_ORIGIN, offsets);
    if (!(match.quality > LEAST_QUALITY)) return undefined;

    // Each stretch keeps half a guard away from its edges, which echoes blur.
    const longStart = Math.round(match.position) - GUARD_SAMPLES;
    const shortStart = longStart - GUARD_SAMPLES - GUARD_SAMPLES / 2 - SETTLED_PERIODS * periodSamples;
    // A loud frame that begins after a false start can match by chance. At the true place, the short period ends.
    const [before, after] = [
      [shortStart, SETTLED_PERIODS * periodSamples],
      [longStart, 2 * FFT_SIZE],
    ].map(([start, count]) => measureRepetition(history, { start, count, lagSamples: periodSamples }));
    const quality = Math.min(match.quality, before - Math.max(0, after - CHANCE_REPETITION));
    if (quality < LEAST_QUALITY) return undefined;
    const levels = measureLevels(history, longStart, 2 * FFT_SIZE + SYMBOL_SAMPLES);
    const longTraining = {
      start: longStart - GUARD_SAMPLES / 2,
      count: 2 * FFT_SIZE + GUARD_SAMPLES,
      lagSamples: FFT_SIZE,
    };
    const cfo = refineCarrierOffset(history, levels, longTraining, match.cfoCyclesPerSample);
    const noSilence = { silentSamples: 0, guardSamples: 0 };
    refineLevels(
      history,
      levels,
      { ...noSilence, start: shortStart, periodSamples, periods: SETTLED_PERIODS },
      cfo,
    );
    refineLevels(
      history,
      levels,
      { ...noSilence, start: longStart, periodSamples: FFT_SIZE, periods: 2 },
      cfo,
    );

    const burst = new Burst(history, levels, new SymbolClock(LEGACY_BAND.grid, match.position, cfo));
    const noisePower = 1 / LONG_TRAINING_TIMES.length;
    const first = estimator.observe(burst, LONG_TRAINING_TIMES, BOTH_ALIKE);
    const spans = levels.map((_, rx) => estimator.locate(first, rx, noisePower));
    burst.centreOnEchoes(spans.reduce((best, span) => (span.energy > best.energy ? span : best)));
    if (quality >= CERTAIN_QUALITY)
      this.balance(burst, meanPower(first, LEGACY_BAND.longTraining.length) / noisePower);
    const responses = estimator.observe(burst, LONG_TRAINING_TIMES, BOTH_ALIKE);
    const pilotPower = meanPower(responses, LEGACY_BAND.longTraining.length) - noisePower;
    burst.adoptPowers(Math.max(LEAST_PILOT_POWER, pilotPower), burst.noisePower);
    estimator.smooth(responses, noisePower);
    return { burst, quality, responses };
  }

  private balance(burst: Burst, snr: number): void {
    const { balancer, estimator } = this;
    burst.adoptMirrors(balancer.mirrors);
    balancer.learn(burst, () => estimator.fitOf(LONG_TRAINING_TIMES, snr));
    if (burst.mirrors.every((mirror) => mirror === ZERO)) return;
    // With a carrier offset the image does not repeat, so it was measured as noise.
    const difference = estimator.observe(burst, LONG_TRAINING_TIMES, OPPOSED);
    const noisePower = LONG_TRAINING_TIMES.length * meanPower(difference, LEGACY_BAND.longTraining.length);
    burst.adoptPowers(burst.pilotPower, Math.max(LEAST_NOISE_POWER, noisePower));
  }
}
