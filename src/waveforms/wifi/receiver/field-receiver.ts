import { planeStride, Scratch } from '../../../dsp/planes.js';
import type { Burst } from '../../../ofdm/burst.js';
import { trackClock } from '../../../ofdm/estimation/phase-tracker.js';
import { decisionResiduals } from '../../../ofdm/interference/decision-residuals.js';
import { findUnevenNoise } from '../../../ofdm/interference/subcarrier-noise.js';
import { type Demapped, SoftDemapper } from '../../../ofdm/soft-demapper.js';
import type { Field } from '../field.js';
import { FieldPilots, PILOTS } from './pilots.js';
import { clockFor, RESPONSE_STRIDE } from './training.js';

/** Four pilots tell delays apart only to about a sample. */
const FIRST_DRIFT_SAMPLES = 0.4;
/** From this SNR of a symbol's pilots on, its first few already show a clock that is far off, so the first part is twice as long. */
const CLEAR_DRIFT_PHASE_SNR = 400;
/** Phases are averaged until their noise is this far under the signal. */
const WANTED_PHASE_SNR = 400;
const MOST_PHASE_REACH = 8;
/** Symbols either side whose decisions make one refined channel estimate. */
const REFINING_REACH = 24;
/** In that estimate the training counts as this many symbols. */
const TRAINING_WEIGHT = 2;
/** A gain that changed after the training is believed only if it stands this far clear of the noise. */
const GAIN_STEP_DEVIATIONS = 4;

const phasorScratch = new Scratch(Float64Array);

/** Averages phases in place, in cycles, over `reach` neighbours either side: four pilots are too few to trust one symbol's. */
function smoothPhases(phases: Float64Array, count: number, reach: number): void {
  // Running totals of the phasors (re, im), after a first pair of zeros.
  const totals = phasorScratch.atLeast(2 * (count + 1)).fill(0, 0, 2);
  for (let row = 0; row < count; row++) {
    totals[2 * row + 2] = totals[2 * row] + Math.cos(2 * Math.PI * phases[row]);
    totals[2 * row + 3] = totals[2 * row + 1] + Math.sin(2 * Math.PI * phases[row]);
  }
  for (let row = 0; row < count; row++) {
    const from = 2 * Math.max(0, row - reach);
    const to = 2 * Math.min(count, row + reach + 1);
    phases[row] = Math.atan2(totals[to + 1] - totals[from + 1], totals[to] - totals[from]) / (2 * Math.PI);
  }
}

/** A field with its clock tracked and its channel laid out as the decoder takes it. Valid until the next is tracked. */
export interface TrackedField {
  field: Field;
  burst: Burst;
  channel: Float32Array;
}

/** Tracks a data field by its four pilots, and turns it into soft bits. */
export class FieldReceiver {
  private readonly demapper = new SoftDemapper();
  private readonly pilots = new WeakMap<Field, FieldPilots>();
  private readonly trainingPhase = new Float64Array(1);
  private readonly phases = new Scratch(Float64Array);
  private readonly channel = new Scratch(Float32Array);

  constructor(private readonly rxAntennas: number) {}

  /** `responses` come from the field's own training. */
  track(acquired: Burst, field: Field, responses: Float32Array): TrackedField {
    const { rxAntennas, trainingPhase } = this;
    const pilots = this.pilotsOf(field);
    const { trainingSample, times } = pilots;
    // From the training on, so that refining the offsets leaves the phase and delay that it measured alone.
    const untracked = clockFor(acquired.clock, pilots.grid).movedBy(trainingSample);
    trainingPhase[0] = acquired.clock.cfoCyclesPerSample * trainingSample;
    const shape = { paths: rxAntennas, combs: 1, memoryRows: field.symbols };
    const phaseSnr = (2 * PILOTS * rxAntennas * acquired.pilotPower) / acquired.noisePower;
    const firstDriftSamples = FIRST_DRIFT_SAMPLES * (phaseSnr > CLEAR_DRIFT_PHASE_SNR ? 2 : 1);
    let gain = 1;
    const tracked = trackClock(untracked, shape, times, firstDriftSamples, (clock, count) => {
      const trial = acquired.withClock(clock.withPhases(trainingPhase));
      const observed = pilots.observe(trial, responses, count - 1);
      gain = observed.gain;
      return observed.rows;
    });
    const reach = Math.min(MOST_PHASE_REACH, Math.floor(WANTED_PHASE_SNR / phaseSnr / 2));

    // Back to the field's own time origin. Where tracking stopped short, the last phase holds.
    const turn = trainingPhase[0] - tracked.cfoCyclesPerSample * trainingSample;
    const phases = this.phases.atLeast(times.length);
    const lastKnown = tracked.phaseTimes.length - 1;
    for (let row = 0; row < times.length; row++)
      phases[row] = tracked.phases[Math.min(row, lastKnown)] + turn;
    if (reach > 0) smoothPhases(phases, times.length, reach);
    const clock = clockFor(tracked, field.grid)
      .movedBy(-trainingSample * (1 + tracked.clockOffset))
      .withPhases(phases.subarray(1, times.length), field.rows.times);
    const isGainStep = (gain - 1) ** 2 * phaseSnr > GAIN_STEP_DEVIATIONS ** 2;
    return {
      field,
      burst: acquired.withClock(clock),
      channel: this.spread(field, responses, isGainStep ? gain : 1),
    };
  }

