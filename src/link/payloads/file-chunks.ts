import { TrislotError } from '../../base/errors.js';
import { CRC32_BYTES } from '../../fec/crc.js';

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
  /** In the chunk that follows a stream's last, which has no data: the CRC-32 of the whole stream. */
  streamCrc?: number;
}

export function packChunk({ transferId, offset, fileBytes, data, streamCrc }: FileChunk): Uint8Array {
  if (Math.max(offset + data.length, fileBytes ?? 0) > MOST_FILE_BYTES)
    throw new TrislotError('a file may be at most 64 GiB');
  const payload = Buffer.alloc(CHUNK_HEADER_BYTES + (streamCrc === undefined ? data.length : CRC32_BYTES));
  payload.writeUInt32LE(transferId, 0);
  payload.writeUIntLE(offset, 4, 6);
  payload.writeUIntLE(fileBytes ?? UNKNOWN_LENGTH, 10, 6);
  if (streamCrc === undefined) payload.set(data, CHUNK_HEADER_BYTES);
  else payload.writeUInt32LE(streamCrc, CHUNK_HEADER_BYTES);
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
  if (limit > MOST_FILE_BYTES) return undefined;
  const chunk = { transferId: bytes.readUInt32LE(0), offset, fileBytes, data };
  if (offset === fileBytes && data.length === CRC32_BYTES)
    return { ...chunk, data: data.subarray(0, 0), streamCrc: bytes.readUInt32LE(CHUNK_HEADER_BYTES) };
  return offset + data.length <= limit ? chunk : undefined;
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
