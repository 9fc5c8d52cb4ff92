import type { FrameOutcome } from '../../pipeline/accounting/ledger.js';
import type { LinkPlan } from '../../plan.js';
import { PacketAssembler } from './assembler.js';
import { PACKET_FORMAT_VERSION, unpackPieces } from './framing.js';
import { PacketSender } from './sender.js';
import { UdpForwarder, UdpListener } from './udp-sockets.js';

/** Each pair is present if that end deals in datagrams. */
export interface PacketTotals {
  /** Went on the air; or did not, because the queue was full, they waited too long or the run ended. */
  packetsSent?: number;
  packetsDropped?: number;
  /** Of those sent: arrived whole and were handed on; or did not. */
  packetsDelivered?: number;
  packetsLost?: number;
}

/** Datagrams that the output lacks. Those that a station dropped were meant for its peer's. */
export function packetsMissing(
  { hearsPeer }: LinkPlan,
  { packetsLost = 0, packetsDropped = 0 }: PacketTotals,
): number {
  return packetsLost + (hearsPeer ? 0 : packetsDropped);
}

/**
 * The datagrams of one session, both ways. Open it before the radio, give `sender` to the session as
 * `transmit.packets`, `add` every frame with its payload, and `close` it when the session is done.
 */
export class PacketTraffic {
  /** Is also given each datagram that is delivered. */
  onPacket?: (packet: Buffer) => void;
  notify: (line: string) => void;
  sender?: PacketSender;
  private forwarder?: UdpForwarder;
  private readonly assembler = new PacketAssembler((packet) => {
    this.forwarder?.send(packet);
    this.onPacket?.(packet);
  });
  private readonly notes = new Set<string>();
  private wereHeard = false;
  private isClosed = false;

  private constructor(private readonly plan: LinkPlan) {
    this.notify = plan.notify;
  }

  /** Opens the sockets that the plan names, if any. */
  static async open(plan: LinkPlan): Promise<PacketTraffic> {
    const { transmit, receive } = plan;
    const traffic = new PacketTraffic(plan);
    const notify = (line: string): void => traffic.note(line);
    try {
      traffic.forwarder = receive?.packetsTo && (await UdpForwarder.open(receive.packetsTo, notify));
      const source = transmit?.packetsFrom ? await UdpListener.open(transmit.packetsFrom) : transmit?.packets;
      traffic.sender = source && new PacketSender(source, notify);
    } catch (error) {
      await traffic.close();
      throw error;
    }
    return traffic;
  }

  add({ report }: FrameOutcome): void {
    if (!report?.ok || !report.payload || !report.content) return;
    if (report.content !== 'packets') {
      if (this.plan.receive?.wantsPackets)
        this.note('frames came that carry no datagrams, and were left out; send with --in udp://:PORT');
      return;
    }
    const frame = unpackPieces(report.payload);
    if (!frame) {
      return this.note(
        report.payload[0] > PACKET_FORMAT_VERSION
          ? 'datagrams came in a newer format, and were left out; upgrade trislot'
          : 'a frame of datagrams is malformed, and was left out',
      );
    }
    if (!this.wereHeard && frame.firstNumber > 0 && !this.ownSender)
      this.note(`${frame.firstNumber} datagram(s) were sent before the first one heard, and count as lost`);
    this.wereHeard = true;
    this.assembler.add(frame);
  }

  totals(): PacketTotals {
    const { sender, assembler } = this;
    const failures = this.forwarder?.failures ?? 0;
    const receives = this.wereHeard || this.plan.receive?.wantsPackets || this.ownSender;
    return {
      ...(sender && { packetsSent: sender.queue.sent, packetsDropped: sender.dropped }),
      ...(receives && {
        packetsDelivered: assembler.delivered - failures,
        packetsLost: assembler.lost + failures,
      }),
    };
  }

  /** Frees the sockets, and gives the final counts. Safe twice. */
  async close(): Promise<PacketTotals> {
    if (this.isClosed) return this.totals();
    this.isClosed = true;
    this.sender?.close();
    const queue = this.ownSender?.queue;
    this.assembler.finish(queue && { streamId: queue.handle.streamId, sent: queue.sent });
    await this.forwarder?.close();
    return this.totals();
  }

  /** The sender, if it is what the receiver hears. */
  private get ownSender(): PacketSender | undefined {
    return this.plan.hearsPeer ? undefined : this.plan.receive && this.sender;
  }

  private note(line: string): void {
    if (!this.notes.has(line)) this.notify(line);
    this.notes.add(line);
  }
}
