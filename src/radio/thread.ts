import { type MessagePort, parentPort, receiveMessageOnPort, Worker, workerData } from 'node:worker_threads';
import { TrislotError } from '../base/errors.js';
import { bundlePath } from '../base/package.js';

type Envelope<Message> = { message: Message } | { refusal: string };

/** A worker as its owner sees it. `done` rejects with the worker's error, a TrislotError staying one. */
export interface Thread<Command> {
  done: Promise<void>;
  send(command: Command): void;
  /** For a worker that will never end: rejects `done`, and lets the event loop end without it. */
  abandon(): void;
}

/** Starts `script`, a path under dist/ whose module calls `runThread`. */
export function startThread<Settings, Command = never, Message = never>(
  script: string,
  settings: Settings,
  onMessage?: (message: Message) => void,
  transferList: MessagePort[] = [],
): Thread<Command> {
  const worker = new Worker(bundlePath(script), {
    workerData: settings,
    transferList,
    // The owner's flags, such as --input-type, may be invalid for a worker.
    execArgv: [],
    resourceLimits: { maxYoungGenerationSizeMb: 8 },
  });
  let abandon!: () => void;
  const done = new Promise<void>((resolve, reject) => {
    abandon = () => {
      worker.unref();
      reject(new TrislotError('a thread is stuck'));
    };
    worker.on('message', (envelope: Envelope<Message>) => {
      if ('refusal' in envelope) reject(new TrislotError(envelope.refusal));
      else onMessage?.(envelope.message);
    });
    worker.on('error', reject);
    worker.on('exit', () => resolve());
  });
  return { done, abandon, send: (command) => worker.postMessage(command) };
}

/** The owner as a worker sees it. Commands are polled, because streaming loops never yield. */
export interface Owner<Command, Message> {
  nextCommand(): Command | undefined;
  post(message: Message, transfer?: ArrayBuffer[]): void;
}

export async function runThread<Settings, Command = never, Message = never>(
  body: (settings: Settings, owner: Owner<Command, Message>) => void | Promise<void>,
): Promise<void> {
  const port = parentPort;
  if (!port) throw new Error('this module runs only as a worker');
  try {
    await body(workerData as Settings, {
      nextCommand: () => receiveMessageOnPort(port)?.message as Command | undefined,
      post: (message, transfer) => port.postMessage({ message }, transfer),
    });
  } catch (error) {
    if (!(error instanceof TrislotError)) throw error;
    port.postMessage({ refusal: error.message });
  }
}

const sleeper = new Int32Array(new SharedArrayBuffer(4));

/** Blocks the calling thread; for workers only. */
export function sleepMs(durationMs: number): void {
  if (durationMs > 0) Atomics.wait(sleeper, 0, 0, durationMs);
}
