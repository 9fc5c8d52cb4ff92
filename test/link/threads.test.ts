import { existsSync } from 'node:fs';
import { Command } from 'commander';
import { expect, it, vi } from 'vitest';
import * as compare from '../../src/cli/commands/compare.js';
import * as demo from '../../src/cli/commands/demo.js';
import * as regress from '../../src/cli/commands/regress.js';
import { link } from '../../src/index.js';
import { withRadio } from '../../src/link/plan.js';
import { upTo } from '../support/air.js';
import { inject, workspace } from './support.js';

vi.mock('../../src/link/plan.js', { spy: true });

it('gives the same frames in the same order, whether or not helpers decode them', async () => {
  const { path, read, readLog } = workspace();
  const channel = { profile: 'epa', dopplerHz: 2000, snrDb: 27, dropsPerSecond: 100 };
  const run = (threads) =>
    link({
      code: ['lei', 'siso'],
      mod: '256qam',
      channel,
      frames: 300,
      payloadBytes: 500,
      threads,
      logPath: path(`${threads}`),
    });
  await run(1);
  inject({ marker: path('helped') });
  expect((await run(3)).error).toBeUndefined();
  expect(existsSync(path('helped'))).toBe(true);
  const frames = readLog('3').filter(({ index }) => index !== undefined);
  expect(frames.map(({ index }) => index)).toEqual(upTo(300));
  expect(new Set(frames.map(({ ok }) => ok)).size).toBe(2);
  expect(read('3').equals(read('1'))).toBe(true);
});

it('ends well when a helper has not finished starting', async () => {
  const result = await link({ code: 'trislot', mod: '256qam', frames: 1, payloadBytes: 50, threads: 2 });
  expect([result.error, result.framesOk]).toEqual([undefined, 1]);
});

it.each([
  ['compare', compare],
  ['regress examples/regression/smoke.yaml', regress],
  ['demo --port 0 --no-open', demo],
])('--threads reaches the link of %s', async (line, command) => {
  vi.mocked(withRadio).mockImplementationOnce((plan) => {
    throw new Error(`${plan.receive.threads} threads`);
  });
  const program = new Command();
  command.register(program);
  await expect(program.parseAsync(`${line} --threads 13`.split(' '), { from: 'user' })).rejects.toThrow(
    '13 threads',
  );
});
