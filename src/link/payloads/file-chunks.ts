import { TrislotError } from '../../base/errors.js';

/** A file's frames each start with: transfer id (4 bytes), offset (6), file length (6), all low byte first. */
export const CHUNK_HEADER_BYTES = 16;
export const MOST_FILE_BYTES = 2 ** 36;
/** A stream's length is known only in its last chunk. */
const UNKNOWN_LENGTH = 2 ** 48 - 1;

export interface FileChunk {
  transferId: number;
  offset: number;
  fileBytes?: number;
  data: Uint8Array;
}

export function packChunk({ transferId, offset, fileBytes, data }: FileChunk): Uint8Array {
  if (Math.max(offset + data.length, fileBytes ?? 0) > MOST_FILE_BYTES)
    throw new TrislotError('a file may be at most 64 GiB');
  const payload = Buffer.alloc(CHUNK_HEADER_BYTES + data.length);
  payload.writeUInt32LE(transferId, 0);
  payload.writeUIntLE(offset, 4, 6);
  payload.writeUIntLE(fileBytes ?? UNKNOWN_LENGTH, 10, 6);
  payload.set(data, CHUNK_HEADER_BYTES);
  return payload;
}

/** Undefined for a payload that no transmitter of ours would send. */
export function unpackChunk(payload: Uint8Array): FileChunk | undefined {
  if (payload.length < CHUNK_HEADER_BYTES) return undefined;
  const bytes = Buffer.from(payload.buffer, payload.byteOffset, payload.length);
  const [offset, length] = [bytes.readUIntLE(4, 6), bytes.readUIntLE(10, 6)];
  const fileBytes = length === UNKNOWN_LENGTH ? undefined : length;
  const data = payload.subarray(CHUNK_HEADER_BYTES);
  const limit = fileBytes ?? MOST_FILE_BYTES;
  return limit <= MOST_FILE_BYTES && offset + data.length <= limit
    ? { transferId: bytes.readUInt32LE(0), offset, fileBytes, data }
    : undefined;
}

/** Bytes `start` up to but not including `end`; an `end` of null means to a length that never arrived. */
export interface ByteRange {
  start: number;
  end: number | null;
}

/** With its last byte, as people count: `0-1499`. */
export function describeRange({ start, end }: ByteRange): string {
  return `${start}-${end === null ? 'end' : end - 1}`;
}

/** Which bytes of a file have arrived. */
export class ReceivedRanges {
  /** Rising, and never touching. */
  private readonly ranges: [start: number, end: number][] = [];

  get bytes(): number {
    return this.ranges.reduce((sum, [start, end]) => sum + end - start, 0);
  }

  add(start: number, end: number): void {
    if (end <= start) return;
    // Chunks nearly always come in order, so search from the end.
    let after = this.ranges.length;
    while (after > 0 && this.ranges[after - 1][0] > end) after--;
    let first = after;
    for (; first > 0 && this.ranges[first - 1][1] >= start; first--) {
      start = Math.min(start, this.ranges[first - 1][0]);
      end = Math.max(end, this.ranges[first - 1][1]);
    }
    this.ranges.splice(first, after - first, [start, end]);
  }

  missing(fileBytes: number | undefined): ByteRange[] {
    const holes: ByteRange[] = [];
    let position = 0;
    for (const [start, end] of this.ranges) {
      if (start > position) holes.push({ start: position, end: start });
      position = end;
    }
    if (fileBytes === undefined || position < fileBytes)
      holes.push({ start: position, end: fileBytes ?? null });
    return holes;
  }
}
