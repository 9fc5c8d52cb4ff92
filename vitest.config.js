import { readdirSync, readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

const pathOf = (name) => fileURLToPath(new URL(name, import.meta.url));

const REAL_DRIVERS = 'test/usb-radios/**/*.test.ts';
/** Links in real time that need the whole host. */
const ALONE = 'test/**/*.alone.test.ts';

/** Only a module that Vite loads can be replaced, so the files that replace one run on the source. */
const MOCKING = readdirSync(pathOf('test'), { recursive: true })
  .map((name) => `test/${name}`)
  .filter((name) => name.endsWith('.test.ts'))
  .filter((name) => /\bvi\.(mock|doMock|resetModules)\(/.test(readFileSync(pathOf(name), 'utf8')));

/** Vite turns each use of an import into a call, which slows inner loops. Node loads dist/ as users get it. */
const onBuiltCode = {
  resolve: { alias: [{ find: /^(\.\.\/)+src\//, replacement: pathOf('dist/') }] },
};
const loadedByNode = { deps: { external: [/\/dist\//, /\/scripts\/lib\//] } };

export default defineConfig({
  test: {
    setupFiles: ['test/support/setup.ts'],
    // Many suites wait on a sample clock, so even two cores can run two.
    maxWorkers: Math.max(2, availableParallelism() >> 1),
    tags: [
      { name: 'slow', description: 'Long statistical and real-time runs, and those of other large programs' },
    ],
    // These only end a hang.
    testTimeout: 300_000,
    hookTimeout: 300_000,
    projects: [
      {
        extends: true,
        ...onBuiltCode,
        test: {
          name: 'core',
          include: ['test/**/*.test.ts'],
          exclude: [REAL_DRIVERS, ALONE, ...MOCKING],
          server: loadedByNode,
        },
      },
      {
        extends: true,
        test: { name: 'mocking', include: MOCKING, exclude: MOCKING.length > 0 ? [] : ['**'] },
      },
      // Each of these is a whole link in real time, so they run after the rest and not beside it.
      {
        extends: true,
        ...onBuiltCode,
        test: {
          name: 'drivers',
          include: [REAL_DRIVERS],
          server: loadedByNode,
          maxConcurrency: 2,
          sequence: { groupOrder: 1 },
        },
      },
      {
        extends: true,
        ...onBuiltCode,
        test: {
          name: 'alone',
          include: [ALONE],
          server: loadedByNode,
          maxWorkers: 1,
          sequence: { groupOrder: 2 },
        },
      },
    ],
  },
});
