import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { GaussianNoise } from '../../src/dsp/noise.js';
import { Random } from '../../src/dsp/random.js';
import { joinSamples, sampleCount } from '../../src/dsp/samples.js';
import { Channel, Receiver, Transmitter } from '../../src/index.js';
import { delivered, mean, receiveAll, throughAir, upTo } from '../support/air.js';
import { band, interfere, tone } from '../support/interferers.js';

const figures = (reports) =>
  reports.map(({ ok, startSample, snrDb, interferenceDb }) => [ok, startSample, snrDb, interferenceDb]);

describe.each(['trislot', 'wifi'])('%s beside interference', (waveform) => {
  const air = throughAir({ waveform, frames: 20, payloadBytes: 300, channel: { snrDb: 20, cfoHz: 2e4 } });

  it.each([
    ['a tone', [tone(0.1234, 20)], 20],
    ['a tone on a subcarrier', [tone(-10 / 64, 20)], 20],
    ['a tone near DC', [tone(6e-4, 20)], 20],
    ['two tones that mirror each other', [tone(0.2, 10), tone(-0.2, 10)], 13],
    ['a band of noise', [band(0.15, 0.05, 6)], 6],
    ['a hopping band', [band(0, 0.05, 0, air.frameSamples)], 0],
    ['a neighbour across the band’s edge', [band(0.5, 0.12, 20)], 20],
  ])('passes %s, and reports it apart from the noise', (_, interferers, levelDb) => {
    const hit = interfere(air, interferers);
    const reports = receiveAll(hit);
    const intact = reports.filter((report) => report.ok);
    expect(reports.length).toBeLessThanOrEqual(20);
    expect(delivered(hit).length).toBeGreaterThanOrEqual(19);
    expect(Math.abs(mean(intact.map((report) => report.interferenceDb)) - levelDb)).toBeLessThan(1);
    expect(mean(intact.map((report) => report.snrDb))).toBeGreaterThan(15);
    expect(delivered({ ...hit, keepsInterference: true }).length).toBeLessThan(10);
  });

  it('gives the true SNR of frames that survive a tone in the guard band', () => {
    for (const report of receiveAll(interfere(air, [tone(0.46, -5)]))) {
      expect(report.snrDb).toBeGreaterThan(18);
      expect(report.interferenceDb).toBeCloseTo(-5, 0);
      expect(report.spoiltSubcarriers).toBeUndefined();
    }
  });

  it('takes no frame from the end of a keyed tone', () => {
    const isWifi = waveform === 'wifi';
    const transmitter = new Transmitter(isWifi ? { waveform } : { code: 'siso' });
    const [receiver, noise] = [new Receiver({ waveform }), new GaussianNoise(1, 'keyed')];
    const reports = upTo(30).flatMap((burst) => {
      const [frame] = transmitter.send(new Uint8Array(50 + burst));
      const samples = new Float32Array(frame.length + 2 * (9000 + 37 * burst));
      if (isWifi) samples.set(frame);
      for (let i = 0; i < frame.length; i++)
        samples[i] +=
          0.35 * Math.cos(2 * Math.PI * (0.11 + 3e-4 * burst) * (i >> 1) - (Math.PI / 2) * (i & 1));
      noise.add(samples, isWifi ? 0.01 : 0.001);
      return receiver.push([samples]);
    });
    expect(reports.map(({ ok }) => ok)).toEqual(isWifi ? Array(30).fill(true) : []);
  });

  it('gives the same reports however the samples are cut', () => {
    const hit = interfere(air, [
      (samples, random) => tone(0.3, 15)(samples.subarray(30_000), random),
      band(0, 0.05, -2, 3000),
    ]);
    const whole = figures(receiveAll(hit));
    for (const most of [300, 5000]) {
      const random = new Random(most);
      expect(figures(receiveAll(hit, () => 1 + random.below(most)))).toEqual(whole);
    }
  });

  it.each([
    [0, 'siso'],
    [0, 'alamouti'],
    [4e4, 'siso'],
    [4e4, 'alamouti'],
  ])('corrects 1 dB and 5° of IQ imbalance at an offset of %d Hz, with %s', (cfoHz, code) => {
    const channel = { snrDb: 35, iqGainDb: 1, iqPhaseDeg: 5, cfoHz };
    const reports = receiveAll(
      throughAir({ waveform, code, frames: 12, mod: '64qam', fec: '3/4', channel }),
    ).slice(3);
    // The image of gain g and phase φ is |1 − g·e^jφ|² / |1 + g·e^jφ|².
    const [g, cos] = [10 ** (1 / 20), Math.cos((5 * Math.PI) / 180)];
    const imageDb = 10 * Math.log10((1 + g * g - 2 * g * cos) / (1 + g * g + 2 * g * cos));
    // 802.11 takes its DC and offset from the samples before they are balanced.
    expect(mean(reports.map((report) => report.snrDb))).toBeGreaterThan(waveform === 'wifi' ? 33.5 : 34.8);
    expect(mean(reports.map((report) => report.evmPercent))).toBeLessThan(2.6);
    for (const report of reports) expect(report.iqImageDb).toBeCloseTo(imageDb, 0);
  });

  it('does not take the transmitter’s image for its own', () => {
    const transmitter = new Transmitter({ waveform, code: 'siso' });
    const random = new Random(1);
    const frames = upTo(20).map(() => transmitter.send(random.bytes(1000)));
    for (const [samples] of frames) for (let i = 0; i < samples.length; i += 2) samples[i] *= 1.15;
    const channel = new Channel({ txAntennas: 1, snrDb: 35, cfoHz: 7e3 });
    const reports = receiveAll({ waveform, samples: channel.process(joinSamples(frames)) });
    expect(reports.length).toBe(20);
    expect(reports.filter((report) => report.iqImageDb > -35)).toEqual([]);
  });
});

