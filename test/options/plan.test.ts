import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { Channel, link, Receiver, Transmitter, TrislotError } from '../../src/index.js';
import { LINK_OPTIONS } from '../../src/link/options/table.js';
import { planLink } from '../../src/link/plan.js';
import { writeFileWhole } from '../../src/files/output-file.js';
import { scratchFolder, trislot } from '../support/cli.js';

const RADIO = { device: 'driver=uhd', frequencyHz: 915e6 };

function noticesOf(request, role = 'both', spelling = 'flag') {
  const notices = [];
  if (request.inputPath === 'recording') {
    request = { ...request, inputPath: join(scratchFolder(), 'a.cf32') };
    writeFileWhole(request.inputPath, new Uint8Array(8));
  }
  planLink({ ...request, onNotice: (line) => notices.push(line) }, { name: 'link', role, spelling });
  return notices;
}

async function warningsOf(act) {
  const warnings = [];
  const listen = ({ message }) => warnings.push(message);
  process.on('warning', listen);
  onTestFinished(() => void process.off('warning', listen));
  await act();
  await new Promise(setImmediate);
  return warnings;
}

describe('an option that has no effect', () => {
  it.each([
    [{ txGainsDb: [10] }, 'both', '--tx-gain has no effect on the emulator'],
    [{ frequencyHz: 1e9 }, 'both', '--freq has no effect on the emulator'],
    [{ profile: 'absent' }, 'both', '--profile has no effect on the emulator'],
    [{ format: 'cs16' }, 'both', /^--format has no effect/],
    [{ logsChannel: true }, 'both', '--log-channel has no effect without a log'],
    [{ channel: { dopplerHz: 5 } }, 'both', /^--doppler has no effect without a fading profile/],
    [
      { code: 'siso', channel: { txSkewSamples: 1 } },
      'both',
      '--skew has no effect with one transmit antenna',
    ],
    [{ waveform: 'wifi', threads: 2 }, 'both', /^--threads has no effect on wifi/],
    [{ waveform: 'wifi', stbc: true, code: 'siso' }, 'both', /^--stbc has no effect/],
    [{ inputPath: 'recording', loOffsetHz: 1e5 }, 'rx', '--lo-offset has no effect on a recording'],
    [{ inputPath: 'recording', payloadBytes: 'any text' }, 'rx', /^--payload has no effect on a receiver/],
    [{ ...RADIO, txGainsDb: [3] }, 'rx', '--tx-gain has no effect without a transmitter'],
    [{ ...RADIO, rxGainsDb: [3] }, 'tx', '--rx-gain has no effect without a receiver'],
    [{ ...RADIO, realTime: false }, 'both', '--realtime has no effect on a radio'],
    [{ ...RADIO, inputPath: 'file', seed: 3 }, 'tx', /^--seed has no effect/],
  ])('%j for %s is named', (request, role, notice) => {
    expect(noticesOf(request, role)).toEqual([
      typeof notice === 'string' ? notice : expect.stringMatching(notice),
    ]);
  });

  it('is not imagined where every option acts', () => {
    const radios = {
      ...RADIO,
      rxDevice: 'driver=rtlsdr',
      rxPpm: 3,
      ppm: 1,
      txGainsDb: [3],
      rxGainsDb: 'auto',
    };
    const channel = { profile: 'epa', dopplerHz: 5, txCorrelation: 0.5 };
    expect(noticesOf({ ...radios, channel, seed: 2, threads: 2, logPath: 'log', logsChannel: true })).toEqual(
      [],
    );
  });

  it('is named for every radio option on the emulator', () => {
    const values = { txGainsDb: [1], rxGainsDb: [1], txPorts: ['A'], rxPorts: ['A'] };
    const keys = [
      'frequencyHz',
      'profile',
      'rxProfile',
      'ppm',
      'rxPpm',
      'loOffsetHz',
      'clockSource',
      'timeSource',
      ...Object.keys(values),
    ];
    const notices = noticesOf(Object.fromEntries(keys.map((key) => [key, values[key] ?? 1])), 'both', 'key');
    expect(notices.map((line) => line.split(' ')[0])).toEqual(keys);
    expect(keys.every((key) => LINK_OPTIONS[key].flag)).toBe(true);
  });

  it('is a process warning in the library, and the call still runs', async () => {
    const warnings = await warningsOf(async () => {
      expect((await link({ frames: 1, payloadBytes: 10, snrDb: 0 })).framesOk).toBe(1);
      new Transmitter({ modulation: '16qam' });
      new Channel({ dopplerHz: 10 }).update({ rxCorrelation: 0.5 });
    });
    expect(warnings).toEqual([
      'snrDb has no effect on link, which has no such option; did you mean channel: { snrDb }?',
      'modulation has no effect on Transmitter, which has no such option; did you mean mod?',
      expect.stringMatching(/^dopplerHz has no effect without a fading profile/),
      expect.stringMatching(/^rxCorrelation has no effect/),
    ]);
  });
});

it('adds repeated list flags up, and names any other flag that a repeat overrides', async () => {
  const run = await trislot('link --frames 2 --payload 9 --payload 10 --code siso --code abbasi --log -');
  expect(
    run.stdout
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line)),
  ).toMatchObject([
    { code: 'siso', payloadBytes: 10 },
    { code: 'abbasi', payloadBytes: 10 },
  ]);
  expect(run.stderr).toContain('--payload "9" has no effect');
});

describe('the library refuses in one line', () => {
  it.each([
    ['text as a payload', () => new Transmitter().send('hello')],
    ['floats as a payload', () => new Transmitter().send(Float64Array.of(1.5))],
    ['numbers that are no bytes', () => new Transmitter().send([256])],
    ['samples in double precision', () => new Receiver().push([new Float64Array(8)])],
    ['samples without their array of antennas', () => new Receiver().push(new Float32Array(8))],
    ['too few antennas', () => new Channel().process([new Float32Array(8)])],
    ['a code that is none', () => new Transmitter({ code: 3 })],
    ['options that are none', () => new Transmitter('siso')],
  ])('%s', (_, act) => expect(act).toThrow(TrislotError));

  it.each([
    { inputPath: 3 },
    { device: 3 },
    { signal: new AbortController() },
    { onFrame: 'log' },
    { frames: '3' },
    { ...RADIO, txGainsDb: 10 },
  ])('link(%j)', (options) => expect(link(options)).rejects.toThrow(TrislotError));
});

it('says that a log named like CSV holds JSON lines', async () => {
  const { status, stderr } = await trislot('link --frames 1 --log a.csv', { cwd: scratchFolder() });
  expect([status, stderr]).toEqual([
    0,
    'trislot: --log always writes JSON lines, though "a.csv" is named .csv\n',
  ]);
});

it('guards a code file that is named with its orientation', async () => {
  const path = join(scratchFolder(), 'code.txt');
  writeFileWhole(path, 'x1, -x2*\nx2, x1*');
  await expect(link({ code: `${path}:rows=antennas`, logPath: path })).rejects.toThrow(/already an input/);
});
