import { randomInt } from 'node:crypto';
import { accessSync, constants, createReadStream, fstatSync, statSync } from 'node:fs';
import { Readable } from 'node:stream';
import { types } from 'node:util';
import { crc32 } from 'node:zlib';
import { quoted, TrislotError } from '../../base/errors.js';
import { fileError, withFile } from '../../files/file-errors.js';
import { fileBytes } from '../../recording/recording-info.js';
import { CHUNK_HEADER_BYTES, MOST_FILE_BYTES, packChunk } from './file-chunks.js';
import { PauseWatch } from './pauses.js';

/** A path or `-`, the bytes themselves, or a stream of them. */
export type ByteSource = string | Uint8Array | AsyncIterable<Uint8Array>;

const MOST_CHUNKS_PER_BATCH = 256;
const PIECE_BYTES = 2 ** 18;

/** At random, so that streams which start alike stay apart. The first chunk's CRC would say that no checksum follows. */
function newStreamId(firstData: Uint8Array): number {
  return (crc32(firstData) + randomInt(1, 2 ** 32)) % 2 ** 32;
}

/** Undefined for a stream. */
function lengthOf(source: ByteSource): number | undefined {
  if (typeof source !== 'string') return types.isUint8Array(source) ? source.length : undefined;
  const length = fileBytes(source);
  if (source !== '-') withFile('read', source, () => accessSync(source, constants.R_OK));
  if (length > MOST_FILE_BYTES && length < Infinity)
    throw new TrislotError(`${quoted(source)} is larger than the limit of 64 GiB`);
  return length === Infinity ? undefined : length;
}

function mayPause(source: ByteSource): boolean {
  if (typeof source !== 'string') return !types.isUint8Array(source);
  return !withFile('read', source, () => (source === '-' ? fstatSync(0) : statSync(source))).isFile();
}

/** A stream reads ahead, and a source may fill the same memory again as soon as it is asked for more. */
async function* copiesOf(source: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  for await (const piece of source) yield types.isUint8Array(piece) ? new Uint8Array(piece) : piece;
}

/** Cuts a file, a buffer or a stream into the payloads of its frames. */
export class FileSender {
  /** Frames that the whole transfer takes, once that is known. */
  frames?: number;
  /** The same of one pass, known before its last frame is given out. */
  framesPerPass?: number;
  /** Its bytes come when they will, and are sent without waiting for a frame to fill. */
  readonly isLive: boolean;
  private readonly length?: number;
  private readonly checksumFrames = new Set<number>();
  private stream?: Readable;

  constructor(
    private readonly source: ByteSource,
    private readonly chunkBytes: number,
    private readonly repeats: number,
  ) {
    const length = lengthOf(source);
    if (length === undefined && repeats > 1) throw new TrislotError('a pipe cannot be repeated; give a file');
    // Files under /proc claim to be empty, so those are read like a pipe.
    this.length = length === 0 ? undefined : length;
    this.isLive = mayPause(source);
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
      const pauses = new PauseWatch();
      const pieces = this.pieces();
      for (let next = pieces.next(); ;) {
        const step = await (this.isLive && held.length > 0 ? pauses.race(next) : next);
        if (step === 'pause') {
          yield [take(false)];
          pauses.reset();
          continue;
        }
        if (step.done) break;
        held = Buffer.concat([held, step.value]);
        crc = crc32(step.value, crc);
        // The last chunk waits for the end of the input, since it carries the length.
        while (held.length > this.chunkBytes) {
          const count = Math.min(MOST_CHUNKS_PER_BATCH, Math.ceil(held.length / this.chunkBytes) - 1);
          yield Array.from({ length: count }, () => take(false));
          pauses.reset();
        }
        next = pieces.next();
      }
      if (this.length !== undefined && (offset + held.length !== this.length || crc !== transferId))
        throw new TrislotError(
          `${typeof this.source === 'string' ? quoted(this.source) : 'the input'} changed while it was being sent`,
        );
      const needsChecksum = this.length === undefined && offset > 0;
      const ending = [take(true)];
      if (needsChecksum) {
        this.checksumFrames.add(frames++);
        const place = { offset, fileBytes: offset, data: held };
        ending.push(packChunk({ transferId: transferId as number, ...place, streamCrc: crc }));
      }
      this.framesPerPass ??= frames;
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

  private async *pieces(): AsyncGenerator<Uint8Array, void> {
    const { source } = this;
    if (types.isUint8Array(source)) {
      for (let from = 0; from < source.length; from += PIECE_BYTES)
        yield source.subarray(from, from + PIECE_BYTES);
      return;
    }
    if (typeof source !== 'string')
      this.stream = source instanceof Readable ? source : Readable.from(copiesOf(source));
    else if (source === '-') this.stream = process.stdin;
    else
      this.stream = createReadStream(source, {
        highWaterMark: PIECE_BYTES,
        end: this.length && this.length - 1,
      });
    try {
      for await (const piece of this.stream) {
        if (!types.isUint8Array(piece))
          throw new TrislotError('the input stream must give Buffers or Uint8Arrays');
        yield piece;
      }
    } catch (error) {
      throw typeof source === 'string' ? fileError(error, 'read', source) : error;
    }
  }
}
