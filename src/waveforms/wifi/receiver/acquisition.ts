import type { Burst } from '../../../ofdm/estimation/pilot-estimator.js';
import type { SampleHistory } from '../../../ofdm/sample-history.js';
import { SymbolClock } from '../../../ofdm/symbol-clock.js';
import { measureFrontEnds, measureRepetition, refineCarrierOffset, refineFrontEnds } from '../../../ofdm/synchronisation/front-end.js';
import type { PreambleCandidate } from '../../../ofdm/synchronisation/preamble-detector.js';
import { TrainingCorrelator } from '../../../ofdm/synchronisation/training-correlator.js';
import { modulateSymbols } from '../../../ofdm/transforms.js';
import { TIME_ORIGIN } from '../field.js';
import { FFT_SIZE, GUARD_SAMPLES, LEGACY_BAND, LONG_TRAINING_START, SYMBOL_SAMPLES } from '../tones.js';
import { meanPower, TrainingEstimator } from './training.js';

export const SHORT_TRAINING_SHAPE = { periodSamples: 16, periods: 10 };
/** A receiver's gain control is still moving during the earlier periods. */
const SETTLED_PERIODS = 5;
const LEAST_QUALITY = 0.15;
/** As much as the long training, or noise, repeats at the short period. */
const CHANCE_REPETITION = 0.25;
const LONG_TRAINING_TIMES = [0, FFT_SIZE / SYMBOL_SAMPLES];
const BOTH_ALIKE = [[1, 1]];

export interface AcquiredPpdu {
  burst: Burst;
  quality: number;
  /** The legacy fields' channel; see TrainingEstimator. */
  responses: Float32Array;
}

/** Takes a possible short training as far as the channel estimate of the long one. */
export class WifiAcquisition {
  private readonly correlator: TrainingCorrelator;
  private readonly estimator = new TrainingEstimator(LEGACY_BAND);

  constructor(private readonly history: SampleHistory) {
    const { grid, longTraining } = LEGACY_BAND;
    const samples = new Float32Array(2 * FFT_SIZE);
    const planes = Float32Array.from([...longTraining, ...longTraining.map(() => 0)]);
    modulateSymbols(
      FFT_SIZE,
      grid.subcarriers,
      1,
      new Int32Array(2),
      planes,
      longTraining.length,
      1,
      0,
      FFT_SIZE,
      samples,
    );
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
    const rough = measureFrontEnds(history, candidate.start + LONG_TRAINING_START, 3 * SYMBOL_SAMPLES);
    const match = this.correlator.match(history, rough, candidate.start + TIME_ORIGIN, offsets);
    if (!(match.quality > LEAST_QUALITY)) return undefined;

    // Each stretch keeps half a guard away from its edges, which echoes blur.
    const longStart = Math.round(match.position) - GUARD_SAMPLES;
    const shortStart = longStart - GUARD_SAMPLES - GUARD_SAMPLES / 2 - SETTLED_PERIODS * periodSamples;
    // A loud frame that begins after a false start can match by chance. At the true place, the short period ends.
    const [before, after] = [
      [shortStart, SETTLED_PERIODS * periodSamples],
      [longStart, 2 * FFT_SIZE],
    ].map(([start, count]) => measureRepetition(history, start, count, periodSamples));
    const quality = Math.min(match.quality, before - Math.max(0, after - CHANCE_REPETITION));
    if (quality < LEAST_QUALITY) return undefined;
    const frontEnds = measureFrontEnds(history, longStart, 2 * FFT_SIZE + SYMBOL_SAMPLES);
    const cfo = refineCarrierOffset(
      history,
      frontEnds,
      longStart - GUARD_SAMPLES / 2,
      2 * FFT_SIZE + GUARD_SAMPLES,
      FFT_SIZE,
      match.cfoCyclesPerSample,
    );
    const noSilence = { silentSamples: 0, guardSamples: 0 };
    refineFrontEnds(
      history,
      frontEnds,
      { ...noSilence, start: shortStart, periodSamples, periods: SETTLED_PERIODS },
      cfo,
    );
    refineFrontEnds(
      history,
      frontEnds,
      { ...noSilence, start: longStart, periodSamples: FFT_SIZE, periods: 2 },
      cfo,
    );

    const clock = new SymbolClock(LEGACY_BAND.grid, match.position, cfo);
    const burst = {
      history,
      frontEnds,
      clock,
      delaySpanSamples: GUARD_SAMPLES,
      pilotPower: 1,
      noisePower: 1,
    };
    const noisePower = 1 / LONG_TRAINING_TIMES.length;
    const first = estimator.observe(burst, LONG_TRAINING_TIMES, BOTH_ALIKE);
    const spans = frontEnds.map((_, rx) => estimator.locate(first, rx, noisePower));
    clock.position += spans.reduce((best, span) => (span.energy > best.energy ? span : best)).centre;
    const responses = estimator.observe(burst, LONG_TRAINING_TIMES, BOTH_ALIKE);
    burst.pilotPower = Math.max(0.01, meanPower(responses, LEGACY_BAND.longTraining.length) - noisePower);
    estimator.smooth(responses, noisePower);
    return { burst, quality, responses };
  }
}
