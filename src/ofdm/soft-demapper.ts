import { planeStride, Scratch } from '../dsp/planes.js';
import { LARGEST_MEAN_SOFT, quantiseSoftBits, SOFT_STEPS_PER_NAT } from '../fec/soft-bits.js';
import { type CodewordBatch, decodeCodewords } from '../stbc/decoder.js';
import type { Scheme } from '../stbc/scheme.js';
import type { Burst } from './burst.js';
import { collectSymbols } from './codeword-rows.js';
import { weighColumns } from './interference/subcarrier-noise.js';
import type { SymbolRows } from './symbol-clock.js';

export interface Demapped {
  /** Planes [bit of the codeword], valid until the next call. */
  softPlanes: Int8Array;
  evm: number;
  symbols?: Float32Array;
}

/** What the decoder needs of a burst, as planes. */
export interface ObservedCodewords extends CodewordBatch {
  noisePower: number;
  /** Where the noise is uneven: for each column, the gain that brings it to `noisePower`. */
  columnGains?: Float32Array;
}

/** From a burst's samples to soft bits: the transform, the group ML decoder and the quantiser. */
export class SoftDemapper {
  /** The codewords of the last call, as the decoder took them. */
  received = new Float32Array(0);
  private batch?: CodewordBatch;
  private readonly extrinsic = new Scratch(Int8Array);
  private readonly receivedScratch = new Scratch(Float32Array);
  private readonly weighedReceived = new Scratch(Float32Array);
  private readonly weighedChannel = new Scratch(Float32Array);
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
    return this.decide(scheme, this.observe(burst, rows, count, channel), mostSymbols);
  }

  /** The first half of `demap`. The result is valid until the next call. */
  observe(burst: Burst, rows: SymbolRows, count: number, channel: Float32Array): ObservedCodewords {
    const rxAntennas = burst.rxAntennas;
    const size = rxAntennas * rows.antennaOffset;
    const received = (this.received = this.receivedScratch.atLeast(size).subarray(0, size));
    burst.demodulate(rows, rows.times.length, received);
    return {
      count,
      rxAntennas,
      received,
      channel,
      noisePower: burst.noisePower,
      columnGains: burst.unevenNoise?.gains,
    };
  }

  /** With `stepsPerNat`, the soft bits are likelihood ratios at that scale, however strong they are. */
  decide(scheme: Scheme, observed: ObservedCodewords, mostSymbols: number, stepsPerNat?: number): Demapped {
    const { count, noisePower } = observed;
    const stride = planeStride(count);
    const metrics = this.metrics.atLeast(scheme.bitsPerCodeword * stride);
    const softPlanes = this.soft
      .atLeast(scheme.bitsPerCodeword * stride)
      .subarray(0, scheme.bitsPerCodeword * stride);
    const symbolPlanes = mostSymbols > 0 ? this.symbols.atLeast(scheme.reals.length * stride) : undefined;
    this.batch = this.whitened(observed);
    const evm = Math.sqrt(decodeCodewords(scheme, this.batch, 'soft', metrics, symbolPlanes));
    const scale = (stepsPerNat ?? SOFT_STEPS_PER_NAT) / noisePower;
    quantiseSoftBits(
      metrics,
      scheme.bitsPerCodeword,
      count,
      scale,
      stepsPerNat ? Infinity : LARGEST_MEAN_SOFT,
      softPlanes,
    );
    return {
      softPlanes,
      evm,
      symbols: symbolPlanes && collectSymbols(scheme, symbolPlanes, count, mostSymbols),
    };
  }

  /** Extrinsic soft bits of the codewords last decided, given `priors` at the same scale. Their first soft bits stay valid. */
  decideAgain(scheme: Scheme, noisePower: number, priors: Int8Array, stepsPerNat: number): Int8Array {
    const { count, rxAntennas, received, channel } = this.batch as CodewordBatch;
    const size = scheme.bitsPerCodeword * planeStride(count);
    const [metrics, softPlanes] = [
      this.metrics.atLeast(size),
      this.extrinsic.atLeast(size).subarray(0, size),
    ];
    const batch = {
      count,
      rxAntennas,
      received,
      channel,
      priors: { steps: priors, scale: noisePower / stepsPerNat },
    };
    decodeCodewords(scheme, batch, 'soft', metrics);
    quantiseSoftBits(metrics, scheme.bitsPerCodeword, count, stepsPerNat / noisePower, Infinity, softPlanes);
    return softPlanes;
  }

  /** The same codewords with equal noise on all of them, so that each soft bit is weighed by its own subcarrier's. */
  private whitened(observed: ObservedCodewords): CodewordBatch {
    const { count, rxAntennas, received, channel, columnGains } = observed;
    if (!columnGains) return observed;
    return {
      count,
      rxAntennas,
      received: weighColumns(received, count, columnGains, this.weighedReceived.atLeast(received.length)),
      channel: weighColumns(channel, count, columnGains, this.weighedChannel.atLeast(channel.length)),
    };
  }
}
