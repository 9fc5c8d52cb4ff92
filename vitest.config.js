import { readdirSync, readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';
import { BaseSequencer } from 'vitest/node';

// With this set, each start of Node parses every certificate, which takes longer than the rest of its start.
// The tests start Node hundreds of times, and use no TLS.
delete process.env.NODE_EXTRA_CA_CERTS;

const pathOf = (name) => fileURLToPath(new URL(name, import.meta.url));

const REAL_DRIVERS = 'test/usb-radios/**/*.test.ts';
/** Links in real time that need the whole host. */
const ALONE = 'test/**/*.alone.test.ts';

const filesWith = (pattern) =>
  readdirSync(pathOf('test'), { recursive: true })
    .map((name) => `test/${name}`)
    .filter((name) => name.endsWith('.test.ts') && pattern.test(readFileSync(pathOf(name), 'utf8')));

/** Only a module that Vite loads can be replaced, so the files that replace one run on the source. */
const MOCKING = filesWith(/\bvi\.(mock|doMock|resetModules)\(/);
/** These run on a clock, load a driver or choose the kernels, so each has a process of its own. */
const ISOLATED = filesWith(/describeSoapy|describeZeromq|startDemo|listeningLink|env\.TRISLOT_KERNELS = /);

/** Started late, one of these would end with the other cores idle. A fresh checkout has no timings to go by. */
const LONG_FILES =
  /(frame.(impairments|sensitivity)|lab.(compare|design|on-radios|regress|sim)|cli.link|release|wifi|(hardware|usb-radios).commands)\.test\.ts$/;

class LongFilesFirst extends BaseSequencer {
  async sort(files) {
    const sorted = await super.sort(files);
    const projects = [...new Set(sorted.map(({ project }) => project))];
    const rankOf = ({ project, moduleId }) =>
      2 * projects.indexOf(project) - Number(LONG_FILES.test(moduleId));
    return sorted.sort((a, b) => rankOf(a) - rankOf(b));
  }
}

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
    sequence: { sequencer: LongFilesFirst },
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
          exclude: [REAL_DRIVERS, ALONE, ...MOCKING, ...ISOLATED],
          server: loadedByNode,
          // Files share a process, which loads and optimises the library once. So a test must undo what it changes.
          isolate: process.env.TRISLOT_KERNEL_SERVER !== undefined,
        },
      },
      {
        extends: true,
        ...onBuiltCode,
        test: {
          name: 'isolated',
          include: ISOLATED,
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
