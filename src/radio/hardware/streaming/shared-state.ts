import { type RadioCounters, zeroCounters } from '../../radio.js';

/**
 * `starting` counts receive threads without samples yet, and `running` all threads. `transmitting` is 1 until
 * the transmit thread has ended. `stop` is set by `close` and by a failure. Until `stopsWaiting`, a receiver
 * outlasts its transmitter.
 */
const WORDS = ['stop', 'starting', 'transmitting', 'running', 'stopsWaiting'] as const;
type Word = (typeof WORDS)[number];

const COUNTERS = Object.keys(zeroCounters()) as (keyof RadioCounters)[];
export const MOST_ANTENNAS = 4;

/** What a radio's threads and its owner tell each other without waiting for an event loop. */
export class SharedState {
  /** The largest I or Q value received on each antenna since the owner last cleared it. */
  readonly peaks: Float32Array;
  private readonly counters: BigInt64Array;
  private readonly words: Int32Array;

  constructor(readonly memory: SharedArrayBuffer = new SharedArrayBuffer(256)) {
    this.counters = new BigInt64Array(memory, 0, COUNTERS.length);
    this.words = new Int32Array(memory, 128, WORDS.length);
    this.peaks = new Float32Array(memory, 192, MOST_ANTENNAS);
  }

  get(word: Word): number {
    return Atomics.load(this.words, WORDS.indexOf(word));
  }

  add(word: Word, change: number): void {
    Atomics.add(this.words, WORDS.indexOf(word), change);
  }

  get stopped(): boolean {
    return this.get('stop') > 0;
  }

  count(counter: keyof RadioCounters, amount: number = 1): void {
    Atomics.add(this.counters, COUNTERS.indexOf(counter), BigInt(Math.round(amount)));
  }

  totals(): RadioCounters {
    const totals = zeroCounters();
    COUNTERS.forEach((counter, index) => (totals[counter] = Number(Atomics.load(this.counters, index))));
    return totals;
  }
}
