import { defineKernel } from '../../../dsp/kernels.js';
import { planeStride, Scratch } from '../../../dsp/planes.js';
import type { Burst } from '../../../ofdm/burst.js';
import type { OfdmGrid } from '../../../ofdm/numerology.js';
import type { SymbolRows } from '../../../ofdm/symbol-clock.js';
import type { Field } from '../field.js';
import { FFT_SIZE, PILOT_SUBCARRIERS } from '../tones.js';
import { PATH_LENGTH, RESPONSE_STRIDE, trainingBefore } from './training.js';

export const PILOTS = PILOT_SUBCARRIERS.length;
const PILOT_STRIDE = planeStride(PILOTS);
/** Keeps the pilots of a dead antenna finite. */
const LEAST_SIZE = 1e-9;

interface PilotShape {
  rxAntennas: number;
  streams: number;
  symbols: number;
  /** Of the pilots, in the responses. */
  columns: Int32Array;
  /** [symbol][stream][pilot], of ±1. */
  signs: Float32Array;
}

/**
 * Turns the pilots in each row but the first back by the phase of Σ sign·response over the streams. The first row
 * gets the mean size of that sum, and all get zeros past the pilots. `energies` gets that of the pilots, and of the sums.
 */
export const turnPilots = defineKernel(
  'turnPilots',
  (
    { rxAntennas, streams, symbols, columns, signs }: PilotShape,
    responses: Float32Array,
    rows: Float32Array,
    energies: Float64Array,
  ): void => {
    const rowLength = 2 * PILOT_STRIDE * rxAntennas;
    rows.fill(0, 0, rowLength);
    for (let plane = rowLength; plane < rowLength * (symbols + 1); plane += PILOT_STRIDE)
      rows.fill(0, plane + PILOTS, plane + PILOT_STRIDE);
    energies.fill(0);
    for (let rx = 0; rx < rxAntennas; rx++) {
      for (let pilot = 0; pilot < PILOTS; pilot++) {
        const first = 2 * PILOT_STRIDE * rx + pilot;
        for (let symbol = 0; symbol < symbols; symbol++) {
          let [re, im] = [0, 0];
          for (let stream = 0; stream < streams; stream++) {
            const sign = signs[(symbol * streams + stream) * PILOTS + pilot];
            const path = (rx * streams + stream) * PATH_LENGTH + columns[pilot];
            re += sign * responses[path];
            im += sign * responses[path + RESPONSE_STRIDE];
          }
          const size = Math.sqrt(re * re + im * im) + LEAST_SIZE;
          const at = rowLength * (symbol + 1) + first;
          const [seenRe, seenIm] = [rows[at], rows[at + PILOT_STRIDE]];
          rows[at] = (seenRe * re + seenIm * im) / size;
          rows[at + PILOT_STRIDE] = (seenIm * re - seenRe * im) / size;
          rows[first] += size / symbols;
          energies[0] += rows[at] ** 2 + rows[at + PILOT_STRIDE] ** 2;
          energies[1] += size * size;
        }
      }
    }
  },
  (native) =>
    ({ rxAntennas, streams, symbols, columns, signs }, responses, rows, energies) =>
      native(rxAntennas, streams, symbols, columns, signs, responses, rows, energies),
);

const rowScratch = new Scratch(Float32Array);
const energies = new Float64Array(2);

/** Where a data field's pilots lie and what they carry, worked out once for all frames of its format and length. */
export class FieldPilots {
  readonly grid: OfdmGrid;
  /** The middle of the field's training, from the time origin. */
  readonly trainingSample: number;
  /** In symbols from there: the training itself, and then each symbol. */
  readonly times: Float64Array;
  private readonly layout: SymbolRows;
  private readonly signs: Float32Array;

  constructor(
    private readonly field: Field,
    private readonly rxAntennas: number,
  ) {
    const { prefixSamples } = field.grid;
    this.grid = { fftSize: FFT_SIZE, prefixSamples, subcarriers: PILOT_SUBCARRIERS };
    this.trainingSample = trainingBefore(field).middleSample;
    const times = field.rows.times.map((time) => time - this.trainingSample / (FFT_SIZE + prefixSamples));
    this.times = Float64Array.of(0, ...times);
    this.layout = {
      times,
      rows: Int32Array.from(times, (_, symbol) => 2 * PILOT_STRIDE * rxAntennas * (symbol + 1)),
      imagOffset: PILOT_STRIDE,
      antennaOffset: 2 * PILOT_STRIDE,
    };
    const { symbols, streams } = field;
    this.signs = new Float32Array(symbols * streams * PILOTS).map((_, i) =>
      field.pilot(Math.floor(i / PILOTS / streams), i % PILOTS, Math.floor(i / PILOTS) % streams),
    );
  }

  /**
   * Each pilot of the first `symbols` turned back by the phase that the training predicts for it, after a first row
   * that stands for the training itself; and the pilots' amplitude over the predicted one.
   */
  observe(burst: Burst, responses: Float32Array, symbols: number): { rows: Float32Array; gain: number } {
    const { field, rxAntennas, signs } = this;
    const rows = rowScratch.atLeast(2 * PILOT_STRIDE * rxAntennas * (symbols + 1));
    burst.demodulate(this.layout, symbols, rows);
    const shape = { rxAntennas, streams: field.streams, symbols, columns: field.band.pilotColumns, signs };
    turnPilots(shape, responses, rows, energies);
    const seen = energies[0] - burst.noisePower * rxAntennas * PILOTS * symbols;
    return { rows, gain: seen > 0 ? Math.sqrt(seen / energies[1]) : 1 };
  }
}
