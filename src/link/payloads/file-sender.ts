import { accessSync, constants, createReadStream } from 'node:fs';
import type { Readable } from 'node:stream';
import { crc32 } from 'node:zlib';
import { quoted, TrislotError } from '../../base/errors.js';
import { fileError, withFile } from '../../files/file-errors.js';
import { fileBytes } from '../../recording/recording-info.js';
import { MOST_FILE_BYTES, packChunk } from './file-chunks.js';

const MOST_CHUNKS_PER_BATCH = 256;

/** Cuts a file, or standard input, into the payloads of its frames. */
export class FileSender {
  /** Frames that the whole transfer takes, once that is known. */
  frames?: number;
  private readonly length?: number;
  private stream?: Readable;

  constructor(
    private readonly path: string,
    private readonly chunkBytes: number,
    private readonly repeats: number,
  ) {
    const length = fileBytes(path);
    if (path !== '-') withFile('read', path, () => accessSync(path, constants.R_OK));
    if (length > MOST_FILE_BYTES && length < Infinity)
      throw new TrislotError(`${quoted(path)} is larger than the limit of 64 GiB`);
    if (length === Infinity && repeats > 1) throw new TrislotError('a pipe cannot be repeated; give a file');
    // Files under /proc claim to be empty, so those are read like a pipe.
    this.length = length === Infinity || length === 0 ? undefined : length;
  }

  async *batches(): AsyncGenerator<Uint8Array[]> {
    // A file is named by its CRC, so that a repeat fills holes and another file never does.
    let transferId: number | undefined;
    if (this.length !== undefined)
      for await (const piece of this.pieces()) transferId = crc32(piece, transferId);
    let frames = 0;
    for (let pass = 0; pass < this.repeats; pass++) {
      let held: Buffer = Buffer.alloc(0);
      let offset = 0;
      const take = (isLast: boolean): Uint8Array => {
        const data = held.subarray(0, this.chunkBytes);
        transferId ??= crc32(data);
        const payload = packChunk({
          transferId,
          offset,
          fileBytes: isLast ? offset + data.length : this.length,
          data,
        });
        held = held.subarray(data.length);
        offset += data.length;
        frames++;
        return payload;
      };
      for await (const piece of this.pieces()) {
        held = Buffer.concat([held, piece]);
        // The last chunk waits for the end of the input, since it carries the length.
        while (held.length > this.chunkBytes) {
          const count = Math.min(MOST_CHUNKS_PER_BATCH, Math.ceil(held.length / this.chunkBytes) - 1);
          yield Array.from({ length: count }, () => take(false));
        }
      }
      if (this.length !== undefined && offset + held.length !== this.length)
        throw new TrislotError(`${quoted(this.path)} changed while it was being sent`);
      yield [take(true)];
    }
    this.frames = frames;
  }

  /** Lets go of an input that is still open. */
  close(): void {
    this.stream?.destroy();
  }

  private async *pieces(): AsyncGenerator<Buffer> {
    this.stream =
      this.path === '-'
        ? process.stdin
        : createReadStream(this.path, { highWaterMark: 2 ** 18, end: this.length && this.length - 1 });
    try {
      yield* this.stream;
    } catch (error) {
      throw fileError(error, 'read', this.path);
    }
  }
}
