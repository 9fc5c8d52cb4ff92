import { call, callSync, transfer, type TransferArguments, transferSync } from './addon.js';
import {
  type Direction,
  type FormatBuffers,
  SoapyError,
  statusName,
  type StreamEvent,
  StreamFlag,
  type StreamFormat,
  StreamStatus,
  type TransferResult,
} from './types.js';

/** Plain data that names a stream in any thread of this process. */
export interface StreamHandle<Format extends StreamFormat = StreamFormat> {
  id: number;
  direction: Direction;
  format: Format;
}

export interface CommandOptions {
  /** StreamFlag bits. */
  flags?: number;
  /** Adds HAS_TIME. */
  timeNs?: bigint;
}

export interface TransferOptions extends CommandOptions {
  /** The first sample of the buffers to use. */
  offset?: number;
  /** By default, the rest of the buffers. */
  count?: number;
  /** Default 100. */
  timeoutMs?: number;
}

export const BUFFER_TYPES = {
  CF64: Float64Array,
  CF32: Float32Array,
  CS16: Int16Array,
  CS8: Int8Array,
  CU8: Uint8Array,
} as const;

const DEFAULT_TIMEOUT_MS = 100;
// Closing and exiting wait for the driver call in progress, so a long wait is made of short ones.
const LONGEST_WAIT_MS = 1000;

function flagsOf({ flags = 0, timeNs }: CommandOptions): number {
  return timeNs === undefined ? flags : flags | StreamFlag.HAS_TIME;
}

function microseconds(timeoutMs: number): number {
  return Math.ceil(1000 * Math.min(timeoutMs, LONGEST_WAIT_MS));
}

/** Samples in one direction on one or more channels. Each call may move fewer samples than it was given. */
export class Stream<Format extends StreamFormat = 'CF32'> {
  private lastCall: Promise<unknown> = Promise.resolve();

  /** Comes from `Device.setupStream`, or in a worker from the `handle` of such a stream. */
  constructor(readonly handle: StreamHandle<Format>) {}

  getMtu(): number {
    return callSync('stream.getStreamMTU', this.handle.id);
  }

  /** `count` asks a receiver for that many samples only. */
  activate(options: CommandOptions & { count?: number } = {}): void {
    this.command('activate', options, options.count ?? 0);
  }

  deactivate(options: CommandOptions = {}): void {
    this.command('deactivate', options, 0);
  }

  read(buffers: readonly FormatBuffers[Format][], options: TransferOptions = {}): Promise<TransferResult> {
    return this.inTurn(options, (timeoutMs) => transfer(this.describe('rx', buffers, options, timeoutMs)));
  }

  write(buffers: readonly FormatBuffers[Format][], options: TransferOptions = {}): Promise<TransferResult> {
    return this.inTurn(options, (timeoutMs) => transfer(this.describe('tx', buffers, options, timeoutMs)));
  }

  /** The next event, such as an underflow or the end of a burst. */
  readStatus(options: { timeoutMs?: number } = {}): Promise<StreamEvent> {
    return this.inTurn(options, (timeoutMs) =>
      call('stream.readStatus', this.handle.id, microseconds(timeoutMs)),
    );
  }

  /** For workers: blocks the calling thread, waits a second at most, and copies nothing. */
  readSync(buffers: readonly FormatBuffers[Format][], options: TransferOptions = {}): TransferResult {
    return transferSync(this.describe('rx', buffers, options, options.timeoutMs ?? DEFAULT_TIMEOUT_MS));
  }

  writeSync(buffers: readonly FormatBuffers[Format][], options: TransferOptions = {}): TransferResult {
    return transferSync(this.describe('tx', buffers, options, options.timeoutMs ?? DEFAULT_TIMEOUT_MS));
  }

  readStatusSync({ timeoutMs = DEFAULT_TIMEOUT_MS }: { timeoutMs?: number } = {}): StreamEvent {
    return callSync('stream.readStatus', this.handle.id, microseconds(timeoutMs));
  }

  /** Deactivates and frees the stream once the driver call in progress returns. Safe twice. */
  close(): Promise<void> {
    return call('stream.close', this.handle.id);
  }

  closeSync(): void {
    callSync('stream.close', this.handle.id);
  }

  private command(name: string, options: CommandOptions, count: number): void {
    const status = callSync<number>(
      `stream.${name}`,
      this.handle.id,
      flagsOf(options),
      options.timeNs ?? 0n,
      count,
    );
    if (status !== 0) throw new SoapyError(`cannot ${name} the stream: ${statusName(status)}`);
  }

  private describe(
    direction: Direction,
    buffers: readonly FormatBuffers[Format][],
    options: TransferOptions,
    timeoutMs: number,
  ): TransferArguments {
    const { id, format } = this.handle;
    if (direction !== this.handle.direction) {
      throw new SoapyError(direction === 'rx' ? 'cannot read a TX stream' : 'cannot write an RX stream');
    }
    const type = BUFFER_TYPES[format];
    const given: unknown = buffers;
    if (!Array.isArray(given) || !given[0] || !given.every((buffer) => buffer instanceof type)) {
      throw new SoapyError(`a ${format} stream takes an array with one ${type.name} for each channel`);
    }
    const { offset = 0, count = (buffers[0].length >> 1) - offset } = options;
    return [id, buffers, offset, count, flagsOf(options), options.timeNs ?? 0n, microseconds(timeoutMs)];
  }

  /** Keeps calls in the order they were made, as the thread pool would not. */
  private inTurn<Result extends TransferResult>(
    { timeoutMs = DEFAULT_TIMEOUT_MS }: { timeoutMs?: number },
    attempt: (timeoutMs: number) => Promise<Result>,
  ): Promise<Result> {
    const turn = this.lastCall.then(async () => {
      for (let leftMs = timeoutMs; ; leftMs -= LONGEST_WAIT_MS) {
        const startMs = performance.now();
        const result = await attempt(leftMs);
        const waited = performance.now() - startMs > LONGEST_WAIT_MS / 2;
        if (result.status !== StreamStatus.TIMEOUT || leftMs <= LONGEST_WAIT_MS || !waited) return result;
      }
    });
    this.lastCall = turn.catch(() => undefined);
    return turn;
  }
}
