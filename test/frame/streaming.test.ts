import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { GaussianNoise } from '../../src/dsp/noise.js';
import { Random } from '../../src/dsp/random.js';
import { allocateSamples, joinSamples, sliceSamples } from '../../src/dsp/samples.js';
import { FEC_RATES } from '../../src/fec/catalogue.js';
import { Receiver, Transmitter } from '../../src/index.js';
import { formatsOf } from '../../src/link/options/formats.js';
import { findNumerology, NUMEROLOGY_NAMES } from '../../src/ofdm/numerology.js';
import { findCode } from '../../src/stbc/catalogue/catalogue.js';
import { MODULATIONS } from '../../src/stbc/constellation.js';
import { FrameLayout } from '../../src/waveforms/trislot/frame-layout.js';
import { codePayload, countChannelErrors } from '../../src/waveforms/trislot/payload-coding.js';
import { PayloadLayouts } from '../../src/waveforms/trislot/payload-layout.js';
import { FrameReceiver } from '../../src/waveforms/trislot/receiver/receiver.js';
import { delivered, receiveAll, throughAir, upTo } from '../support/air.js';
import { describeNative } from '../support/kernels.js';
import { SLOW } from '../support/requirements.js';

describe('a clean channel', () => {
  it('carries every format, length and numerology', () => {
    const formats = fc.record({
      code: fc.constantFrom('siso', 'alamouti', 'hybrid', 'lei', 'lei-opt', 'abbasi', 'ahmadi', 'ren'),
      mod: fc.constantFrom(...MODULATIONS),
      fec: fc.constantFrom(...FEC_RATES),
      numerology: fc.constantFrom(...NUMEROLOGY_NAMES),
      payloadBytes: fc.integer({ min: 0, max: 2000 }),
      rxAntennas: fc.integer({ min: 1, max: 4 }),
      gap: fc.nat(500),
    });
    fc.assert(
      fc.property(
        formats,
        (format) => void expect(delivered(throughAir({ frames: 2, ...format }))).toEqual([0, 1]),
      ),
      { numRuns: 150 },
    );
  });

  it('gives identical reports however the stream is cut', () => {
    const air = throughAir({
      frames: 30,
      code: 'abbasi',
      gap: 333,
      channel: { profile: 'epa', dopplerHz: 500, snrDb: 3, cfoHz: 4e5 },
    });
    const whole = receiveAll(air);
    expect(new Set(whole.map((report) => report.failure))).toContain('crc');
    const random = new Random(3);
    for (const size of [() => 1, () => 79, () => 4096, () => random.below(3000)])
      expect(receiveAll(air, size)).toEqual(whole);
  });

  it.each([1e-12, 1 / 32768, 32768, 2 ** 31, 1e14])('works at an amplitude scale of %d', (scale) => {
    const air = throughAir({ mod: '64qam', channel: { snrDb: 30, dcOffsetDb: -3 } });
    air.samples = air.samples.map((antenna) => antenna.map((value) => value * scale));
    expect(delivered(air)).toEqual(upTo(10));
  });

  it('follows a change of code on every frame', () => {
    const air = throughAir({ frames: 6, code: ['siso', 'lei', 'alamouti'] });
    expect(receiveAll(air).map((report) => report.ok && report.code)).toEqual([
      'siso',
      'lei',
      'alamouti',
      'siso',
      'lei',
      'alamouti',
    ]);
  });

  it('needs neither the first lead-in nor the last tail', () => {
    const air = throughAir({ frames: 2, mod: '64qam' });
    air.samples = sliceSamples(air.samples, 80, 2 * air.frameSamples - 16);
    expect(delivered(air)).toEqual([0, 1]);
  });
});

describeNative('long runs', () => {
  it.each([
    ['back to back', () => 0],
    ['far apart', (random) => random.below(12000)],
  ])('lose none of 10,000 frames %s', SLOW, (_, gapOf) => {
    const [transmitter, receiver, random] = [
      new Transmitter({ code: 'abbasi', mod: '16qam' }),
      new Receiver(),
      new Random(5),
    ];
    const sequences = [];
    for (let frame = 0; frame < 10_000; frame++) {
      const [first, second] = transmitter.send(random.bytes(40 + (frame % 7)));
      const samples = new Float32Array(first.length + 2 * gapOf(random));
      for (let i = 0; i < first.length; i++) samples[i] = first[i] + second[i];
      for (let from = 0, to; from < samples.length; from = to) {
        to = from + 2 * random.below(5000);
        sequences.push(
          ...receiver.push([samples.subarray(from, to)]).map((report) => report.ok && report.sequence),
        );
      }
    }
    expect([...sequences, ...receiver.flush().map((report) => report.ok && report.sequence)]).toEqual(
      upTo(10_000),
    );
  });

  it.each([
    ['ofdm64', 1e8],
    ['lte1.4', 2e7],
    ['ofdm256', 2e7],
  ])('find no %s frame in %d samples of noise', SLOW, (numerology, total) => {
    const [receiver, noise, block] = [
      new Receiver({ numerology }),
      new GaussianNoise(1, 'band'),
      new Float32Array(2e6),
    ];
    for (let done = 0; done < total; done += 1e6) {
      noise.add(block.fill(0), 0.1);
      expect(receiver.push([block])).toEqual([]);
    }
  });
});

