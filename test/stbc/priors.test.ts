import { describe, expect, it } from 'vitest';
import { nativeVersions } from '../../src/dsp/kernels.js';
import { Random } from '../../src/dsp/random.js';
import { findCode } from '../../src/stbc/catalogue/catalogue.js';
import { decodeCodewordsKernel } from '../../src/stbc/decoder-kernel.js';
import { mixAntennas, precodeChannel, precodeEntries, precoderOf } from '../../src/stbc/precoder.js';
import { schemeFor } from '../../src/stbc/scheme.js';
import { describeNative, expectSameOnAllKernels } from '../support/kernels.js';
import { bruteForceMetrics, fadedBatch } from './brute-force.js';

describe('group decoding with priors', () => {
  it.each([
    ['siso', '256qam'],
    ['alamouti', 'bpsk'],
    ['alamouti', '16qam'],
    ['hybrid', '8psk'],
    ['abbasi', '8psk'],
    ['trislot', 'qpsk'],
    ['trislot', '16qam'],
    ['trislot', '64qam'],
    ['lei', '16qam'],
    ['golden', '16qam'],
    ['golden', '8psk'],
    ['multiplexing', '256qam'],
    ['jafarkhani', '16qam'],
    ['liu-4g', 'bpsk'],
  ])('gives the extrinsic soft bits of brute force: %s %s', (name, modulation) => {
    const scheme = schemeFor(findCode(name), modulation);
    const [random, count] = [new Random(1, name + modulation), scheme.bitsPerCodeword > 12 ? 2 : 19];
    const batch = fadedBatch(scheme, 2, count, 0.3, random);
    const steps = Int8Array.from(
      { length: scheme.bitsPerCodeword * batch.stride },
      () => random.below(61) - 30,
    );
    const priors = { steps, scale: 0.02 };
    const expected = Array.from({ length: count }, (_, n) =>
      bruteForceMetrics(scheme, batch, n, (bit) => priors.scale * steps[bit * batch.stride + n]),
    );
    for (const [version, kernel] of [
      ['portable', decodeCodewordsKernel.portable],
      ...nativeVersions(decodeCodewordsKernel),
    ]) {
      const metrics = new Float32Array(steps.length);
      kernel(
        scheme,
        { ...batch, priors },
        { soft: true, metrics, symbols: new Float32Array(0), errorEnergy: new Float64Array(1) },
      );
      const errors = expected.flatMap((bits, n) =>
        bits.map((metric, bit) => Math.abs(metrics[bit * batch.stride + n] - metric)),
      );
      expect(Math.max(...errors), version).toBeLessThan(1e-4);
    }
  });
});

describe('the precoder', () => {
  it.each([2, 3, 4, 8])('is unitary for %d antennas', (antennas) => {
    for (let index = 0; index < 64; index++) {
      const rows = precoderOf(antennas, index);
      rows.forEach((a, i) =>
        rows.forEach((b, j) => {
          expect(a.reduce((sum, [re, im], k) => sum + re * b[k][0] + im * b[k][1], 0)).toBeCloseTo(
            Number(i === j),
            12,
          );
          expect(a.reduce((sum, [re, im], k) => sum + im * b[k][0] - re * b[k][1], 0)).toBeCloseTo(0, 12);
        }),
      );
    }
  });

  // In a random direction an antenna's share of the power is uniform, with moments 1/2, 1/3 and 1/4.
  it('turns any fixed channel evenly through all directions', () => {
    const random = new Random(1);
    for (let trial = 0; trial < 20; trial++) {
      const h = [0, 1, 2, 3].map(() => random.gaussian());
      const planes = Float32Array.from({ length: 4 * 64 }, (_, i) => h[i >> 6] / Math.hypot(...h));
      precodeChannel(2, 1, 64, planes);
      for (const power of [1, 2, 3]) {
        const moment = planes
          .subarray(0, 64)
          .reduce((sum, re, n) => sum + (re ** 2 + planes[64 + n] ** 2) ** power / 64, 0);
        expect(Math.abs(moment - 1 / (power + 1))).toBeLessThan(0.015);
      }
    }
  });

  it('gives the same product at either end: (X·U)·h = X·(U·h)', () => {
    const random = new Random(2);
    const [entries, channel] = [0, 1].map(() =>
      Float32Array.from({ length: 6 * 80 }, () => random.gaussian()),
    );
    const product = (x, h, n) =>
      [0, 1, 2].reduce(
        (sum, a) => sum + x[160 * a + n] * h[160 * a + n] - x[160 * a + 80 + n] * h[160 * a + 80 + n],
        0,
      );
    const [precoded, turned] = [entries.slice(), channel.slice()];
    precodeEntries(3, 1, 80, precoded);
    precodeChannel(3, 1, 80, turned);
    expect(precoded).not.toEqual(entries);
    for (let n = 0; n < 80; n++)
      expect(product(precoded, channel, n)).toBeCloseTo(product(entries, turned, n), 4);
  });
});

describeNative('the native precoder', () => {
  it.each([2, 5])('equals the portable one for %d antennas', (antennas) => {
    const random = new Random(antennas);
    const [matrices, planes] = [128 * antennas ** 2, 6 * antennas * 80].map((length) =>
      Float32Array.from({ length }, () => random.gaussian()),
    );
    const run = (kernel) => {
      const mixed = planes.slice();
      kernel(antennas, matrices, 3, 70, mixed);
      return mixed;
    };
    expectSameOnAllKernels(mixAntennas, run, 1e-5);
  });
});
