import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';

const REAL_DRIVERS = 'test/usb-radios/**/*.test.ts';

export default defineConfig({
  test: {
    setupFiles: ['test/support/setup.ts'],
    // Many suites wait on a sample clock, so even two cores can run two.
    maxWorkers: Math.max(2, availableParallelism() >> 1),
    testTimeout: 120_000,
    hookTimeout: 120_000,
    projects: [
      { extends: true, test: { name: 'core', include: ['test/**/*.test.ts'], exclude: [REAL_DRIVERS] } },
      // Each of these is a whole link in real time, so they run after the rest and not beside it.
      {
        extends: true,
        test: { name: 'drivers', include: [REAL_DRIVERS], maxConcurrency: 2, sequence: { groupOrder: 1 } },
      },
    ],
  },
});
