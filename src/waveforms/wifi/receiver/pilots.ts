import { planeStride, Scratch } from '../../../dsp/planes.js';
import type { Burst } from '../../../ofdm/burst.js';
import type { OfdmGrid } from '../../../ofdm/numerology.js';
import type { SymbolRows } from '../../../ofdm/symbol-clock.js';
import type { Field } from '../field.js';
import { FFT_SIZE, PILOT_SUBCARRIERS } from '../tones.js';
import { PATH_LENGTH, RESPONSE_STRIDE, trainingBefore } from './training.js';

export const PILOTS = PILOT_SUBCARRIERS.length;
const PILOT_STRIDE = planeStride(PILOTS);

const rowScratch = new Scratch(Float32Array);

/** Where a data field's pilots lie and what they carry, worked out once for all frames of its format and length. */
export class FieldPilots {
  readonly grid: OfdmGrid;
  /** The middle of the field's training, from the time origin. */
  readonly trainingSample: number;
  /** In symbols from there: the training itself, and then each symbol. */
  readonly times: number[];
  /** The symbols' own times, from the time origin. */
  readonly fieldTimes: number[];
  private readonly layout: SymbolRows;
  /** [pilot][symbol][stream]. */
  private readonly signs: Int8Array;

  constructor(
    private readonly field: Field,
    private readonly rxAntennas: number,
  ) {
    const { prefixSamples } = field.grid;
    this.grid = { fftSize: FFT_SIZE, prefixSamples, subcarriers: PILOT_SUBCARRIERS };
    this.trainingSample = trainingBefore(field).middleSample;
    this.fieldTimes = Array.from(field.rows.times);
    const times = this.fieldTimes.map((time) => time - this.trainingSample / (FFT_SIZE + prefixSamples));
    this.times = [0, ...times];
    this.layout = {
      times: Float64Array.from(times),
      rows: Int32Array.from(times, (_, symbol) => 2 * PILOT_STRIDE * rxAntennas * (symbol + 1)),
      imagOffset: PILOT_STRIDE,
      antennaOffset: 2 * PILOT_STRIDE,
    };
    this.signs = new Int8Array(PILOTS * field.symbols * field.streams);
    for (let pilot = 0, at = 0; pilot < PILOTS; pilot++) {
      for (let symbol = 0; symbol < field.symbols; symbol++) {
        for (let stream = 0; stream < field.streams; stream++)
          this.signs[at++] = field.pilot(symbol, pilot, stream);
      }
    }
  }

  /**
   * Each pilot of the first `symbols` turned back by the phase that the training predicts for it, after a first row
   * that stands for the training itself; and the pilots' amplitude over the predicted one.
   */
  observe(burst: Burst, responses: Float32Array, symbols: number): { rows: Float32Array; gain: number } {
    const { field, rxAntennas, signs } = this;
    const { streams } = field;
    const rowLength = 2 * PILOT_STRIDE * rxAntennas;
    const rows = rowScratch.atLeast(rowLength * (symbols + 1)).fill(0, 0, rowLength * (symbols + 1));
    burst.demodulate(this.layout, symbols, rows);
    let seen = -burst.noisePower * rxAntennas * PILOTS * symbols;
    let predicted = 0;
    for (let rx = 0; rx < rxAntennas; rx++) {
      for (let pilot = 0; pilot < PILOTS; pilot++) {
        const first = 2 * PILOT_STRIDE * rx + pilot;
        const firstPath = PATH_LENGTH * rx * streams + field.band.pilotColumns[pilot];
        let sizes = 0;
        for (let symbol = 0, sign = pilot * field.symbols * streams; symbol < symbols; symbol++) {
          let re = 0;
          let im = 0;
          for (let stream = 0; stream < streams; stream++, sign++) {
            re += signs[sign] * responses[firstPath + stream * PATH_LENGTH];
            im += signs[sign] * responses[firstPath + stream * PATH_LENGTH + RESPONSE_STRIDE];
          }
          const size = Math.sqrt(re * re + im * im) + 1e-9;
          const perSize = 1 / size;
          const at = rowLength * (symbol + 1) + first;
          const turnedRe = (rows[at] * re + rows[at + PILOT_STRIDE] * im) * perSize;
          const turnedIm = (rows[at + PILOT_STRIDE] * re - rows[at] * im) * perSize;
          rows[at] = turnedRe;
          rows[at + PILOT_STRIDE] = turnedIm;
          sizes += size;
          seen += turnedRe * turnedRe + turnedIm * turnedIm;
          predicted += size * size;
        }
        rows[first] = sizes / Math.max(1, symbols);
      }
    }
    return { rows, gain: seen > 0 ? Math.sqrt(seen / predicted) : 1 };
  }
}
