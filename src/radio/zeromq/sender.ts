import { sampleCount, type Samples } from '../../dsp/samples.js';
import { monotonicMs, type SampleRing } from '../sample-ring.js';
import { ipcPathOf } from './device.js';
import { describeAbsence, MOST_QUEUED_MESSAGES, type Port } from './port.js';
import type { SharedState } from './shared-state.js';
import { LEAST_MESSAGE_SAMPLES, TransmitStream } from './transmit-stream.js';
import { packMessage, SAMPLE_BYTES } from './wire.js';
import type { WorkerSettings } from './zeromq-radio.js';

/** After a stall only this much is made up, so that the burst does not swamp the peer. */
const MOST_CATCH_UP_MS = 100;
const MESSAGE_MS = 2;
/** Silence for a new peer, whose own sockets may still be connecting. */
const LEAD_MS = 20;
/** Once this many more have been accepted, the last frame has left ZeroMQ's queue, which closing would drop. */
const TAIL_MESSAGES = 2 * MOST_QUEUED_MESSAGES;

/** Sends every sample on every antenna's port or on none, on the sample clock. It waits for a peer that is absent or slow. */
export class Sender {
  /** For each antenna. */
  sentSamples = 0;
  lastMarkSample = 0;
  /** Every port has its peer. */
  isHeard = false;
  /** Where the transmitter's last sample lies in the stream, once it has been taken. */
  endSample?: number;
  /** When a message last left, by `monotonicMs`. */
  movedMs = monotonicMs();
  private readonly stream: TransmitStream;
  /** The message that each port has yet to take. */
  private unsent: (Buffer | undefined)[] = [];
  /** Of the transmitter's: those that every port has taken. */
  private passedSamples = 0;
  private leadSamples = 0;
  private tailMessages = 0;
  private clockMs = 0;

  constructor(
    private readonly ports: Port[],
    private readonly ring: SampleRing,
    private readonly settings: WorkerSettings,
    private readonly state: SharedState,
    private readonly notify: (line: string) => void,
  ) {
    this.stream = new TransmitStream(ring, settings.channel);
  }

  /** No antenna is a message ahead of another. */
  get isEven(): boolean {
    return this.unsent.every((message) => !message);
  }

  /** Everything that the transmitter gave has left this process. */
  get hasDelivered(): boolean {
    if (this.endSample === undefined) return false;
    // A local socket that is closed takes what the kernel holds with it, which is twice the buffer asked for.
    const isLocal = ipcPathOf(this.ports[0].endpoint) !== undefined;
    const heldSamples = isLocal ? (2 * this.settings.bufferBytes) / SAMPLE_BYTES : 0;
    return this.tailMessages > TAIL_MESSAGES && this.sentSamples >= this.endSample + heldSamples;
  }

  /** The last frame has left, or the peer has. */
  get isFinished(): boolean {
    return this.isHeard ? this.hasDelivered && this.isEven : this.ring.drained;
  }

  /** The peer has left after all that it needed was sent, as a receiver does once its file is whole. */
  get isReleased(): boolean {
    const [releaseSample] = this.state.releaseSample;
    const hasLeft = this.ports.every((port) => port.peers === 0);
    return hasLeft && releaseSample > 0 && this.passedSamples >= releaseSample;
  }

  /** Why nothing moves. */
  get obstacle(): string {
    const { ports } = this;
    const remedy = `it must take all ${ports.length} antennas: give a Trislot peer --rx-antennas ${ports.length}, or this end a channel, such as --snr 30`;
    return (
      describeAbsence(ports, remedy) ?? `the peer at ${ports[0].endpoint} takes no samples; waiting for it`
    );
  }

  /** Sends what is due, and says whether anything left. With `onlyEvens` it begins no new message. */
  async step(onlyEvens: boolean): Promise<boolean> {
    await this.watchPeer();
    if (!this.isHeard) return false;
    if (this.isEven && !onlyEvens) this.prepare();
    let hasMoved = false;
    for (const [antenna, message] of this.unsent.entries()) {
      if (!message || !(await this.ports[antenna].trySend(message))) continue;
      this.unsent[antenna] = undefined;
      hasMoved = true;
    }
    if (hasMoved) this.movedMs = monotonicMs();
    if (hasMoved && this.isEven) this.passedSamples = this.stream.takenSamples;
    return hasMoved;
  }

  private async watchPeer(): Promise<void> {
    const { ports } = this;
    let isHeard = true;
    for (const port of ports) isHeard = (await port.isHeard()) && isHeard;
    const left = ports.filter((port) => port.wasLeft);
    if (left.length === ports.length) {
      // With several subscribers, the one that stays still needs its message.
      if (!isHeard) this.unsent = [];
      if (!this.ring.drained) this.notify(`the peer at ${ports[0].endpoint} has left`);
    } else if (left.length > 0 && isHeard && !this.isHeard) {
      this.warnOfSlip(`${left[0].endpoint} alone was connected anew`);
    }
    if (left.length === ports.length || (isHeard && !this.isHeard))
      for (const port of left) port.wasLeft = false;
    if (ports.length > 1 && this.sentSamples > 0 && ports.every((port) => port.peers > 1) && isHeard)
      this.notify('a further subscriber gets each antenna from another sample on; only Trislot aligns them');
    if (isHeard && !this.isHeard) {
      this.clockMs = monotonicMs();
      if (this.sentSamples === 0) this.leadSamples = (LEAD_MS * this.settings.sampleRateHz) / 1000;
    }
    this.isHeard = isHeard;
  }

  private warnOfSlip(cause: string): void {
    this.state.antennaSlips[0]++;
    this.notify(`${cause}, so a flowgraph now has the antennas shifted; restart it (Trislot aligns them)`);
  }

  private prepare(): void {
    const { sampleRateHz, run, device } = this.settings;
    const nowMs = monotonicMs();
    this.clockMs = Math.max(this.clockMs, nowMs - MOST_CATCH_UP_MS);
    const dueSamples = Math.floor(((nowMs - this.clockMs) * sampleRateHz) / 1000);
    const isInTail = this.endSample !== undefined && this.tailMessages <= TAIL_MESSAGES;
    const leastSamples = Math.max(LEAST_MESSAGE_SAMPLES, (MESSAGE_MS * sampleRateHz) / 1000);
    if (!isInTail && dueSamples < leastSamples) return;
    let samples: Samples | undefined;
    if (isInTail) {
      samples = this.stream.silence(LEAST_MESSAGE_SAMPLES);
      this.tailMessages++;
    } else if (this.sentSamples < this.leadSamples) samples = this.stream.silence(dueSamples);
    else samples = this.stream.next(dueSamples);
    if (!samples) {
      // It is the transmitter that holds things up, not the peer.
      this.movedMs = nowMs;
      return;
    }
    const sample = (this.lastMarkSample = this.sentSamples);
    this.unsent = samples.map((one, antenna) =>
      packMessage(one, device.sendsTags ? { run, antenna, sample } : undefined),
    );
    this.sentSamples += sampleCount(samples);
    this.clockMs += (1000 * sampleCount(samples)) / sampleRateHz;
    if (this.ring.drained) this.endSample ??= this.sentSamples;
  }
}
