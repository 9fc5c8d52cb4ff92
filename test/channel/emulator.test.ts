import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { ChannelEmulator } from '../../src/channel/emulator.js';
import { addFiltered } from '../../src/dsp/filters/moving-filter.js';
import { rotateSamples } from '../../src/dsp/mixer.js';
import { DELAY_PROFILES } from '../../src/channel/fading/profiles.js';
import { parseComplex } from '../../src/channel/settings-text.js';
import { addGaussianPairs, GaussianNoise } from '../../src/dsp/noise.js';
import { Random } from '../../src/dsp/random.js';
import { joinSamples, sliceSamples } from '../../src/dsp/samples.js';
import { mean, upTo } from '../support/air.js';
import { describeNative, expectSameOnAllKernels } from '../support/kernels.js';
import { describeWithFixtures, fixtures } from '../support/requirements.js';

const RATE = 1e6;
const emulatorOf = (settings, setup = {}) =>
  new ChannelEmulator(
    {
      txAntennas: 1,
      rxAntennas: 1,
      sampleRateHz: RATE,
      seed: 1,
      signalPower: 1,
      occupiedFraction: 1,
      ...setup,
    },
    settings,
  );

function tone(count, cycles = 0, amplitude = 1) {
  const samples = new Float32Array(2 * count);
  for (let n = 0; n < count; n++) {
    samples[2 * n] = amplitude * Math.cos(2 * Math.PI * cycles * n);
    samples[2 * n + 1] = amplitude * Math.sin(2 * Math.PI * cycles * n);
  }
  return samples;
}

function pass(settings, input, setup = {}) {
  const emulator = emulatorOf(settings, { txAntennas: input.length, ...setup });
  return joinSamples([emulator.process(input).map((one) => one.slice()), emulator.flush()]);
}

/** The mean of a[n + lag]·conj(b[n]). */
function correlation(a, b, lag = 0) {
  let [re, im] = [0, 0];
  const count = a.length / 2 - lag;
  for (let i = 0; i < 2 * count; i += 2) {
    re += a[i + 2 * lag] * b[i] + a[i + 2 * lag + 1] * b[i + 1];
    im += a[i + 2 * lag + 1] * b[i] - a[i + 2 * lag] * b[i + 1];
  }
  return [re / count, im / count];
}
const powerDb = (samples) => 10 * Math.log10(correlation(samples, samples)[0]);
const powers = (samples) =>
  Float32Array.from({ length: samples.length / 2 }, (_, n) => samples[2 * n] ** 2 + samples[2 * n + 1] ** 2);
const shareOf = (values, test) =>
  values.reduce((count, value) => count + Number(test(value)), 0) / values.length;

/** Independent draws of the gains, [rx][tx][path][re, im]. */
function draws(count, settings, setup = {}) {
  const emulator = emulatorOf(settings, setup);
  const seen = [];
  emulator.observePaths((_, __, gains) => seen.push(gains.slice()));
  const input = upTo(setup.txAntennas ?? 1).map(() => tone(1));
  while (seen.length < count) {
    emulator.redraw();
    emulator.process(input);
  }
  return seen;
}

describe('noise', () => {
  it('is white and Gaussian far into the tails', () => {
    const values = new Float32Array(2e7);
    new GaussianNoise(1, 'test').add(values, 1);
    expect(powerDb(values)).toBeCloseTo(3.0103, 2);
    for (const lag of [1, 2, 16, 64])
      expect(Math.hypot(...correlation(values, values, lag))).toBeLessThan(0.002);
    let [past2, past4] = [0, 0];
    for (const value of values) {
      past2 += Number(Math.abs(value) > 2);
      past4 += Number(Math.abs(value) > 4);
    }
    expect(past2 / values.length).toBeCloseTo(0.0455, 3);
    expect(Math.abs(past4 / values.length / 6.334e-5 - 1)).toBeLessThan(0.1);
  });

  it('counts only the occupied subcarriers in the SNR', () => {
    const [noise] = pass({ snrDb: 10 }, [tone(3e5, 0, 0)], { occupiedFraction: 0.5, signalPower: 0.1 });
    expect(powerDb(noise)).toBeCloseTo(-16.99, 1);
  });
});

