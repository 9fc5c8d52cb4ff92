import { setTimeout as sleep } from 'node:timers/promises';
import { type LogLevel, onLog } from '../soapysdr/index.js';

/** UHD passes its messages on from a thread of its own, a moment after the call that caused them has returned. */
const LOG_DELAY_MS = 50;
const TROUBLE_LEVELS: LogLevel[] = ['fatal', 'critical', 'error', 'warning'];

/** On one line, without the place in the driver's source. */
function tidy(message: string): string {
  return message
    .replace(/^\[\w+\.\w+:\d+\] /, '')
    .trim()
    .replace(/\s+/g, ' ');
}

/** UHD would print each message itself, as well as passing it to SoapySDR. It reads this variable as it loads. */
export function quietenUhd(): void {
  process.env.UHD_LOG_CONSOLE_LEVEL ??= 'fatal';
}

/** What the drivers say while radios are open, taken off standard error. Their troubles are passed on as notices. */
export class DriverLog {
  private heard?: { message: string; isTrouble: boolean }[];
  private readonly stopListening: () => void;

  constructor(private readonly notify: (line: string) => void) {
    quietenUhd();
    this.stopListening = this.listen();
  }

  /** Runs the work with a view of all that is logged meanwhile. If it throws, its error stands in for the notices. */
  async during<Result>(work: (messages: () => Promise<string[]>) => Promise<Result>): Promise<Result> {
    const heard: NonNullable<DriverLog['heard']> = (this.heard = []);
    try {
      const result = await work(async () => {
        await sleep(LOG_DELAY_MS);
        this.collect();
        return heard.map(({ message }) => message);
      });
      for (const { message, isTrouble } of heard) if (isTrouble) this.notify(`driver: ${message}`);
      return result;
    } finally {
      this.heard = undefined;
    }
  }

  close(): void {
    this.stopListening();
  }

  private listen(): () => void {
    return onLog((level, text) => {
      const entry = { message: tidy(text), isTrouble: TROUBLE_LEVELS.includes(level) };
      if (this.heard) this.heard.push(entry);
      else if (entry.isTrouble) this.notify(`driver: ${entry.message}`);
    });
  }

  /** Adding a listener delivers what is waiting. */
  private collect(): void {
    onLog(() => undefined)();
  }
}
