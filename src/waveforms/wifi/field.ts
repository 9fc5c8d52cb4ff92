import { BoundedCache } from '../../base/cache.js';
import { planeStride, Scratch } from '../../dsp/planes.js';
import { encodeConvolutional, sentPositions, TAIL_BITS } from '../../fec/convolutional/encoder.js';
import { decodeViterbi } from '../../fec/convolutional/viterbi.js';
import { deinterleaveRows, type RepeatingOrder } from '../../fec/deinterleave.js';
import { codewordRows } from '../../ofdm/codeword-rows.js';
import type { OfdmGrid } from '../../ofdm/numerology.js';
import type { SymbolRows } from '../../ofdm/symbol-clock.js';
import { encodeCodewords } from '../../stbc/encoder.js';
import { type Scheme, schemeFor } from '../../stbc/scheme.js';
import { codeOf, HT_RATES, type PpduFormat, rateOf } from './rates.js';
import {
  type Band,
  FFT_SIZE,
  GUARD_SAMPLES,
  HT_BAND,
  HT_LONG_TRAINING_START,
  htPilot,
  LEGACY_BAND,
  legacyPilot,
  LONG_TRAINING_START,
  SIGNAL_START,
  SYMBOL_SAMPLES,
} from './tones.js';

export const SERVICE_BYTES = 2;
/** The receiver counts time from where the first long training symbol starts, after its guard. */
export const TIME_ORIGIN = LONG_TRAINING_START + 2 * GUARD_SAMPLES;

const softScratch = new Scratch(Int8Array);

/** The standard's two permutations: where coded bit k of a symbol goes. */
function interleavedPlace(k: number, codedBits: number, bitsPerSubcarrier: number, ht: boolean): number {
  const columns = ht ? 13 : 16;
  const i = (codedBits / columns) * (k % columns) + Math.floor(k / columns);
  const s = Math.max(1, bitsPerSubcarrier / 2);
  return s * Math.floor(i / s) + ((i + codedBits - Math.floor((columns * i) / codedBits)) % s);
}

/** A run of coded OFDM symbols: SIGNAL, HT-SIG or the data. */
export class Field {
  readonly band: Band;
  readonly scheme: Scheme;
  readonly streams: number;
  /** The data subcarriers, with this field's guard. */
  readonly grid: OfdmGrid;
  readonly codewords: number;
  /** Times are in this field's symbols from TIME_ORIGIN. */
  readonly rows: SymbolRows;
  readonly end: number;
  /** Each is a symbol for every stream. */
  private readonly blocks: number;
  /** For each bit of the first block out of the rate-1/2 encoder, its place in the bit planes, or −1 if it is punctured. */
  private readonly order: Int32Array;
  /** The same for all blocks, with a row for each plane and block. */
  private readonly receiveOrder: RepeatingOrder;

  constructor(
    readonly format: PpduFormat,
    readonly start: number,
    readonly symbols: number,
  ) {
    const { modulation, fec, dataBits } = rateOf(format);
    this.band = format.ht ? HT_BAND : LEGACY_BAND;
    this.scheme = schemeFor(codeOf(format), modulation);
    this.streams = this.scheme.code.txAntennas;
    const guard = format.shortGuard ? GUARD_SAMPLES / 2 : GUARD_SAMPLES;
    const columns = this.band.data.length;
    this.grid = { fftSize: FFT_SIZE, prefixSamples: guard, subcarriers: this.band.data };
    this.blocks = symbols / this.streams;
    this.codewords = columns * this.blocks;
    const firstTime = (start + guard - TIME_ORIGIN) / (FFT_SIZE + guard);
    this.rows = codewordRows(
      columns,
      this.streams,
      Array.from({ length: this.blocks }, (_, block) => firstTime + block * this.streams),
    );
    this.end = start + symbols * (FFT_SIZE + guard);

    const { bitsPerSymbol } = this.scheme.constellation;
    const stride = planeStride(this.codewords);
    const places = Int32Array.from({ length: columns * bitsPerSymbol }, (_, k) => {
      const place = interleavedPlace(k, columns * bitsPerSymbol, bitsPerSymbol, format.ht);
      return (place % bitsPerSymbol) * stride + Math.floor(place / bitsPerSymbol);
    });
    const sent = sentPositions(fec, 2 * dataBits);
    this.order = new Int32Array(2 * dataBits * this.streams).fill(-1);
    for (let symbol = 0; symbol < this.streams; symbol++) {
      const offset = symbol * bitsPerSymbol * stride;
      for (let k = 0; k < sent.length; k++) this.order[2 * dataBits * symbol + sent[k]] = places[k] + offset;
    }
    const { blocks } = this;
    const rowStarts = Int32Array.from(
      { length: this.scheme.bitsPerCodeword * blocks },
      (_, row) => Math.floor(row / blocks) * stride + (row % blocks) * columns,
    );
    const order = this.order.map((place) =>
      place < 0 ? -1 : (place % stride) * rowStarts.length + Math.floor(place / stride) * blocks,
    );
    this.receiveOrder = { rowStarts, columns, columnLength: rowStarts.length, order, repeats: blocks };
  }

