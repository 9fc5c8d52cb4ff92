import { describe, expect, it } from 'vitest';
import { CentreCorrector, removeDcAndImage, sumMoments } from '../../src/conditioning/centre-corrector.js';
import { Random } from '../../src/dsp/random.js';
import { Receiver } from '../../src/index.js';
import { describeNative, expectSameOnAllKernels } from '../support/kernels.js';
import { LEAD_SAMPLES, recorded } from '../support/recorded.js';

/** Q is 1 dB too strong and 5° off. */
function unbalanced(values) {
  const [gain, skewRad] = [10 ** (1 / 20), (5 * Math.PI) / 180];
  return values.map((value, i) =>
    i & 1 ? gain * (value * Math.cos(skewRad) + values[i - 1] * Math.sin(skewRad)) : value,
  );
}

const withDc = (values) => values.map((value, i) => value + (i & 1 ? 0.02 : -0.05));

function noise(count) {
  const random = new Random(1);
  return Float32Array.from({ length: 2 * count }, () => random.gaussian() / 10);
}

function corrected(values, cuts = [Infinity]) {
  const [corrector, copy] = [new CentreCorrector(1), values.slice()];
  for (let at = 0, turn = 0; at < copy.length; turn++)
    corrector.correct(copy.subarray(at, (at += 2 * cuts[turn % cuts.length])));
  return Buffer.from(copy.buffer);
}

describe('a signal off centre', () => {
  it.each([
    ['an image', unbalanced, 1, 50e3],
    ['an image, when resampled', unbalanced, 1.2, 200e3],
    ['a DC spike', withDc, 1.2, -170e3],
  ])('is rid of %s', (_, spoil, ratio, signalOffsetHz) => {
    const sampleRateHz = 2e6 * ratio;
    const made = {
      ratio,
      offset: signalOffsetHz / sampleRateHz,
      code: 'siso',
      payloadBytes: 400,
      noise: 0.003,
    };
    const [clean] = recorded(made).samples;
    const [best, actual] = [clean, spoil(clean)].map((values) => {
      const receiver = new Receiver({ sampleRateHz, linkRateHz: 2e6, signalOffsetHz });
      return [...receiver.push([values]), ...receiver.flush()][3];
    });
    expect(best.snrDb).toBeGreaterThan(32);
    expect(actual.snrDb).toBeGreaterThan(best.snrDb - 1.5);
    expect(actual.interferenceDb).toBeUndefined();
  });
});

describe('the centre corrector', () => {
  it.each([
    ['noise', () => noise(300_000)],
    ['frames', () => recorded({ offset: 1 / 32, noise: 1e-4 }).samples[0]],
    [
      'frames whose preambles recur in step with the shift',
      () =>
        recorded({ waveform: 'wifi', mcs: 7, frames: 100, gap: 640, offset: 1 / 8, noise: 1e-3 }).samples[0],
    ],
    [
      'frames with a pilot on the centre',
      () =>
        recorded({ code: 'siso', payloadBytes: 20, frames: 60, gap: 0, offset: 1 / 4 }).samples[0].slice(
          2 * LEAD_SAMPLES,
        ),
    ],
    ['a real signal', () => noise(9000).map((value, i) => (i & 1 ? 0 : value))],
  ])('leaves %s untouched', (_, make) => {
    const values = make();
    expect(corrected(values).equals(Buffer.from(values.buffer))).toBe(true);
  });

  it('removes an image of −34 dB that the noise between bursts shows too', () => {
    const clean = noise(200_000).map((value, i) => (i % 8192 < 4096 ? value : value / 100));
    const values = new Float32Array(corrected(clean.map((value, i) => value * (i & 1 ? 0.98 : 1.02))).buffer);
    const errors = values.map((value, i) => value - clean[i]);
    const lateEnergy = (some) => some.subarray(-50_000).reduce((sum, value) => sum + value * value, 0);
    expect(10 * Math.log10(lateEnergy(errors) / lateEnergy(clean))).toBeLessThan(-45);
  });

  it('gives the same samples however the stream is cut', () => {
    const values = withDc(unbalanced(noise(20_000)));
    expect(corrected(values).equals(Buffer.from(values.buffer))).toBe(false);
    expect(corrected(values, [1, 700, 255, 256, 13]).equals(corrected(values))).toBe(true);
  });
});

describeNative('native kernels of the centre corrector', () => {
  it.each([1, 21, 256])('agree with the portable ones on %d samples', (count) => {
    const sum = (kernel) => {
      const sums = new Float64Array(15);
      kernel(noise(3 * count), count, 3, sums);
      return sums;
    };
    const remove = (kernel) => {
      const values = noise(count);
      kernel(values, [0.1, -0.2], [0.05, 0.15]);
      return values;
    };
    expectSameOnAllKernels(sumMoments, sum, 1e-5);
    expectSameOnAllKernels(removeDcAndImage, remove, 1e-6);
  });
});