  demap({ field, burst, channel }: TrackedField, mostSymbols: number): Demapped {
    return this.demapper.demap(burst, field.scheme, field.rows, field.codewords, channel, mostSymbols);
  }

  /**
   * Uses what was probably sent, `entries`, as pilots on every subcarrier of the field last demapped. That follows
   * a moving channel, and an amplifier that compresses the data more than it did the training.
   */
  refine({ field, burst, channel }: TrackedField, entries: Float32Array): void {
    const { received } = this.demapper;
    const { streams, symbols } = field;
    const [columns, stride, blocks] = [
      field.band.data.length,
      planeStride(field.codewords),
      symbols / streams,
    ];
    const paths = burst.rxAntennas * streams;
    // Running totals over the blocks of y·conj(x) (re, im) and |x|². The code's columns are orthogonal.
    const totals = new Float64Array(3 * (blocks + 1) * paths * columns);
    const agreement = new Float64Array(2 * symbols);
    for (let block = 0, at = 3 * paths * columns; block < blocks; block++) {
      for (let path = 0; path < paths; path++) {
        for (let n = block * columns; n < (block + 1) * columns; n++, at += 3) {
          for (let part = 0; part < 3; part++) totals[at + part] = totals[at + part - 3 * paths * columns];
          for (let slot = 0; slot < streams; slot++) {
            const y = 2 * (path - (path % streams) + slot) * stride + n;
            const x = 2 * (slot * streams + (path % streams)) * stride + n;
            const h = 2 * path * stride + n;
            const re = received[y] * entries[x] + received[y + stride] * entries[x + stride];
            const im = received[y + stride] * entries[x] - received[y] * entries[x + stride];
            totals[at] += re;
            totals[at + 1] += im;
            totals[at + 2] += entries[x] * entries[x] + entries[x + stride] * entries[x + stride];
            agreement[2 * (block * streams + slot)] += re * channel[h] + im * channel[h + stride];
            agreement[2 * (block * streams + slot) + 1] += im * channel[h] - re * channel[h + stride];
          }
        }
      }
    }
    const reach = REFINING_REACH / streams;
    const phases = burst.clock.phases.slice();
    for (let block = 0; block < blocks; block++) {
      const [first, end] = [Math.max(0, block - reach), Math.min(blocks, block + reach + 1)];
      for (let entry = 0; entry < paths * columns; entry++) {
        const [from, to] = [3 * (first * paths * columns + entry), 3 * (end * paths * columns + entry)];
        const h = 2 * Math.floor(entry / columns) * stride + block * columns + (entry % columns);
        const energy = totals[to + 2] - totals[from + 2] + TRAINING_WEIGHT;
        channel[h] = (totals[to] - totals[from] + TRAINING_WEIGHT * channel[h]) / energy;
        channel[h + stride] =
          (totals[to + 1] - totals[from + 1] + TRAINING_WEIGHT * channel[h + stride]) / energy;
      }
      // The new channel holds the window's mean turn, so each symbol's phase takes only the rest.
      let [meanRe, meanIm] = [0, 0];
      for (let symbol = first * streams; symbol < end * streams; symbol++) {
        meanRe += agreement[2 * symbol];
        meanIm += agreement[2 * symbol + 1];
      }
      for (let symbol = block * streams; symbol < (block + 1) * streams; symbol++) {
        phases[symbol] +=
          (Math.atan2(agreement[2 * symbol + 1], agreement[2 * symbol]) - Math.atan2(meanIm, meanRe)) /
          (2 * Math.PI);
      }
    }
    burst.adoptClock(burst.clock.withPhases(phases));
  }

  /** Four pilots say nothing of the other subcarriers' noise, so that too is measured against what was probably sent. */
  weighSubcarriers({ field, burst, channel }: TrackedField, entries: Float32Array): void {
    const batch = {
      count: field.codewords,
      rxAntennas: burst.rxAntennas,
      received: this.demapper.received,
      channel,
    };
    const uneven = findUnevenNoise(
      decisionResiduals(field.scheme.code, batch, entries, field.band.data.length),
    );
    if (uneven) burst.adoptPowers(burst.pilotPower, uneven.floorPower, uneven);
  }

  private pilotsOf(field: Field): FieldPilots {
    let pilots = this.pilots.get(field);
    if (!pilots) this.pilots.set(field, (pilots = new FieldPilots(field, this.rxAntennas)));
    return pilots;
  }

  /** The training's estimate for every block. The code shares its power among the streams, as the training did. */
  private spread(field: Field, responses: Float32Array, gain: number): Float32Array {
    const { dataColumns } = field.band;
    const stride = planeStride(field.codewords);
    const planes = responses.length / RESPONSE_STRIDE;
    const channel = this.channel.atLeast(planes * stride);
    const scale = gain * Math.sqrt(field.streams);
    for (let plane = 0; plane < planes; plane++) {
      const first = plane * stride;
      for (let n = 0; n < dataColumns.length; n++)
        channel[first + n] = scale * responses[plane * RESPONSE_STRIDE + dataColumns[n]];
      for (let done = dataColumns.length; done < field.codewords; done *= 2)
        channel.copyWithin(first + done, first, first + Math.min(done, field.codewords - done));
    }
    return channel;
  }
}