  /** Bytes that hold every data bit of the field, padding included. */
  get byteCount(): number {
    return Math.ceil((this.blocks * this.order.length) / 16);
  }

  pilot(symbol: number, pilot: number, stream: number): number {
    return this.format.ht
      ? htPilot(symbol, pilot, stream, this.streams)
      : legacyPilot(symbol + (this.start - SIGNAL_START) / SYMBOL_SAMPLES, pilot);
  }

  /** `byteCount` bytes to planes [slot][stream][re, im]. */
  encode(bytes: Uint8Array): Float32Array {
    const { order, scheme, codewords } = this;
    const coded = new Uint8Array(16 * this.byteCount);
    encodeConvolutional(bytes, this.byteCount, coded);
    const bits = new Uint8Array(scheme.bitsPerCodeword * planeStride(codewords));
    for (let block = 0; block < this.blocks; block++) {
      const offset = block * this.band.data.length;
      for (let i = 0; i < order.length; i++)
        if (order[i] >= 0) bits[offset + order[i]] = coded[block * order.length + i];
    }
    const entries = new Float32Array(2 * this.streams ** 2 * planeStride(codewords));
    encodeCodewords(scheme, bits, codewords, entries);
    return entries;
  }

  /** The first `dataBits` bits, which the tail follows, in `byteCount` bytes. */
  decode(softPlanes: Int8Array, dataBits: number, bytes = new Uint8Array(this.byteCount)): Uint8Array {
    const soft = softScratch.atLeast(this.blocks * this.order.length);
    deinterleaveRows(softPlanes, this.receiveOrder, soft, 0);
    decodeViterbi(soft, dataBits + TAIL_BITS, bytes);
    return bytes;
  }
}

const SIX_MBPS: PpduFormat = { ht: false, rate: 0, shortGuard: false, stbc: false, aggregated: false };
export const SIGNAL_FIELD = new Field(SIX_MBPS, SIGNAL_START, 1);
export const HT_SIGNAL_FIELD = new Field(SIX_MBPS, SIGNAL_FIELD.end, 2);
/** The three symbols after the long training, whose axes tell the formats apart. */
export const OPENING_FIELD = new Field(SIX_MBPS, SIGNAL_START, 3);
export const GREENFIELD_SIGNAL_FIELD = new Field(SIX_MBPS, SIGNAL_START, 2);

const dataFields = new BoundedCache<number, Field>(64);

export function dataField(format: PpduFormat, psduBytes: number): Field {
  const streams = format.stbc ? 2 : 1;
  const symbols =
    streams * Math.ceil((8 * (SERVICE_BYTES + psduBytes) + TAIL_BITS) / (streams * rateOf(format).dataBits));
  const start = format.ht ? HT_LONG_TRAINING_START + streams * SYMBOL_SAMPLES : SIGNAL_FIELD.end;
  const flags =
    (format.ht ? 8 : 0) + (format.shortGuard ? 4 : 0) + (format.stbc ? 2 : 0) + (format.aggregated ? 1 : 0);
  const key = (symbols * HT_RATES.length + format.rate) * 16 + flags;
  return dataFields.get(key, () => new Field(format, start, symbols));
}
