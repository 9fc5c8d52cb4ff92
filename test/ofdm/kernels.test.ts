import { describe, expect, it } from 'vitest';
import {
  analyseWindow,
  smoothPowers,
  subtractShares,
  TAPER,
} from '../../src/conditioning/interference/spectra.js';
import { nativeVersions } from '../../src/dsp/kernels.js';
import { planeStride } from '../../src/dsp/planes.js';
import { Random } from '../../src/dsp/random.js';
import { FrequencySmoother, smoothRows } from '../../src/ofdm/estimation/frequency-smoother.js';
import { compareRows } from '../../src/ofdm/estimation/phase-tracker.js';
import { planProducts, sumProducts } from '../../src/ofdm/estimation/products.js';
import { findNumerology, NUMEROLOGY_NAMES } from '../../src/ofdm/numerology.js';
import {
  copyFinite,
  countPeaks,
  findUnusable,
  measureSpread,
  sumBlocks,
} from '../../src/ofdm/sample-statistics.js';
import { projectPreamble } from '../../src/ofdm/synchronisation/antenna-levels.js';
import { findStrongestRun, profileDelays } from '../../src/ofdm/synchronisation/delay-profile.js';
import { correlatePeriods } from '../../src/ofdm/synchronisation/preamble-detector.js';
import { correlateTemplates } from '../../src/ofdm/synchronisation/training-correlator.js';
import { demodulateSymbols, modulateSymbols } from '../../src/ofdm/transforms.js';
import { combineRows, sumSquaredChange } from '../../src/waveforms/trislot/receiver/time-interpolator.js';
import { sumTraining } from '../../src/waveforms/trislot/receiver/training-response.js';
import { turnPilots } from '../../src/waveforms/wifi/receiver/pilots.js';
import { describeNative, expectSameOnAllKernels } from '../support/kernels.js';

const random = new Random(7);
const noise = (length) => Float32Array.from({ length }, () => random.gaussian());
const wide = noise(3072).map((value) => value / 32);
const noise2048 = noise(2048);
const floats = (length) => new Float32Array(length);

