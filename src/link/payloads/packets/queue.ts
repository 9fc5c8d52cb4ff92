import { randomInt } from 'node:crypto';
import { packPieces, type Piece, PIECE_HEADER_BYTES } from './framing.js';

export const MOST_QUEUED_BYTES = 2 ** 20;
/** Long enough for a video's key frame to drain, and short enough for TCP to feel the link's rate. */
export const MOST_WAIT_MS = 200;
/** What a datagram costs beyond its bytes, so that empty ones fill the queue too. */
const OVERHEAD_BYTES = 128;

export interface QueuedPacket {
  data: Uint8Array;
  /** By `monotonicMs`. Absent if its source waits for room, so that it is never too old. */
  arrivedMs?: number;
}

/** What the two ends of the queue share between their threads. */
export interface PacketQueueHandle {
  streamId: number;
  counters: BigInt64Array;
}

const [HELD_BYTES, SENT, EXPIRED, SENT_BYTES] = [0, 1, 2, 3];

const costOf = (data: Uint8Array): bigint => BigInt(data.length + OVERHEAD_BYTES);

/** The source's end of the queue. */
export class QueueEntrance {
  readonly handle: PacketQueueHandle = {
    streamId: randomInt(2 ** 32),
    counters: new BigInt64Array(new SharedArrayBuffer(32)),
  };

  /** Datagrams whose first byte has gone into a frame. */
  get sent(): number {
    return Number(Atomics.load(this.handle.counters, SENT));
  }

  /** Of the datagrams themselves, without their framing. */
  get sentBytes(): number {
    return Number(Atomics.load(this.handle.counters, SENT_BYTES));
  }

  get expired(): number {
    return Number(Atomics.load(this.handle.counters, EXPIRED));
  }

  /** Takes room for a datagram that is about to be posted, if there is any. */
  reserve(data: Uint8Array): boolean {
    const { counters } = this.handle;
    if (Atomics.load(counters, HELD_BYTES) + costOf(data) > MOST_QUEUED_BYTES) return false;
    Atomics.add(counters, HELD_BYTES, costOf(data));
    return true;
  }
}

/** The transmitter's end. A frame is packed only when it can be sent, so that nothing waits anywhere but here. */
export class PacketQueue {
  private readonly packets: QueuedPacket[] = [];
  /** Of the oldest datagram: its number, and how much of it has gone. */
  private number = 0;
  private offset = 0;

  /** Time before `startedMs` does not count as waiting, since a thread takes a while to start. */
  constructor(
    private readonly handle: PacketQueueHandle,
    private readonly startedMs: number,
  ) {}

  get isEmpty(): boolean {
    return this.packets.length === 0;
  }

  add(packet: QueuedPacket): void {
    this.packets.push(packet);
  }

  /** Drops the datagrams that have waited too long, but never one that has been begun. */
  expire(nowMs: number): void {
    const { packets } = this;
    for (const first = this.offset > 0 ? 1 : 0; first < packets.length;) {
      const { arrivedMs = Infinity } = packets[first];
      if (nowMs <= Math.max(arrivedMs, this.startedMs) + MOST_WAIT_MS) return;
      this.remove(first);
      Atomics.add(this.handle.counters, EXPIRED, 1n);
    }
  }

  /** A datagram of up to `payloadBytes` is never split, so that one lost frame costs as few as can be. */
  nextPayload(payloadBytes: number): Uint8Array | undefined {
    const firstNumber = this.number;
    const pieces: Piece[] = [];
    for (let room = payloadBytes; !this.isEmpty;) {
      const { offset } = this;
      const whole = this.packets[0].data;
      if (pieces.length > 0 && whole.length > room) break;
      const data = whole.subarray(offset, offset + room);
      pieces.push({ packetBytes: whole.length, offset, data });
      if (offset === 0) Atomics.add(this.handle.counters, SENT, 1n);
      Atomics.add(this.handle.counters, SENT_BYTES, BigInt(data.length));
      room -= data.length + PIECE_HEADER_BYTES;
      this.offset += data.length;
      if (this.offset < whole.length) break;
      this.remove(0);
      this.number++;
      this.offset = 0;
    }
    return pieces.length > 0
      ? packPieces({ streamId: this.handle.streamId, firstNumber, pieces })
      : undefined;
  }

  private remove(index: number): void {
    const [{ data }] = this.packets.splice(index, 1);
    Atomics.sub(this.handle.counters, HELD_BYTES, costOf(data));
  }
}
