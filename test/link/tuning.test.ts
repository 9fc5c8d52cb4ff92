import { readFileSync, writeFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { SuiteSettings } from '../../src/cli/suite-settings.js';
import { sampleCount, sliceSamples } from '../../src/dsp/samples.js';
import { compare, link, receive, Receiver, transmit } from '../../src/index.js';
import { planLink } from '../../src/link/plan.js';
import { TunedReceiver } from '../../src/link/tuning/tuned-receiver.js';
import { waveformOf } from '../../src/waveforms/catalogue.js';
import { receiveAll, throughAir } from '../support/air.js';
import { LEAD_SAMPLES, rawBytes, recorded } from '../support/recorded.js';
import { describeSoapy, PATIENT, virtual } from '../support/soapysdr.js';
import { workspace } from './support.js';

function heard({ samples, waveform, numerology }, options, blockSamples = Infinity) {
  const receiver = new Receiver({ waveform, numerology, rxAntennas: samples.length, ...options });
  const reports = [];
  for (let at = 0; at < sampleCount(samples); at += blockSamples)
    reports.push(...receiver.push(sliceSamples(samples, at, at + blockSamples)));
  return [...reports, ...receiver.flush()];
}

describe('a receiver off the link’s rate and centre', () => {
  it.each([
    [{ ratio: 1.024 }, { sampleRateHz: 2.048e6, linkRateHz: 2e6 }],
    [
      { ratio: 1.2, rxAntennas: 2 },
      { sampleRateHz: 2.4e6, linkRateHz: 2e6 },
    ],
    [
      { ratio: 2, offset: 0.25 },
      { sampleRateHz: 4e6, linkRateHz: 2e6, signalOffsetHz: 1e6 },
    ],
    [
      { ratio: 3.3, offset: -0.2, swapsIq: true },
      { sampleRateHz: 6.6e6, linkRateHz: 2e6, signalOffsetHz: -1.32e6, swapsIq: true },
    ],
    [{ swapsIq: true }, { linkRateHz: 2e6, swapsIq: true }],
    [{ waveform: 'wifi', ratio: 1.25 }, { sampleRateHz: 25e6 }],
    [{ waveform: 'wifi', ratio: 3.072, stbc: true }, { sampleRateHz: 61.44e6 }],
    [{ waveform: 'wifi' }, { sampleRateHz: 40e6 }, 40e6],
    [{ waveform: 'wifi' }, { sampleRateHz: 10e6 }, 10e6],
    [{ numerology: 'lte1.4', ratio: 1.25 }, { sampleRateHz: 2.4e6 }, 1.92e6],
    [{ numerology: 'lte1.4' }, { sampleRateHz: 2e6 }, 2e6],
    [{ numerology: 'lte5', ratio: 0.75 }, { sampleRateHz: 5.76e6 }, 7.68e6],
  ])('decodes %j with %j', (made, options, linkRateHz = options.linkRateHz ?? 20e6) => {
    const air = recorded({ ...made, channel: { sampleRateHz: linkRateHz, cfoHz: 5000 } });
    const reports = heard(air, options);
    expect(reports.map(({ ok }) => ok)).toEqual([true, true, true, true]);
    const { ratio = 1, waveform, numerology, stbc } = made;
    const [plain] = receiveAll(throughAir({ waveform, numerology, stbc, frames: 1, payloadBytes: 100 }));
    reports.forEach(({ startSample, sampleCount, cfoHz, snrDb, clippedFraction }, index) => {
      const slack = made.numerology ? 12 : 4;
      expect(Math.abs(startSample / ratio - LEAD_SAMPLES - index * (air.frameSamples + 300))).toBeLessThan(
        slack,
      );
      expect(Math.abs(sampleCount / ratio - plain.sampleCount)).toBeLessThan(slack);
      expect(Math.abs(cfoHz - 5000)).toBeLessThan(linkRateHz / 40_000);
      expect(snrDb).toBeGreaterThan(24);
      expect(clippedFraction).toBe(0);
    });
    expect(heard(air, options, 333)).toEqual(reports);
  });

  it('still sees the input’s rails', () => {
    const air = recorded({ ratio: 2, offset: 0.2 });
    air.samples = air.samples.map((antenna) =>
      antenna.map((value) => Math.max(-0.25, Math.min(0.25, value))),
    );
    const [report] = heard(air, { sampleRateHz: 4e6, linkRateHz: 2e6, signalOffsetHz: 0.8e6 });
    const frame = air.samples[0].subarray(
      2 * report.startSample,
      2 * (report.startSample + report.sampleCount),
    );
    const atRail = frame.filter((value) => Math.abs(value) === 0.25).length / frame.length;
    expect(report.peakDbfs).toBeCloseTo(20 * Math.log10(0.25), 3);
    expect(report.clippedFraction / atRail).toBeCloseTo(1, 0);
  });

  it('loses only the frame in a gap, and keeps the positions after it', () => {
    const air = recorded({ ratio: 2.5 });
    const placement = {
      sampleRateHz: 5e6,
      linkRateHz: 2e6,
      signalOffsetHz: 0,
      swapsIq: false,
      halfBand: 0.42,
    };
    const receiver = new TunedReceiver(waveformOf({}), [placement], { antennas: 1 });
    const whole = heard(air, { sampleRateHz: 5e6, linkRateHz: 2e6 });
    const cut = whole[1].startSample + whole[1].sampleCount - 1201;
    const reports = [
      ...receiver.push(sliceSamples(air.samples, 0, cut)),
      ...receiver.skip(1003),
      ...receiver.push(sliceSamples(air.samples, cut + 1003)),
      ...receiver.flush(),
    ];
    expect(reports.map(({ failure }) => failure)).toEqual([undefined, 'overflow', undefined, undefined]);
    expect(reports.map(({ startSample }) => startSample)).toEqual(
      whole.map(({ startSample }) => startSample),
    );
  });

  it.each([
    [{ sampleRateHz: 1e6, linkRateHz: 2e6 }, /1.66 MHz wide, too wide for samples at 1 MS\/s/],
    [{ sampleRateHz: 20e6, linkRateHz: 2e3 }, /over 1000 times the link's/],
    [{ sampleRateHz: 2e6, signalOffsetHz: -1.1e6 }, /outside samples at 2 MS\/s/],
    [{ linkRateHz: NaN }, /linkRateHz must be a number/],
    [{ swapsIq: 'no' }, /swapsIq must be true or false/],
  ])('refuses %j', (options, message) => {
    expect(() => new Receiver(options)).toThrow(message);
  });
});

describe('jobs off the link’s rate and centre', () => {
  it('count in the input’s samples, and record them so that they need no flags', async () => {
    const { path, read, readLog } = workspace();
    const air = recorded({ ratio: 2.5, offset: 0.2, swapsIq: true });
    writeFileSync(path('x.cf32'), rawBytes(air.samples, 'cf32'));
    const samples = 100 * Math.ceil((2.5 * (LEAD_SAMPLES + 3 * air.frameSamples + 700)) / 100);
    const first = await receive({
      inputPath: path('x.cf32'),
      sampleRateHz: 5e6,
      linkRateHz: 2e6,
      signalOffsetHz: 1e6,
      swapsIq: true,
      durationSeconds: (samples - 0.5) / 5e6,
      recordPath: path('kept'),
      logPath: path('first.jsonl'),
    });
    expect(first).toMatchObject({ framesOk: 3, samples, sampleRateHz: 5e6, linkRateHz: 2e6 });
    expect(read('kept.sigmf-data').equals(read('x.cf32').subarray(0, 8 * samples))).toBe(true);
    await receive({ inputPath: path('kept'), logPath: path('again.jsonl') });
    expect(readLog('again.jsonl')).toEqual(readLog('first.jsonl'));
  });

  it('time packets by the input, and name the signal’s own channel', async () => {
    const { path, read } = workspace();
    const tuned = { waveform: 'wifi', signalOffsetHz: -5e6, frequencyHz: 2417e6 };
    const sent = await transmit({
      ...tuned,
      frames: 2,
      gapSeconds: 1e-3,
      outputPath: path('x'),
      logPath: path('log'),
    });
    expect(sent).toMatchObject({ sampleRateHz: 40e6, linkRateHz: 20e6 });
    expect(read('x.sigmf-data').length).toBe(8 * sent.samplesSent);
    await receive({ inputPath: path('x'), outputPath: path('x.pcap') });
    const pcap = read('x.pcap');
    const second = 24 + 16 + pcap.readUInt32LE(32);
    expect(pcap.readUInt32LE(second + 4)).toBeCloseTo(sent.samplesSent / 2 / 40, -0.5);
    expect(pcap.readUInt16LE(second + 16 + 18)).toBe(2412);
  });

  it('annotate a recording where its frames are heard', async () => {
    const { path } = workspace();
    await transmit({
      frames: 3,
      payloadBytes: 50,
      sampleRateHz: 2.048e6,
      linkRateHz: 2e6,
      swapsIq: true,
      outputPath: path('x'),
    });
    const reports = [];
    await receive({ inputPath: path('x'), onFrame: ({ report }) => reports.push(report) });
    const { annotations } = JSON.parse(readFileSync(path('x.sigmf-meta'), 'utf8'));
    expect(reports.map(({ ok, startSample, sampleCount }) => [ok, startSample, sampleCount])).toEqual(
      annotations.map((note) => [
        true,
        ...['start', 'count'].map((key) => expect.closeTo(note[`core:sample_${key}`], -0.8)),
      ]),
    );
  });

  it('compare at the SNR asked for', async () => {
    const { path } = workspace();
    const schedule = { code: ['siso', 'alamouti'], frames: 10, snrsDb: 20, channel: { profile: 'awgn' } };
    await compare({
      ...schedule,
      role: 'tx',
      recordPath: path('x'),
      sampleRateHz: 9e6,
      linkRateHz: 2e6,
      signalOffsetHz: 2e6,
    });
    const { source, points } = await compare({
      ...schedule,
      role: 'rx',
      inputPath: path('x'),
      onNotice() {},
    });
    expect(source).toMatchObject({ sampleRateHz: 9e6, linkRateHz: 2e6 });
    expect(points[0].slips).toBe(0);
    expect(Math.abs(points[0].snrDb - 20)).toBeLessThan(1);
  });

  it('take a signal that folds over the edge, but send none', async () => {
    const { path } = workspace();
    writeFileSync(path('x.cs16'), rawBytes(recorded({ waveform: 'wifi', offset: 0.125 }).samples, 'cs16'));
    const notices = [];
    const tuned = { waveform: 'wifi', sampleRateHz: 20e6, signalOffsetHz: 2.5e6 };
    const result = await receive({
      ...tuned,
      inputPath: path('x.cs16'),
      onNotice: (line) => notices.push(line),
    });
    expect([result.framesOk, notices]).toEqual([4, [expect.stringContaining('1.41 MHz past the edge')]]);
    await expect(transmit({ ...tuned, frames: 1, outputPath: path('y') })).rejects.toThrow('past the edge');
  });

  it('name the options as idle on the emulator', () => {
    const notices = [];
    const request = {
      linkRateHz: 1e6,
      signalOffsetHz: 1e3,
      swapsIq: true,
      onNotice: (line) => notices.push(line),
    };
    const { tuning } = planLink(request, { name: 'link', role: 'both', spelling: 'flag' });
    expect(notices.map((line) => line.split(' has no effect on the emulator')[0])).toEqual([
      '--link-rate',
      '--signal-offset',
      '--swap-iq',
    ]);
    expect(tuning).toMatchObject({ linkRateHz: undefined, signalOffsetHz: 0, swapsIq: false });
  });

  it('are read from a suite, where a switch is true or false', () => {
    const flagsOf = (settings) => new SuiteSettings('suite.yaml').flagsOf(settings);
    expect(flagsOf({ 'link-rate': '2M', 'swap-iq': 'true' })).toEqual({ linkRate: 2e6, swapIq: true });
    expect(flagsOf({ 'swap-iq': 'false' })).toEqual({});
    expect(() => flagsOf({ 'swap-iq': 'perhaps' })).toThrow('choose from true, false');
  });
});

describeSoapy('a radio that cannot run at the link’s rate', () => {
  const second = (name) => virtual(name, 'serial=2', PATIENT);
  it.each([
    [
      'b210,master_clock_rate=16e6',
      { sampleRateHz: 300e3 },
      16e6 / 53,
      /link's 300 kS\/s and the radio's 301.8868 kS\/s/,
    ],
    ['bladerf2', { sampleRateHz: 250e3 }, 520834, /link's 250 kS\/s and the radio's 520.834 kS\/s/],
    [
      'b210',
      { sampleRateHz: 500e3, rxDevice: second('rtlsdr') },
      900001,
      /sent is resampled from 900.001 kS\/s to 500 kS\/s/,
    ],
    [
      'bladerf2',
      { sampleRateHz: 400e3, rxDevice: second('b210') },
      400e3,
      /sent is resampled from 400 kS\/s to 520.834 kS\/s/,
    ],
  ])('%s carries it with %j', async (name, options, sampleRateHz, notice) => {
    const notices = [];
    const result = await link({
      device: virtual(name, PATIENT),
      frequencyHz: 915e6,
      code: 'siso',
      frames: 20,
      payloadBytes: 100,
      txGainsDb: [30],
      onNotice: (line) => notices.push(line),
      ...options,
    });
    expect(result).toMatchObject({
      framesOk: 20,
      linkRateHz: options.sampleRateHz,
      sampleRateHz: expect.closeTo(sampleRateHz, 0),
    });
    expect(Math.abs(result.clockOffsetPpm)).toBeLessThan(30);
    expect(notices).toContainEqual(expect.stringMatching(notice));
  });
});
