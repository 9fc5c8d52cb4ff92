import { monotonicMs } from '../../sample-ring.js';
import { StreamStatus } from '../../soapysdr/index.js';
import type { WatchedStream } from './stream-thread.js';

type Trouble = 'underflows' | 'lateBursts';

const POLL_INTERVAL_MS = 20;
const MOST_EVENTS_IN_A_POLL = 256;

/**
 * Counts what the driver says of a transmit stream. Nothing else depends on it, because drivers report
 * falsely, once for each channel and packet, or not at all.
 */
export class TransmitStatus {
  private supported = true;
  private polledMs = 0;
  private hasSent = false;
  private readonly countedMs = { underflows: -Infinity, lateBursts: -Infinity };

  constructor(private readonly watched: WatchedStream) {}

  /** Before the first burst nothing can have been late, and between bursts an empty queue is no fault. */
  beginBurst(): void {
    this.read((trouble) => this.hasSent && trouble === 'lateBursts');
    this.hasSent = true;
  }

  poll(now: boolean = false): void {
    if (now || monotonicMs() > this.polledMs + POLL_INTERVAL_MS) this.read(() => true);
  }

  /** Reports that follow each other closely are one mishap. */
  count(trouble: Trouble): void {
    if (monotonicMs() < this.countedMs[trouble] + 2.5 * POLL_INTERVAL_MS) return;
    this.countedMs[trouble] = monotonicMs();
    this.watched.state.count(trouble);
  }

  private read(matters: (trouble: Trouble) => boolean): void {
    this.polledMs = monotonicMs();
    for (let events = 0; this.supported && events < MOST_EVENTS_IN_A_POLL; events++) {
      const { status } = this.watched.stream.readStatusSync({ timeoutMs: 0 });
      if (status === StreamStatus.TIMEOUT) return;
      if (status === StreamStatus.NOT_SUPPORTED) this.supported = false;
      if (status === StreamStatus.UNDERFLOW && matters('underflows')) this.count('underflows');
      if (status === StreamStatus.TIME_ERROR && matters('lateBursts')) this.count('lateBursts');
    }
  }
}
