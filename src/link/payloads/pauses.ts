import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';

/** The longest that a pipe's bytes wait for more to fill their frame. */
const MOST_WAIT_MS = 4;

/** Tells a reader when to stop waiting for more and send what it holds. */
export class PauseWatch {
  private pause?: Promise<'pause'>;

  /** What `next` gives, or `pause` if that is not there soon after the first call since `reset`. */
  race<Next>(next: Promise<Next>): Promise<Next | 'pause'> {
    // Timers run before input is read, so a busy process must look once more.
    this.pause ??= sleep(MOST_WAIT_MS).then(() => nextTurn('pause' as const));
    return Promise.race([next, this.pause]);
  }

  reset(): void {
    this.pause = undefined;
  }
}
