import { crc32 } from 'node:zlib';
// Node's zlib inflates a stream only asynchronously, and recordings are read in loops that never yield.
import { Inflate } from 'fflate';
import { TrislotError } from '../base/errors.js';
import { type Deflated, fileBytes, readBytesAt } from './recording-info.js';

/** Goes forward through the bytes of a file, or those that part of it inflates to. */
export interface ByteCursor {
  readonly position: number;
  /** Fewer only at the end. The buffer is the caller's, and aligned. */
  take(count: number): Buffer;
  skipTo(position: number): void;
  /** Goes to the end, checks the checksum if there is one, and returns how many bytes there were in all. */
  finish(): number;
}

class FileCursor implements ByteCursor {
  position = 0;
  private readonly length: number;

  constructor(private readonly path: string) {
    this.length = fileBytes(path);
  }

  take(count: number): Buffer {
    const bytes = readBytesAt(this.path, this.position, Math.min(count, this.length - this.position));
    this.position += bytes.length;
    return bytes;
  }

  skipTo(position: number): void {
    this.position = Math.min(Math.max(this.position, position), this.length);
  }

  finish(): number {
    return (this.position = this.length);
  }
}

/** RFC 1950, section 8. */
function adler32(bytes: Uint8Array, before: number): number {
  const [MODULUS, RUN_WITHOUT_OVERFLOW] = [65521, 2048];
  let [sum, sumOfSums] = [before & 0xffff, before >>> 16];
  for (let i = 0; i < bytes.length;) {
    for (const end = Math.min(bytes.length, i + RUN_WITHOUT_OVERFLOW); i < end; i++) {
      sum += bytes[i];
      sumOfSums += sum;
    }
    sum %= MODULUS;
    sumOfSums %= MODULUS;
  }
  return sumOfSums * 0x10000 + sum;
}

const CHECKSUMS = { adler32: { update: adler32, initial: 1 }, crc32: { update: crc32, initial: 0 } };
/** Deflate shrinks silence by up to 1032 times, so that is fed in small pieces. */
const PIECE_BYTES = { silence: 512, noise: 16384 };
const LEAST_SILENCE_RATIO = 32;
/** Twice the longest block that yields nothing until it is whole. Past that, the stream has ended. */
const MOST_BARREN_BYTES = 2 ** 17;
const DAMAGED = 'its compressed data is damaged';

class InflatingCursor implements ByteCursor {
  position = 0;
  private readonly inflater = new Inflate((bytes) => (this.held = bytes));
  private held: Uint8Array = new Uint8Array(0);
  private fedBytes = 0;
  private pieceBytes = PIECE_BYTES.silence;
  private checksum: number;

  constructor(
    private readonly path: string,
    private readonly deflated: Deflated,
  ) {
    this.checksum = CHECKSUMS[deflated.checksum.kind].initial;
  }

  take(count: number): Buffer {
    const bytes = Buffer.alloc(count);
    let filled = 0;
    while (filled < count && this.refill()) {
      const piece = this.advance(count - filled);
      bytes.set(piece, filled);
      filled += piece.length;
    }
    return bytes.subarray(0, filled);
  }

  skipTo(position: number): void {
    while (this.position < position && this.refill()) this.advance(position - this.position);
  }

  finish(): number {
    this.skipTo(Infinity);
    if (this.checksum !== this.deflated.checksum.value) throw new TrislotError(DAMAGED);
    return this.position;
  }

  private advance(most: number): Uint8Array {
    const piece = this.held.subarray(0, most);
    this.held = this.held.subarray(piece.length);
    this.position += piece.length;
    return piece;
  }

  /** False at the end. */
  private refill(): boolean {
    const { firstByte, bytes, checksum } = this.deflated;
    for (const fedBefore = this.fedBytes; this.held.length === 0;) {
      if (this.fedBytes >= bytes) return false;
      if (this.fedBytes - fedBefore > MOST_BARREN_BYTES) throw new TrislotError(DAMAGED);
      const count = Math.min(this.pieceBytes, bytes - this.fedBytes);
      const piece = readBytesAt(this.path, firstByte + this.fedBytes, count);
      this.fedBytes += count;
      try {
        this.inflater.push(piece, this.fedBytes === bytes);
      } catch {
        throw new TrislotError(DAMAGED);
      }
      this.pieceBytes =
        this.held.length > LEAST_SILENCE_RATIO * count ? PIECE_BYTES.silence : PIECE_BYTES.noise;
      if (this.held.length > 0) this.checksum = CHECKSUMS[checksum.kind].update(this.held, this.checksum);
    }
    return true;
  }
}

export function openCursor(path: string, deflated?: Deflated, position: number = 0): ByteCursor {
  const cursor = deflated ? new InflatingCursor(path, deflated) : new FileCursor(path);
  cursor.skipTo(position);
  return cursor;
}

export function takeExactly(cursor: ByteCursor, count: number): Buffer {
  const bytes = cursor.take(count);
  if (bytes.length < count) throw new TrislotError('it is cut off');
  return bytes;
}
