import { defineKernel } from '../../dsp/kernels.js';

/**
 * Like `gatherBytes`, for an order that repeats: each block takes its soft bits from `columns` further on in the
 * planes than the block before. An entry of −1 is a punctured bit, and gives 0.
 */
export const deinterleaveBlocks = defineKernel(
  'deinterleaveBlocks',
  (softPlanes: Int8Array, order: Int32Array, blocks: number, columns: number, soft: Int8Array): void => {
    for (let block = 0; block < blocks; block++) {
      for (let i = 0; i < order.length; i++)
        soft[block * order.length + i] = order[i] < 0 ? 0 : softPlanes[block * columns + order[i]];
    }
  },
);
