import { describe, expect, it } from 'vitest';
import { Random } from '../../src/dsp/random.js';
import { sampleCount, sliceSamples } from '../../src/dsp/samples.js';
import { explain } from '../../src/link/diagnosis/explanation.js';
import { PieceKeeper } from '../../src/link/diagnosis/piece-keeper.js';
import { searchForCause } from '../../src/link/diagnosis/search.js';
import { decodeSamples, rawDatatype } from '../../src/recording/datatypes.js';
import { waveformOf } from '../../src/waveforms/catalogue.js';
import { rawBytes, recorded } from '../support/recorded.js';

/** As a run would that read these bytes so, and decoded nothing. */
function diagnose(bytes, { format = 'cs16', channels = 1, rate, waveform, mustStop, ...tuning }) {
  const datatype = rawDatatype(format);
  const count = Math.floor(bytes.length / (2 * datatype.bytes * channels));
  const samples = Array.from({ length: channels }, () => new Float32Array(2 * count));
  decodeSamples(bytes.subarray(0, 2 * count * datatype.bytes * channels), datatype, samples);
  const reading = { format, channels };
  const keeper = new PieceKeeper(channels, reading);
  for (let at = 0; at < count; at += 16384) keeper.add(sliceSamples(samples, at, at + 16384));
  const { options, halfBand } = waveformOf({ waveform });
  const sampleRateHz = rate ?? 20e6;
  const question = {
    pieces: keeper.pieces(),
    waveform: options,
    placement: {
      sampleRateHz,
      linkRateHz: sampleRateHz,
      signalOffsetHz: 0,
      swapsIq: false,
      halfBand,
      ...tuning,
    },
    reading,
    isRateKnown: rate !== undefined,
    areChannelsKnown: channels > 1,
    codes: [],
    readHeaders: false,
  };
  const circumstances = { isLinkRateOpen: !tuning.linkRateHz, isRateOpen: false, canRead: () => true };
  return explain(question, searchForCause(question, mustStop), circumstances);
}

function sampled(count, valueAt) {
  const random = new Random(3);
  return [Float32Array.from({ length: 2 * count }, (_, i) => valueAt(random.gaussian(), i))];
}

describe('finding the settings that decode', () => {
  it.each([
    ['--swap-iq', { swapsIq: true }, 'cs16', { rate: 2e6 }],
    ['--no-swap-iq', {}, 'cs16', { rate: 2e6, swapsIq: true }],
    ['--format cu8 --link-rate 2M', { ratio: 1.024 }, 'cu8', { format: 'cs8', rate: 2.048e6 }],
    ['--format cf32 --numerology lte1.4', { numerology: 'lte1.4' }, 'cf32', { format: 'cu8' }],
    ['--format cs8 --channels 2', { rxAntennas: 2 }, 'cs8', { rate: 2e6 }],
    ['--channels 1 --numerology ofdm256', { numerology: 'ofdm256' }, 'cs16', { channels: 2, rate: 2e6 }],
    ['--link-rate 2M', { ratio: 2 }, 'cs16', { rate: 4e6 }],
    ['--channels 2 --link-rate 1M', { ratio: 4, rxAntennas: 2 }, 'cs16', { rate: 4e6 }],
    [
      '--link-rate 1.37M --signal-offset -2.2M --swap-iq',
      { ratio: 8 / 1.37, offset: -0.275, swapsIq: true },
      'cs16',
      { rate: 8e6 },
    ],
    ['--link-rate 2.4M --signal-offset 0', {}, 'cs16', { rate: 2.4e6, linkRateHz: 2e6, signalOffsetHz: 3e5 }],
    ['--link-rate 1M', { ratio: 8, noise: 0.06 }, 'cs16', { rate: 8e6 }],
    ['--rate 2.4M --link-rate 2M', { ratio: 1.2 }, 'cs16', {}],
    ['--waveform wifi --rate 25M --swap-iq', { waveform: 'wifi', ratio: 1.25, swapsIq: true }, 'cs16', {}],
    [
      '--signal-offset 2.5M',
      { waveform: 'wifi', legacyMbps: 6, offset: 0.125 },
      'cs16',
      { waveform: 'wifi', rate: 20e6 },
    ],
    ['--waveform trislot', {}, 'cs16', { waveform: 'wifi' }],
    [
      '--link-rate 5M --signal-offset 1M',
      { ratio: 2, offset: 0.1, noise: 0.05, channel: { profile: 'eva', sampleRateHz: 5e6 } },
      'cs16',
      { rate: 10e6 },
    ],
  ])('names %s', (flags, made, format, given) => {
    const diagnosis = diagnose(rawBytes(recorded(made).samples, format), given);
    expect(diagnosis.flags?.join(' '), diagnosis.message).toBe(flags);
    expect(diagnosis.message.endsWith(flags)).toBe(true);
    expect(diagnosis.framesDecoded).toBeGreaterThan(0);
  });

  it.each([
    ['cs16', 'cs16', '--swap-iq'],
    ['cs16', 'cf32', '--format cs16 --swap-iq'],
    ['cu8', 'cs8', '--format cu8 --swap-iq'],
  ])('finds frames deep in a long stream of %s read as %s', (format, readAs, flags) => {
    const quiet = rawBytes(
      sampled(50_000, (noise) => 0.005 * noise),
      format,
    );
    const frames = rawBytes(recorded({ swapsIq: true }).samples, format);
    const bytes = Buffer.concat([...Array(29).fill(quiet), frames, ...Array(17).fill(quiet)]);
    expect(diagnose(bytes, { format: readAs, rate: 2e6 })).toMatchObject({
      flags: flags.split(' '),
      framesDecoded: 4,
    });
  });

  it.each([
    [
      'half of the rate apart',
      { waveform: 'wifi', ratio: 2 },
      [0.25, -0.25],
      40e6,
      /^--signal-offset -?10M$/,
    ],
    ['close together', { ratio: 4 }, [0.25, -0.125], 8e6, /^--link-rate 2M --signal-offset (2|-1)M$/],
  ])('names one of two links %s', (_, made, offsets, rate, flags) => {
    const [[one], [other]] = offsets.map(
      (offset, link) => recorded({ ...made, offset, lateSamples: 1500 * link }).samples,
    );
    const both = one.map((value, i) => (value + other[i]) / 2);
    const diagnosis = diagnose(rawBytes([both], 'cs16'), { rate, waveform: made.waveform });
    expect(diagnosis.flags?.join(' '), diagnosis.message).toMatch(flags);
  });

  it('keeps a bounded part of a stream that grows ever louder', () => {
    const keeper = new PieceKeeper(1);
    const block = new Float32Array(400_000);
    for (let step = 0; step < 15; step++) keeper.add([block.fill(2 ** step, 0, 100)]);
    expect(keeper.pieces().map(({ samples }) => sampleCount(samples) < 600_000)).toEqual([true, true]);
  });
});

