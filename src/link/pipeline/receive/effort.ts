// In real time, decoding passes give way before samples do: a frame given up early costs one frame, a full ring many.
import type { RadioInfo } from '../../../radio/radio.js';
import { WARM_UP_SECONDS } from '../../../radio/ring-feeder.js';

/** A queue that is this full has only met the scheduler's usual delays. */
const CALM_FILL = 0.25;
/** The rest of the queue is room for the work that cannot be cut. */
const URGENT_FILL = 0.75;

/** The share of its passes that the receiver may take. `fills` say how full each of its queues is, from 0 to 1. */
export function effortAt(...fills: number[]): number {
  const room = (URGENT_FILL - Math.max(...fills)) / (URGENT_FILL - CALM_FILL);
  return Math.min(1, Math.max(0, room));
}

/**
 * How many samples get full effort however late they are: all, unless they come on a clock. The emulator waits while the
 * receiver warms up, so the first half of that time is spared, and the second is left for draining the ring.
 */
export function unhurriedSamplesOf({ realTime, onAir, sampleRateHz }: RadioInfo): number {
  if (!realTime) return Infinity;
  return onAir ? 0 : (WARM_UP_SECONDS / 2) * sampleRateHz;
}