describe('fading', () => {
  const dopplerHz = 1000;
  const [faded] = pass({ profile: 'flat', dopplerHz }, [tone(3e6)]);

  it('has the autocorrelation J0', () => {
    for (const [lag, expected] of [
      [0, 1],
      [159, 0.7652],
      [383, 0],
      [610, -0.4028],
      [1117, 0.3001],
    ]) {
      expect(Math.abs(correlation(faded, faded, lag)[0] - expected)).toBeLessThan(0.03);
    }
  });

  it('crosses levels as often as Rice’s formula says', () => {
    const power = powers(faded);
    for (const level of [0.1, 1]) {
      const crossings = power.reduce(
        (count, value, n) => count + Number(value >= level && power[n - 1] < level),
        0,
      );
      expect(
        Math.abs(crossings / 3 / (Math.sqrt(2 * Math.PI * level) * dopplerHz * Math.exp(-level)) - 1),
      ).toBeLessThan(0.06);
    }
  });

  it('is Rayleigh, also in deep fades', () => {
    const power = draws(60_000, { profile: 'flat' }).map(([re, im]) => re * re + im * im);
    for (const level of [0.01, 0.1, 1, 3])
      expect(Math.abs(shareOf(power, (value) => value < level) / (1 - Math.exp(-level)) - 1)).toBeLessThan(
        0.1,
      );
  });

  it('has a Rician power variance of (2K + 1) / (K + 1)²', () => {
    const power = draws(20_000, { profile: 'flat', ricianKDb: 10 * Math.log10(4) }).map(
      ([re, im]) => re * re + im * im,
    );
    expect(mean(power)).toBeCloseTo(1, 1);
    expect(Math.abs(mean(power.map((value) => (value - 1) ** 2)) - 9 / 25)).toBeLessThan(0.02);
  });

  it('correlates antennas as a Kronecker product', () => {
    const gains = draws(
      8000,
      { profile: 'flat', txCorrelation: 0.8, rxCorrelation: 0.5 },
      { txAntennas: 3, rxAntennas: 2 },
    );
    [1, 0.8, 0.64, 0.5, 0.4, 0.32].forEach((expected, link) => {
      expect(
        Math.abs(mean(gains.map((g) => g[0] * g[2 * link] + g[1] * g[2 * link + 1])) - expected),
      ).toBeLessThan(0.04);
    });
  });

  it.each([
    ['epa', 43],
    ['eva', 357],
    ['etu', 991],
    ['tdl-a30', 30],
    ['tdl-b100', 100],
    ['tdl-c300', 300],
  ])('%s has unit power and a delay spread of %d ns', (profile, spreadNs) => {
    const gains = draws(1500, { profile });
    const { delaysNs } = DELAY_PROFILES[profile];
    const pathPowers = delaysNs.map((_, path) =>
      mean(gains.map((g) => g[2 * path] ** 2 + g[2 * path + 1] ** 2)),
    );
    const moment = (order) =>
      pathPowers.reduce((sum, power, path) => sum + power * delaysNs[path] ** order, 0);
    expect(Math.abs(moment(0) - 1)).toBeLessThan(0.05);
    expect(
      Math.abs(Math.sqrt(moment(2) / moment(0) - (moment(1) / moment(0)) ** 2) / spreadNs - 1),
    ).toBeLessThan(0.04);
  });
});

describeWithFixtures('the 3GPP tap tables', () => {
  it('equal the outside copies', () => {
    const table = (name) => JSON.parse(readFileSync(join(fixtures, 'channels', `${name}.json`), 'utf8'));
    for (const [name, { delay_ns, power_db }] of Object.entries(table('lte'))) {
      expect(DELAY_PROFILES[name.toLowerCase()]).toEqual({ delaysNs: delay_ns, powersDb: power_db });
    }
    for (const name of ['TDL-A30', 'TDL-B100', 'TDL-C300']) {
      expect(DELAY_PROFILES[name.toLowerCase()]).toEqual({
        delaysNs: table(name).delays,
        powersDb: table(name).powers,
      });
    }
  });
});

