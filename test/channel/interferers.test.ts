import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { describeChannel } from '../../src/channel/description.js';
import { parseInterferers } from '../../src/channel/interference/interferers.js';
import { Fft } from '../../src/dsp/fft.js';
import { Random } from '../../src/dsp/random.js';
import { allocateSamples, dbFromPower, joinSamples } from '../../src/dsp/samples.js';
import { applyChannel, Channel } from '../../src/index.js';
import { SIGNAL_POWER } from '../../src/ofdm/numerology.js';
import { RecordingWriter } from '../../src/recording/writer.js';
import { mean, upTo } from '../support/air.js';
import { scratchFolder, trislot } from '../support/cli.js';

const RATE = 2e6;
const BINS = 2048;
const parse = (text) => parseInterferers('--interferer', text);
const channelOf = (text, options = {}) =>
  new Channel({ txAntennas: 1, sampleRateHz: RATE, interferers: parse(text), ...options });
const heard = (text, count, options) => channelOf(text, options).process(allocateSamples(1, count));
const levelDb = (samples) =>
  dbFromPower(samples.reduce((sum, value) => sum + value * value, 0) / (samples.length / 2) / SIGNAL_POWER);
const hertzOf = (bin) => ((bin < BINS / 2 ? bin : bin - BINS) * RATE) / BINS;

/** Bartlett's method with a sin⁴ window. */
function spectrum(samples) {
  const [fft, powers] = [Fft.ofSize(BINS), new Array(BINS).fill(0)];
  const window = upTo(BINS).map((n) => Math.sin((Math.PI * n) / BINS) ** 4);
  for (let from = 0; from + 2 * BINS <= samples.length; from += 2 * BINS) {
    for (let i = 0; i < 2 * BINS; i++) fft.values[i] = samples[from + i] * window[i >> 1];
    fft.forward();
    for (let bin = 0; bin < BINS; bin++)
      powers[bin] += fft.values[2 * bin] ** 2 + fft.values[2 * bin + 1] ** 2;
  }
  return powers;
}
const centreHz = (powers) => mean(powers.map((power, bin) => power * hertzOf(bin))) / mean(powers);

