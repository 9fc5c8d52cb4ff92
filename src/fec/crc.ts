import { crc32 } from 'node:zlib';

export const CRC32_BYTES = 4;

/** Writes the IEEE 802.3 CRC of the first `count` bytes after them, low byte first. */
export function appendCrc32(bytes: Uint8Array, count: number): void {
  const crc = crc32(bytes.subarray(0, count));
  for (let i = 0; i < CRC32_BYTES; i++) bytes[count + i] = crc >>> (8 * i);
}

/** Whether the bytes end in the CRC of the rest, which always leaves this remainder. */
export function endsInCrc32(bytes: Uint8Array): boolean {
  return bytes.length >= CRC32_BYTES && crc32(bytes) === 0x2144df1c;
}

/** CRC-16/X-25: x^16 + x^12 + x^5 + 1, low bit first, preset to ones and inverted. */
export function crc16(bytes: Uint8Array, count: number): number {
  let crc = 0xffff;
  for (let i = 0; i < count; i++) {
    crc ^= bytes[i];
    for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (-(crc & 1) & 0x8408);
  }
  return crc ^ 0xffff;
}