describe('saying what the samples look like', () => {
  const tone = (i) => Math.cos(2 * Math.PI * (0.125 * (i >> 1) - (i & 1) / 4));
  it.each([
    ['too short', /too few samples/, 100, (noise) => noise / 10],
    ['silence', /all zero, or constant/, 9000, () => 0],
    ['silence', /all zero, or constant/, 9000, () => 0.25],
    ['noise', /noise only, at -3[67] dBFS/, 9000, (noise) => noise / 100],
    ['noise', /noise only/, 9000, (noise) => Math.sign(noise) / 32767],
    ['clipping', /clipped: [34]\d %/, 9000, (noise) => noise],
    ['tone', /tone 25\d kHz above the centre/, 9000, (noise, i) => noise / 100 + tone(i) / 2],
    ['signal', /bursts/, 9000, (noise, i) => noise / (i > 8000 && i < 12000 ? 8 : 100)],
  ])('knows %s', (cause, message, count, valueAt) => {
    const diagnosis = diagnose(rawBytes(sampled(count, valueAt), 'cs16'), { rate: 2e6 });
    expect(diagnosis).toEqual({ cause, message: expect.stringMatching(message) });
  });

  it.each([
    ['cs16', 'cs16', 'swap16'],
    ['cs16', 'cf32', 'swap16'],
    ['cf32', 'cf32', 'swap32'],
  ])('knows big-endian %s that is read as %s', (format, readAs, swap) => {
    const bytes = rawBytes(
      sampled(9000, (noise) => noise / 10),
      format,
    )[swap]();
    expect(diagnose(bytes, { format: readAs })).toEqual({
      cause: 'format',
      message: expect.stringContaining(`big-endian ${format}`),
    });
  });

  it('admits that it ran out of time before it could try what decodes', () => {
    const bytes = rawBytes(recorded({ swapsIq: true }).samples, 'cs16');
    expect(diagnose(bytes, { rate: 2e6, mustStop: () => true }).message).toMatch(/ran out of time/);
  });

  it('blames random bytes on the format, and not on the antenna', () => {
    const random = new Random(1);
    const bytes = Buffer.from(
      Array.from({ length: 40_000 }, () => Math.floor(1e6 * random.gaussian()) & 255),
    );
    expect(diagnose(bytes, {})).toEqual({
      cause: 'format',
      message: expect.stringMatching(/random.*--format/),
    });
  });

  it('does not take noise of the wrong type for clipping', () => {
    const bytes = rawBytes(
      sampled(9000, (noise) => noise / 50),
      'cu8',
    );
    expect(diagnose(bytes, { format: 'cs8' }).message).toMatch(/more like cu8 than cs8.*noise only/);
  });
});
