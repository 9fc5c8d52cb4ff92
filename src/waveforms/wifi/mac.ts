import { appendCrc32, CRC32_BYTES, endsInCrc32 } from '../../fec/crc.js';
import { FRAME_CONTENTS, type FrameContent } from '../frame-report.js';
import { crc8 } from './headers.js';

const DELIMITER_BYTES = 4;
const DELIMITER_SIGNATURE = 0x4e;
const SHORTEST_MPDU_BYTES = 14;

/** Locally administered, so it is no manufacturer's; it also serves as the network's. */
const OWN_ADDRESS = [0x02, 0x54, 0x52, 0x49, 0x53, 0x4c];
/** A QoS data frame to everyone. */
const MAC_START = [0x88, 0, 0, 0, ...Array<number>(6).fill(0xff), ...OWN_ADDRESS, ...OWN_ADDRESS];
/** No acknowledgement; then LLC and SNAP with IEEE 802's first experimental EtherType, and our body's version. */
const MAC_END = [0x20, 0, 0xaa, 0xaa, 3, 0, 0, 0, 0x88, 0xb5, 1];
/** Between them the sequence control; after them content, sequence number (2 bytes) and the number of parts. */
const BODY_START = MAC_START.length + 2 + MAC_END.length + 4;
export const MPDU_OVERHEAD_BYTES = BODY_START + CRC32_BYTES;

export interface OwnPayload {
  content: FrameContent;
  sequence: number;
  payload: Uint8Array;
}

/** Broadcast frames that share the payload evenly. */
export function wrapPayload({ content, sequence, payload }: OwnPayload, parts: number): Uint8Array[] {
  return Array.from({ length: parts }, (_, part) => {
    const body = payload.subarray(
      Math.floor((part * payload.length) / parts),
      Math.floor(((part + 1) * payload.length) / parts),
    );
    const mpdu = new Uint8Array(MPDU_OVERHEAD_BYTES + body.length);
    const control = (sequence * parts + part) << 4;
    mpdu.set([
      ...MAC_START,
      control,
      control >> 8,
      ...MAC_END,
      FRAME_CONTENTS.indexOf(content),
      sequence,
      sequence >> 8,
      parts,
    ]);
    mpdu.set(body, BODY_START);
    appendCrc32(mpdu, BODY_START + body.length);
    return mpdu;
  });
}

function holdsAt(mpdu: Uint8Array, first: number, bytes: number[]): boolean {
  for (let i = 0; i < bytes.length; i++) if (mpdu[first + i] !== bytes[i]) return false;
  return true;
}

function isOwn(mpdu: Uint8Array): boolean {
  return (
    mpdu.length >= MPDU_OVERHEAD_BYTES &&
    holdsAt(mpdu, 0, MAC_START) &&
    holdsAt(mpdu, MAC_START.length + 2, MAC_END)
  );
}

/** Undefined unless these are all the parts that `wrapPayload` made. */
export function unwrapPayload(mpdus: Uint8Array[]): OwnPayload | undefined {
  if (mpdus.length === 0 || !mpdus.every(isOwn)) return undefined;
  const first = mpdus[0];
  const content = first[BODY_START - 4];
  const sequence = first[BODY_START - 3] + 256 * first[BODY_START - 2];
  const parts = first[BODY_START - 1];
  if (parts !== mpdus.length || content >= FRAME_CONTENTS.length) return undefined;
  const payload = new Uint8Array(mpdus.reduce((bytes, mpdu) => bytes + mpdu.length - MPDU_OVERHEAD_BYTES, 0));
  let filled = 0;
  for (const mpdu of mpdus) {
    payload.set(mpdu.subarray(BODY_START, -CRC32_BYTES), filled);
    filled += mpdu.length - MPDU_OVERHEAD_BYTES;
  }
  return { content: FRAME_CONTENTS[content], sequence, payload };
}

const padded = (bytes: number): number => 4 * Math.ceil(bytes / 4);

export function aggregate(mpdus: Uint8Array[]): Uint8Array {
  return Buffer.concat(
    mpdus.map((mpdu, index) => {
      const subframe = new Uint8Array(
        DELIMITER_BYTES + (index + 1 < mpdus.length ? padded(mpdu.length) : mpdu.length),
      );
      subframe.set([mpdu.length << 4, mpdu.length >> 4, 0, DELIMITER_SIGNATURE]);
      subframe[2] = crc8(subframe, 16);
      subframe.set(mpdu, DELIMITER_BYTES);
      return subframe;
    }),
  );
}

/** The MAC frames whose FCS holds, and whether that is all of them. After damage the next delimiter is searched for. */
export function splitPsdu(psdu: Uint8Array, aggregated: boolean): { mpdus: Uint8Array[]; intact: boolean } {
  const holds = (mpdu: Uint8Array): boolean => mpdu.length >= SHORTEST_MPDU_BYTES && endsInCrc32(mpdu);
  if (!aggregated) return holds(psdu) ? { mpdus: [psdu], intact: true } : { mpdus: [], intact: false };
  const mpdus: Uint8Array[] = [];
  let intact = true;
  for (let at = 0; at + DELIMITER_BYTES <= psdu.length; at += DELIMITER_BYTES) {
    const isDelimiter = psdu[at + 3] === DELIMITER_SIGNATURE && psdu[at + 2] === crc8(psdu.subarray(at), 16);
    const length = (psdu[at] >> 4) | (psdu[at + 1] << 4);
    const mpdu = psdu.subarray(at + DELIMITER_BYTES, at + DELIMITER_BYTES + length);
    if (isDelimiter && holds(mpdu)) {
      mpdus.push(mpdu);
      at += padded(length);
    } else if (!isDelimiter || length > 0) {
      intact = false;
    }
  }
  return { mpdus, intact: intact && mpdus.length > 0 };
}
