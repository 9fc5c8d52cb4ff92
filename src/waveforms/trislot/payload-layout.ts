import { BoundedCache } from '../../base/cache.js';
import { planeStride } from '../../dsp/planes.js';
import { type FecRate, FECS } from '../../fec/catalogue.js';
import { CRC32_BYTES } from '../../fec/crc.js';
import type { MessageCoder } from '../../fec/fec.js';
import { FrameDeinterleaver } from '../../fec/frame-deinterleaver.js';
import { interleaverOrder, rankedOrder } from '../../fec/interleaver.js';
import { codewordRows } from '../../ofdm/codeword-rows.js';
import type { SymbolRows } from '../../ofdm/symbol-clock.js';
import { type Scheme, schemeFor } from '../../stbc/scheme.js';
import type { FrameFormat } from '../frame-format.js';
import { type FrameLayout, referenceBits } from './frame-layout.js';
import { pilotSymbolsPerGroup } from './pilots.js';

/** A lone antenna has only its own comb of the pilots, so it sends that at twice the power. */
export function pilotAmplitude(txAntennas: number): number {
  return txAntennas === 1 ? Math.SQRT2 : 1;
}

/** Where everything lies in the payload of a frame with one format and length. */
export class PayloadLayout {
  /** For the payload and its CRC. */
  readonly coder: MessageCoder;
  /** The first symbol of each block of codewords, and of each group of pilots. */
  readonly blockStarts: number[] = [];
  readonly pilotStarts: number[] = [];
  readonly codewords: number;
  readonly dataRows: SymbolRows;
  /** All symbols, from the first training symbol on. */
  readonly symbols: number;
  /** Lead-in to tail. */
  readonly frameSamples: number;
  private transmitOrderCache?: Int32Array;
  private deinterleaverCache?: FrameDeinterleaver;

  constructor(
    readonly frame: FrameLayout,
    readonly scheme: Scheme,
    readonly fec: FecRate,
    readonly payloadBytes: number,
  ) {
    const { slots, txAntennas } = scheme.code;
    this.coder = FECS[fec].coderFor(payloadBytes + CRC32_BYTES, scheme.constellation.bitsPerDigit);
    const blocks = Math.ceil(this.coder.sent.length / (frame.columns * scheme.bitsPerCodeword));
    this.codewords = blocks * frame.columns;

    // As near as whole codewords come to three data symbols either side of each pilot.
    const blocksPerSide = Math.max(1, Math.round(3 / slots));
    let time = frame.headerSymbols;
    for (let block = 0; block < blocks; block++) {
      this.blockStarts.push(time);
      time += slots;
      const place = (block % (2 * blocksPerSide)) + 1;
      if (place === blocksPerSide || (place < blocksPerSide && block === blocks - 1)) {
        this.pilotStarts.push(time);
        time += pilotSymbolsPerGroup(txAntennas);
      }
    }
    this.symbols = time;
    this.dataRows = codewordRows(frame.columns, slots, this.blockStarts);
    this.frameSamples = frame.symbolsOffset + time * frame.symbolSamples + frame.tailSamples;
  }

  /** The size of the planes [bit of the codeword]. */
  get bitPlaces(): number {
    return this.scheme.bitsPerCodeword * planeStride(this.codewords);
  }

  /** For each place in the bit planes, the coded bit it carries. Filler is `codedBits` for a 1, and −1 for a 0. */
  get transmitOrder(): Int32Array {
    if (this.transmitOrderCache) return this.transmitOrderCache;
    const places = this.interleave();
    const { sent, codedBits } = this.coder;
    const order = new Int32Array(this.bitPlaces).fill(-1);
    sent.forEach((position, i) => (order[places[i]] = position));
    referenceBits(places.length - sent.length).forEach((filler, i) => {
      if (filler === 1) order[places[sent.length + i]] = codedBits;
    });
    return (this.transmitOrderCache = order);
  }

  get deinterleaver(): FrameDeinterleaver {
    return (this.deinterleaverCache ??= new FrameDeinterleaver(this.coder, {
      subcarriers: this.frame.columns,
      blocks: this.blockStarts.length,
      bitsPerCodeword: this.scheme.bitsPerCodeword,
      bitsPerDigit: this.scheme.constellation.bitsPerDigit,
    }));
  }

  private interleave(): Int32Array {
    const { coder, frame, blockStarts } = this;
    const {
      bitsPerCodeword,
      constellation: { bitsPerDigit },
    } = this.scheme;
    if (!coder.isRanked) return interleaverOrder(frame.columns, blockStarts.length, bitsPerCodeword);
    const usedDigits = coder.sent.length / bitsPerDigit;
    return rankedOrder(
      frame.columns,
      blockStarts.length,
      bitsPerCodeword / bitsPerDigit,
      bitsPerDigit,
      usedDigits,
    );
  }
}

/** Layouts are costly to make, and a link uses few. */
export class PayloadLayouts {
  private readonly layouts = new BoundedCache<string, PayloadLayout>(24);
  private last?: PayloadLayout;

  constructor(private readonly frame: FrameLayout) {}

  get({ code, modulation, fec }: FrameFormat, payloadBytes: number): PayloadLayout {
    const scheme = schemeFor(code, modulation);
    const { last } = this;
    if (last?.scheme === scheme && last.fec === fec && last.payloadBytes === payloadBytes) return last;
    const key = `${code.id} ${code.name} ${modulation} ${fec} ${payloadBytes}`;
    return (this.last = this.layouts.get(
      key,
      () => new PayloadLayout(this.frame, scheme, fec, payloadBytes),
    ));
  }
}
