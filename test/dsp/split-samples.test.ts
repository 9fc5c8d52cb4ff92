import { describe, expect, it } from 'vitest';
import { nativeVersions } from '../../src/dsp/kernels.js';
import { alignedFloats, floatsToCacheLine } from '../../src/dsp/planes.js';
import { Random } from '../../src/dsp/random.js';
import { splitSamples } from '../../src/recording/split-samples.js';
import { describeNative, expectSameOnAllKernels } from '../support/kernels.js';

describeNative('native splitting of a recording', () => {
  it.each([
    [0, Float32Array, 0],
    [1, Int16Array, 0],
    [2, Int8Array, 0],
    [3, Uint8Array, 128],
  ])('equals the portable one for type %i', (type, View, centre) => {
    const random = new Random(type);
    for (const channels of [1, 2, 3]) {
      for (const count of [0, 1, 75]) {
        const values = View.from({ length: 2 * count * channels }, () => random.below(65536) - 32768);
        const run = (version) => {
          const target = new Float32Array(2 * count + 2).fill(9);
          version(
            new Uint8Array(values.buffer),
            type,
            { centre, scale: 1 / 128, channels },
            channels - 1,
            target,
          );
          if (count > 0) expect(target[2 * count - 1]).toBe((values.at(-1) - centre) / 128);
          return target;
        };
        expectSameOnAllKernels(splitSamples, run);
      }
    }
  });
});

describeNative('native alignment', () => {
  it('skips less than a cache line', () => {
    for (const [, native] of nativeVersions(floatsToCacheLine)) {
      const skipped = Int32Array.of(-1);
      native(new Float32Array(100).subarray(3), skipped);
      expect(skipped[0]).toBeGreaterThanOrEqual(0);
      expect(skipped[0]).toBeLessThan(16);
    }
  });
});

describe('aligned floats', () => {
  it.each([0, 1, 100_000])('are %i zeros', (length) => {
    expect(
      Buffer.compare(new Uint8Array(alignedFloats(length).slice().buffer), Buffer.alloc(4 * length)),
    ).toBe(0);
  });
});
