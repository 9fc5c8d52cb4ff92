import { existsSync, writeFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { parseFecRate } from '../../src/fec/catalogue.js';
import { compare, link, receive, Receiver, simulate, transmit, Transmitter } from '../../src/index.js';
import { resultsCsv } from '../../src/lab/compare/report.js';
import { compareSettings } from '../../src/lab/regress/case-settings.js';
import { mergeResults } from '../../src/lab/sim/results.js';
import { sendableFecs } from '../../src/link/options/formats.js';
import { planLink } from '../../src/link/plan.js';
import { waveformOf } from '../../src/waveforms/catalogue.js';
import { trislot } from '../support/cli.js';
import { SLOW } from '../support/requirements.js';
import { inject, workspace } from './support.js';

const plan = (request, role = 'both') => planLink(request, { name: 'link', role, spelling: 'flag' });

describe('LDPC', () => {
  it('is named as people type it', () => {
    const typed = ['LDPC 1/2', 'ldpc1/2', 'ldpc-0.5', 'ldpc', 'ldpc_3/4', 'LDPC 0.75'];
    expect(typed.map(parseFecRate)).toEqual([...Array(4).fill('ldpc-1/2'), 'ldpc-3/4', 'ldpc-3/4']);
  });

  it('is neither sent nor offered with 802.11', () => {
    expect(() => plan({ waveform: 'wifi', fec: 'ldpc' })).toThrow(
      /convolutional code only, not with ldpc-1\/2/,
    );
    expect(sendableFecs(waveformOf({ waveform: 'wifi', ampdu: 64 }))).toEqual(['1/2', '2/3', '3/4', '5/6']);
    expect(sendableFecs(waveformOf({}))).toContain('ldpc-5/6');
  });

  it('gives the same frames for any number of threads, near its threshold', SLOW, async () => {
    const { path, read, readLog } = workspace();
    const format = {
      mod: '256qam',
      fec: 'ldpc-1/2',
      payloadBytes: 200,
      frames: 250,
      channel: { snrDb: 14.3 },
    };
    await link({ ...format, threads: 1, logPath: path('log1') });
    inject({ marker: path('helped') });
    await link({ ...format, threads: 3, logPath: path('log3') });
    expect(existsSync(path('helped'))).toBe(true);
    expect(readLog('log1').some(({ passes }) => passes > 1)).toBe(true);
    expect(String(read('log3'))).toBe(String(read('log1')));
  });
});

describe('the precoder', () => {
  it.each([
    [{}, undefined],
    [{ precoder: true }, true],
    [{ fec: 'ldpc' }, true],
    [{ fec: 'ldpc', precoder: false }, undefined],
    [{ fec: 'ldpc', code: 'siso' }, undefined],
  ])('with %j is %s on the air', (options, precoder) => {
    const receiver = new Receiver();
    const samples = new Transmitter(options).send(new Uint8Array(50)).slice(0, 1);
    const [report] = [...receiver.push(samples), ...receiver.flush()];
    expect([report.ok, report.precoder]).toEqual([true, precoder]);
  });

  it.each([
    [{ code: 'siso' }, 'both', 'with one transmit antenna'],
    [{ waveform: 'wifi', stbc: true }, 'both', 'on wifi, which sends its codewords as they are'],
    [{ device: 'driver=uhd', frequencyHz: 1e9 }, 'rx', 'on a receiver, which takes frames as they come'],
  ])('has no effect with %j', (request, role, circumstance) => {
    const notices = [];
    plan({ ...request, precoder: true, onNotice: (line) => notices.push(line) }, role);
    expect(notices).toEqual([`--precoder has no effect ${circumstance}`]);
  });

  it('is not switched on by the text "off"', () => {
    expect(() => plan({ precoder: 'off' })).toThrow(/true or false/);
    expect(() => new Transmitter({ precoder: 'off' })).toThrow(/true or false/);
  });

  it('is in the logs of both ends and the annotations, for the frames that had it', async () => {
    const { path, read, readLog } = workspace();
    const air = path('air.sigmf-meta');
    await transmit({
      code: ['siso', 'trislot'],
      fec: 'ldpc',
      frames: 2,
      outputPath: air,
      logPath: path('tx'),
    });
    await receive({ inputPath: air, logPath: path('rx') });
    for (const end of ['tx', 'rx'])
      expect(readLog(end).map(({ precoder }) => precoder)).toEqual([undefined, true]);
    expect(readLog('rx').map(({ passes }) => passes)).toEqual([1, 1]);
    const { annotations } = JSON.parse(read('air.sigmf-meta'));
    expect(annotations.map((one) => one['core:comment'].endsWith('precoded'))).toEqual([false, true]);
  });

  it('turns the ideal model’s channel, and keeps sweeps apart', async () => {
    const { path } = workspace();
    const sweep = { code: 'hybrid', channel: { profile: 'awgn' }, ebn0Db: 8, maxBits: 1e5, threads: 1 };
    const [off, on] = [await simulate(sweep), await simulate({ ...sweep, precoder: true })];
    expect(on.points[0].berLow).toBeGreaterThan(off.points[0].berHigh);
    expect(on.points[0].berClosedForm).toBeNull();
    for (const [name, results] of Object.entries({ off, on }))
      writeFileSync(path(name), JSON.stringify(results));
    expect(() => mergeResults([path('off'), path('on')])).toThrow(/different sweeps/);
  });

  it('is recorded by a comparison, whose two ends must agree on it', async () => {
    const air = workspace().path('air.sigmf-meta');
    const both = { fec: 'ldpc', frames: 3, snrsDb: 30 };
    await compare({ ...both, role: 'tx', recordPath: air });
    const results = await compare({ ...both, role: 'rx', inputPath: air });
    expect(results).toMatchObject({ complete: true, settings: { precoder: true }, framesEffortCut: 0 });
    expect(results.notes.join()).not.toMatch(/schedule was not heard/);
    expect(resultsCsv(results)).toMatch(/,precoder\r?\n.*,false\r?\n.*,true\r?\n/);
    const { error } = await compare({ ...both, role: 'rx', inputPath: air, precoder: false });
    expect(error).toMatch(/precoded.*is not of this experiment/);
  });

  it('fails a baseline that was saved without it', async () => {
    const { cwd, path } = workspace();
    writeFileSync(
      path('suite.yaml'),
      'cases: [{ name: a, fec: LDPC 1/2, precoder: off, frames: 5, payload: 30, snr: 20 }]',
    );
    expect((await trislot('regress suite.yaml --save-baseline base.json', { cwd })).status).toBe(0);
    expect(await trislot('regress suite.yaml --baseline base.json --precoder on', { cwd })).toMatchObject({
      status: 1,
      stdout: expect.stringContaining('precoder is on; it was off'),
    });
    expect(compareSettings({ precoder: 'on' }, undefined).checks).toMatchObject([{ passed: false }]);
  });
});
