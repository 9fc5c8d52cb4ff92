import { crc32 } from 'node:zlib';
import type { FileChunk } from './file-chunks.js';
import type { ReceivedRanges } from './received-ranges.js';

/** `unchecked`: bytes are missing, or the checksum is. `none`: the sender gave none. */
export type ChecksumVerdict = 'matched' | 'failed' | 'unchecked' | 'none';

/** Decides which chunks belong to one file or stream, and what its checksum says. docs/frame-format.md gives the rules. */
export class Transfer {
  fileBytes?: number;
  private isStream = false;
  /** Of a stream: unknown until its first chunk or its checksum has come. */
  private givesChecksum?: boolean;
  private streamCrc?: number;
  private isClosed = false;

  constructor(
    private readonly id: number,
    private readonly ranges: ReceivedRanges,
  ) {}

  get checksum(): ChecksumVerdict {
    if (this.isStream && this.givesChecksum === false) return 'none';
    const expected = this.isStream ? this.streamCrc : this.id;
    if (expected === undefined || this.ranges.bytes !== this.fileBytes) return 'unchecked';
    return this.ranges.crc === expected ? 'matched' : 'failed';
  }

  /** Learns from a chunk of this transfer, and returns false for any other. */
  admits({ transferId, offset, fileBytes, data, streamCrc }: FileChunk): boolean {
    if (transferId !== this.id || this.isClosed) return false;
    const isStream = this.isStream || fileBytes === undefined || streamCrc !== undefined;
    // Streams without a checksum share an id if they start alike, so one that goes back is another.
    this.isClosed = isStream && !this.givesChecksum && offset < this.ranges.end;
    const length = this.fileBytes ?? fileBytes ?? Infinity;
    const fits =
      (fileBytes ?? length) === length && Math.max(this.ranges.end, offset + data.length) <= length;
    if (this.isClosed || !fits) return false;
    this.isStream = isStream;
    this.fileBytes ??= fileBytes;
    this.streamCrc ??= streamCrc;
    if (streamCrc !== undefined) this.givesChecksum = true;
    else if (isStream && offset === 0) this.givesChecksum ??= crc32(data) !== transferId;
    return true;
  }
}
