import { setImmediate as nextTurn } from 'node:timers/promises';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { Fft } from '../../src/dsp/fft.js';
import { dbFromPower } from '../../src/dsp/samples.js';
import { captureSounding } from '../../src/lab/doctor/capture.js';
import { analyseSounding, skewSamples } from '../../src/lab/doctor/sounding.js';
import { planLink } from '../../src/link/plan.js';
import { SIGNAL_POWER } from '../../src/ofdm/numerology.js';
import { zeroCounters } from '../../src/radio/radio.js';
import { SampleRing } from '../../src/radio/sample-ring.js';
import { describeSoapy, PATIENT, virtual } from '../support/soapysdr.js';

const BINS = 2048;

/** The blocks that this thread puts into rings, which are those that it transmits. */
function watchSent() {
  const [blocks, { commit }] = [[], SampleRing.prototype];
  const spy = vi.spyOn(SampleRing.prototype, 'commit').mockImplementation(function (...args) {
    if (blocks.length < 12) blocks.push(this.acquire(0).map((antenna) => antenna.slice()));
    commit.apply(this, args);
  });
  onTestFinished(() => spy.mockRestore());
  return blocks;
}

function expectLikeFrames(blocks, { rateHz, centreHz, halfWidthHz }) {
  const fft = Fft.ofSize(BINS);
  let [inside, outside, power] = [0, 0, 0];
  for (const antenna of blocks[0].keys()) {
    const samples = blocks.flatMap((block) => [...block[antenna]]).slice(BINS);
    power += samples.reduce((sum, value) => sum + value ** 2, 0) / (samples.length / 2);
    // Across the end of a block, where a jump would splatter.
    for (let from = 0; from + 2 * BINS <= samples.length; from += 2 * BINS) {
      for (let i = 0; i < 2 * BINS; i++)
        fft.values[i] = samples[from + i] * Math.sin((Math.PI * (i >> 1)) / BINS) ** 4;
      fft.forward();
      fft.values.forEach((value, i) => {
        const frequencyHz = (((i >> 1) - (i < BINS ? 0 : BINS)) * rateHz) / BINS;
        if (Math.abs(frequencyHz - centreHz) < halfWidthHz) inside += value ** 2;
        else outside += value ** 2;
      });
    }
  }
  expect(dbFromPower(outside / inside)).toBeLessThan(-50);
  expect(dbFromPower(power / SIGNAL_POWER)).toBeCloseTo(0, 0);
}

describeSoapy('the probe of an automatic gain', () => {
  const open = (options) =>
    planLink(
      { device: virtual('b210', PATIENT), frequencyHz: 915e6, rxGainsDb: 'auto', ...options },
      { name: 'link', role: 'both', spelling: 'key' },
    ).radio.open();

  it.each([
    [{ linkRateHz: 100e3, signalOffsetHz: 150e3, swapsIq: true }, -150e3, (26.5 / 64) * 100e3],
    [{ numerology: 'lte1.4' }, 0, (36.5 / 128) * 500e3],
  ])('lies where the frames of %j do', async (options, centreHz, halfWidthHz) => {
    const blocks = watchSent();
    await (await open({ sampleRateHz: 500e3, ...options })).close();
    expectLikeFrames(blocks, { rateHz: 500e3, centreHz, halfWidthHz });
  });

  it('is not sent if the frames would pass the edge of the radio’s own rate', async () => {
    const blocks = watchSent();
    await expect(open({ signalOffsetHz: 900e3 })).rejects.toThrow(/past the edge/);
    expect(blocks.length).toBe(0);
  });
});

describe('the doctor’s capture', () => {
  const [RATE_HZ, BLOCK, BLOCKS] = [1e6, 4096, 500];
  /** The first block of a capture that meets no trouble. */
  const FIRST = Math.ceil((0.4 * RATE_HZ) / BLOCK);

  /** Two cables on no clock. `spoil` may change each block, and the counters. */
  function loop(spoil, info = {}) {
    const [transmitRing, receiveRing] = [0, 1].map(() => SampleRing.create(2, BLOCK, 8));
    const counters = zeroCounters();
    let isOpen = true;
    const run = async () => {
      for (let index = 0; isOpen && index < BLOCKS;) {
        const [sent, room] = [transmitRing.peek(0), receiveRing.acquire(0)];
        if (!sent || !room) {
          await nextTurn();
          continue;
        }
        room.forEach((antenna, which) => antenna.set(sent.samples[which]));
        spoil(room, index++, counters);
        receiveRing.commit(BLOCK);
        transmitRing.release();
      }
    };
    return {
      info: { txAntennas: 2, rxAntennas: 2, sampleRateHz: RATE_HZ, ...info },
      transmitRing,
      receiveRing,
      run,
      counters: () => counters,
      close: async () => void (isOpen = false),
    };
  }
  const rotate = (antenna, samples) =>
    antenna.set([...antenna.subarray(-2 * samples), ...antenna.subarray(0, -2 * samples)]);

  it.each([
    ['a slip that no driver reports', ([, second], index) => index === FIRST && rotate(second, 200)],
    [
      'an underflow that is reported late',
      ([, second], index, counters) => {
        if (index >= FIRST && index < FIRST + 30) rotate(second, 200);
        if (index === FIRST + 30) counters.underflows++;
      },
    ],
  ])('is taken again after %s', async (_, spoil) => {
    expect(skewSamples(analyseSounding(await captureSounding(loop(spoil)), 2))).toBeCloseTo(0, 1);
  });

  it('gives nothing if the signal is never whole', async () => {
    const spoil = (block, index) => index % 7 === 0 && block.forEach((antenna) => antenna.fill(0));
    expect((await captureSounding(loop(spoil)))?.length).toBeUndefined();
  });

  it('keeps to the band that was asked for on a radio that runs faster', async () => {
    const blocks = [];
    const delay = (block, index) => {
      if (index < 12) blocks.push(block.map((antenna) => antenna.slice()));
      rotate(block[1], 6);
    };
    const capture = await captureSounding(loop(delay, { askedRateHz: RATE_HZ / 3 }));
    expectLikeFrames(blocks, { rateHz: RATE_HZ, centreHz: 0, halfWidthHz: ((26.5 / 64) * RATE_HZ) / 3 });
    expect(skewSamples(analyseSounding(capture, 2))).toBeCloseTo(2, 1);
  });
});
