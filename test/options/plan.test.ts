import { join } from 'node:path';
import { Command } from 'commander';
import { describe, expect, it, onTestFinished } from 'vitest';
import { register as registerDemo } from '../../src/cli/commands/demo.js';
import { watchRepeatedFlags } from '../../src/cli/repeated-flags.js';
import { writeFileWhole } from '../../src/files/output-file.js';
import { Channel, link, receive, Receiver, Transmitter, TrislotError } from '../../src/index.js';
import { planExperiment } from '../../src/lab/compare/plan.js';
import { compareSettings, keptSettings } from '../../src/lab/regress/case-settings.js';
import { LINK_OPTIONS } from '../../src/link/options/table.js';
import { planLink } from '../../src/link/plan.js';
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

it('refuses a UDP output only where its datagrams could come back in', () => {
  const plan = (inputPath, outputPath) => () =>
    planLink({ inputPath, outputPath }, { name: 'link', role: 'both', spelling: 'key' });
  expect(plan('udp://:5000', 'udp://127.0.0.2:5000')).not.toThrow();
  for (const host of ['127.0.0.1', 'localhost', '0.0.0.0']) {
    expect(plan('udp://:5000', `udp://${host}:5000`)).toThrow('go round');
    expect(plan(`udp://${host}:5000`, 'udp://:5000')).toThrow('go round');
  }
});

it('refuses text for a switch, where "false" would switch it on', async () => {
  expect(() => new Receiver({ keepsInterference: 'false' })).toThrow('true or false');
  await expect(link({ frames: 1, keepsInterference: 'false' })).rejects.toThrow('true or false');
});

it('gives no clock offset for a frame whose payload was not reached', async () => {
  const sent = new Transmitter({ code: 'siso' }).send(new Uint8Array(500));
  const receiver = new Receiver();
  const reports = [...receiver.push([sent[0].subarray(0, 2400)]), ...receiver.flush()];
  expect(reports).toMatchObject([{ failure: 'truncated', clockOffsetPpm: NaN }]);

  const inputPath = join(scratchFolder(), 'cut.cf32');
  writeFileWhole(inputPath, new Uint8Array(sent[0].buffer, 0, 4 * 2400));
  const offsets = [];
  await receive({ inputPath, onNotice() {}, onFrame: ({ report }) => offsets.push(report.clockOffsetPpm) });
  expect(offsets).toEqual([NaN]);
});

it('takes a file for each antenna in the demo too', () => {
  const program = new Command();
  registerDemo(program);
  const [demo] = program.commands;
  watchRepeatedFlags(demo);
  demo.parseOptions(['--in', 'a.cf32', '--in', 'b.cf32']);
  expect(demo.opts().in).toEqual(['a.cf32', 'b.cf32']);
});

describe('a baseline', () => {
  it.each([{ fec: 'ldpc-1/2' }, { interferer: '[{"kind":"tone"}]' }, { 'swap-iq': 'true' }])(
    'of the first release is not one of %j',
    (settings) => {
      expect(compareSettings({ fec: '1/2' }, undefined).checks).toEqual([]);
      expect(compareSettings({ fec: '1/2', ...settings }, undefined).checks).toMatchObject([
        { passed: false },
      ]);
    },
  );

  it('keeps whether interference was rejected', () => {
    const settingsOf = (request) => {
      const plan = planExperiment(
        request,
        {},
        { name: 'regress', spelling: 'flag', defaults: { frames: 1 } },
      );
      return keptSettings(request, plan, { source: {}, settings: {} });
    };
    const { checks } = compareSettings(settingsOf({ keepsInterference: true }), settingsOf({}));
    expect(checks).toMatchObject([{ passed: false, detail: expect.stringContaining('keep-interference') }]);
  });
});
