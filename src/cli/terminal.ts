import { hurryDrivers } from '../radio/soapysdr/addon.js';

export function printJson(result: object): void {
  process.stdout.write(`${JSON.stringify(result, null, 2)}\n`);
}

export function printNotice(line: string): void {
  process.stderr.write(`trislot: ${line}\n`);
}

/** Shows a changing line on standard error, if that is a terminal, until the returned function is called. */
export function showProgress(describe: () => string): () => void {
  if (!process.stderr.isTTY) return () => undefined;
  const clearLine = '\r\x1b[K';
  const timer = setInterval(() => {
    process.stderr.write(clearLine + describe().slice(0, (process.stderr.columns || 80) - 1));
  }, 200).unref();
  return () => {
    clearInterval(timer);
    process.stderr.write(clearLine);
  };
}

// SIGBREAK is Ctrl+Break on Windows, where SIGHUP is the closing of the console.
const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGBREAK'] as const;

/** Runs work that winds down by itself when its signal aborts, which any of the stop signals causes. */
export async function untilInterrupted<Result>(
  work: (signal: AbortSignal) => Promise<Result>,
): Promise<Result> {
  const controller = new AbortController();
  const interrupt = (): void => {
    hurryDrivers();
    controller.abort();
  };
  for (const name of STOP_SIGNALS) process.on(name, interrupt);
  try {
    return await work(controller.signal);
  } finally {
    for (const name of STOP_SIGNALS) process.off(name, interrupt);
  }
}
