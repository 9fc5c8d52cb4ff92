import { defineKernel } from '../../../dsp/kernels.js';
import { planeStride } from '../../../dsp/planes.js';
import { PORTS } from '../frame-layout.js';
import { combOf, COMBS } from '../pilots.js';

interface ReceivedTraining {
  columns: number;
  rxAntennas: number;
  /** For each training symbol, the real and imaginary part of its common phase. */
  turns: Float32Array;
  /** Planes [symbol] of ±1. */
  signs: Float32Array;
  /** Planes [symbol][receive antenna][re, im]. */
  received: Float32Array;
}

/**
 * The channel on every column, as Σ sign·received·conj(turn) over the symbols in which a port sounds that column.
 * `responses` gets planes [receive antenna][port][re, im], `outStride` apart.
 */
export const sumTraining = defineKernel(
  'sumTraining',
  (
    { columns, rxAntennas, turns, signs, received }: ReceivedTraining,
    outStride: number,
    responses: Float32Array,
  ): void => {
    const stride = planeStride(columns);
    for (let plane = 0; plane < 2 * PORTS * rxAntennas; plane++)
      responses.fill(0, plane * outStride, plane * outStride + columns);
    for (let group = 0; group < turns.length / 2; group++) {
      const [cos, sin] = [turns[2 * group], turns[2 * group + 1]];
      for (let path = 0; path < PORTS * rxAntennas; path++) {
        const from = 2 * stride * (group * rxAntennas + Math.floor(path / PORTS));
        for (let column = combOf(group, path % PORTS); column < columns; column += COMBS) {
          const sign = signs[group * stride + column];
          const re = sign * received[from + column];
          const im = sign * received[from + stride + column];
          responses[2 * path * outStride + column] += re * cos + im * sin;
          responses[(2 * path + 1) * outStride + column] += im * cos - re * sin;
        }
      }
    }
  },
  (native) =>
    ({ columns, rxAntennas, turns, signs, received }, outStride, responses) =>
      native(columns, rxAntennas, turns, signs, received, outStride, responses),
);
