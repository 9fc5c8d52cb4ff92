import { describe, expect, it } from 'vitest';
import { Random } from '../../src/dsp/random.js';
import { CODE_NAMES, findCode } from '../../src/stbc/catalogue/catalogue.js';
import { MODULATIONS } from '../../src/stbc/constellation.js';
import { decodeCodewords } from '../../src/stbc/decoder.js';
import { decodeCodewordsKernel } from '../../src/stbc/decoder-kernel.js';
import { encodeCodewords } from '../../src/stbc/encoder.js';
import { schemeFor } from '../../src/stbc/scheme.js';
import { describeNative, expectSameOnAllKernels } from '../support/kernels.js';
import { bruteForceMetrics, fadedBatch } from './brute-force.js';

const CODES = ['siso', 'alamouti', 'hybrid', 'lei', 'lei-opt', 'abbasi', 'ahmadi', 'ren', 'trislot'];
const cases = CODES.flatMap((code) => MODULATIONS.map((modulation) => [code, modulation]));
// Every other code whose codewords can be tried through, and each size of group that takes the tree search.
cases.push(
  ...CODE_NAMES.filter((code) => !CODES.includes(code) && code !== 'jacket24').map((code) => [code, 'qpsk']),
  ['golden', '8psk'],
  ['golden', '16qam'],
  ['multiplexing', '64qam'],
  ['multiplexing', '256qam'],
  ['jafarkhani', '16qam'],
  ['liu-4g', 'bpsk'],
);

describe('group decoding', () => {
  it.each(cases)('equals brute force over whole codewords: %s %s', (name, modulation) => {
    const scheme = schemeFor(findCode(name), modulation);
    const large = scheme.bitsPerCodeword > 18;
    for (const rxAntennas of large ? [1] : [1, 2, 3, 4]) {
      const count = large ? 1 : scheme.bitsPerCodeword > 12 ? 2 : 21;
      const batch = fadedBatch(scheme, rxAntennas, count, 0.25, new Random(rxAntennas, name + modulation));
      const [soft, hard] = ['soft', 'hard'].map((output) => {
        const metrics = new Float32Array(scheme.bitsPerCodeword * batch.stride);
        decodeCodewords(scheme, batch, output, metrics);
        return metrics;
      });
      for (let n = 0; n < count; n++) {
        bruteForceMetrics(scheme, batch, n).forEach((expected, bit) => {
          expect(Math.abs(soft[bit * batch.stride + n] - expected)).toBeLessThan(1e-4);
          expect(hard[bit * batch.stride + n]).toBe(Math.sign(expected));
        });
      }
    }
  });

  it('returns the symbols sent, and no EVM, without noise', () => {
    const scheme = schemeFor(findCode('abbasi'), '16qam');
    const batch = fadedBatch(scheme, 1, 16, 0, new Random(1));
    const symbols = new Float32Array(6 * 16);
    expect(decodeCodewords(scheme, batch, 'soft', new Float32Array(12 * 16), symbols)).toBeLessThan(1e-9);
    symbols.forEach((symbol, i) => {
      const first = 2 * Math.floor(i / 16) * 16 + (i % 16);
      const level = [-3, -1, 3, 1][2 * batch.bits[first] + batch.bits[first + 16]];
      expect(symbol).toBeCloseTo(level / Math.sqrt(10), 4);
    });
  });
});

describeNative('native STBC kernels', () => {
  it.each([...cases, ['liu-2g', '16qam'], ['jacket24', 'qpsk']])(
    'equal the portable ones: %s %s',
    (name, modulation) => {
      const scheme = schemeFor(findCode(name), modulation);
      const { bitsPerCodeword, code } = scheme;
      const { received, channel, bits, stride } = fadedBatch(scheme, 2, 32, 0.1, new Random(2, name));
      const encode = (kernel) => {
        const entries = new Float32Array(2 * code.slots * code.txAntennas * stride);
        kernel(scheme, bits, 32, entries);
        return entries;
      };
      expectSameOnAllKernels(encodeCodewords, encode, 1e-6);
      const decode = (kernel) => {
        const [metrics, symbols] = [bitsPerCodeword, scheme.reals.length].map(
          (planes) => new Float32Array(planes * stride),
        );
        const errorEnergy = new Float64Array(1);
        kernel(
          scheme,
          { count: 32, rxAntennas: 2, received, channel },
          { soft: true, metrics, symbols, errorEnergy },
        );
        return [...metrics, ...symbols, ...errorEnergy];
      };
      expectSameOnAllKernels(decodeCodewordsKernel, decode, 1e-4);
    },
  );
});
