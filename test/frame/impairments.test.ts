import { describe, expect, it } from 'vitest';
import { ChannelEmulator } from '../../src/channel/emulator.js';
import { formatsOf } from '../../src/link/options/formats.js';
import { findNumerology, NUMEROLOGY_NAMES, SIGNAL_POWER } from '../../src/ofdm/numerology.js';
import { CODE_NAMES } from '../../src/stbc/catalogue/catalogue.js';
import { TestData } from '../../src/waveforms/test-data.js';
import { FrameReceiver } from '../../src/waveforms/trislot/receiver/receiver.js';
import { FrameTransmitter } from '../../src/waveforms/trislot/transmitter.js';
import { delivered, mean, receiveAll, throughAir, upTo } from '../support/air.js';
import { describeNative } from '../support/kernels.js';
import { SLOW } from '../support/requirements.js';

const [ONE, ZERO] = [
  [1, 0],
  [0, 0],
];

function hardships(numerology) {
  const { fftSize, prefixSamples, defaultRateHz } = findNumerology(numerology);
  const spacingHz = defaultRateHz / fftSize;
  const echoes = [
    [0, [0.4, 0]],
    [0.3, [0, 0.8]],
    [0.75, [-0.45, 0]],
  ].map(([share, gain]) => ({ delaySamples: share * prefixSamples, gain }));
  return [
    ['gains 1, -1', { gains: [ONE, [-1, 0]] }],
    ['gains 1, j', { gains: [ONE, [0, 1]] }],
    ['gains 1, 0', { gains: [ONE, ZERO] }],
    ['gains 0, 1', { gains: [ZERO, ONE] }],
    ...[-4, -2, 0.5, 2, 3.7, 4, -9].map((offset) => [
      `${offset} subcarriers off`,
      { cfoHz: offset * spacingHz },
    ]),
    ...[-1, 1].map((skew) => [`skew ${skew}`, { txSkewSamples: skew }]),
    ...[0, 1, 2.5, 4].map((offset) => [
      `strong DC, ${offset} subcarriers off`,
      { dcOffsetDb: 0, cfoHz: offset * spacingHz },
    ]),
    ['echoes', { echoes }],
    [
      'all of them',
      {
        echoes,
        gains: [ONE, [-1, 0]],
        cfoHz: -3.9 * spacingHz,
        clockOffsetPpm: 20,
        txSkewSamples: 1,
        dcOffsetDb: 0,
      },
    ],
  ];
}

function testHardships(code) {
  it.each(hardships('ofdm64'))('decode under %s', (_, channel) => {
    for (const mod of ['qpsk', '16qam']) {
      expect(
        delivered(throughAir({ code, mod, payloadBytes: 1500, channel: { snrDb: 24, ...channel } })),
      ).toEqual(upTo(10));
    }
  });

  it.each(NUMEROLOGY_NAMES.slice(1))('decode under all of those on %s', (numerology) => {
    for (const [name, channel] of hardships(numerology)) {
      expect(
        delivered(throughAir({ code, numerology, frames: 2, channel: { snrDb: 20, ...channel } })),
        name,
      ).toEqual([0, 1]);
    }
  });

  it.each(
    NUMEROLOGY_NAMES.flatMap((name) => [
      [name, -50],
      [name, 50],
    ]),
  )('decode at their longest on %s, %d ppm off', (numerology, ppm) => {
    const air = throughAir({
      code,
      numerology,
      mod: 'bpsk',
      frames: 2,
      payloadBytes: 16400,
      channel: { snrDb: 6, clockOffsetPpm: ppm },
    });
    const reports = receiveAll(air);
    expect(reports.map((report) => report.ok)).toEqual([true, true]);
    expect(reports[1].clockOffsetPpm).toBeCloseTo(ppm, 0);
  });
}

describe('trislot frames', () => testHardships('trislot'));
describe.each(['abbasi', 'lei'])('%s frames', SLOW, testHardships);

describe('a real radio’s faults', () => {
  it.each([
    [
      'DC that a carrier offset has moved onto a subcarrier',
      { dcOffsetDb: 0, cfoHz: 312500, snrDb: 45 },
      '256qam',
      'none',
    ],
    ['carrier leakage', { txLeakageDb: -20, cfoHz: 150e3, snrDb: 40 }, '64qam', 'none'],
    [
      'a weak late echo',
      {
        echoes: [
          { delaySamples: 0, gain: ONE },
          { delaySamples: 13, gain: [0.07, 0] },
        ],
        snrDb: 45,
      },
      '256qam',
      'none',
    ],
    ['phase noise', { phaseNoiseLinewidthHz: 100, snrDb: 25 }, '16qam', '1/2'],
    ['IQ imbalance', { iqGainDb: 0.5, iqPhaseDeg: 3, cfoHz: 50e3, snrDb: 25 }, '16qam', '1/2'],
    ['a six-bit converter that clips', { clipDb: 6, quantiseBits: 6, snrDb: 25 }, '16qam', '1/2'],
    ['a compressing amplifier', { amplifierBackoffDb: 4, snrDb: 25 }, '16qam', '1/2'],
    ['Doppler of 1 % of the spacing', { profile: 'epa', dopplerHz: 3125, snrDb: 25 }, 'qpsk', '1/2'],
  ])('%s', (_, channel, mod, fec) => {
    expect(delivered(throughAir({ code: 'abbasi', mod, fec, payloadBytes: 1500, channel }))).toEqual(
      upTo(10),
    );
  });
});

