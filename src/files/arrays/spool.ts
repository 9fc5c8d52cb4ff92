import { randomBytes } from 'node:crypto';
import { closeSync, openSync, readSync, realpathSync, statSync, unlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { withFile } from '../file-errors.js';

const BUFFER_BYTES = 2 ** 16;

/** Bytes that wait on the disk of an output: all are written, then all are read. Errors name the output. */
export class Spool {
  private readonly descriptor: number;
  private readonly buffer = Buffer.alloc(BUFFER_BYTES);
  /** The part of the buffer that is yet to be written, or to be read. */
  private start = 0;
  private end = 0;
  private readPosition = 0;

  constructor(private readonly outputPath: string) {
    this.descriptor = withFile('write', outputPath, () => {
      const exists = statSync(outputPath, { throwIfNoEntry: false }) !== undefined;
      const folder = dirname(exists ? realpathSync(outputPath) : outputPath);
      const path = join(folder, `.${randomBytes(8).toString('hex')}.spool`);
      const descriptor = openSync(path, 'wx+', 0o600);
      // Without a name it goes with the process, however that ends.
      unlinkSync(path);
      return descriptor;
    });
  }

  write({ buffer, byteOffset, byteLength }: ArrayBufferView): void {
    const bytes = Buffer.from(buffer, byteOffset, byteLength);
    for (let done = 0; done < bytes.length;) {
      if (this.end === BUFFER_BYTES) this.flush();
      const copied = bytes.copy(this.buffer, this.end, done);
      this.end += copied;
      done += copied;
    }
  }

  /** Comes between the last write and the first read. */
  flush(): void {
    withFile('write', this.outputPath, () =>
      writeFileSync(this.descriptor, this.buffer.subarray(0, this.end)),
    );
    this.end = 0;
  }

  read(into: Uint8Array, offset: number, byteCount: number): void {
    for (let done = 0; done < byteCount;) {
      if (this.start === this.end) this.refill();
      const until = Math.min(this.end, this.start + byteCount - done);
      done += this.buffer.copy(into, offset + done, this.start, until);
      this.start = until;
    }
  }

  close(): void {
    closeSync(this.descriptor);
  }

  private refill(): void {
    this.start = 0;
    this.end = withFile('write', this.outputPath, () =>
      readSync(this.descriptor, this.buffer, 0, BUFFER_BYTES, this.readPosition),
    );
    if (this.end === 0) throw new Error('a spool ended early');
    this.readPosition += this.end;
  }
}
