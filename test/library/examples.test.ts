import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { packagePath } from '../../src/base/package.js';
import { scratchFolder } from '../support/cli.js';
import { runProgram } from '../support/soapysdr.js';

const page = readFileSync(packagePath('docs/library.md'), 'utf8');
const examples = [...page.matchAll(/```js\n(.*?)```/gs)].map(([, source]) => source);

it('finds the examples of the library page', () => expect(examples.length).toBeGreaterThanOrEqual(4));

// An example says what it prints in comments that begin with an arrow.
it.each(examples.map((source, index) => [index + 1, source]))(
  'example %d prints what it says',
  async (_, source) => {
    const cwd = scratchFolder();
    mkdirSync(join(cwd, 'node_modules'));
    symlinkSync(packagePath(''), join(cwd, 'node_modules/trislot'));
    writeFileSync(join(cwd, 'example.mjs'), source);
    const { status, stdout, stderr } = await runProgram(process.execPath, ['example.mjs'], {
      cwd,
      env: { NO_COLOR: '1' },
    });
    expect([status, stderr]).toEqual([0, '']);
    expect(stdout.trim().split('\n')).toEqual([...source.matchAll(/\/\/ → (.*)/g)].map(([, line]) => line));
  },
);
