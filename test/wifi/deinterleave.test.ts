import { it } from 'vitest';
import { Random } from '../../src/dsp/random.js';
import { deinterleaveBlocks } from '../../src/waveforms/wifi/deinterleave.js';
import { describeNative, expectSameOnAllKernels } from '../support/kernels.js';

describeNative('native deinterleaving of 802.11', () => {
  it.each([0, 1, 7, 8, 9, 16, 47])('agrees with its specification on %d blocks', (blocks) => {
    const random = new Random(blocks);
    const planes = Int8Array.from(random.bytes(100 + 52 * blocks));
    const order = Int32Array.from({ length: 131 }, (_, i) => (i % 5 === 3 ? -1 : random.below(152)));
    expectSameOnAllKernels(deinterleaveBlocks, (kernel) => {
      const soft = new Int8Array(131 * blocks + 3).fill(77);
      kernel(planes, order, blocks, 52, soft);
      return soft;
    });
  });
});
