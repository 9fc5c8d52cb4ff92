import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished, vi } from 'vitest';
import { Random } from '../../src/dsp/random.js';
import { scratchFolder } from '../support/cli.js';

/** For the threads and commands that the test starts from here on; see preload.cjs. */
export function inject(what) {
  vi.stubEnv('INJECTED', JSON.stringify(what));
  vi.stubEnv('NODE_OPTIONS', `--require ${JSON.stringify(join(import.meta.dirname, 'preload.cjs'))}`);
  onTestFinished(() => void vi.unstubAllEnvs());
}

/** A folder with the file `in`. */
export function workspace(bytes = 0) {
  const cwd = scratchFolder();
  const path = (name) => join(cwd, name);
  const read = (name) => readFileSync(path(name));
  const sent = Buffer.from(new Random(bytes).bytes(bytes));
  writeFileSync(path('in'), sent);
  const readLog = (name) =>
    String(read(name))
      .split('\n')
      .slice(0, -1)
      .map((line) => JSON.parse(line));
  return { cwd, path, read, readLog, sent };
}
