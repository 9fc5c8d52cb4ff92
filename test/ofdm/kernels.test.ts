import { describe, expect, it } from 'vitest';
import { nativeVersions } from '../../src/dsp/kernels.js';
import { planeStride } from '../../src/dsp/planes.js';
import { Random } from '../../src/dsp/random.js';
import { FrequencySmoother, smoothRows } from '../../src/ofdm/estimation/frequency-smoother.js';
import { findNumerology, NUMEROLOGY_NAMES } from '../../src/ofdm/numerology.js';
import { compareRows } from '../../src/ofdm/estimation/phase-tracker.js';
import { copyFinite, countPeaks, sumBlocks } from '../../src/ofdm/sample-statistics.js';
import { combineRows, sumSquaredChange } from '../../src/ofdm/estimation/time-interpolator.js';
import { correlateTemplates } from '../../src/ofdm/synchronisation/training-correlator.js';
import { demodulateSymbols, modulateSymbols } from '../../src/ofdm/transforms.js';
import { describeNative, expectSameOnAllKernels } from '../support/kernels.js';

const random = new Random(7);
const noise = (length) => Float32Array.from({ length }, () => random.gaussian());
const floats = (length) => new Float32Array(length);

/** For each kernel: valid arguments, the positions of its outputs among them, and the tolerance. */
function callsFor(name) {
  const grid = findNumerology(name);
  const { fftSize, prefixSamples, subcarriers } = grid;
  const [columns, stride, count] = [subcarriers.length, planeStride(subcarriers.length), 19];
  const length = fftSize + prefixSamples;
  const places = Int32Array.from({ length: 2 * count }, (_, i) => (i >> 1) * (i & 1 ? 2 * stride : length));
  const samples = noise(2 * count * length);
  const rows = noise(2 * count * stride).map((value, i) => (i % stride < columns ? value + 2 : 0));
  const turns = noise(2 * count).map((value, i) => (i & 1 ? value / fftSize : value));
  const { taps, firsts, weights } = new FrequencySmoother(grid, 2).filterFor(prefixSamples, 100);
  const jobs = Int32Array.of(0, 0, 0, 0, 2 * stride, 2 * stride, stride, 1);
  const scale = 1 / Math.sqrt(fftSize);
  const damaged = Float32Array.of(1, NaN, Infinity, -Infinity, 1e30, ...noise(75));
  return [
    [
      demodulateSymbols,
      [
        fftSize,
        subcarriers,
        count,
        places,
        turns,
        samples,
        0.1,
        -0.2,
        scale,
        0.013,
        floats(rows.length),
        stride,
      ],
      [10],
      2e-4,
    ],
    [
      modulateSymbols,
      [
        fftSize,
        subcarriers,
        count,
        places,
        rows,
        stride,
        scale / 20,
        prefixSamples - 1,
        length,
        floats(samples.length),
      ],
      [9],
      1e-5,
    ],
    [
      correlateTemplates,
      [
        4 * fftSize,
        Int32Array.of(0, 5, 5, 70, 3),
        noise(40 * fftSize),
        samples,
        3,
        0.1,
        0.2,
        0.25 / fftSize,
        -0.02,
        floats(33),
      ],
      [9],
      1e-3,
    ],
    [
      smoothRows,
      [
        columns,
        2,
        taps,
        firsts,
        weights,
        2,
        jobs,
        noise(2 * stride).map(Math.sign),
        rows.map((value) => value * scale),
        floats(4 * stride),
        floats(4),
      ],
      [9, 10],
      1e-4,
    ],
    [
      combineRows,
      [columns, 2, 5, Int32Array.of(0, 3, 14), noise(15), 0.5, rows, floats(2 * planeStride(3 * columns))],
      [7],
      1e-5,
    ],
    [sumSquaredChange, [rows, 160, 32, new Float64Array(1)], [3], 1e-3],
    [
      compareRows,
      [subcarriers, 2, 9, 4, rows.map((value) => (4 * value) / columns ** 1.5), floats(45)],
      [5],
      1e-3,
    ],
    [sumBlocks, [samples, 3, 21, 7, 16, 0.1, 0.3, floats(35)], [7], 1e-4],
    [
      countPeaks,
      [samples.map((value) => Math.min(2, Math.max(-2, value))), 1, 301, new Float64Array(2)],
      [3],
      0,
    ],
    [copyFinite, [damaged, 0, 37, floats(80), 2], [3], 0],
  ];
}

const copyOf = (args) => args.map((arg) => (typeof arg === 'number' ? arg : arg.slice()));

describe('the transforms', () => {
  it('put a subcarrier at its frequency', () => {
    const samples = floats(160);
    modulateSymbols(
      64,
      Int32Array.of(-5),
      1,
      Int32Array.of(0, 0),
      Float32Array.of(1, 0),
      1,
      1,
      16,
      80,
      samples,
    );
    for (let n = 0; n < 80; n++) {
      expect(samples[2 * n]).toBeCloseTo(Math.cos((-2 * Math.PI * 5 * (n - 16)) / 64), 5);
      expect(samples[2 * n + 1]).toBeCloseTo(Math.sin((-2 * Math.PI * 5 * (n - 16)) / 64), 5);
    }
  });
});

describeNative('native OFDM kernels', () => {
  it.each(NUMEROLOGY_NAMES)('equal the portable ones on %s', (name) => {
    for (const [kernel, args, outputs, tolerance] of callsFor(name)) {
      const run = (version) => {
        const copies = copyOf(args);
        version(...copies);
        return outputs.flatMap((output) => [...copies[output]]);
      };
      expectSameOnAllKernels(kernel, run, tolerance);
    }
  });

  it('refuse an output that is too short, and a missing argument', () => {
    for (const [kernel, args, outputs] of callsFor('ofdm64').filter(
      ([kernel]) => kernel !== correlateTemplates,
    )) {
      for (const [, native] of nativeVersions(kernel)) {
        const shortened = copyOf(args).map((arg, i) =>
          i === outputs[0] ? arg.slice(0, arg.length >> 1) : arg,
        );
        expect(() => native(...shortened), kernel.kernelName).toThrow(RangeError);
        expect(() => native(...args.slice(0, -1)), kernel.kernelName).toThrow(RangeError);
      }
    }
  });
});
