import type { Writable } from 'node:stream';
import { finished } from 'node:stream/promises';
import { TrislotError } from '../../base/errors.js';

const MOST_BUFFER_BYTES = 2 ** 30;

/** Where a received file's bytes go: an `OutputFile`, or one of the library's below. */
export interface ByteOutput {
  /** Of a file. */
  readonly path?: string;
  readonly length: number;
  /** Otherwise it is written only at its end. */
  readonly seekable: boolean;
  readonly failed?: boolean;
  writeAt(data: Uint8Array, position: number): void;
  resize?(length: number): void;
  publish?(): void;
  commit?(): void;
  discard?(): void;
}

export class BufferOutput implements ByteOutput {
  readonly seekable = true;
  length = 0;
  private memory = Buffer.alloc(0);

  get bytes(): Buffer {
    return this.memory.subarray(0, this.length);
  }

  writeAt(data: Uint8Array, position: number): void {
    this.resize(Math.max(this.length, position + data.length));
    this.memory.set(data, position);
  }

  resize(length: number): void {
    if (length > MOST_BUFFER_BYTES)
      throw new TrislotError('a buffer takes at most 1 GiB; receive into a stream or a file');
    if (length > this.memory.length) {
      const larger = Buffer.alloc(Math.min(MOST_BUFFER_BYTES, Math.max(length, 2 * this.memory.length)));
      larger.set(this.bytes);
      this.memory = larger;
    }
    if (length < this.length) this.memory.fill(0, length, this.length);
    this.length = length;
  }
}

export class StreamOutput implements ByteOutput {
  readonly seekable = false;
  length = 0;
  /** Rejects as soon as the stream fails or is closed early. */
  readonly done: Promise<void>;
  private draining?: Promise<void>;

  constructor(private readonly stream: Writable) {
    this.done = finished(stream, { readable: false }).catch((error: Error) => {
      throw new TrislotError(`cannot write the output stream: ${error.message}`, { cause: error });
    });
    this.done.catch(() => undefined);
  }

  /** Present while the stream wants no more. */
  get drained(): Promise<void> | undefined {
    if (!this.stream.writableNeedDrain) return undefined;
    return (this.draining ??= new Promise((resolve) => {
      this.stream.once('drain', () => {
        this.draining = undefined;
        resolve();
      });
    }));
  }

  writeAt(data: Uint8Array): void {
    this.stream.write(Buffer.from(data));
    this.length += data.length;
  }

  /** Waits until the stream has taken everything, or the signal aborts. Standard output stays open. */
  async end(signal?: AbortSignal): Promise<void> {
    if (this.stream === process.stdout || this.stream === process.stderr) return;
    this.stream.end();
    let giveUp = (): void => undefined;
    const aborted = new Promise<void>((resolve) => (giveUp = resolve));
    if (signal?.aborted) giveUp();
    signal?.addEventListener('abort', giveUp);
    await Promise.race([this.done, aborted]).finally(() => signal?.removeEventListener('abort', giveUp));
  }
}
