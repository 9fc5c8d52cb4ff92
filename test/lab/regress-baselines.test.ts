import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { readSuite } from '../../src/lab/regress/suite.js';
import { upTo } from '../support/air.js';
import { scratchFolder, trislot } from '../support/cli.js';
import { SLOW } from '../support/requirements.js';

function withSuite(suite) {
  const cwd = scratchFolder();
  const path = join(cwd, 'suite.json');
  writeFileSync(path, JSON.stringify({ defaults: { frames: 20, payload: 30, snr: 20 }, ...suite }));
  return {
    path,
    run: (args) => trislot(`regress suite.json ${args}`, { cwd }),
    read: (name) => readFileSync(join(cwd, name), 'utf8'),
  };
}

describe('regress', () => {
  it('runs a radio’s case on the emulator only when asked to, and says so', async () => {
    const { run, read } = withSuite({ cases: [{ name: 'a', freq: '2.45G', 'tx-gain': 40 }] });
    expect(await run('--junit a.xml')).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(/freq, tx-gain.*--device emulator/),
    });
    const { status, stdout } = await run('--device emulator --junit a.xml --out a.json');
    expect(status).toBe(0);
    for (const text of [stdout, read('a.xml'), JSON.parse(read('a.json')).cases[0].ranOn])
      expect(text).toContain('the channel emulator, no radio');
  });

  it('keeps a baseline’s other cases, and reports each setting that differs', async () => {
    const { run, read } = withSuite({ cases: [{ name: 'x' }, { name: 'y' }] });
    await run('--case x --save-baseline base.json');
    await run('--case y --mod 16qam --save-baseline base.json');
    expect(JSON.parse(read('base.json')).cases.map(({ name }) => name)).toEqual(['x', 'y']);
    const { status, stdout } = await run('--baseline base.json --seed 2 --rate 20MS/s');
    expect(status).toBe(1);
    expect(stdout).toMatch(/^pass {2}x.*\n +seed is 2; it was 1[^]*FAIL {2}y[^]*mod is qpsk; it was 16qam/);
  });

  it('does not judge a few fades, unless both runs met the same ones', SLOW, async () => {
    const { run, read } = withSuite({ cases: [{ name: 'a', channel: 'epa', doppler: 5, frames: 100 }] });
    expect((await run('--save-baseline base.json')).stdout).toContain('too few fades');
    const { status, stdout } = await run('--baseline base.json --seed 2 --junit a.xml');
    expect([status, stdout]).toEqual([0, expect.stringMatching(/^PART[^]*SNR: not judged.*\d+ frames/)]);
    expect(read('a.xml')).toMatch(/skipped="3"[^]*<skipped message="not judged.*\d+ frames/);
    expect((await run('--baseline base.json')).stdout).toMatch(/^pass/);
    expect((await run('--baseline base.json --snr 19')).stdout).toMatch(/baseline SNR: \d/);
  });
});

describe('a large suite', () => {
  it.each([
    ['cases', upTo(3).map((name) => ({ name, matrix: { seed: upTo(1000) } })), /number of cases/, 1000],
    ['values', [{ name: 'a', matrix: { seed: upTo(6000) } }], /5000 different values/, 5000],
    ['characters', [{ name: 'a', seed: '1'.repeat(5000) }], /4000 characters/, 0],
  ])('is refused for its %s, after few checks', (_, cases, cause, mostChecks) => {
    let checks = 0;
    const { path } = withSuite({ defaults: {}, cases });
    expect(() => readSuite(path, { seed: () => checks++ })).toThrow(cause);
    expect(checks).toBe(mostChecks);
  });
});
