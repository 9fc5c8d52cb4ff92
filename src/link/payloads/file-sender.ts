import { randomInt } from 'node:crypto';
import { accessSync, constants, createReadStream } from 'node:fs';
import type { Readable } from 'node:stream';
import { crc32 } from 'node:zlib';
import { quoted, TrislotError } from '../../base/errors.js';
import { fileError, withFile } from '../../files/file-errors.js';
import { fileBytes } from '../../recording/recording-info.js';
import { CHUNK_HEADER_BYTES, MOST_FILE_BYTES, packChunk } from './file-chunks.js';

const MOST_CHUNKS_PER_BATCH = 256;

/** At random, so that streams which start alike stay apart. The first chunk's CRC would say that no checksum follows. */
function newStreamId(firstData: Uint8Array): number {
  return (crc32(firstData) + randomInt(1, 2 ** 32)) % 2 ** 32;
}

/** Cuts a file, or standard input, into the payloads of its frames. */
export class FileSender {
  /** Frames that the whole transfer takes, once that is known. */
  frames?: number;
  private readonly length?: number;
  private readonly checksumFrames = new Set<number>();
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
      let [offset, crc] = [0, 0];
      const take = (isLast: boolean): Uint8Array => {
        const data = held.subarray(0, this.chunkBytes);
        // A stream that fits one chunk is a file like any other.
        transferId ??= isLast ? crc : newStreamId(data);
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
        crc = crc32(piece, crc);
        // The last chunk waits for the end of the input, since it carries the length.
        while (held.length > this.chunkBytes) {
          const count = Math.min(MOST_CHUNKS_PER_BATCH, Math.ceil(held.length / this.chunkBytes) - 1);
          yield Array.from({ length: count }, () => take(false));
        }
      }
      if (this.length !== undefined && (offset + held.length !== this.length || crc !== transferId))
        throw new TrislotError(`${quoted(this.path)} changed while it was being sent`);
      const needsChecksum = this.length === undefined && offset > 0;
      const ending = [take(true)];
      if (needsChecksum) {
        this.checksumFrames.add(frames++);
        const place = { offset, fileBytes: offset, data: held };
        ending.push(packChunk({ transferId: transferId as number, ...place, streamCrc: crc }));
      }
      yield ending;
    }
    this.frames = frames;
  }

  /** How much of the file a frame carried. */
  dataBytesOf({ index, payloadBytes }: { index: number; payloadBytes: number }): number {
    return this.checksumFrames.has(index) ? 0 : payloadBytes - CHUNK_HEADER_BYTES;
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
