import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, vi } from 'vitest';
import { scratchFolder, trislot } from '../support/cli.js';
import { describeNative } from '../support/kernels.js';
import { SLOW } from '../support/requirements.js';
import { compare, expectOrders, TWO_ORDERS } from './support.js';

describeNative('compare on the emulator', () => {
  it('finds each code’s diversity order, and error rates near the closed form', SLOW, async () => {
    const results = await compare(TWO_ORDERS);
    expect(results).toMatchObject({
      format: 'trislot-compare',
      version: 1,
      complete: true,
      fading: 'emulated',
    });
    expectOrders(results);
    for (const { snrDb, meanSnrDb, codes } of results.points) {
      expect(Math.abs(meanSnrDb - snrDb)).toBeLessThan(0.3);
      const rayleighBer = (lossDb) => (1 - Math.sqrt(1 / (1 + 2 / 10 ** ((snrDb - lossDb) / 10)))) / 2;
      expect(codes[0].ber.high).toBeGreaterThan(rayleighBer(0));
      expect(codes[0].ber.low).toBeLessThan(rayleighBer(2));
    }
  });

  it('finds less gain as the antennas correlate', SLOW, async () => {
    const gains = [];
    for (const correlation of [0, 0.8, 0.97])
      gains.push(
        (
          await compare(
            `--code siso,abbasi --correlation ${correlation} --snr 10:5:20 --at-ber 1e-2 --payload 30 --frames 2000`,
          )
        ).codes[1].gainDb.value,
      );
    expect(gains[0]).toBeGreaterThan(gains[1] + 0.5);
    expect(gains[1]).toBeGreaterThan(gains[2] + 0.5);
  });

  it('sounds a channel, and replays it', SLOW, async () => {
    const cwd = scratchFolder();
    const channel = '--channel epa --doppler 40 --correlation 0.6 --gain-mismatch -3';
    const { sounding } = await compare(
      `--code abbasi --rate 10M ${channel} --frames 20000 --sound walk.jsonl`,
      { cwd },
    );
    const replayed = await compare(
      '--code lei --rate 10M --trace walk.jsonl --frames 20000 --sound again.jsonl',
      { cwd },
    );
    for (const found of [sounding, replayed.sounding]) {
      expect(Math.abs(found.txCorrelation - 0.6)).toBeLessThan(0.1);
      expect(Math.abs(found.powerImbalanceDb + 3)).toBeLessThan(0.7);
      expect(Math.abs(found.dopplerSpreadHz / (40 / Math.SQRT2) - 1)).toBeLessThan(0.2);
      expect(Math.abs(found.delaySpreadSeconds / 43e-9 - 1)).toBeLessThan(0.3);
    }
  });
});

describe('compare', () => {
  it('says so when there is not enough data, and keeps names as text', async () => {
    const cwd = scratchFolder();
    const results = await compare('--snr 30,34 --frames 20 --html <b>.html --csv a.csv', { cwd });
    expect(results.codes[1].gainDb).toMatchObject({
      value: null,
      reason: expect.stringContaining('not enough data'),
    });
    const html = readFileSync(join(cwd, '<b>.html'), 'utf8');
    expect(html).toContain('&#60;b&#62;.html');
    expect(html).not.toMatch(/<script|src=|href=/);
    expect(readFileSync(join(cwd, 'a.csv'), 'utf8').trim().split('\n')).toHaveLength(5);
  });

  it('runs its ends apart, and counts missed frames as errors', async () => {
    const cwd = scratchFolder();
    const both = '--snr 25 --channel awgn --seed 3';
    await compare(`--role tx ${both} --frames 40 --record air.sigmf-meta`, { cwd });
    const [{ codes }] = (await compare(`--role rx ${both} --frames 50 --in air.sigmf-meta`, { cwd })).points;
    for (const code of codes)
      expect(code).toMatchObject({ frames: 50, framesLost: { missed: 10 }, ber: { value: 0.1 } });
    const other = await trislot('compare --role rx --seed 4 --in air.sigmf-meta', { cwd });
    expect([other.status, other.stderr]).toEqual([2, expect.stringContaining('give both ends the same')]);
  });

  it('keeps its results when killed', async () => {
    const cwd = scratchFolder();
    let child;
    const run = trislot('compare --frames 1e6 --out a.json', {
      cwd,
      onStart: (started) => (child = started),
    });
    const saved = () => JSON.parse(readFileSync(join(cwd, 'a.json'), 'utf8'));
    // On a busy host the first checkpoint can come before the first frame.
    await vi.waitUntil(
      () => existsSync(join(cwd, 'a.json')) && saved().points[0]?.codes[0].frames > 0,
      60_000,
    );
    child.kill('SIGKILL');
    await run;
    const { complete, points } = saved();
    expect([complete, points[0].codes[0].frames > 0]).toEqual([false, true]);
  });
});
