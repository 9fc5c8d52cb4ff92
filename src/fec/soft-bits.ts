import { defineKernel } from '../dsp/kernels.js';
import { planeStride } from '../dsp/planes.js';

export const LARGEST_SOFT = 63;

/**
 * Planes of bit metrics to bytes of magnitude 1 to 63, so the sign always survives. They are multiplied by
 * `largestScale`, or by less if their mean magnitude would pass 32: clipping them all would make them hard decisions.
 */
export const quantiseSoftBits = defineKernel(
  'quantiseSoftBits',
  (metrics: Float32Array, planes: number, count: number, largestScale: number, soft: Int8Array): void => {
    const stride = planeStride(count);
    let total = 0;
    for (let first = 0; first < planes * stride; first += stride) {
      for (let i = first; i < first + count; i++) total += Math.abs(metrics[i]);
    }
    const scale = Math.min(largestScale, (32 * planes * count) / total);
    for (let first = 0; first < planes * stride; first += stride) {
      for (let i = first; i < first + count; i++) {
        const magnitude = Math.min(LARGEST_SOFT, Math.round(Math.abs(metrics[i]) * scale)) || 1;
        soft[i] = metrics[i] < 0 ? -magnitude : magnitude;
      }
    }
  },
);

/** Steps per nat of log-likelihood ratio: fine enough to cost nothing, and saturating at 10 nats. */
export const SOFT_STEPS_PER_NAT = 6;

/** target[i] = source[order[i]], or 0 where order[i] is −1: interleaving and puncturing, either way. */
export const gatherBytes = defineKernel(
  'gatherBytes',
  (source: Int8Array | Uint8Array, order: Int32Array, target: Int8Array | Uint8Array): void => {
    for (let i = 0; i < order.length; i++) target[i] = order[i] < 0 ? 0 : source[order[i]];
  },
);
