import { planeStride } from '../../../dsp/planes.js';
import { quantiseSoftBits, SOFT_STEPS_PER_NAT } from '../../../fec/soft-bits.js';
import { codewordRows } from '../../../ofdm/codeword-rows.js';
import { type Burst, combOf, COMBS, PilotEstimator, PilotPlan } from '../../../ofdm/estimation/pilot-estimator.js';
import { occupiedFraction } from '../../../ofdm/numerology.js';
import type { SampleHistory } from '../../../ofdm/sample-history.js';
import { demodulate, SymbolClock, type SymbolRows } from '../../../ofdm/symbol-clock.js';
import { DelayProfiler } from '../../../ofdm/synchronisation/delay-profile.js';
import { measureFrontEnds, refineCarrierOffset, refineFrontEnds } from '../../../ofdm/synchronisation/front-end.js';
import type { PreambleCandidate } from '../../../ofdm/synchronisation/preamble-detector.js';
import { TrainingCorrelator, type TrainingTemplate } from '../../../ofdm/synchronisation/training-correlator.js';
import { modulateSymbols } from '../../../ofdm/transforms.js';
import { decodeCodewords } from '../../../stbc/decoder.js';
import { type FrameLayout, PORTS } from '../frame-layout.js';
import { decodeHeader, HEADER_CODED_BITS } from '../header.js';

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

function trainingTemplates(layout: FrameLayout): TrainingTemplate[] {
  const { fftSize, subcarriers } = layout.numerology;
  return layout.trainingTimes.flatMap((time, group) =>
    Array.from({ length: PORTS }, (_, port) => {
      const samples = new Float32Array(2 * fftSize);
      const places = Int32Array.of(0, layout.pilotRow(group, port));
      modulateSymbols(
        fftSize,
        subcarriers,
        1,
        places,
        layout.pilotPlanes,
        planeStride(layout.columns),
        1,
        0,
        fftSize,
        samples,
      );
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
  private readonly received: Float32Array;
  private readonly channel: Float32Array;
  private readonly metrics: Float32Array;
  private readonly combined = new Float32Array(planeStride(HEADER_CODED_BITS));
  private readonly soft = new Int8Array(planeStride(HEADER_CODED_BITS));

  constructor(
    private readonly layout: FrameLayout,
    private readonly history: SampleHistory,
  ) {
    const { numerology, headerStarts, trainingTimes } = layout;
    const rxAntennas = history.antennas.length;
    this.correlator = new TrainingCorrelator(numerology, trainingTemplates(layout), PORTS);
    this.estimator = new PilotEstimator(numerology, layout.pilotSequences);
    this.profiler = new DelayProfiler(numerology, PORTS * rxAntennas);
    const pairTimes = headerStarts.map((start) => start + 0.5);
    this.plan = new PilotPlan(numerology, PORTS, rxAntennas, trainingTimes, 0, pairTimes);
    this.headerRows = codewordRows(layout.columns, 2, headerStarts);
    this.received = new Float32Array(rxAntennas * this.headerRows.antennaOffset);
    this.channel = new Float32Array(2 * PORTS * rxAntennas * this.headerRows.imagOffset);
    this.metrics = new Float32Array(layout.headerOrder.length);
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
    const frontEnds = measureFrontEnds(history, candidate.start, meanSamples);
    const offsets = HIDDEN_CYCLES.map((cycles) => candidate.cfoCyclesPerSample + cycles / periodSamples);
    const match = this.correlator.match(
      history,
      frontEnds,
      candidate.start + preambleSamples + prefixSamples,
      offsets,
    );
    if (!(match.quality > LEAST_QUALITY)) return undefined;

    // Echoes blur half a prefix either side of each edge.
    const start = Math.round(match.position - prefixSamples / 2 - preambleSamples);
    const periods = preamble.periods - Math.ceil(prefixSamples / periodSamples);
    const lagSamples = Math.min(5, Math.floor(periods / 2)) * periodSamples;
    const cfo = refineCarrierOffset(
      history,
      frontEnds,
      start,
      periods * periodSamples,
      lagSamples,
      match.cfoCyclesPerSample,
    );
    const region = { start, silentSamples: fftSize, guardSamples: prefixSamples, periodSamples, periods };
    refineFrontEnds(history, frontEnds, region, cfo);

    const snrs = frontEnds.map(({ power, noisePower }) => (power > noisePower ? power / noisePower - 1 : 0));
    const pilotPower = Math.max(
      0.1,
      snrs.reduce((a, b) => a + b) / snrs.length / occupiedFraction(numerology),
    );
    const clock = new SymbolClock(numerology, match.position, cfo);
    const burst = { history, frontEnds, clock, delaySpanSamples: Infinity, pilotPower, noisePower: 1 };
    this.estimator.track(burst, this.plan);
    this.locateEchoes(burst, cfo);
    return { burst, quality: match.quality, header: this.readHeader(burst) };
  }

  /** Centres the clock on the echoes. The training, with its phases aligned, covers every subcarrier. */
  private locateEchoes(burst: Burst, cfoBeforeTracking: number): void {
    const { clock } = burst;
    const { columns, trainingTimes, pilotSequences, symbolSamples } = this.layout;
    const { rxAntennas } = this.plan;
    const { responses, stride: outStride } = this.profiler;
    const { received } = this.estimator;
    const stride = planeStride(columns);
    const looks = trainingTimes.length / COMBS;
    responses.fill(0);
    trainingTimes.forEach((time, group) => {
      const cycles =
        clock.phases[group] + (clock.cfoCyclesPerSample - cfoBeforeTracking) * time * symbolSamples;
      const cos = Math.cos(2 * Math.PI * cycles) / looks;
      const sin = Math.sin(2 * Math.PI * cycles) / looks;
      for (let path = 0; path < PORTS * rxAntennas; path++) {
        const from = 2 * stride * (group * rxAntennas + Math.floor(path / PORTS));
        for (let column = combOf(group, path % PORTS); column < columns; column += COMBS) {
          const sign = pilotSequences[group * stride + column];
          const re = sign * received[from + column];
          const im = sign * received[from + stride + column];
          responses[2 * path * outStride + column] += re * cos + im * sin;
          responses[(2 * path + 1) * outStride + column] += im * cos - re * sin;
        }
      }
    });
    const { centre, widthSamples } = this.profiler.measure(1 / looks);
    clock.position += centre;
    burst.delaySpanSamples = widthSamples;
  }

  private readHeader(burst: Burst): Acquired['header'] {
    const { headerScheme, headerOrder, headerWhitening, headerStarts, columns } = this.layout;
    const { received, channel, metrics, combined, soft, headerRows } = this;
    this.estimator.estimate(burst, this.plan, 1, channel);
    demodulate(burst.history, burst.frontEnds, burst.clock, headerRows, headerRows.times.length, received);
    const batch = {
      count: headerStarts.length * columns,
      rxAntennas: this.plan.rxAntennas,
      received,
      channel,
    };
    decodeCodewords(headerScheme, batch, 'soft', metrics);
    combined.fill(0);
    for (let place = 0; place < headerOrder.length; place++) {
      if (headerOrder[place] >= 0)
        combined[headerOrder[place]] += (1 - 2 * headerWhitening[place]) * metrics[place];
    }
    quantiseSoftBits(combined, 1, HEADER_CODED_BITS, SOFT_STEPS_PER_NAT / burst.noisePower, soft);
    return decodeHeader(soft);
  }
}
