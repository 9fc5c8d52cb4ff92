import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, vi } from 'vitest';
import { planeStride } from '../../src/dsp/planes.js';
import { Random } from '../../src/dsp/random.js';
import { clusteredInterval } from '../../src/dsp/statistics.js';
import { closedFormOf } from '../../src/lab/sim/theory/closed-form.js';
import { applyFlatFading, runIdealBatch } from '../../src/lab/sim/batches/ideal-batch.js';
import { findCode } from '../../src/stbc/catalogue/catalogue.js';
import { schemeFor } from '../../src/stbc/scheme.js';
import { scratchFolder, trislot } from '../support/cli.js';
import { describeNative, expectSameOnAllKernels } from '../support/kernels.js';
import { SLOW } from '../support/requirements.js';

const batch = (name, mod, ebn0Db, codewords, seed = '1', rxAntennas = 1) =>
  runIdealBatch(
    { rxAntennas, channel: { profile: 'flat' } },
    { code: findCode(name), mod, ebn0Db },
    seed,
    codewords,
  );

/** Proakis: BPSK with maximal-ratio combining of equal Rayleigh branches. */
function combiningBer(branches, ebn0) {
  const p = (1 - Math.sqrt(ebn0 / (1 + ebn0))) / 2;
  let sum = 0;
  for (let k = 0, choose = 1; k < branches; choose *= (branches + k) / ++k) sum += choose * (1 - p) ** k;
  return p ** branches * sum;
}

describeNative('the simulator', () => {
  it.each([
    ['siso', 2.33e-2],
    ['alamouti', 5.53e-3],
    ['hybrid', 1.14e-2],
    ['lei', 9.95e-3],
    ['abbasi', 8e-3],
    ['g4', 1.04e-3],
    ['jafarkhani', 2.43e-3],
    ['jacket4', 5.53e-3],
    ['jacket4-ciod', 1.81e-3],
    ['liu-4g', 5.2e-4],
    ['liu-2g', 3.2e-4],
  ])('gives %s the bit error rate of an independent model at 10 dB', (name, expected) => {
    const counts = batch(name, 'qpsk', 10, Math.round(8000 / expected / findCode(name).symbols / 2));
    // The model is good to 3 %, and 8000 errors in clusters to about the same.
    expect(Math.abs(counts.bitErrors / counts.bits / expected - 1)).toBeLessThan(0.06);
  });

  it.each([
    ['siso', 1, 1],
    ['alamouti', 2, 1],
    ['alamouti', 2, 2],
    ['g4', 4, 1],
  ])('holds the closed form of %s (%d × %d) in 95 of 100 intervals', (name, tx, rx) => {
    const exact = combiningBer(tx * rx, 10 ** 0.6 / tx);
    const code = findCode(name);
    const snr = (10 ** 0.6 * 2 * code.symbols) / code.slots;
    expect(closedFormOf(schemeFor(code, 'qpsk'), rx, true)(snr) / exact).toBeCloseTo(1, 4);
    const held = Array.from({ length: 300 }, (_, seed) => {
      const { bits, bitErrors, frames, squaredBitErrors } = batch(name, 'qpsk', 6, 10_000, `${seed}`, rx);
      const [low, high] = clusteredInterval({
        trials: bits,
        errors: bitErrors,
        clusters: frames,
        squaredErrors: squaredBitErrors,
      });
      return low <= exact && exact <= high;
    }).filter(Boolean).length;
    // Three standard deviations of the count either side of 285.
    expect(held).toBeGreaterThanOrEqual(274);
    expect(held).toBeLessThanOrEqual(296);
  });

  it.each(['16qam', '64qam', '256qam'])('meets the closed form of alamouti with %s', (mod) => {
    const scheme = schemeFor(findCode('alamouti'), mod);
    const { bits, bitErrors } = batch('alamouti', mod, 12, 500_000);
    const exact = closedFormOf(scheme, 1, true)(10 ** 1.2 * scheme.constellation.bitsPerSymbol);
    expect(Math.abs(bitErrors / bits / exact - 1)).toBeLessThan(0.02);
  });
});

