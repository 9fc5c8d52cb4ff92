import { planeStride, Scratch } from '../../../dsp/planes.js';
import type { Burst } from '../../../ofdm/burst.js';
import { trackClock } from '../../../ofdm/estimation/phase-tracker.js';
import { decisionResiduals } from '../../../ofdm/interference/decision-residuals.js';
import { findUnevenNoise } from '../../../ofdm/interference/subcarrier-noise.js';
import { type Demapped, SoftDemapper } from '../../../ofdm/soft-demapper.js';
import { type Field, SIGNAL_FIELD } from '../field.js';
import { PILOT_SUBCARRIERS } from '../tones.js';
import { clockFor, RESPONSE_STRIDE } from './training.js';

const PILOTS = PILOT_SUBCARRIERS.length;
const PILOT_STRIDE = planeStride(PILOTS);
/** Four pilots tell delays apart only to about a sample. */
const FIRST_DRIFT_SAMPLES = 0.4;
/** Phases are averaged until their noise is this far under the signal. */
const WANTED_PHASE_SNR = 400;
const MOST_PHASE_REACH = 8;
/** Symbols either side whose decisions make one refined channel estimate. */
const REFINING_REACH = 24;
/** In that estimate the training counts as this many symbols. */
const TRAINING_WEIGHT = 2;
/** A gain that changed after the training is believed only if it stands this far clear of the noise. */
const GAIN_STEP_DEVIATIONS = 4;

/** Averages phases, in cycles, over `reach` neighbours either side: four pilots are too few to trust one symbol's. */
function smoothPhases(phases: Float64Array, reach: number): Float64Array {
  const cosines = phases.map((phase) => Math.cos(2 * Math.PI * phase));
  const sines = phases.map((phase) => Math.sin(2 * Math.PI * phase));
  return phases.map((_, row, { length }) => {
    let [re, im] = [0, 0];
    for (let other = Math.max(0, row - reach); other <= Math.min(length - 1, row + reach); other++) {
      re += cosines[other];
      im += sines[other];
    }
    return Math.atan2(im, re) / (2 * Math.PI);
  });
}

/** A field with its clock tracked and its channel laid out as the decoder takes it. */
export interface TrackedField {
  field: Field;
  burst: Burst;
  channel: Float32Array;
}

/** Tracks a field by its four pilots, and turns it into soft bits. */
export class FieldReceiver {
  readonly demapper = new SoftDemapper();
  private readonly pilots = new Scratch(Float32Array);
  private readonly channel = new Scratch(Float32Array);

  /** `responses` were measured `trainingSample` samples after the time origin. */
  track(acquired: Burst, field: Field, responses: Float32Array, trainingSample: number): TrackedField {
    // Straight after the training, the carrier offset predicts the phase better than four pilots measure it.
    if (field === SIGNAL_FIELD) {
      const burst = acquired.withClock(clockFor(acquired.clock, field.grid));
      return { field, burst, channel: this.spread(field, responses, 1) };
    }
    const { rxAntennas } = acquired;
    // From the training on, so that refining the offsets leaves the phase and delay that it measured alone.
    const untracked = clockFor(acquired.clock, { ...field.grid, subcarriers: PILOT_SUBCARRIERS }).movedBy(
      trainingSample,
    );
    const fieldTimes = Array.from(field.rows.times);
    const times = [0, ...fieldTimes.map((time) => time - trainingSample / untracked.symbolSamples)];
    const turned = acquired.clock.cfoCyclesPerSample * trainingSample;
    const shape = { paths: rxAntennas, combs: 1, memoryRows: field.symbols };
    let gain = 1;
    const tracked = trackClock(untracked, shape, times, FIRST_DRIFT_SAMPLES, (clock, count) => {
      const trial = acquired.withClock(clock.withPhases(Float64Array.of(turned)));
      const observed = this.observePilots(trial, field, responses, times.slice(1, count));
      gain = observed.gain;
      return observed.rows;
    });
    const phaseSnr = (2 * PILOTS * rxAntennas * acquired.pilotPower) / acquired.noisePower;
    const reach = Math.min(MOST_PHASE_REACH, Math.floor(WANTED_PHASE_SNR / phaseSnr / 2));

    // Back to the field's own time origin.
    const phases = smoothPhases(tracked.phases, reach)
      .subarray(1)
      .map((phase) => phase + turned - tracked.cfoCyclesPerSample * trainingSample);
    const clock = clockFor(tracked, field.grid)
      .movedBy(-trainingSample * (1 + tracked.clockOffset))
      .withPhases(phases, fieldTimes);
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

  /**
   * Each pilot turned back by the phase that the training predicts for it, after a first row that stands for
   * the training itself; and the pilots' amplitude over the predicted one.
   */
  private observePilots(
    burst: Burst,
    field: Field,
    responses: Float32Array,
    times: number[],
  ): { rows: Float32Array; gain: number } {
    const rowLength = 2 * PILOT_STRIDE * burst.rxAntennas;
    const rows = this.pilots
      .atLeast(rowLength * (times.length + 1))
      .fill(0, 0, rowLength * (times.length + 1));
    const layout = {
      times,
      rows: times.map((_, symbol) => rowLength * (symbol + 1)),
      imagOffset: PILOT_STRIDE,
      antennaOffset: 2 * PILOT_STRIDE,
    };
    burst.demodulate(layout, times.length, rows);
    let [seen, predicted] = [0, 0];
    for (let symbol = 0; symbol < times.length; symbol++) {
      for (let entry = 0; entry < PILOTS * burst.rxAntennas; entry++) {
        const rx = Math.floor(entry / PILOTS);
        let re = 0;
        let im = 0;
        for (let stream = 0; stream < field.streams; stream++) {
          const h =
            2 * RESPONSE_STRIDE * (rx * field.streams + stream) + field.band.pilotColumns[entry % PILOTS];
          re += field.pilot(symbol, entry % PILOTS, stream) * responses[h];
          im += field.pilot(symbol, entry % PILOTS, stream) * responses[h + RESPONSE_STRIDE];
        }
        const size = Math.sqrt(re * re + im * im) + 1e-9;
        const first = 2 * PILOT_STRIDE * rx + (entry % PILOTS);
        const at = rowLength * (symbol + 1) + first;
        const turnedRe = (rows[at] * re + rows[at + PILOT_STRIDE] * im) / size;
        rows[at + PILOT_STRIDE] = (rows[at + PILOT_STRIDE] * re - rows[at] * im) / size;
        rows[at] = turnedRe;
        rows[first] += size / times.length;
        seen += turnedRe * turnedRe + rows[at + PILOT_STRIDE] ** 2 - burst.noisePower;
        predicted += size * size;
      }
    }
    return { rows, gain: seen > 0 ? Math.sqrt(seen / predicted) : 1 };
  }

  /** The training's estimate for every block. The code shares its power among the streams, as the training did. */
  private spread(field: Field, responses: Float32Array, gain: number): Float32Array {
    const { dataColumns } = field.band;
    const stride = planeStride(field.codewords);
    const planes = responses.length / RESPONSE_STRIDE;
    const channel = this.channel.atLeast(planes * stride);
    for (let plane = 0; plane < planes; plane++) {
      const first = plane * stride;
      dataColumns.forEach(
        (column, n) =>
          (channel[first + n] =
            gain * Math.sqrt(field.streams) * responses[plane * RESPONSE_STRIDE + column]),
      );
      for (let done = dataColumns.length; done < field.codewords; done *= 2)
        channel.copyWithin(first + done, first, first + Math.min(done, field.codewords - done));
    }
    return channel;
  }
}
