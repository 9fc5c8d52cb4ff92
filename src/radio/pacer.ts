import { monotonicMs } from './sample-ring.js';
import { sleepMs } from './thread.js';

/** After a stall only this much is made up, so that the burst does not swamp the receiver. */
const MOST_CATCH_UP_MS = 30;

/** Holds a worker to a sample clock. A host that cannot keep up just runs slow. */
export class Pacer {
  private dueMs?: number;

  constructor(private readonly sampleRateHz: number) {}

  /** Returns once `samples` more would have been converted. */
  wait(samples: number): void {
    const nowMs = monotonicMs();
    this.dueMs =
      Math.max(this.dueMs ?? nowMs, nowMs - MOST_CATCH_UP_MS) + (1000 * samples) / this.sampleRateHz;
    sleepMs(this.dueMs - nowMs);
  }
}
