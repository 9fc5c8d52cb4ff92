import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { receive, transmit } from '../../src/index.js';
import { scratchFolder } from '../support/cli.js';

it('keeps a file rather than the test frames before it', async () => {
  const folder = scratchFolder();
  const [file, test, sent, both, copy] = ['file', 'a.cf32', 'b.cf32', 'c.cf32', 'copy'].map((name) =>
    join(folder, name),
  );
  writeFileSync(file, 'the file');
  await transmit({ frames: 2, code: 'siso', outputPath: test });
  await transmit({ inputPath: file, code: 'siso', outputPath: sent });
  writeFileSync(both, Buffer.concat([readFileSync(test), readFileSync(sent)]));
  expect(await receive({ inputPath: both, outputPath: copy })).toMatchObject({
    complete: true,
    checksum: 'matched',
  });
  expect(readFileSync(copy, 'utf8')).toBe('the file');
});
