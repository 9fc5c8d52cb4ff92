import { decodeCodewordsKernel } from './decoder-kernel.js';
import type { Scheme } from './scheme.js';

/** Codewords as planes (see dsp/planes.ts). The noise must be equally strong on every receive antenna. */
export interface CodewordBatch {
  count: number;
  rxAntennas: number;
  /** Planes [receive antenna][slot][re, im]. */
  received: Float32Array;
  /** Planes [receive antenna][transmit antenna][re, im]. */
  channel: Float32Array;
  /** What is believed of the bits beforehand: `scale` times `steps` is laid out and scaled as soft metrics are. */
  priors?: { steps: Int8Array; scale: number };
}

const NO_SYMBOLS = new Float32Array(0);
const errorEnergy = new Float64Array(1);

/**
 * Maximum-likelihood decoding, one group at a time.
 *
 * `metrics` gets planes [bit of the codeword], positive for a 0. Soft: the max-log likelihood ratio times the
 * noise variance. Hard: ±1, the bits of the ML codeword. With priors the soft metrics are extrinsic: they use every
 * prior but the bit's own.
 * `symbols`, if given, gets planes [entry of scheme.reals]: each real symbol's matched-filter output once the
 * decisions on the rest of its group are cancelled.
 * Returns those outputs' mean squared distance from the decisions, per complex symbol: the squared EVM.
 */
export function decodeCodewords(
  scheme: Scheme,
  batch: CodewordBatch,
  output: 'soft' | 'hard',
  metrics: Float32Array,
  symbols: Float32Array = NO_SYMBOLS,
): number {
  decodeCodewordsKernel(scheme, batch, { soft: output === 'soft', metrics, symbols, errorEnergy });
  return errorEnergy[0] / (batch.count * scheme.code.symbols);
}
