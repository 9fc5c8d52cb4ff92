import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { packagePath } from '../../src/base/package.js';
import { Tally } from '../../src/lab/compare/tally.js';
import { summarise } from '../../src/lab/regress/baseline.js';
import { FALSE_ALARM_RATE, judge } from '../../src/lab/regress/judge.js';
import { FrameLedger } from '../../src/link/pipeline/accounting/ledger.js';
import { receiveAll, throughAir, upTo } from '../support/air.js';
import { scratchFolder, trislot } from '../support/cli.js';
import { describeNative } from '../support/kernels.js';
import { SLOW } from '../support/requirements.js';
import { withSuite } from './support.js';

const example = (name) => packagePath(`examples/regression/${name}.yaml`);

describeNative('a baseline', () => {
  const [frames, payloadBytes] = [100, 200];
  function summary(seed, channel) {
    const tally = new Tally({
      codes: 1,
      points: 1,
      framesPerCode: frames,
      payloadBytes,
      outageSnrDb: 5,
      slackSamples: 16,
    });
    const ledger = new FrameLedger(0, (outcome) => tally.add(outcome));
    for (const report of receiveAll(
      throughAir({ frames, payloadBytes, seed, mod: '16qam', channel: { snrDb: 14, ...channel } }),
    ))
      ledger.add(report);
    ledger.finish(frames);
    return summarise(tally.points[0], 0);
  }

  it('passes an unchanged link and catches each fault, over 100 seeds', SLOW, () => {
    const baselines = upTo(100).map((seed) => summary(1000 + seed, {}));
    const failures = (channel) =>
      baselines.filter((before, seed) =>
        judge(summary(seed, channel(seed)), before, FALSE_ALARM_RATE, 0.3).some(({ passed }) => !passed),
      ).length;
    expect(failures(() => ({}))).toBeLessThanOrEqual(2);
    expect(failures(() => ({ snrDb: 13 }))).toBeGreaterThanOrEqual(95);
    expect(failures(() => ({ deadAntennas: [2] }))).toBeGreaterThanOrEqual(95);
    expect(
      failures((seed) => ({ drops: [{ startSample: 5000 + 997 * seed, count: 100 }] })),
    ).toBeGreaterThanOrEqual(95);
  });
});

describeNative('the smoke suite', () => {
  it('passes', SLOW, async () => {
    const { status, stdout } = await trislot(['regress', example('smoke')], { cwd: scratchFolder() });
    expect([status, stdout.match(/^pass /gm).length]).toEqual([0, 13]);
  });
});

describe('regress', () => {
  const CABLE =
    'cases:\n  - name: a <cable> & more\n    snr: 20 dB\n    frames: 60\n    payload: 100\n    limits:\n      min-snr: 15\n';

  it('judges a run against a saved baseline, and flags override the suite', async () => {
    const { run } = withSuite(CABLE);
    expect((await run('--save-baseline base.json')).status).toBe(0);
    expect((await run('--baseline base.json --seed 2')).status).toBe(0);
    const worse = await run('--baseline base.json --seed 2 --snr 19');
    expect([worse.status, worse.stdout]).toEqual([1, expect.stringContaining('baseline SNR')]);
  });

  it('reports a failure in JUnit, with a capture that its command replays', async () => {
    const { run, cwd } = withSuite(CABLE);
    const result = await run('--snr 12 --junit a.xml --html a.html --json');
    const [{ capture, replay }] = result.json().cases;
    expect(result.status).toBe(1);
    expect(readFileSync(join(cwd, 'a.xml'), 'utf8')).toMatch(
      /failures="1"[^]*a &#60;cable&#62; &#38; more[^]*<failure/,
    );
    expect(readFileSync(join(cwd, 'a.html'), 'utf8')).not.toContain('<cable>');
    expect(statSync(join(cwd, capture.replace('meta', 'data'))).size).toBeLessThanOrEqual(2 ** 23);
    expect((await trislot(`${replay.replace('trislot ', '')} --json`, { cwd })).json().framesOk).toBe(60);
  });

  it.each([
    ['zero frames', 'snr: -20', /no frame of/],
    ['a timeout', 'frames: 1e7\n    timeout: 0.5 s', /did not end within/],
  ])('never passes %s, even without limits', async (_, settings, reason) => {
    const result = await withSuite(`cases:\n  - name: a\n    ${settings}\n`).run();
    expect([result.status, result.stdout]).toEqual([1, expect.stringMatching(reason)]);
  });

  it('reads a suite as Windows saves it', async () => {
    const { run } = withSuite(
      `\ufeff${CABLE.replace('snr: 20 dB', 'SNR: 20DB').replaceAll('\n', '\r\n')}`,
      'utf16le',
    );
    expect((await run()).status).toBe(0);
  });

  it('refuses a misspelt key with its line and likely meaning', async () => {
    const { status, stderr } = await withSuite(CABLE.replace('min-snr', 'min-srn')).run();
    expect([status, stderr]).toEqual([2, expect.stringMatching(/^[^\n]*line 7[^\n]*min-snr[^\n]*\n$/)]);
  });
});