/** For each kernel: its arguments around given outputs, blank outputs, and the tolerance. */
function callsFor(name) {
  const grid = findNumerology(name);
  const { fftSize, prefixSamples, subcarriers } = grid;
  const [columns, stride, count] = [subcarriers.length, planeStride(subcarriers.length), 19];
  const length = fftSize + prefixSamples;
  const places = Int32Array.from({ length: 2 * count }, (_, i) => (i >> 1) * (i & 1 ? 2 * stride : length));
  const samples = noise(2 * count * length);
  const rows = noise(2 * count * stride).map((value, i) => (i % stride < columns ? value + 2 : 0));
  const turns = noise(2 * count).map((value, i) => (i & 1 ? value / fftSize : value));
  const filter = new FrequencySmoother(grid, 2).filterFor(prefixSamples, 100);
  // Five on one comb and two on the other, so that groups of jobs are both full and not.
  const combs = [0, 1, 0, 0, 1, 0, 0];
  const jobs = Int32Array.from(
    combs.flatMap((comb, job) => [2 * stride * job, 2 * stride * job, stride * comb, comb]),
  );
  const scale = 1 / Math.sqrt(fftSize);
  const damaged = Float32Array.of(1, NaN, Infinity, -Infinity, 1e30, ...noise(75));
  const dc = { dcRe: 0.1, dcIm: -0.2 };
  const source = (gain, cfoCyclesPerSample) => ({
    samples,
    dc,
    mirror: [0.05, -0.03],
    gain,
    cfoCyclesPerSample,
  });
  const placed = (planes) => ({ count, places, planes, imagOffset: stride });
  const emission = { gain: scale / 20, delaySamples: prefixSamples - 1, length };
  const templates = {
    size: 4 * fftSize,
    offsets: Int32Array.of(0, 5, 5, 70, 3),
    spectra: noise(40 * fftSize),
  };
  const smoothing = {
    count: combs.length,
    jobs,
    pilots: noise(2 * stride).map(Math.sign),
    input: rows.map((value) => value * scale),
  };
  const timeFilter = { taps: 5, firsts: Int32Array.of(0, 3, 14), weights: noise(15) };
  const smallRows = rows.map((value) => (4 * value) / columns ** 1.5);
  const clipped = samples.map((value) => Math.min(2, Math.max(-2, value)));
  const preamble = {
    first: 3,
    silentSamples: fftSize,
    guardSamples: prefixSamples,
    periodSamples: fftSize / 4,
    periods: 5,
  };
  const taper = noise(columns + 1);
  const echoes = noise(193).map((value) => value * value);
  const raised = samples.map((value, i) => value + (i & 1 ? 30 : -20));
  const products = planProducts(stride, 3, 2, (sum, term) => [2 * stride * (sum + term), 5 + 7 * sum + term]);
  const pilots = {
    rxAntennas: 2,
    symbols: 7,
    columns: Int32Array.of(5, 19, 32, 46),
    signs: noise(56).map(Math.sign),
  };
  // Windows that overlap, jump and go back.
  const longFilter = { taps: 3, firsts: Int32Array.of(0, 0, 1, 3, 3, 4, 11, 9, 10), weights: noise(27) };
  const faint = samples.map((value) => value * scale);
  const training = {
    columns,
    rxAntennas: 2,
    turns: noise(8),
    signs: noise(4 * stride).map(Math.sign),
    received: rows,
  };
  return [
    ...[preamble, { ...preamble, silentSamples: 0, periodSamples: 21 }].map((region) => [
      projectPreamble,
      (out) => [faint, region, { dcRe: 0.1 * scale, dcIm: -0.2 * scale }, 0.3 / fftSize, out],
      [new Float64Array(4)],
      // The product of g with itself is about twice the size, and is summed in single precision.
      4e-6 * fftSize,
    ]),
    [
      correlatePeriods,
      (out) => [samples, { start: 5, period: fftSize / 4, windowPeriods: 13, windows: 43 }, 0.5, out],
      [new Float64Array(86).fill(1)],
      1e-6,
    ],
    ...[1, 3].map((responses) => [
      profileDelays,
      (out) => [fftSize, taper, responses, smallRows, 20, out],
      [floats(41).fill(7)],
      1e-4,
    ]),
    ...[
      [3, 0],
      [0, 0.3],
      [99, 0],
    ].map((thresholds) => [
      findStrongestRun,
      (out) => [echoes, 17, ...thresholds, out],
      [new Float64Array(3).fill(7)],
      1e-9,
    ]),
    [sumProducts, (out) => [products, rows, samples, out], [floats(6 * stride + 3).fill(7)], 1e-5],
    ...[1, 2].map((streams) => [
      turnPilots,
      (energies, out) => [{ ...pilots, streams }, noise2048, out, energies],
      [new Float64Array(2), noise(8 * 64 + 3)],
      1e-4,
    ]),
    [measureSpread, (out) => [raised, 3, 2 * length + 5, out], [new Float64Array(3)], 1e-4],
    ...[1, 9e15, NaN, -Infinity, -2e16].flatMap((value) =>
      [0, 40, 76].map((at) => [
        findUnusable,
        (out) => [samples.slice(0, 77).fill(value, at, at + 1), out],
        [Int32Array.of(7)],
        0,
      ]),
    ),
    // One symbol at a time, and a batch of the fewest subcarriers.
    ...[
      [grid, 2],
      [{ fftSize, subcarriers: Int32Array.of(-21, -7, 7, 21) }, count],
    ].map(([band, symbols]) => [
      demodulateSymbols,
      (out) => [band, source(scale, 0.013), turns, { ...placed(out), count: symbols }],
      [floats(2 * symbols * stride)],
      2e-4,
    ]),
    [
      modulateSymbols,
      (out) => [grid, { ...placed(rows), count: 2 }, { ...emission, samples: out }],
      [floats(4 * length)],
      1e-5,
    ],
    [
      combineRows,
      (out) => [longFilter, { rows, columns, planes: 2 }, 0.5, out],
      [floats(2 * planeStride(9 * columns))],
      1e-5,
    ],
    [sumTraining, (out) => [training, stride + 16, out], [floats(8 * (stride + 16)).fill(7)], 1e-5],
    [
      combineRows,
      (out) => [{ ...timeFilter, firsts: Int32Array.of(0, 1, 1) }, { rows, columns, planes: 6 }, 0.5, out],
      [floats(6 * planeStride(3 * columns))],
      1e-5,
    ],
    [countPeaks, (out) => [samples, 7, count * length - 9, out], [new Float64Array(2)], 0],
    [countPeaks, (out) => [clipped, 7, count * length - 9, out], [new Float64Array(2)], 0],
    [
      demodulateSymbols,
      (out) => [grid, source(scale, 0.013), turns, placed(out)],
      [floats(rows.length)],
      2e-4,
    ],
    [
      modulateSymbols,
      (out) => [grid, placed(rows), { ...emission, samples: out }],
      [floats(samples.length)],
      1e-5,
    ],
    [correlateTemplates, (out) => [templates, source(0.25 / fftSize, -0.02), 3, out], [floats(33)], 1e-3],
    [
      smoothRows,
      (output, energies, residuals) => [filter, { ...smoothing, output, energies, residuals }],
      [floats(14 * stride), floats(14), floats(stride)],
      1e-4,
    ],
    [
      combineRows,
      (out) => [timeFilter, { rows, columns, planes: 2 }, 0.5, out],
      [floats(2 * planeStride(3 * columns))],
      1e-5,
    ],
    [
      analyseWindow,
      (spectrum, powers) => [TAPER, wide, 3, [0.01, -0.02], spectrum, powers],
      [floats(2048), floats(1024)],
      1e-4,
    ],
    [smoothPowers, (groups, smoothed) => [wide, smoothed, groups], [floats(64), floats(1024)], 1e-6],
    [subtractShares, (out) => [TAPER, noise2048, noise2048, out], [wide.slice(0, 2048)], 1e-5],
    [sumSquaredChange, (out) => [rows, 160, 32, out], [new Float64Array(1)], 1e-3],
    [compareRows, (out) => [subcarriers, { paths: 2, memoryRows: 4 }, 9, smallRows, out], [floats(45)], 1e-3],
    [
      sumBlocks,
      (out) => [samples, { start: 3, length: 21, blocks: 7, lag: 16 }, dc, out],
      [floats(35)],
      1e-4,
    ],
    [countPeaks, (out) => [clipped, 1, 301, out], [new Float64Array(2)], 0],
    [copyFinite, (out) => [damaged, 0, 37, out, 2], [floats(80)], 0],
  ];
}

