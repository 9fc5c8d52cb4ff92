import { PICTURE_HEIGHT, PICTURE_WIDTH } from '../page/protocol.js';

/** "TP", and the format's version. */
const TAG = [0x54, 0x50, 1];
/** The tag, the shrink factor, and the first pixel (3 bytes, low first). */
const HEADER_BYTES = TAG.length + 4;
export const BYTES_PER_PIXEL = 3;
export const PICTURE_BYTES = PICTURE_WIDTH * PICTURE_HEIGHT * BYTES_PER_PIXEL;
export const LEAST_PIECE_BYTES = 16;
const SHRINK_FACTORS = [1, 2, 4];

/** One frame's part of the picture. It says where it belongs, so any receiver can place it. */
export interface Piece {
  /** The picture's width and height are divided by this. */
  shrink: number;
  /** In the order of `placeOfPixel`. A piece that passes the picture's end goes on at its start. */
  firstPixel: number;
  rgb: Uint8Array;
}

export function pixelsOfPicture(shrink: number): number {
  return (PICTURE_WIDTH * PICTURE_HEIGHT) / shrink ** 2;
}

export function pixelsInPayload(payloadBytes: number): number {
  return Math.max(0, Math.floor((payloadBytes - HEADER_BYTES) / BYTES_PER_PIXEL));
}

/** `picture` is whole, and in the order of sending. */
export function packPiece(
  picture: Uint8Array,
  { shrink, firstPixel }: Omit<Piece, 'rgb'>,
  payloadBytes: number,
): Uint8Array {
  const payload = new Uint8Array(payloadBytes);
  payload.set([...TAG, shrink, firstPixel & 255, (firstPixel >> 8) & 255, firstPixel >> 16]);
  const end = HEADER_BYTES + BYTES_PER_PIXEL * pixelsInPayload(payloadBytes);
  for (let at = HEADER_BYTES, from = BYTES_PER_PIXEL * firstPixel; at < end; from = 0) {
    const run = picture.subarray(from, from + end - at);
    payload.set(run, at);
    at += run.length;
  }
  return payload;
}

/** Undefined for a payload that is no piece. */
export function unpackPiece(payload: Uint8Array): Piece | undefined {
  if (payload.length < LEAST_PIECE_BYTES || TAG.some((byte, at) => payload[at] !== byte)) return undefined;
  const [shrink, low, middle, high] = payload.subarray(TAG.length, HEADER_BYTES);
  const firstPixel = low + (middle << 8) + (high << 16);
  if (!SHRINK_FACTORS.includes(shrink) || firstPixel >= pixelsOfPicture(shrink)) return undefined;
  const end = HEADER_BYTES + BYTES_PER_PIXEL * pixelsInPayload(payload.length);
  return { shrink, firstPixel, rgb: payload.subarray(HEADER_BYTES, end) };
}
