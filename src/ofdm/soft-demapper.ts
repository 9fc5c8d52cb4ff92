import { planeStride, Scratch } from '../dsp/planes.js';
import { quantiseSoftBits, SOFT_STEPS_PER_NAT } from '../fec/soft-bits.js';
import { decodeCodewords } from '../stbc/decoder.js';
import type { Scheme } from '../stbc/scheme.js';
import { collectSymbols } from './codeword-rows.js';
import type { Burst } from './pilot-estimator.js';
import { demodulate, type SymbolRows } from './symbol-clock.js';

export interface Demapped {
  /** Planes [bit of the codeword], valid until the next call. */
  softPlanes: Int8Array;
  evm: number;
  symbols?: Float32Array;
}

/** From a burst's samples to soft bits: the transform, the group ML decoder and the quantiser. */
export class SoftDemapper {
  /** The codewords of the last call, as the decoder took them. */
  received = new Float32Array(0);
  private readonly receivedScratch = new Scratch(Float32Array);
  private readonly metrics = new Scratch(Float32Array);
  private readonly symbols = new Scratch(Float32Array);
  private readonly soft = new Scratch(Int8Array);

  demap(
    burst: Burst,
    scheme: Scheme,
    rows: SymbolRows,
    count: number,
    channel: Float32Array,
    mostSymbols: number,
  ): Demapped {
    const rxAntennas = burst.frontEnds.length;
    const stride = planeStride(count);
    const received = (this.received = this.receivedScratch.atLeast(rxAntennas * rows.antennaOffset));
    const metrics = this.metrics.atLeast(scheme.bitsPerCodeword * stride);
    const softPlanes = this.soft
      .atLeast(scheme.bitsPerCodeword * stride)
      .subarray(0, scheme.bitsPerCodeword * stride);
    const symbolPlanes = mostSymbols > 0 ? this.symbols.atLeast(scheme.reals.length * stride) : undefined;
    demodulate(burst.history, burst.frontEnds, burst.clock, rows, rows.times.length, received);
    const evm = Math.sqrt(
      decodeCodewords(scheme, { count, rxAntennas, received, channel }, 'soft', metrics, symbolPlanes),
    );
    quantiseSoftBits(
      metrics,
      scheme.bitsPerCodeword,
      count,
      SOFT_STEPS_PER_NAT / burst.noisePower,
      softPlanes,
    );
    return {
      softPlanes,
      evm,
      symbols: symbolPlanes && collectSymbols(scheme, symbolPlanes, count, mostSymbols),
    };
  }
}
