import { alignedFloats, planeStride } from '../../../dsp/planes.js';
import {
  LARGEST_MEAN_SOFT,
  quantiseSoftBits,
  SOFT_STEPS_PER_NAT,
  sumCopies,
} from '../../../fec/soft-bits.js';
import { Burst } from '../../../ofdm/burst.js';
import { codewordRows } from '../../../ofdm/codeword-rows.js';
import type { IqBalancer } from '../../../ofdm/estimation/iq-balancer.js';
import { weighColumns } from '../../../ofdm/interference/subcarrier-noise.js';
import { occupiedFraction } from '../../../ofdm/numerology.js';
import type { HeldSamples } from '../../../ofdm/sample-history.js';
import { SymbolClock, type SymbolRows } from '../../../ofdm/symbol-clock.js';
import { measureLevels, refineLevels } from '../../../ofdm/synchronisation/antenna-levels.js';
import { refineCarrierOffset } from '../../../ofdm/synchronisation/carrier-offset.js';
import { DelayProfiler } from '../../../ofdm/synchronisation/delay-profile.js';
import type { PreambleCandidate } from '../../../ofdm/synchronisation/preamble-detector.js';
import {
  TrainingCorrelator,
  type TrainingTemplate,
} from '../../../ofdm/synchronisation/training-correlator.js';
import { symbolOf } from '../../../ofdm/transforms.js';
import { decodeCodewords } from '../../../stbc/decoder.js';
import { type FrameLayout, PORTS } from '../frame-layout.js';
import { decodeHeader, HEADER_CODED_BITS } from '../header.js';
import { COMBS } from '../pilots.js';
import { PilotEstimator } from './pilot-estimator.js';
import { PilotPlan } from './pilot-plan.js';
import { sumTraining } from './training-response.js';

export interface Acquired {
  burst: Burst;
  /** How well the training matched; see TrainingMatch. */
  quality: number;
  header: ReturnType<typeof decodeHeader>;
}

/** Below this no header can be read, so none is tried. */
const LEAST_QUALITY = 0.02;
/** Whole cycles per preamble period, four subcarriers each, that the carrier offset may hide. */
const HIDDEN_CYCLES = [0, 1, -1, 2, -2];
export const MOST_OFFSET_SUBCARRIERS = 4 * Math.max(...HIDDEN_CYCLES) + 2;
/** A longer lag measures the carrier offset more finely, but needs a better rough one. */
const MOST_LAG_PERIODS = 5;
/** The first guess at a pilot's SNR, which only chooses filters, is at least −10 dB. */
const LEAST_PILOT_POWER = 0.1;

function trainingTemplates(layout: FrameLayout): TrainingTemplate[] {
  return layout.trainingTimes.flatMap((time, group) =>
    Array.from({ length: PORTS }, (_, port) => {
      const row = layout.pilotPlanes.subarray(layout.pilotRow(group, port));
      const samples = symbolOf(layout.numerology, row, planeStride(layout.columns));
      return { offsetSamples: time * layout.symbolSamples, samples };
    }),
  );
}

/** Takes a possible preamble as far as its header: timing, offsets, DC, noise, echoes. */
export class Acquisition {
  private readonly correlator: TrainingCorrelator;
  private readonly estimator: PilotEstimator;
  private readonly profiler: DelayProfiler;
  private readonly plan: PilotPlan;
  private readonly headerRows: SymbolRows;
  private readonly turns: Float32Array;
  private readonly received: Float32Array;
  private readonly channel: Float32Array;
  private readonly metrics: Float32Array;
  private readonly combined = new Float32Array(planeStride(HEADER_CODED_BITS));
  private readonly soft = new Int8Array(planeStride(HEADER_CODED_BITS));

  constructor(
    private readonly layout: FrameLayout,
    private readonly history: HeldSamples,
    private readonly balancer: IqBalancer,
    weighsSubcarriers: boolean,
  ) {
    const { numerology, headerStarts, trainingTimes } = layout;
    const rxAntennas = history.antennas.length;
    this.correlator = new TrainingCorrelator(numerology, trainingTemplates(layout), PORTS);
    this.estimator = new PilotEstimator(numerology, layout.pilotSequences, weighsSubcarriers);
    this.profiler = new DelayProfiler(numerology, PORTS * rxAntennas);
    const pairTimes = headerStarts.map((start) => start + 0.5);
    this.plan = new PilotPlan(numerology, PORTS, rxAntennas, trainingTimes, 0, pairTimes);
    this.headerRows = codewordRows(layout.columns, 2, headerStarts);
    this.turns = new Float32Array(2 * trainingTimes.length);
    this.received = alignedFloats(rxAntennas * this.headerRows.antennaOffset);
    this.channel = alignedFloats(2 * PORTS * rxAntennas * this.headerRows.imagOffset);
    this.metrics = alignedFloats(layout.headerOrder.length);
  }