describe('interference rejection', () => {
  it('passes a tone at any frequency, from the first frame on', () => {
    const air = throughAir({ frames: 3, payloadBytes: 100, channel: { snrDb: 20 } });
    const passes = (frequency) => delivered(interfere(air, [tone(frequency, 20)])).length === 3;
    fc.assert(
      fc.property(fc.integer({ min: -5000, max: 5000 }), (step) => passes(step / 1e4)),
      { seed: 1, numRuns: 40 },
    );
  });

  it('weighs the subcarriers under a band too weak to filter', () => {
    const air = throughAir({ frames: 10, payloadBytes: 1000, mod: '16qam', channel: { snrDb: 25 } });
    const hit = interfere(air, [band(-0.2, 0.05, -9)]);
    expect(delivered(hit).length).toBeGreaterThanOrEqual(9);
    expect(delivered({ ...hit, keepsInterference: true }).length).toBeLessThan(5);
    expect(
      Math.abs(
        mean(
          receiveAll(hit)
            .filter((report) => report.ok)
            .map((report) => report.interferenceDb),
        ) + 9,
      ),
    ).toBeLessThan(1);
  });

  /** Equal echoes that all add up at one subcarrier. */
  const inPhase = (count, subcarrier = 0) =>
    upTo(count).map((delaySamples) => {
      const angleRad = (2 * Math.PI * subcarrier * delaySamples) / 64;
      return {
        delaySamples,
        gain: [Math.cos(angleRad) / Math.sqrt(count), Math.sin(angleRad) / Math.sqrt(count)],
      };
    });
  it.each([
    ['8 echoes in phase', { channel: { echoes: inPhase(8), snrDb: 20 } }],
    ['14 echoes in phase at subcarrier 10', { channel: { echoes: inPhase(14, 10), snrDb: 20 } }],
    ['8 echoes and too much noise', { mod: '64qam', channel: { echoes: inPhase(8, 10), snrDb: 12 } }],
    ['ETU on lte20', { numerology: 'lte20', frames: 4, channel: { profile: 'etu', snrDb: 8 } }],
    ['phase noise in EPA', { channel: { profile: 'epa', snrDb: 40, phaseNoiseLinewidthHz: 1e3 } }],
    ['short bursts and DC', { payloadBytes: 1, gap: 3000, channel: { snrDb: 40, dcOffsetDb: 5 } }],
  ])('changes nothing with %s', (_, options) => {
    const air = throughAir({ code: 'siso', ...options });
    const reports = receiveAll(air);
    expect(reports.length).toBeGreaterThan(3);
    expect(reports.map((report) => [report.ok, report.interferenceDb])).toEqual(
      receiveAll({ ...air, keepsInterference: true }).map((report) => [report.ok, undefined]),
    );
  });

  it('holds no samples back on a clean band, nor once the interferer has long gone', () => {
    const [transmitter, receiver] = [new Transmitter({ code: 'siso' }), new Receiver()];
    const channel = new Channel({ txAntennas: 1, snrDb: 25 });
    const next = () => channel.process(transmitter.send(new Uint8Array(200)));
    const sequencesOf = (samples) => receiver.push(samples).map((report) => report.sequence);
    expect(sequencesOf(next())).toEqual([0]);
    expect(sequencesOf(interfere({ samples: next() }, [tone(0.1, 20)]).samples)).toEqual([]);
    const later = upTo(Math.ceil(3e5 / sampleCount(next()))).map(() => sequencesOf(next()));
    expect(later.flat()[0]).toBe(1);
    expect(later.at(-1)).toEqual([later.length + 2]);
  });

  it('reports the converter’s levels, not those after the filter', () => {
    const air = interfere(throughAir({ frames: 3, channel: { snrDb: 20 } }), [tone(0.1, 20)]);
    for (const report of receiveAll(air)) {
      expect(report.powerDbfs).toBeCloseTo(10 * Math.log10(101 * 0.0625), 0);
      expect(report.peakDbfs).toBeGreaterThan(8);
    }
  });
});
