import { parity } from '../../fec/convolutional/encoder.js';
import { scramble, shiftRegisterBits } from '../../fec/scrambler.js';
import { type Field, SERVICE_BYTES, SIGNAL_FIELD } from './field.js';
import { HT_RATES, LEGACY_RATES, type PpduFormat } from './rates.js';
import { SYMBOL_SAMPLES } from './tones.js';

export interface PpduHeader {
  format: PpduFormat;
  psduBytes: number;
  /** Whether the transmitter allows the channel estimate to be smoothed. */
  smoothing: boolean;
}

export const SIGNAL_BITS = 18;
export const HT_SIGNAL_BITS = 42;

function readBits(bytes: Uint8Array, first: number, count: number): number {
  let value = 0;
  for (let bit = 0; bit < count; bit++)
    value |= ((bytes[(first + bit) >> 3] >> ((first + bit) & 7)) & 1) << bit;
  return value;
}

function writeBits(bytes: Uint8Array, first: number, value: number): void {
  for (let at = first; value > 0; at++, value >>= 1) bytes[at >> 3] |= (value & 1) << (at & 7);
}

/** x^8 + x^2 + x + 1 over the first `bits` bits, in the order in which it is sent. */
export function crc8(bytes: Uint8Array, bits: number): number {
  let crc = 0xff;
  for (let bit = 0; bit < bits; bit++) crc = (crc >> 1) ^ (-((crc ^ readBits(bytes, bit, 1)) & 1) & 0xe0);
  return crc ^ 0xff;
}

/** For an HT frame SIGNAL says 6 Mbit/s, and a length that keeps older stations quiet until it ends. */
export function packSignal({ format, end }: Field, psduBytes: number): Uint8Array {
  const bytes = new Uint8Array(3);
  writeBits(bytes, 0, LEGACY_RATES[format.ht ? 0 : format.rate].field);
  writeBits(bytes, 5, format.ht ? 3 * Math.ceil((end - SIGNAL_FIELD.end) / SYMBOL_SAMPLES) - 3 : psduBytes);
  writeBits(bytes, 17, parity(bytes[0] ^ bytes[1] ^ bytes[2]));
  return bytes;
}

export function readSignal(bytes: Uint8Array): PpduHeader | undefined {
  const rateField = readBits(bytes, 0, 4);
  const rate = LEGACY_RATES.findIndex(({ field }) => field === rateField);
  const psduBytes = readBits(bytes, 5, 12);
  if (rate < 0 || psduBytes === 0 || parity(bytes[0] ^ bytes[1] ^ bytes[2]) !== 0) return undefined;
  return {
    format: { ht: false, rate, shortGuard: false, stbc: false, aggregated: false },
    psduBytes,
    smoothing: true,
  };
}

export function packHtSignal(format: PpduFormat, psduBytes: number): Uint8Array {
  const bytes = new Uint8Array(6);
  writeBits(bytes, 0, format.rate);
  writeBits(bytes, 8, psduBytes);
  // Smoothing allowed, not sounding, and the reserved one.
  writeBits(bytes, 24, 0b111);
  writeBits(bytes, 27, Number(format.aggregated));
  writeBits(bytes, 28, Number(format.stbc));
  writeBits(bytes, 31, Number(format.shortGuard));
  writeBits(bytes, 34, crc8(bytes, 34));
  return bytes;
}

/** HT-SIG and VHT-SIG-A end with the same CRC. */
function hasSignalCrc(bytes: Uint8Array): boolean {
  return readBits(bytes, 34, 8) === crc8(bytes, 34);
}

/** The reserved bit before the CRC tells VHT-SIG-A from an HT-SIG that phase noise has turned. */
export function isVhtSignal(bytes: Uint8Array): boolean {
  return hasSignalCrc(bytes) && readBits(bytes, 33, 1) === 1;
}

/** Undefined if the CRC fails; a name if the format is one that is not decoded. */
export function readHtSignal(bytes: Uint8Array): PpduHeader | string | undefined {
  const bits = (first: number, count = 1): number => readBits(bytes, first, count);
  if (!hasSignalCrc(bytes)) return undefined;
  const rate = bits(0, 7);
  const psduBytes = bits(8, 16);
  if (bits(7)) return '40 MHz';
  if (rate >= HT_RATES.length || bits(28, 2) > 1) return 'more streams';
  if (bits(30)) return 'LDPC';
  if (psduBytes === 0 || bits(32, 2) > 0) return 'sounding';
  const format = {
    ht: true,
    rate,
    shortGuard: bits(31) === 1,
    stbc: bits(28) === 1,
    aggregated: bits(27) === 1,
  };
  return { format, psduBytes, smoothing: bits(24) === 1 };
}

/** SERVICE, the PSDU, the tail and the padding, scrambled but for the tail. */
export function scramblePsdu(field: Field, psdu: Uint8Array, scramblerState: number): Uint8Array {
  const bytes = new Uint8Array(field.byteCount);
  bytes.set(psdu, SERVICE_BYTES);
  scramble(bytes, bytes.length, scramblerState);
  bytes[SERVICE_BYTES + psdu.length] &= 0xc0;
  return bytes;
}

/** SERVICE starts with seven zeros, so its first scrambled bits name the scrambler's state. */
const STATE_BY_FIRST_BITS = new Uint8Array(128);
for (let state = 1; state < 128; state++) {
  STATE_BY_FIRST_BITS[shiftRegisterBits(7, 4, state, 7).reduce((word, bit, i) => word | (bit << i), 0)] =
    state;
}

export function descramblePsdu(
  bytes: Uint8Array,
  psduBytes: number,
): { psdu: Uint8Array; scramblerState: number } {
  const scramblerState = STATE_BY_FIRST_BITS[bytes[0] & 127];
  scramble(bytes, SERVICE_BYTES + psduBytes, scramblerState);
  return { psdu: bytes.subarray(SERVICE_BYTES, SERVICE_BYTES + psduBytes), scramblerState };
}
