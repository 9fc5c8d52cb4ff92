import { readdirSync } from 'node:fs';
import { basename, join } from 'node:path';
import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { beforeAll, describe, expect, it } from 'vitest';
import { describeSoapy } from '../support/soapysdr.js';
import { readJson } from './build.mjs';
import { breaches, pinOf } from './pins.mjs';

const here = import.meta.dirname;

for (const release of readdirSync(here).filter((name) => /^v\d/.test(name))) {
  for (const file of readdirSync(join(here, release, 'probes'))) {
    const group = basename(file, '.mjs');
    (group === 'radios' ? describeSoapy : describe)(`as in ${release}: ${group}`, () => {
      let seen;
      beforeAll(async () => {
        const args = [join(here, 'observe.mjs'), join(here, '../..'), release, group];
        seen = JSON.parse((await promisify(execFile)(process.execPath, args, { maxBuffer: 2 ** 26 })).stdout);
      });
      for (const [name, pin] of Object.entries(readJson(join(here, release, 'expected', `${group}.json`)))) {
        it(name, () => {
          expect(seen[name].threw).toBeUndefined();
          expect(breaches(pin, seen[name])).toEqual([]);
        });
      }
    });
  }
}

describe('a pin', () => {
  const released = { count: 10_000, level: 0.5, name: 'a', list: [1], shape: { rows: [{ x: 1 }], y: null } };
  const pin = pinOf(released);

  it('allows additions, rounding, and other values in a shape', () => {
    const shape = { rows: [{}, { x: 2, z: 3 }], y: 4 };
    expect(breaches(pin, { ...released, level: 0.50001, added: 1, shape })).toEqual([]);
  });

  it.each([
    { count: 10_001 },
    { count: undefined },
    { level: 0.51 },
    { level: null },
    { name: 'b' },
    { list: [1, 1] },
    { shape: { rows: [{ x: '1' }], y: null } },
    { shape: { rows: [], y: null } },
    { shape: { rows: [{ x: 1 }] } },
  ])('is broken by %j', (change) => {
    expect(breaches(pin, { ...released, ...change })).toHaveLength(1);
  });
});
