import { planeStride } from '../../dsp/planes.js';
import { allocateSamples, type Samples } from '../../dsp/samples.js';
import { SIGNAL_POWER } from '../../ofdm/numerology.js';
import { modulateSymbols } from '../../ofdm/transforms.js';
import { dataField, type Field, HT_SIGNAL_FIELD, SIGNAL_FIELD } from './field.js';
import { packHtSignal, packSignal, scramblePsdu } from './headers.js';
import type { PpduFormat } from './rates.js';
import {
  type Band,
  FFT_SIZE,
  GUARD_SAMPLES,
  HT_BAND,
  HT_LONG_TRAINING_START,
  HT_SHORT_TRAINING_START,
  LEGACY_BAND,
  LONG_TRAINING_START,
  SHORT_TRAINING,
  SYMBOL_SAMPLES,
  TRAINING_COVER,
} from './tones.js';

/** The second antenna's cyclic shifts: −200 ns on the legacy fields, and −400 ns on the HT ones. */
const LEGACY_SHIFT_SAMPLES = -4;
const HT_SHIFT_SAMPLES = -8;
const SHORT_TRAINING_SUBCARRIERS = LEGACY_BAND.grid.subcarriers.filter((k) => k % 4 === 0);

/** One antenna's share of a frame. */
class Antenna {
  constructor(
    private readonly samples: Float32Array,
    private readonly index: number,
    private readonly antennas: number,
  ) {}

  shortTraining(start: number, length: number, shiftSamples: number): void {
    const planes = Float32Array.from([...SHORT_TRAINING, ...SHORT_TRAINING], (sign) => sign * Math.SQRT1_2);
    this.send(SHORT_TRAINING_SUBCARRIERS, planes, [start], 0, length, shiftSamples);
  }

  longTraining(
    band: Band,
    sign: number,
    start: number,
    guard: number,
    length: number,
    shiftSamples: number,
  ): void {
    const planes = Float32Array.from([
      ...band.longTraining.map((value) => sign * value),
      ...band.longTraining.map(() => 0),
    ]);
    this.send(band.grid.subcarriers, planes, [start], guard, length, shiftSamples);
  }

  /** `onQuadrature` turns the data, and not the pilots, by 90°: that is how HT-SIG is told from legacy data. */
  field(field: Field, entries: Float32Array, onQuadrature = false): void {
    const { band, streams, symbols, grid } = field;
    const [columns, stride] = [band.grid.subcarriers.length, planeStride(field.codewords)];
    const stream = this.index % streams;
    const planes = new Float32Array(2 * symbols * columns);
    for (let symbol = 0; symbol < symbols; symbol++) {
      const from =
        2 * ((symbol % streams) * streams + stream) * stride +
        Math.floor(symbol / streams) * band.data.length;
      const [re, im] = [symbol * columns, (symbols + symbol) * columns];
      for (let n = 0; n < band.data.length; n++) {
        // The code has already shared the power between its streams, which `send` does again.
        planes[(onQuadrature ? im : re) + band.dataColumns[n]] = Math.sqrt(streams) * entries[from + n];
        planes[(onQuadrature ? re : im) + band.dataColumns[n]] =
          Math.sqrt(streams) * entries[from + stride + n];
      }
      band.pilotColumns.forEach(
        (column, pilot) => (planes[re + column] = field.pilot(symbol, pilot, stream)),
      );
    }
    const length = FFT_SIZE + grid.prefixSamples;
    const starts = Array.from({ length: symbols }, (_, symbol) => field.start + symbol * length);
    this.send(
      band.grid.subcarriers,
      planes,
      starts,
      grid.prefixSamples,
      length,
      field.format.ht ? HT_SHIFT_SAMPLES : LEGACY_SHIFT_SAMPLES,
    );
  }

  /** `planes` holds every symbol's real parts, and then their imaginary parts. */
  private send(
    subcarriers: Int32Array,
    planes: Float32Array,
    starts: number[],
    guard: number,
    length: number,
    shiftSamples: number,
  ): void {
    const places = Int32Array.from(starts.flatMap((start, symbol) => [start, symbol * subcarriers.length]));
    const gain = Math.sqrt(SIGNAL_POWER / (subcarriers.length * this.antennas));
    modulateSymbols(
      { fftSize: FFT_SIZE, subcarriers },
      { count: starts.length, places, planes, imagOffset: planes.length / 2 },
      { samples: this.samples, gain, delaySamples: guard + this.index * shiftSamples, length },
    );
  }
}

/** One PPDU on one antenna, or on two with STBC. Symbols are not windowed. */
export function modulatePpdu(format: PpduFormat, psdu: Uint8Array, scramblerState: number): Samples {
  const data = dataField(format, psdu.length);
  const samples = allocateSamples(data.streams, data.end);
  const signal = SIGNAL_FIELD.encode(packSignal(data, psdu.length));
  const entries = data.encode(scramblePsdu(data, psdu, scramblerState));
  samples.forEach((output, index) => {
    const antenna = new Antenna(output, index, data.streams);
    antenna.shortTraining(0, LONG_TRAINING_START, LEGACY_SHIFT_SAMPLES);
    antenna.longTraining(
      LEGACY_BAND,
      1,
      LONG_TRAINING_START,
      2 * GUARD_SAMPLES,
      2 * SYMBOL_SAMPLES,
      LEGACY_SHIFT_SAMPLES,
    );
    antenna.field(SIGNAL_FIELD, signal);
    antenna.field(data, entries);
    if (!format.ht) return;
    antenna.field(HT_SIGNAL_FIELD, HT_SIGNAL_FIELD.encode(packHtSignal(format, psdu.length)), true);
    antenna.shortTraining(HT_SHORT_TRAINING_START, SYMBOL_SAMPLES, HT_SHIFT_SAMPLES);
    for (let symbol = 0; symbol < data.streams; symbol++) {
      const start = HT_LONG_TRAINING_START + symbol * SYMBOL_SAMPLES;
      antenna.longTraining(
        HT_BAND,
        TRAINING_COVER[index][symbol],
        start,
        GUARD_SAMPLES,
        SYMBOL_SAMPLES,
        HT_SHIFT_SAMPLES,
      );
    }
  });
  return samples;
}