describe('what is not a frame', () => {
  const tone = (cycles) => (i) => Math.cos(2 * Math.PI * cycles * (i >> 1) - ((i & 1) * Math.PI) / 2);
  it.each([
    ['silence', () => 0],
    ['DC', () => 0.7],
    ['a tone on a preamble subcarrier', tone(4 / 64)],
    ['a tone between subcarriers', tone(0.1234)],
    ['a keyed tone', (i) => (i % 1400 < 500 ? tone(8 / 64)(i) : 0)],
    ['clicks', (i) => Number(i % 3001 === 0)],
    ['NaN', () => NaN],
  ])('%s yields nothing, alone or in noise', (_, value) => {
    for (const sigma of [0, 0.01, 0.5]) {
      const samples = Float32Array.from({ length: 400_000 }, (_, i) => value(i));
      new GaussianNoise(2, 'floor').add(samples, sigma);
      expect(receiveAll({ samples: [samples] })).toEqual([]);
    }
  });
});

describe('damage costs only the frames it touches', () => {
  const clean = throughAir({ frames: 6, channel: { snrDb: 25 } });
  const length = clean.frameSamples;
  const places = [fc.integer({ min: length, max: 3 * length }), fc.integer({ min: 1, max: 1.5 * length })];
  const expectSpared = (samples, start, count) => {
    const spared = upTo(6).filter(
      (frame) => (frame + 1) * length <= start || frame * length >= start + count,
    );
    expect(delivered({ ...clean, samples })).toEqual(expect.arrayContaining(spared));
  };

  it.each([NaN, Infinity, -Infinity, 3e38, 1e9])('a run of %d', (value) => {
    const spoil = (start, count) =>
      expectSpared([clean.samples[0].slice().fill(value, 2 * start, 2 * (start + count))], start, count);
    fc.assert(fc.property(...places, spoil), { numRuns: 60 });
  });

  it('an unannounced gap', () => {
    const cut = (start, count) =>
      expectSpared(
        joinSamples([sliceSamples(clean.samples, 0, start), sliceSamples(clean.samples, start + count)]),
        start,
        count,
      );
    fc.assert(fc.property(...places, cut), { numRuns: 300 });
  });

  it('an announced gap, and the end of the stream, are named as the reasons', () => {
    const receiver = new FrameReceiver({
      numerology: findNumerology('ofdm64'),
      antennas: 1,
      sampleRateHz: 1,
    });
    const reports = [
      ...receiver.push(sliceSamples(clean.samples, 0, 1.5 * length)),
      ...receiver.skip(2 ** 33 + length),
      ...receiver.push(sliceSamples(clean.samples, 2.5 * length, 4.5 * length)),
      ...receiver.flush(),
    ];
    expect(reports.map(({ sequence, failure }) => [sequence, failure])).toEqual([
      [0, undefined],
      [1, 'overflow'],
      [3, undefined],
      [4, 'truncated'],
    ]);
    expect(Math.abs(reports[2].startSample - 2 ** 33 - 3 * length)).toBeLessThanOrEqual(1);
  });

  it('a spoilt header, and a code that the receiver lacks, are reported', () => {
    const samples = joinSamples([sliceSamples(clean.samples, 0, length), allocateSamples(1, 500)]);
    for (const symbol of [1, 4, 7]) samples[0].fill(0, 2 * (320 + 80 * symbol), 2 * (480 + 80 * symbol));
    expect(receiveAll({ samples }).map((report) => report.failure)).toEqual(['header']);
    const [report] = receiveAll(
      throughAir({ frames: 1, code: { ...findCode('lei'), name: 'mine', id: 999 } }),
    );
    expect(report).toMatchObject({ failure: 'header', sequence: 0, note: expect.stringContaining('id 999') });
  });
});

it.each(FEC_RATES)('counts the errors before FEC at rate %s, and none in punctured bits', (fec) => {
  const layout = new PayloadLayouts(FrameLayout.of(findNumerology('ofdm64'))).get(formatsOf({ fec })[0], 33);
  const payload = new Random(1).bytes(33);
  const coded = codePayload(layout, 5, payload).slice();
  const sent = [...layout.coder.sent];
  const planes = new Int8Array(layout.bitPlaces);
  sent.forEach(
    (bit, i) =>
      (planes[layout.transmitOrder.indexOf(bit)] = (coded[bit] ^ (i % 7 === 0) ? -1 : 1) * (1 + (i % 63))),
  );
  expect(countChannelErrors(layout, 5, payload, planes)).toEqual({
    bits: sent.length,
    errors: Math.ceil(sent.length / 7),
  });
});