describeNative('native simulator kernels', () => {
  it('equal the portable ones', () => {
    const random = new Random(1);
    const planes = (count) => Float32Array.from({ length: count * planeStride(32) }, () => random.gaussian());
    const [entries, channel] = [planes(24), planes(16)];
    expectSameOnAllKernels(
      applyFlatFading,
      (kernel) => {
        const received = planes(12);
        kernel({ slots: 3, txAntennas: 4 }, entries, { count: 32, rxAntennas: 2, channel, received });
        return received;
      },
      1e-5,
    );
  });
});

describe('sim', () => {
  const sweep = 'sim --code siso,abbasi --ebn0 0:5:15 --min-errors 2000 --seed 7';

  it('gives one result for a seed, on any threads and in shards', async () => {
    const cwd = scratchFolder();
    const [one, three] = await Promise.all(
      [1, 3].map((threads) => trislot(`${sweep} --threads ${threads} --json`)),
    );
    expect(three.json()).toEqual(one.json());
    expect(Object.keys(one.json().points[0])).toEqual(
      expect.arrayContaining(['code', 'mod', 'ebn0Db', 'bits', 'bitErrors', 'ber', 'berLow', 'berHigh']),
    );
    for (const shard of [1, 2, 3]) await trislot(`${sweep} --shard ${shard}/3 --out ${shard}.json`, { cwd });
    const merged = await trislot('sim --merge 3.json 1.json 2.json --json --csv a.csv --svg a.svg', { cwd });
    expect(merged.json()).toEqual(one.json());
    expect(readFileSync(join(cwd, 'a.csv'), 'utf8').trim().split('\n')).toHaveLength(9);
    expect(readFileSync(join(cwd, 'a.svg'), 'utf8')).toContain('closed form');
    const short = await trislot('sim --merge 1.json 2.json', { cwd });
    expect([short.status, short.stderr]).toEqual([1, expect.stringContaining('shard is missing')]);
    const other = await trislot('sim --code lei --out 1.json', { cwd });
    expect([other.status, other.stderr]).toEqual([2, expect.stringContaining('another sweep')]);
  });

  it('runs the whole chain alike on any threads, at a small loss to the ideal', SLOW, async () => {
    const chain = 'sim --code alamouti --ebn0 8 --chain ofdm --payload 100 --min-errors 2e4 --json';
    const [one, two] = await Promise.all([1, 2].map((threads) => trislot(`${chain} --threads ${threads}`)));
    expect(two.json()).toEqual(one.json());
    const [{ berLow, berHigh }] = one.json().points;
    expect(berHigh).toBeGreaterThan(combiningBer(2, 10 ** 0.8 / 2));
    expect(berLow).toBeLessThan(combiningBer(2, 10 ** 0.7 / 2));
  });

  describeNative('when killed', () => {
    it('resumes to the result of an unbroken run', SLOW, async () => {
      const cwd = scratchFolder();
      const long = 'sim --code abbasi --mod 64qam --ebn0 10,30 --min-errors 1e9 --max-bits 3e8 --json';
      let child;
      const killed = trislot(`${long} --threads 1 --out a.json`, {
        cwd,
        onStart: (started) => (child = started),
      });
      const saved = () => JSON.parse(readFileSync(join(cwd, 'a.json'), 'utf8'));
      // On a busy host the first checkpoint can come before the first batch.
      await vi.waitUntil(() => existsSync(join(cwd, 'a.json')) && saved().points[0]?.bits > 0, 60_000);
      child.kill('SIGKILL');
      await killed;
      expect([saved().complete, saved().points[0].bits > 0]).toEqual([false, true]);
      expect((await trislot(`${long} --out a.json`, { cwd })).json()).toEqual((await trislot(long)).json());
    });
  });
});