  /** How many samples past a candidate's start `acquire` reads. */
  get lookaheadSamples(): number {
    const { symbolsOffset, leadInSamples, numerology } = this.layout;
    return symbolsOffset - leadInSamples + 4 * numerology.prefixSamples + this.correlator.lookaheadSamples;
  }

  acquire(candidate: PreambleCandidate): Acquired | undefined {
    const { history, layout } = this;
    const { numerology, preamble, headerSymbols, symbolSamples } = layout;
    const { periodSamples } = preamble;
    const { prefixSamples, fftSize } = numerology;
    const preambleSamples = preamble.periods * periodSamples;
    const meanSamples = preambleSamples + headerSymbols * symbolSamples;
    const levels = measureLevels(history, candidate.start, meanSamples);
    const offsets = HIDDEN_CYCLES.map((cycles) => candidate.cfoCyclesPerSample + cycles / periodSamples);
    const match = this.correlator.match(
      history,
      levels,
      candidate.start + preambleSamples + prefixSamples,
      offsets,
    );
    if (!(match.quality > LEAST_QUALITY)) return undefined;

    // Echoes blur half a prefix either side of each edge.
    const start = Math.round(match.position - prefixSamples / 2 - preambleSamples);
    const periods = preamble.periods - Math.ceil(prefixSamples / periodSamples);
    const lagSamples = Math.min(MOST_LAG_PERIODS, Math.floor(periods / 2)) * periodSamples;
    const stretch = { start, count: periods * periodSamples, lagSamples };
    const cfo = refineCarrierOffset(history, levels, stretch, match.cfoCyclesPerSample);
    const region = { start, silentSamples: fftSize, guardSamples: prefixSamples, periodSamples, periods };
    refineLevels(history, levels, region, cfo);

    let meanSnr = 0;
    for (const { power, noisePower } of levels) {
      if (power > noisePower) meanSnr += (power / noisePower - 1) / levels.length;
    }
    const pilotPower = Math.max(LEAST_PILOT_POWER, meanSnr / occupiedFraction(numerology));
    const burst = new Burst(history, levels, new SymbolClock(numerology, match.position, cfo), pilotPower);
    burst.adoptMirrors(this.balancer.mirrors);
    this.estimator.track(burst, this.plan);
    this.locateEchoes(burst, cfo);
    return { burst, quality: match.quality, header: this.readHeader(burst) };
  }

  /** Centres the clock on the echoes. The training, with its phases aligned, covers every subcarrier. */
  private locateEchoes(burst: Burst, cfoBeforeTracking: number): void {
    const { clock } = burst;
    const { columns, trainingTimes, pilotSequences, symbolSamples } = this.layout;
    const { turns, profiler } = this;
    const looks = trainingTimes.length / COMBS;
    for (let group = 0; group < trainingTimes.length; group++) {
      const elapsedSamples = trainingTimes[group] * symbolSamples;
      const cycles = clock.phases[group] + (clock.cfoCyclesPerSample - cfoBeforeTracking) * elapsedSamples;
      turns[2 * group] = Math.cos(2 * Math.PI * cycles) / looks;
      turns[2 * group + 1] = Math.sin(2 * Math.PI * cycles) / looks;
    }
    const { rxAntennas } = this.plan;
    const training = { columns, rxAntennas, turns, signs: pilotSequences, received: this.estimator.received };
    sumTraining(training, profiler.stride, profiler.responses);
    burst.centreOnEchoes(profiler.measure(1 / looks));
  }

  private readHeader(burst: Burst): Acquired['header'] {
    const { headerScheme, headerOrder, headerWhitening, headerStarts, columns } = this.layout;
    const { received, channel, metrics, combined, soft, headerRows } = this;
    this.estimator.estimate(burst, this.plan, 1, channel);
    burst.demodulate(headerRows, headerRows.times.length, received);
    const batch = {
      count: headerStarts.length * columns,
      rxAntennas: this.plan.rxAntennas,
      received,
      channel,
    };
    const gains = burst.unevenNoise?.gains;
    if (gains) for (const planes of [received, channel]) weighColumns(planes, batch.count, gains, planes);
    decodeCodewords(headerScheme, batch, 'soft', metrics);
    sumCopies(metrics, headerOrder, headerWhitening, combined);
    quantiseSoftBits(
      combined,
      1,
      HEADER_CODED_BITS,
      SOFT_STEPS_PER_NAT / burst.noisePower,
      LARGEST_MEAN_SOFT,
      soft,
    );
    return decodeHeader(soft);
  }
}
