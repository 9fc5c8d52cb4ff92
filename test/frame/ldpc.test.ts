import { describe, expect, it } from 'vitest';
import { joinSamples } from '../../src/dsp/samples.js';
import { findNumerology } from '../../src/ofdm/numerology.js';
import { decodeHeader, encodeHeader } from '../../src/waveforms/trislot/header.js';
import { FrameReceiver } from '../../src/waveforms/trislot/receiver/receiver.js';
import { delivered, mean, receiveAll, throughAir } from '../support/air.js';
import { describeNative } from '../support/kernels.js';

const LINK = { code: 'trislot', mod: '16qam', fec: 'ldpc-1/2', payloadBytes: 1500, frames: 20 };
const GAINS = {
  '1, 1': [
    [1, 0],
    [1, 0],
  ],
  '1, −1': [
    [1, 0],
    [-1, 0],
  ],
  '1, j': [
    [1, 0],
    [0, 1],
  ],
  '√2, 0': [
    [Math.SQRT2, 0],
    [0, 0],
  ],
};

describeNative('frames with LDPC', () => {
  it.each(Object.keys(GAINS))('arrive at 6.5 dB, and not at 5.9, on the gains %s', (name) => {
    const arriving = (snrDb, frames) =>
      delivered(throughAir({ ...LINK, frames, channel: { snrDb, gains: GAINS[name] } })).length;
    expect(arriving(6.5, 20)).toBeGreaterThanOrEqual(18);
    expect(arriving(5.9, 6)).toBeLessThanOrEqual(1);
  });

  it('need the precoder for that', () => {
    expect(
      delivered(throughAir({ ...LINK, frames: 6, precoder: false, channel: { snrDb: 6.5 } })).length,
    ).toBeLessThan(3);
  });

  it('take one pass when they are good', () => {
    const reports = receiveAll(throughAir({ ...LINK, channel: { snrDb: 9.5 } }));
    expect(reports.map(({ ok, passes, precoder }) => [ok, passes, precoder])).toEqual(
      Array(20).fill([true, 1, true]),
    );
  });

  it('are given up soon when they are hopeless', () => {
    expect(
      mean(receiveAll(throughAir({ ...LINK, channel: { snrDb: 3 } })).map((report) => report.passes)),
    ).toBeLessThan(4);
  });

  it('say when they were lost for want of effort', () => {
    const receiver = new FrameReceiver({
      numerology: findNumerology('ofdm64'),
      antennas: 1,
      sampleRateHz: 1e6,
    });
    receiver.effort = 0;
    const samples = joinSamples(
      [6.6, 12].map((snrDb) => throughAir({ ...LINK, frames: 1, channel: { snrDb } }).samples),
    );
    expect(
      [...receiver.push(samples), ...receiver.flush()].map(({ ok, effortCut }) => [ok, effortCut]),
    ).toEqual([
      [false, true],
      [true, undefined],
    ]);
  });

  it('keep their header where BPSK at rate 1/2 gets through', () => {
    const channel = { snrDb: -1.6, cfoHz: 5e4 };
    expect(
      delivered(throughAir({ ...LINK, code: 'alamouti', mod: 'bpsk', frames: 40, channel })).length,
    ).toBeGreaterThanOrEqual(39);
  });

  it('carry the longest payload, and eight antennas', () => {
    for (const format of [
      { payloadBytes: 16400, mod: '64qam', fec: 'ldpc-5/6' },
      { code: 'liu-4g', mod: 'qpsk', payloadBytes: 100 },
    ])
      expect(delivered(throughAir({ ...LINK, ...format, frames: 2, channel: { snrDb: 25 } }))).toEqual([
        0, 1,
      ]);
  });

  it('report the channel itself, not the precoded one', () => {
    const [{ channel }] = receiveAll(throughAir({ ...LINK, frames: 1, channel: { gains: GAINS['√2, 0'] } }));
    for (let column = 0; column < 52; column++) {
      expect(Math.hypot(channel[2 * column], channel[2 * column + 1])).toBeCloseTo(Math.SQRT2, 1);
      expect(Math.hypot(channel[104 + 2 * column], channel[105 + 2 * column])).toBeLessThan(0.01);
    }
  });
});

describe('the header’s version', () => {
  // The first coded bit of each step is x[i] + x[i−2] + …, so the first two are the version's own bits.
  it.each([
    ['1/2', false, 1],
    ['5/6', false, 1],
    ['1/2', true, 2],
    ['ldpc-1/2', false, 2],
    ['ldpc-5/6', true, 2],
  ])('with FEC %s and precoder %s is %d', (fec, precoder, version) => {
    const header = {
      content: 'file',
      codeId: 9,
      modulation: '256qam',
      fec,
      precoder,
      payloadBytes: 16400,
      sequence: 65535,
    };
    const coded = encodeHeader(header);
    expect(coded[0] + 2 * coded[2]).toBe(version);
    expect(decodeHeader(Int8Array.from(coded, (bit) => (bit ? -40 : 40)))).toEqual(header);
  });
});
