// Datagrams in a frame's payload, as docs/frame-format.md specifies.

export const PACKET_FORMAT_VERSION = 1;
export const MOST_PACKET_BYTES = 65535;
/** Version (1 byte), stream id (4), the first piece's datagram number (6) and offset (2), all low byte first. */
const HEADER_BYTES = 13;
/** Before each piece: the length of its whole datagram. */
export const PIECE_HEADER_BYTES = 2;

/** All or part of one datagram. */
export interface Piece {
  packetBytes: number;
  offset: number;
  data: Uint8Array;
}

export interface PacketFrame {
  streamId: number;
  /** Of the first piece's datagram; each further piece begins the next. */
  firstNumber: number;
  pieces: Piece[];
}

export function packPieces({ streamId, firstNumber, pieces }: PacketFrame): Uint8Array {
  const payload = Buffer.alloc(
    pieces.reduce((bytes, { data }) => bytes + PIECE_HEADER_BYTES + data.length, HEADER_BYTES),
  );
  payload.writeUInt8(PACKET_FORMAT_VERSION, 0);
  payload.writeUInt32LE(streamId, 1);
  payload.writeUIntLE(firstNumber, 5, 6);
  let at = payload.writeUInt16LE(pieces[0].offset, 11);
  for (const { packetBytes, data } of pieces) {
    at = payload.writeUInt16LE(packetBytes, at);
    payload.set(data, at);
    at += data.length;
  }
  return payload;
}

/** Undefined for another version, and for a payload that no transmitter of ours would send. */
export function unpackPieces(payload: Uint8Array): PacketFrame | undefined {
  if (payload.length <= HEADER_BYTES || payload[0] !== PACKET_FORMAT_VERSION) return undefined;
  const bytes = Buffer.from(payload.buffer, payload.byteOffset, payload.length);
  const pieces: Piece[] = [];
  for (let at = HEADER_BYTES, offset = bytes.readUInt16LE(11); at < bytes.length; offset = 0) {
    if (at + PIECE_HEADER_BYTES > bytes.length) return undefined;
    const packetBytes = bytes.readUInt16LE(at);
    at += PIECE_HEADER_BYTES;
    if (offset > 0 && offset >= packetBytes) return undefined;
    const data = bytes.subarray(at, at + packetBytes - offset);
    pieces.push({ packetBytes, offset, data });
    at += data.length;
  }
  return { streamId: bytes.readUInt32LE(1), firstNumber: bytes.readUIntLE(5, 6), pieces };
}