describe('the delay profile', () => {
  it('peaks at the delay of an echo, with the power that the taper gives', () => {
    const { fftSize, subcarriers } = findNumerology('ofdm64');
    const response = floats(128);
    subcarriers.forEach((k, column) => {
      response[column] = Math.cos((2 * Math.PI * 3 * k) / fftSize);
      response[64 + column] = -Math.sin((2 * Math.PI * 3 * k) / fftSize);
    });
    const profile = floats(41);
    profileDelays(fftSize, floats(53).fill(1), 1, response, 20, profile);
    expect(profile.indexOf(Math.max(...profile))).toBe(20 + 3);
    expect(Math.sqrt(profile[23])).toBeCloseTo(53, 2);
  });
});

describe('the transforms', () => {
  it('put a subcarrier at its frequency', () => {
    const samples = floats(160);
    modulateSymbols(
      { fftSize: 64, subcarriers: Int32Array.of(-5) },
      { count: 1, places: Int32Array.of(0, 0), planes: Float32Array.of(1, 0), imagOffset: 1 },
      { samples, gain: 1, delaySamples: 16, length: 80 },
    );
    for (let n = 0; n < 80; n++) {
      expect(samples[2 * n]).toBeCloseTo(Math.cos((-2 * Math.PI * 5 * (n - 16)) / 64), 5);
      expect(samples[2 * n + 1]).toBeCloseTo(Math.sin((-2 * Math.PI * 5 * (n - 16)) / 64), 5);
    }
  });
});

describeNative('native OFDM kernels', () => {
  it.each(NUMEROLOGY_NAMES)('equal the portable ones on %s', (name) => {
    for (const [kernel, argumentsFor, outputs, tolerance] of callsFor(name)) {
      const run = (version) => {
        const copies = outputs.map((output) => output.slice());
        version(...argumentsFor(...copies));
        return copies.flatMap((output) => [...output]);
      };
      expectSameOnAllKernels(kernel, run, tolerance);
    }
  });

  it('find noise 50 dB under a preamble, whatever the carrier offset', () => {
    const region = { first: 0, silentSamples: 64, guardSamples: 16, periodSamples: 16, periods: 14 };
    // A preamble has no mean.
    const half = noise(16);
    const period = Float32Array.of(...half, ...half.map((value) => -value));
    for (const cfo of [0, 1e-6, 1e-3, 0.1]) {
      const samples = noise(2 * 304).map((value) => 0.003 * value);
      for (let n = 80; n < 304; n++) {
        const [re, im] = period.subarray(2 * (n % 16));
        const [cos, sin] = [Math.cos(2 * Math.PI * cfo * n), Math.sin(2 * Math.PI * cfo * n)];
        samples[2 * n] += re * cos - im * sin;
        samples[2 * n + 1] += re * sin + im * cos;
      }
      const noiseShare = (version) => {
        const products = new Float64Array(4);
        version(samples, region, { dcRe: 0, dcIm: 0 }, cfo, products);
        return [products[0] / (2 * 0.003 ** 2 * 272)];
      };
      expect(Math.abs(noiseShare(projectPreamble)[0] - 1)).toBeLessThan(0.25);
      expectSameOnAllKernels(projectPreamble, noiseShare, 1e-3);
    }
  });

  it('refuse an output that is too short, and a missing argument', () => {
    for (const [kernel, argumentsFor, outputs] of callsFor('ofdm64').filter(
      ([kernel]) => kernel !== correlateTemplates,
    )) {
      for (const [, native] of nativeVersions(kernel)) {
        const shortened = argumentsFor(outputs[0].slice(0, outputs[0].length >> 1), ...outputs.slice(1));
        expect(() => native(...shortened), kernel.kernelName).toThrow(RangeError);
        expect(() => native(...argumentsFor()), kernel.kernelName).toThrow(RangeError);
      }
    }
  });
});