describe('what a frame reports', () => {
  it.each(['siso', 'abbasi'].flatMap((code) => [3, 15, 35].map((snrDb) => [code, snrDb])))(
    '%s at %d dB: SNR and offsets',
    (code, snrDb) => {
      const reports = receiveAll(
        throughAir({
          code,
          frames: 40,
          payloadBytes: 1500,
          channel: { snrDb, cfoHz: -123456, clockOffsetPpm: 30 },
        }),
      );
      expect(Math.abs(mean(reports.map((report) => report.snrDb)) - snrDb)).toBeLessThan(0.1);
      expect(Math.abs(mean(reports.map((report) => report.cfoHz)) + 123456)).toBeLessThan(10);
      expect(Math.abs(mean(reports.map((report) => report.clockOffsetPpm)) - 30)).toBeLessThan(1);
      expect(reports.every((report) => report.clippedFraction === 0)).toBe(true);
    },
  );

  it('EVM, path gains and clipping', () => {
    const [report] = receiveAll(
      throughAir({
        code: 'alamouti',
        frames: 1,
        payloadBytes: 4000,
        channel: {
          snrDb: 20,
          gains: [
            [0, 1.2],
            [0.748, 0],
          ],
        },
      }),
    );
    expect(report.evmPercent).toBeGreaterThan(9.8);
    expect(report.evmPercent).toBeLessThan(10.4);
    const gains = [0, 1].map((tx) =>
      mean(
        upTo(52).map((column) => Math.hypot(...report.channel.subarray(2 * (52 * tx + column)).slice(0, 2))),
      ),
    );
    expect(gains.map((gain) => Number(gain.toFixed(1)))).toEqual([1.2, 0.7]);
    // Rails at the complex RMS are √2 standard deviations out: erfc(1) of the values.
    const [clipped] = receiveAll(
      throughAir({ code: 'siso', frames: 1, payloadBytes: 4000, channel: { clipDb: 0 } }),
    );
    expect(clipped.clippedFraction).toBeCloseTo(0.157, 2);
  });
});

describeNative('diversity through the whole chain', () => {
  /** Uncoded QPSK with a new flat fade for every frame. A frame that is not decoded counts as half wrong. */
  function bitErrorRate(code, snrDb, frames) {
    const numerology = findNumerology('ofdm64');
    const [format] = formatsOf({ code, fec: 'none' });
    const { txAntennas } = format.code;
    const setup = {
      txAntennas,
      rxAntennas: 1,
      sampleRateHz: 20e6,
      seed: 1,
      signalPower: SIGNAL_POWER,
      occupiedFraction: 52 / 64,
    };
    const [transmitter, emulator, data] = [
      new FrameTransmitter(numerology, txAntennas),
      new ChannelEmulator(setup, { profile: 'flat', snrDb }),
      new TestData(1),
    ];
    const receiver = new FrameReceiver({ numerology, antennas: 1, sampleRateHz: 20e6, bitErrorSeed: 1 });
    let errors = 0;
    for (let frame = 0; frame < frames; frame++) {
      emulator.redraw();
      const samples = emulator.process(transmitter.transmit(format, 'test', frame, data.payload(frame, 70)));
      const [report] = [...receiver.push(samples), ...receiver.flush()];
      errors += (report?.payloadBitErrors ?? 280) / 560;
    }
    return errors / frames;
  }

  it.each([
    ['abbasi', 2],
    ['lei', 2],
    ['siso', 1],
    ['hybrid', 1],
  ])('%s falls %d decades in 10 dB', SLOW, (code, order) => {
    const decades = Math.log10(
      bitErrorRate(code, 14, 4000) / bitErrorRate(code, 24, order === 2 ? 40_000 : 12_000),
    );
    expect(Math.abs(decades - order)).toBeLessThan(0.3);
  });
});

it.each(CODE_NAMES.filter((code) => code !== 'jacket24'))('carries %s through multipath fading', (code) => {
  const channel = { profile: 'epa', snrDb: 30, dopplerHz: 50, cfoHz: 20e3 };
  expect(delivered(throughAir({ code, frames: 5, rxAntennas: 2, channel }))).toEqual(upTo(5));
});
