import { once } from 'node:events';
import { PassThrough, Readable, Writable } from 'node:stream';
import { describe, expect, it } from 'vitest';
import { link } from '../../src/index.js';
import { workspace } from './support.js';

it('a buffer goes as a file, so that a repeat fills the holes in the buffer that comes back', async () => {
  const { sent } = workspace(1000);
  const channel = { snrDb: 25, drops: [{ startSample: 1, count: 8000 }] };
  const result = await link({ input: sent, output: 'buffer', payloadBytes: 100, repeats: 2, channel });
  expect(result.framesOk).toBeLessThan(20);
  expect(result).toMatchObject({ complete: true, checksum: 'matched', output: sent });
});

describe('a stream', () => {
  const tone = { snrDb: 30, interferers: [{ kind: 'tone', frequencyHz: 2e6, levelDb: 10 }] };

  it.each([{}, { channel: tone }])(
    'delivers each line before the next is written, with %j',
    async (options) => {
      const [input, output] = [new PassThrough(), new PassThrough()];
      const running = link({ ...options, input, output });
      for (const line of ['one\n', 'two\n', 'x'.repeat(1500)]) {
        input.write(line);
        expect(String(await once(output, 'data'))).toBe(line);
      }
      input.end();
      expect(await running).toMatchObject({ complete: true, checksum: 'matched', fileBytes: 1508 });
      expect(output.writableFinished).toBe(true);
    },
  );

  it('that fails, or gives text, ends the run with the cause', async () => {
    const output = new Writable({ write: (_chunk, _encoding, done) => done(new Error('no room')) });
    expect(await link({ input: Buffer.alloc(10), output })).toMatchObject({
      complete: false,
      error: 'cannot write the output stream: no room',
    });
    await expect(link({ input: Readable.from(['text']) })).rejects.toThrow('must give Buffers');
  });
});
