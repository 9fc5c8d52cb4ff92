import { execFileSync } from 'node:child_process';
import { closeSync, constants, openSync, readFileSync, writeFileSync } from 'node:fs';
import { Readable } from 'node:stream';
import { crc32 } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, it, vi } from 'vitest';
import { link, receive } from '../../src/index.js';
import { packChunk } from '../../src/link/payloads/file-chunks.js';
import { FileReceiver } from '../../src/link/payloads/file-receiver.js';
import { FileSender } from '../../src/link/payloads/file-sender.js';
import { ReceivedRanges } from '../../src/link/payloads/received-ranges.js';
import { upTo } from '../support/air.js';
import { workspace } from './support.js';

async function chunksOf(path, chunkBytes = 4) {
  const chunks = [];
  for await (const batch of new FileSender(path, chunkBytes, 1).batches()) chunks.push(...batch);
  return chunks;
}

async function piped(text) {
  const spy = vi.spyOn(process, 'stdin', 'get').mockReturnValue(Readable.from([Buffer.from(text)]));
  return chunksOf('-').finally(() => spy.mockRestore());
}

/** A stream as the first release sent it. */
const pipedWithoutChecksum = (text) =>
  text.match(/.{1,4}/g).map((part, i, all) =>
    packChunk({
      transferId: crc32(all[0]),
      offset: 4 * i,
      fileBytes: i === all.length - 1 ? text.length : undefined,
      data: Buffer.from(part),
    }),
  );

function assemble(payloads, path) {
  const sink = new FileReceiver(path, () => undefined);
  for (const payload of payloads) sink.add({ report: { ok: true, content: 'file', payload } });
  const isAwaited = !sink.complete;
  return { ...sink.finish(), isAwaited };
}

const damaged = (chunk) => Buffer.from(chunk).fill('?', 16, 17);

it('received ranges know the missing bytes and the CRC, for chunks in any order', () => {
  const { sent } = workspace(100);
  fc.assert(
    fc.property(fc.array(fc.tuple(fc.nat(90), fc.nat(10)), { size: 'medium' }), (chunks) => {
      const ranges = new ReceivedRanges();
      for (const [start, count] of chunks) ranges.add(sent.subarray(start, start + count), start);
      const missing = ranges
        .missing(100)
        .flatMap(({ start, end }) => upTo(end - start).map((i) => start + i));
      expect(missing).toEqual(
        upTo(100).filter((byte) => !chunks.some(([start, count]) => byte >= start && byte < start + count)),
      );
      ranges.add(sent, 0);
      expect([ranges.bytes, ranges.crc]).toEqual([100, crc32(sent)]);
    }),
  );
});

describe('a file', () => {
  it('is complete only if its checksum matches, also when a repeat of another chunk size fills it', async () => {
    const { path, read, sent } = workspace(10);
    const [first, second, last] = await chunksOf(path('in'));
    const repeated = assemble([last, first, ...(await chunksOf(path('in'), 3))], path('out'));
    expect([repeated.complete, repeated.checksum, read('out')]).toEqual([true, 'matched', sent]);
    for (const output of [path('out'), undefined]) {
      const corrupt = assemble([first, last, damaged(second)], output);
      expect(corrupt).toMatchObject({ complete: false, checksum: 'failed', missing: [], isAwaited: false });
    }
  });

  it('is checked as a pipe got it', async () => {
    const { path } = workspace(10);
    const [first, second, last] = await chunksOf(path('in'));
    execFileSync('mkfifo', [path('pipe')]);
    const reader = openSync(path('pipe'), constants.O_RDONLY | constants.O_NONBLOCK);
    const verdicts = [
      [first, second, last],
      [first, damaged(second), last],
      [first, last, second],
    ].map((chunks) => assemble(chunks, path('pipe')));
    expect(readFileSync(reader)).toHaveLength(30);
    closeSync(reader);
    expect(verdicts.map(({ complete, checksum }) => [complete, checksum])).toEqual([
      [true, 'matched'],
      [false, 'failed'],
      [false, 'unchecked'],
    ]);
  });

  it('that changes as it is sent is refused', async () => {
    const { path } = workspace(10);
    const batches = new FileSender(path('in'), 100, 2).batches();
    await batches.next();
    writeFileSync(path('in'), '0123456789');
    await expect(batches.next()).rejects.toThrow('changed');
  });

  it('is complete in a link without an output, when a repeat fills its holes', async () => {
    const { path } = workspace(1000);
    const channel = { snrDb: 25, drops: [{ startSample: 1, count: 8000 }] };
    const result = await link({ inputPath: path('in'), payloadBytes: 100, repeats: 2, channel });
    expect(result.framesOk).toBeLessThan(20);
    expect(result).toMatchObject({ complete: true, checksum: 'matched' });
  });
});

describe('a stream', () => {
  it('is complete only once its checksum has come and matched', async () => {
    const [first, second, last, checksum] = await piped('same start');
    expect(assemble([first, second, last, checksum])).toMatchObject({ complete: true, checksum: 'matched' });
    expect(assemble([first, damaged(second), last, checksum])).toMatchObject({
      complete: false,
      checksum: 'failed',
    });
    expect(assemble([first, second, last])).toMatchObject({
      complete: false,
      checksum: 'unchecked',
      isAwaited: true,
    });
    expect(assemble(await piped(''))).toMatchObject({ complete: true, checksum: 'matched', fileBytes: 0 });
  });

  it.each([piped, pipedWithoutChecksum])('takes nothing from another that starts alike', async (send) => {
    const [one, other] = [await send('same start'), await send('sameXXXXrt')];
    const heard = assemble([...one.toSpliced(1, 1), ...other]);
    expect(heard).toMatchObject({ complete: false, missing: [{ start: 4, end: 8 }] });
  });

  it('of the first release is whole, and known to have no checksum', async () => {
    const inputPath = `${import.meta.dirname}/../release/v1/files/piped.cs16`;
    const result = await receive({ inputPath, sampleRateHz: 20e6, outputPath: workspace().path('out') });
    expect(result).toMatchObject({ complete: true, checksum: 'none' });
  });
});