describe('impairments', () => {
  /** How far, in dB, the middle of the output is from a tone whose phase at sample n is `turnsAt(n)`. */
  function errorDb(output, turnsAt, amplitude = 1) {
    const error = output.map(
      (value, i) => value - amplitude * Math.cos(2 * Math.PI * turnsAt(i >> 1) - ((i & 1) * Math.PI) / 2),
    );
    return powerDb(error.subarray(100, -100));
  }

  it.each([0.05, -0.3, 0.41])(
    'delay, skew and both offsets act on a tone at %d as their formulas say',
    (cycles) => {
      const [input, silence] = [tone(40_000, cycles), tone(40_000, 0, 0)];
      expect(
        errorDb(
          pass({ echoes: [{ delaySamples: 3.5, gain: [0, 1] }] }, [input])[0],
          (n) => cycles * (n - 3.5) + 0.25,
        ),
      ).toBeLessThan(-50);
      expect(
        errorDb(
          pass({ txSkewSamples: -0.3, txGainMismatchDb: -6.0206 }, [silence, input])[0],
          (n) => cycles * (n + 0.3),
          0.5,
        ),
      ).toBeLessThan(-56);
      expect(errorDb(pass({ cfoHz: -1234 }, [input])[0], (n) => (cycles - 1234 / RATE) * n)).toBeLessThan(
        -90,
      );
      for (const ppm of [-500, 50]) {
        const [output] = pass({ clockOffsetPpm: ppm }, [input]);
        expect(output.length / 2).toBe(40_000 + ppm / 25);
        expect(errorDb(output, (n) => (cycles * n) / (1 + ppm / 1e6))).toBeLessThan(-50);
      }
    },
  );

  it('phase noise decorrelates as exp(−π·linewidth·t)', () => {
    const [output] = pass({ phaseNoiseLinewidthHz: 2000 }, [tone(1e6)]);
    expect(Math.abs(correlation(output, output, 100)[0] - Math.exp(-Math.PI * 0.2))).toBeLessThan(0.02);
  });

  it('IQ imbalance leaves the textbook image', () => {
    const [output] = pass({ iqGainDb: 1, iqPhaseDeg: 5 }, [tone(1000, 0.1)]);
    const [gain, cos] = [10 ** 0.05, Math.cos((5 * Math.PI) / 180)];
    const image =
      Math.hypot(...correlation(output, tone(1000, -0.1))) /
      Math.hypot(...correlation(output, tone(1000, 0.1)));
    expect(image ** 2).toBeCloseTo((1 + gain ** 2 - 2 * gain * cos) / (1 + gain ** 2 + 2 * gain * cos), 6);
  });

  it('quantising a full-scale tone costs 6.02 dB a bit and 1.76', () => {
    expect(
      errorDb(pass({ quantiseBits: 10 }, [tone(1e5, 0.01234567, 0.998)])[0], (n) => 0.01234567 * n, 0.998),
    ).toBeCloseTo(-61.96, 0);
  });

  it('levels: DC, leakage, clipping, amplifier, gain steps and a dead antenna', () => {
    expect(powerDb(pass({ dcOffsetDb: -7 }, [tone(10, 0, 0)])[0])).toBeCloseTo(-7, 4);
    expect(powerDb(pass({ txLeakageDb: -30 }, [tone(10, 0, 0)])[0])).toBeCloseTo(-30, 4);
    expect(powerDb(pass({ clipDb: -6 }, [tone(10)])[0])).toBeCloseTo(-6, 4);
    expect(powerDb(pass({ amplifierBackoffDb: 0 }, [tone(10)])[0])).toBeCloseTo(-1.505, 3);
    const gainSteps = [
      { startSample: 2, gainDb: 40 },
      { startSample: 1, gainDb: 20 },
    ];
    expect([...pass({ gainSteps, deadAntennas: [1] }, [tone(3, 0, 5), tone(3)])[0]]).toEqual([
      1, 0, 10, 0, 100, 0,
    ]);
  });

  it('drops the listed samples, and others at the given rate', () => {
    const ramp = Float32Array.from({ length: 16 }, (_, i) => i >> 1);
    expect([...pass({ drops: [{ startSample: 2, count: 3 }] }, [ramp])[0]].filter((_, i) => i % 2)).toEqual([
      0, 1, 5, 6, 7,
    ]);
    const dropped = 1e6 - pass({ dropsPerSecond: 1000, dropSamples: 10 }, [tone(1e6)])[0].length / 2;
    expect(Math.abs(dropped / 10_000 - 1)).toBeLessThan(0.1);
  });
});

