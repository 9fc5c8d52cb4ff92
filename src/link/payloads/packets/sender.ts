import { setTimeout as sleep } from 'node:timers/promises';
import { types } from 'node:util';
import { TrislotError } from '../../../base/errors.js';
import { monotonicMs } from '../../../radio/sample-ring.js';
import { MOST_PACKET_BYTES } from './framing.js';
import { type QueuedPacket, QueueEntrance } from './queue.js';
import { describeUdpAddress } from './udp-address.js';
import { UdpListener } from './udp-sockets.js';

export type Packets = Iterable<Uint8Array> | AsyncIterable<Uint8Array>;

/** Takes datagrams to the transmitter's queue. When that is full a socket's are dropped, and a caller's wait. */
export class PacketSender {
  readonly queue = new QueueEntrance();
  private post?: (packet: QueuedPacket) => void;
  private offered = 0;
  private refused = 0;
  private isClosed = false;
  private hasToldOfDrops = false;

  constructor(
    private readonly source: UdpListener | Packets,
    private readonly notify: (line: string) => void,
  ) {
    if (source instanceof UdpListener) source.socket.on('message', (data) => this.offer(data));
  }

  /** At the end, those that were still waiting too. */
  get dropped(): number {
    return this.isClosed ? this.offered - this.queue.sent : this.refused + this.queue.expired;
  }

  /** Resolves when the source ends, which a socket never does. */
  async run(post: (packet: QueuedPacket) => void): Promise<void> {
    const { source } = this;
    this.post = post;
    if (!(source instanceof UdpListener)) return this.pull(source);
    await new Promise((_, failed) => source.socket.on('error', failed));
  }

  /** For when the link's threads are up, so that a source started on this word finds it ready. */
  announce(): void {
    const { source } = this;
    if (!(source instanceof UdpListener)) return;
    const risk = source.isLoopback ? '' : '; whoever can reach that port keys the transmitter';
    this.notify(`taking datagrams on ${describeUdpAddress(source.address)}${risk}`);
  }

  /** Gives one notice, once any datagram has been dropped. */
  tellOfDrops(): void {
    if (this.hasToldOfDrops || this.dropped === 0) return;
    this.hasToldOfDrops = true;
    this.notify(
      this.isClosed
        ? `${this.dropped} datagram(s) were dropped unsent`
        : 'datagrams are being dropped unsent: they come faster than the link takes them',
    );
  }

  close(): void {
    if (!this.isClosed && this.source instanceof UdpListener) this.offered += this.source.close();
    this.isClosed = true;
  }

  private offer(data: Uint8Array): void {
    this.offered++;
    if (this.post && this.queue.reserve(data))
      this.post({ data: new Uint8Array(data), arrivedMs: monotonicMs() });
    else this.refused++;
    this.tellOfDrops();
  }

  private async pull(packets: Packets): Promise<void> {
    for await (const packet of packets) {
      if (this.isClosed) return;
      if (!types.isUint8Array(packet) || packet.length > MOST_PACKET_BYTES)
        throw new TrislotError(`a packet is a Uint8Array or a Buffer of at most ${MOST_PACKET_BYTES} bytes`);
      // A view would take all of its memory to the other thread.
      const data = new Uint8Array(packet);
      this.offered++;
      while (!this.queue.reserve(data)) {
        await sleep(2);
        if (this.isClosed) return;
      }
      this.post?.({ data });
    }
  }
}
