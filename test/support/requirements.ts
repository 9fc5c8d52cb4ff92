import { existsSync } from 'node:fs';
import { describe, it } from 'vitest';

/** The options of a long test, which `npm run test:all` runs and `npm test` leaves out. */
export const SLOW = { tags: ['slow'] };

/** A suite that needs something from outside: skipped with its remedy when that is absent, failed in CI. */
export function describeIf(available, remedy, name, suite) {
  if (available) return describe(name, suite);
  if (process.env.CI === 'true') {
    return it(name, () => {
      throw new Error(`CI may not skip this suite. To enable it: ${remedy}`);
    });
  }
  process.stderr.write(`Skipped "${name}". To enable it: ${remedy}\n`);
  return it.skip(`${name} (to enable: ${remedy})`, suite);
}

export const fixtures = process.env.TRISLOT_FIXTURES ?? '';

export function describeWithFixtures(name, suite) {
  const remedy = 'TRISLOT_FIXTURES=<folder of outside recordings> npm test';
  return describeIf(fixtures !== '' && existsSync(fixtures), remedy, name, suite);
}
