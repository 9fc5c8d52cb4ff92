import type { PacketFrame, Piece } from './framing.js';

/** Transmitters, or runs of one, that are told apart at a time. */
const MOST_STREAMS = 16;

interface Stream {
  /** Every datagram before this one has been delivered or counted as lost. */
  nextNumber: number;
  /** That datagram, once a piece of it has come. It is whole if its pieces add up to its length. */
  begun?: { bytes: Buffer; filled: number; end: number };
}

/** Puts datagrams back together. Each is delivered whole and in order, or counted as lost by its number. */
export class PacketAssembler {
  delivered = 0;
  lost = 0;
  /** The one heard longest ago comes first. */
  private readonly streams = new Map<number, Stream>();

  constructor(private readonly deliver: (packet: Buffer) => void) {}

  add({ streamId, firstNumber, pieces }: PacketFrame): void {
    const stream = this.streamOf(streamId);
    const { nextNumber, begun } = stream;
    // Frames never overtake each other, so a stream that goes back is a recording that is played again.
    if (firstNumber < nextNumber || (firstNumber === nextNumber && pieces[0].offset < (begun?.end ?? 0))) {
      this.abandonBegun(stream);
      stream.nextNumber = 0;
    }
    this.passTo(stream, firstNumber);
    for (const piece of pieces) this.addPiece(stream, piece);
  }

  /** Counts what will now never come. Only a transmitter of our own can say how many it sent after the last one heard. */
  finish(own?: { streamId: number; sent: number }): void {
    if (own) this.passTo(this.streamOf(own.streamId), own.sent);
    for (const stream of this.streams.values()) this.abandonBegun(stream);
  }

  private streamOf(id: number): Stream {
    const { streams } = this;
    const stream = streams.get(id) ?? { nextNumber: 0 };
    streams.delete(id);
    streams.set(id, stream);
    if (streams.size > MOST_STREAMS) {
      const [[oldestId, oldest]] = streams;
      this.abandonBegun(oldest);
      streams.delete(oldestId);
    }
    return stream;
  }

  private passTo(stream: Stream, number: number): void {
    if (number <= stream.nextNumber) return;
    this.lost += number - stream.nextNumber;
    stream.nextNumber = number;
    stream.begun = undefined;
  }

  private abandonBegun(stream: Stream): void {
    if (stream.begun) this.passTo(stream, stream.nextNumber + 1);
  }

  private addPiece(stream: Stream, { packetBytes, offset, data }: Piece): void {
    const begun = (stream.begun ??= { bytes: Buffer.alloc(packetBytes), filled: 0, end: 0 });
    if (begun.bytes.length === packetBytes) {
      begun.bytes.set(data, offset);
      begun.filled += data.length;
    }
    begun.end = offset + data.length;
    if (begun.end < packetBytes) return;
    if (begun.bytes.length !== packetBytes || begun.filled !== packetBytes) return this.abandonBegun(stream);
    stream.begun = undefined;
    stream.nextNumber++;
    this.delivered++;
    this.deliver(begun.bytes);
  }
}