describe('interferers', () => {
  it.each([
    ['tone:-300kHz:20dB', -300e3, 0, 20],
    ['noise:400kHz:80kHz:6dB', 400e3, 80e3, 6],
    ['noise:0:1MHz:-10dB', 0, 1e6, -10],
    ['neighbour:20dB', 937.5e3, 75e3, 20],
  ])('%s has its level and place, and skirts 60 dB down', (text, frequencyHz, widthHz, expectedDb) => {
    const [samples] = heard(text, 400_000);
    expect(Math.abs(levelDb(samples) - expectedDb)).toBeLessThan(0.12);
    const powers = spectrum(samples);
    const beyond = (reachHz) => powers.filter((_, bin) => Math.abs(hertzOf(bin) - frequencyHz) > reachHz);
    const inside = powers.filter((_, bin) => Math.abs(hertzOf(bin) - frequencyHz) < 0.4 * widthHz + 1e3);
    expect(Math.abs(centreHz(powers) - frequencyHz)).toBeLessThan(100 + 0.01 * widthHz);
    expect(dbFromPower(Math.max(...beyond(0.6 * widthHz + 8e3)) / mean(inside))).toBeLessThan(-60);
    if (widthHz > 0) expect(Math.min(...inside) / mean(inside)).toBeGreaterThan(0.6);
  });

  it.each([
    ['hopping:1ms', false, 600e3],
    ['tone', true, -600e3],
    ['noise', false, 600e3],
  ])('%s finds a signal that lies off centre', async (text, swapsIq, signalHz) => {
    const [inputPath, outputPath] = ['a', 'b.cf32'].map((name) => join(scratchFolder(), name));
    const trislot = { linkRateHz: RATE / 8, signalOffsetHz: 600e3, swapsIq };
    const writer = new RecordingWriter(inputPath, { antennas: 1, sampleRateHz: RATE, trislot });
    writer.write(allocateSamples(1, 20 * BINS));
    writer.close();
    await applyChannel({ inputPath, outputPath, channel: { interferers: parse(text) } });
    const powers = spectrum(new Float32Array(Uint8Array.from(readFileSync(outputPath)).buffer));
    const inBand = powers.map((power, bin) => (Math.abs(hertzOf(bin) - signalHz) < 104e3 ? power : 0));
    expect(mean(inBand) / mean(powers)).toBeGreaterThan(0.99);
  });

  it('a hopping band keeps its level, stays for its dwell time, and visits the whole occupied band', () => {
    const [samples] = heard('hopping:2.048ms:3dB', 100 * 2 * BINS);
    expect(Math.abs(levelDb(samples) - 3)).toBeLessThan(0.12);
    const centres = upTo(200).map((half) =>
      centreHz(spectrum(samples.subarray(2 * BINS * half, 2 * BINS * (half + 1)))),
    );
    const moves = (first) =>
      upTo(99).map((hop) => Math.abs(centres[2 * hop + first + 1] - centres[2 * hop + first]));
    expect(Math.max(...moves(0))).toBeLessThan(25e3);
    expect(mean(moves(1))).toBeGreaterThan(400e3);
    const powers = spectrum(samples.subarray(BINS));
    const guard = powers.filter((_, bin) => Math.abs(hertzOf(bin)) > 860e3);
    expect(dbFromPower(Math.max(...guard) / mean(powers))).toBeLessThan(-60);
  });

  it('depend on the seed, and not on how the stream is cut or a level is set again', () => {
    const text = 'tone,noise:3dB,hopping:100us,neighbour,noise:0:2kHz';
    const [channel, random] = [channelOf(text, { rxAntennas: 2 }), new Random(1)];
    const blocks = upTo(60).map(() => {
      channel.update({ interferers: parse(text) });
      return channel.process(allocateSamples(1, random.below(1000)));
    });
    const cut = joinSamples(blocks);
    const equals = (other) => other.every((antenna, rx) => antenna.every((value, i) => value === cut[rx][i]));
    expect(equals(heard(text, cut[0].length / 2, { rxAntennas: 2 }))).toBe(true);
    expect(equals(heard(text, cut[0].length / 2, { rxAntennas: 2, seed: 2 }))).toBe(false);
  });

  it('add up in power, and reach each antenna with its own phase', () => {
    expect(levelDb(heard('noise,noise', 400_000)[0])).toBeCloseTo(3, 0.6);
    const antennas = heard('tone', 1, { rxAntennas: 4 });
    for (const [rx, [re, im]] of antennas.entries()) {
      expect(re * re + im * im).toBeCloseTo(SIGNAL_POWER, 6);
      for (const other of antennas.slice(0, rx))
        expect(Math.hypot(re - other[0], im - other[1])).toBeGreaterThan(0.2);
    }
  });

  it('are read by their units, and described', () => {
    expect(parse('Tone:20 dB:1.5M, noise::200kHz,none,hopping:1MHz:2ms,neighbor')).toEqual([
      { kind: 'tone', levelDb: 20, frequencyHz: 1.5e6 },
      { kind: 'noise', bandwidthHz: 200e3 },
      { kind: 'hopping', bandwidthHz: 1e6, dwellSeconds: 2e-3 },
      { kind: 'neighbour' },
    ]);
    expect(describeChannel({ interferers: parse('tone:1.5M:20dB') })).toBe(
      'AWGN, tone interferer of 20 dB at 1500 kHz',
    );
  });

  it.each([
    ['tone:300k:20', /20 needs its unit/],
    ['tone:300k:400k', /no place for .400k/],
    ['noise:1ms', /no place for .1ms/],
    ['tones', /tone/],
    ['tone:1.5MHz', /frequency.*1000000/],
    ['noise:990kHz:80kHz', /frequency.*960000/],
    ['noise:0:1kHz', /width/],
    ['hopping:1us', /dwell/],
    ['tone,'.repeat(8) + 'tone', /number of interferers/],
  ])('%s is refused', (text, cause) => expect(() => channelOf(text)).toThrow(cause));

  it.each([
    ['tone', /must be a list/],
    [[null], /needs a kind/],
    [[{ kind: 'tone', level: 3 }], /levelDb/],
    [[{ kind: 'hopping', frequencyHz: 0 }], /has no .frequencyHz/],
    [[{ kind: 'tone', levelDb: NaN }], /level/],
  ])('the library refuses %j', (interferers, cause) =>
    expect(() => new Channel({ txAntennas: 1, interferers })).toThrow(cause),
  );

  it('add up over repeated flags', async () => {
    const cwd = scratchFolder();
    writeFileSync(join(cwd, 'in.cf32'), new Float32Array(2000).fill(Math.sqrt(SIGNAL_POWER / 2)));
    const { stderr } = await trislot(
      'channel --in in.cf32 --out out.cf32 --rate 2M --interferer tone:200k:3dB --interferer tone:-400k:0dB',
      { cwd },
    );
    const samples = new Float32Array(new Uint8Array(readFileSync(join(cwd, 'out.cf32'))).buffer);
    expect(levelDb(samples)).toBeCloseTo(6.02, 1);
    expect(stderr).not.toContain('no effect');
  });
});