describe('the emulator as a stream', () => {
  it('gives the same samples however the input is cut, and others for another seed', () => {
    const settings = {
      profile: 'etu',
      dopplerHz: 300,
      snrDb: 10,
      cfoHz: 777,
      clockOffsetPpm: -80,
      phaseNoiseLinewidthHz: 10,
      txSkewSamples: 0.4,
      dropsPerSecond: 300,
      dropSamples: 700,
      quantiseBits: 20,
      clipDb: 20,
    };
    const [input, setup, random] = [
      [tone(30_000, 0.1), tone(30_000, -0.2)],
      { txAntennas: 2, rxAntennas: 2 },
      new Random(1),
    ];
    const emulator = emulatorOf(settings, setup);
    const blocks = [];
    for (let from = 0; from < 30_000;)
      blocks.push(
        emulator.process(sliceSamples(input, from, (from += random.below(200)))).map((one) => one.slice()),
      );
    const bytes = (samples) => Buffer.concat(samples.map((one) => Buffer.from(one.buffer)));
    const whole = bytes(pass(settings, input, setup));
    expect(bytes(joinSamples([...blocks, emulator.flush()])).equals(whole)).toBe(true);
    expect(bytes(pass(settings, input, { ...setup, seed: 2 })).equals(whole)).toBe(false);
  });

  it.each([
    [{ snrDb: NaN }, /SNR/],
    [{ snr: 3 }, /did you mean snrDb/],
    [{ deadAntennas: [2] }, /dead antenna/],
    [
      {
        gains: [
          [1, 0],
          [1, 0],
        ],
      },
      /2 gains/,
    ],
    [{ profile: 'epa', echoes: [] }, /choose one/],
  ])('refuses %j', (settings, message) => expect(() => emulatorOf(settings)).toThrow(message));

  it('reads gains as people type them', () => {
    const gains = ['1', '-1', 'j', '-J', '0.5+0.5i', '1e-1-2j', '2j', '2@90'].map((text) =>
      parseComplex('gain', text).map((part) => Math.round(10 * part) / 10),
    );
    expect(gains).toEqual([
      [1, 0],
      [-1, 0],
      [0, 1],
      [0, -1],
      [0.5, 0.5],
      [0.1, -2],
      [0, 2],
      [0, 2],
    ]);
    for (const text of ['', 'x', '1+', '1j1'])
      expect(() => parseComplex('gain', text)).toThrow(/cannot read/);
  });
});

describeNative('native channel kernels', () => {
  it('equal the portable ones', () => {
    const random = new Random(2);
    const [input, taps, turns] = [400, 28, 200].map((length) =>
      Float32Array.from({ length }, () => random.gaussian()),
    );
    const after = (call) => (kernel) => {
      const samples = input.slice(0, 2 * 187);
      call(kernel, samples);
      return samples;
    };
    expectSameOnAllKernels(
      addGaussianPairs,
      after((kernel, samples) => kernel(Uint32Array.of(1, 2 ** 32 - 5, 3), 2 ** 30 - 200, 187, 1, samples)),
      1e-4,
    );
    expectSameOnAllKernels(
      rotateSamples,
      after((kernel, samples) => kernel(samples, 4e9, 3e9, turns)),
      1e-5,
    );
    expectSameOnAllKernels(
      addFiltered,
      after((kernel, samples) =>
        kernel({ input, start: 5, count: 171, tapCount: 7, taps, elapsed: 9, output: samples, to: 3 }),
      ),
      1e-3,
    );
  });
});
