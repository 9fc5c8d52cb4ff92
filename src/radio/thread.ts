import { type MessagePort, parentPort, receiveMessageOnPort, Worker, workerData } from 'node:worker_threads';
import { TrislotError } from '../base/errors.js';
import { asError } from '../base/failures.js';
import { bundlePath } from '../base/package.js';

type Envelope<Message> = { message: Message } | { refusal: string } | { fault: Error } | { finished: true };

/** A worker as its owner sees it. However it fails, `done` rejects with a TrislotError that names the cause, after its last message. */
export interface Thread<Command> {
  done: Promise<void>;
  send(command: Command): void;
  /** For a worker that will never end: rejects `done`, and lets the event loop end without it. */
  abandon(): void;
}

/** What was thrown in a thread, or stopped it, as one line. The original is its `cause`. */
export function threadFailure(name: string, cause: unknown): TrislotError {
  if (cause instanceof TrislotError) return cause;
  return new TrislotError(`the ${name} thread failed: ${asError(cause).message.split('\n')[0]}`, { cause });
}

/** Starts `script`, a path under dist/ whose module calls `runThread`. */
export function startThread<Settings, Command = never, Message = never>(
  script: string,
  settings: Settings,
  onMessage?: (message: Message) => void,
  transferList: MessagePort[] = [],
): Thread<Command> {
  const name = script.replace(/^.*\/|-worker.*$/g, '');
  let worker: Worker | undefined;
  let abandon = (): void => undefined;
  const done = new Promise<void>((resolve, reject) => {
    worker = new Worker(bundlePath(script), {
      workerData: settings,
      transferList,
      // The owner's flags, such as --input-type, may be invalid for a worker.
      execArgv: [],
      resourceLimits: { maxYoungGenerationSizeMb: 8 },
    });
    abandon = () => {
      worker?.unref();
      reject(new TrislotError(`the ${name} thread is stuck`));
    };
    let hasFinished = false;
    let failure: Error | undefined;
    worker.on('message', (envelope: Envelope<Message>) => {
      try {
        if ('message' in envelope) onMessage?.(envelope.message);
        else if ('finished' in envelope) hasFinished = true;
        else reject(failure ?? ('fault' in envelope ? envelope.fault : new TrislotError(envelope.refusal)));
      } catch (error) {
        failure ??= asError(error);
      }
    });
    // This event can overtake the last messages, which the exit cannot.
    worker.on('error', (error) => (failure ??= asError(error)));
    worker.on('exit', (status) => {
      if (hasFinished && !failure) resolve();
      else reject(failure ?? new Error(`it ended early, with status ${status}`));
    });
  }).catch((error: unknown) => {
    throw threadFailure(name, error);
  });
  return { done, abandon, send: (command) => worker?.postMessage(command) };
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
    port.postMessage({ finished: true });
  } catch (error) {
    // Not every error can be copied to another thread.
    const { message, stack } = asError(error);
    port.postMessage(
      error instanceof TrislotError
        ? { refusal: message }
        : { fault: Object.assign(new Error(message), { stack }) },
    );
  }
}

const sleeper = new Int32Array(new SharedArrayBuffer(4));

/** Blocks the calling thread; for workers only. */
export function sleepMs(durationMs: number): void {
  if (durationMs > 0) Atomics.wait(sleeper, 0, 0, durationMs);
}
