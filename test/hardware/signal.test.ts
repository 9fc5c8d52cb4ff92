import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { Downconverter, Upconverter } from '../../src/conditioning/converters.js';
import { Random } from '../../src/dsp/random.js';
import {
  analyseSounding,
  PERIOD,
  PERIODS,
  skewSamples,
  soundingSignal,
} from '../../src/lab/doctor/sounding.js';
import { DEVICE_HALF_BAND, oversamplingFor } from '../../src/radio/hardware/sample-rate.js';
import { GapFinder } from '../../src/radio/hardware/streaming/gap-finder.js';
import { largestDifference } from '../support/kernels.js';

function tone(turnsPerSample, count) {
  return Float32Array.from({ length: 2 * count }, (_, i) =>
    Math.cos(2 * Math.PI * (turnsPerSample * (i >> 1) - (i & 1) / 4)),
  );
}

describe('the software LO offset', () => {
  const placementFor = (offset) => ({
    sampleRateHz: oversamplingFor(offset, 1),
    linkRateHz: 1,
    signalOffsetHz: -offset,
    swapsIq: false,
    halfBand: DEVICE_HALF_BAND,
  });

  it.each([0.02, -0.3, 0.6, 2.5])('moves a tone by %d of the rate and adds no image', (offset) => {
    const placement = placementFor(offset);
    const factor = placement.sampleRateHz;
    for (const frequency of [-0.4, 0.11, 0.4]) {
      const [samples] = new Upconverter(placement, 1).process([tone(frequency, 500)]);
      const expected = tone((frequency - offset) / factor, 500 * factor);
      expect(samples.length).toBeGreaterThan(900 * factor);
      expect(largestDifference(samples.subarray(100 * factor), expected.subarray(100 * factor))).toBeLessThan(
        0.003,
      );
    }
  });

  it('filters the DC spike out, however the stream is cut', () => {
    fc.assert(
      fc.property(fc.array(fc.integer({ min: 1, max: 200 }), { minLength: 1 }), (cuts) => {
        const device = tone((0.2 - 0.7) / 3, 900).map((value) => value + 0.5);
        const converter = new Downconverter(placementFor(0.7), 1);
        const output = [];
        for (let at = 0, turn = 0; at < 900; turn++)
          output.push(...converter.process([device.slice(2 * at, 2 * (at += cuts[turn % cuts.length]))])[0]);
        expect(output.length).toBeGreaterThan(550);
        expect(largestDifference(output.slice(60), tone(0.2, 300).slice(60))).toBeLessThan(0.003);
      }),
      { numRuns: 20 },
    );
  });

  it('refuses an offset that needs over eight times the rate', () => {
    expect(() => oversamplingFor(7e6, 2e6)).toThrow('6.36 MHz at most');
  });
});

describe('finding gaps from timestamps', () => {
  /** Reads of 1000 samples at 1 MS/s, whose first samples have these numbers, long after they arrived. */
  function lossesOf(firsts, epochNs = 1_700_000_000_000_000_000n) {
    const finder = new GapFinder(1e6, 0);
    const time = (first) => (first === undefined ? undefined : epochNs + 1000n * BigInt(first));
    return {
      losses: firsts.map((first) => finder.lostBefore(1000, time(first), 100)),
      trusted: finder.trusted,
    };
  }

  it('counts a loss exactly, also across reads without a time', () => {
    expect(lossesOf([0, 1000, 2003, undefined, 4003, 9003]).losses).toEqual([0, 0, 3, 0, 0, 4000]);
  });

  it('lets times be one sample off on every read', () => {
    expect(lossesOf([0, 1001, 2002, 3003, 4004, 5005, 6006])).toEqual({
      losses: Array(7).fill(0),
      trusted: true,
    });
  });

  it('disbelieves a leap that there was no time for', () => {
    expect(lossesOf([0, 1000, 5e6, 3000, 4000])).toEqual({ losses: Array(5).fill(0), trusted: true });
  });

  it('gives up on times that stand still', () => {
    expect(lossesOf(Array(7).fill(0))).toEqual({ losses: Array(7).fill(0), trusted: false });
  });
});

describe('the sounding of the self-test', () => {
  function hear({ gains, skew = 0, cycles = 0, noise = 0.05, start = 777 }) {
    const [sent, random] = [soundingSignal(2), new Random(2)];
    const samples = new Float32Array(2 * PERIOD * PERIODS);
    for (let n = 0; n < PERIOD * PERIODS; n++) {
      const part = (i) =>
        gains[0] * sent[0][2 * ((n + start) % PERIOD) + i] +
        gains[1] * sent[1][2 * ((n + start - skew) % PERIOD) + i];
      const [cos, sin] = [Math.cos(2 * Math.PI * cycles * n), Math.sin(2 * Math.PI * cycles * n)];
      samples[2 * n] = part(0) * cos - part(1) * sin + noise * random.gaussian() + 0.1;
      samples[2 * n + 1] = part(0) * sin + part(1) * cos + noise * random.gaussian();
    }
    return analyseSounding([samples], 2);
  }

  it.each([
    [0, 0],
    [7, 0.12345],
    [-300, -0.0004],
  ])('measures a skew of %i, an offset of %d and the SNR', (skew, cycles) => {
    const result = hear({ gains: [1, 0.5], skew, cycles });
    expect(skewSamples(result)).toBeCloseTo(skew, 1);
    expect(result.frequencyErrorCycles).toBeCloseTo(cycles, 6);
    const firstSnr = 0.25 ** 2 / 2 / (2 * 0.05 ** 2 * (3280 / 4096));
    expect(Math.abs(10 * Math.log10(result.pathSnr[0][0] / firstSnr))).toBeLessThan(0.2);
    expect(result.pathSnr[0][1] / result.pathSnr[0][0]).toBeCloseTo(0.25, 2);
  });

  it('hears nothing in noise and DC', () => {
    expect(hear({ gains: [0, 0] }).pathSnr).toEqual([[0, 0]]);
  });
});
