import { FEC_RATES, type FecRate } from '../../fec/catalogue.js';
import { encodeConvolutional, TAIL_BITS } from '../../fec/convolutional/encoder.js';
import { decodeViterbi } from '../../fec/convolutional/viterbi.js';
import { crc16 } from '../../fec/crc.js';
import { type Modulation, MODULATIONS } from '../../stbc/constellation.js';
import { FRAME_CONTENTS, type FrameContent } from '../frame-report.js';

/** Version 1 has no precoder, and only so many FEC rates. What it can say is sent in it. */
const FEC_RATES_OF_VERSION_1 = 5;
/** 16 KiB, and room for the header of a file's chunk. */
export const MOST_FRAME_BYTES = 16384 + 16;

export interface FrameHeader {
  content: FrameContent;
  codeId: number;
  modulation: Modulation;
  fec: FecRate;
  precoder: boolean;
  payloadBytes: number;
  sequence: number;
}

/** Widths of version, precoder, content, code, constellation with FEC rate, length and sequence number. */
const FIELD_BITS = [2, 1, 2, 14, 6, 15, 16];
const FIELD_STARTS = FIELD_BITS.map((_, field) => FIELD_BITS.slice(0, field).reduce((a, b) => a + b, 0));
/** By version: the shared field is the constellation, plus the FEC rate times this. */
const FEC_STEP = [NaN, 8, MODULATIONS.length];
const FIELD_BYTES = 7;
const HEADER_STEPS = 8 * (FIELD_BYTES + 2) + TAIL_BITS;
export const HEADER_CODED_BITS = 2 * HEADER_STEPS;

const bytes = new Uint8Array(FIELD_BYTES + 3);
const coded = new Uint8Array(16 * bytes.length);

/** The header's coded bits; valid until the next call. */
export function encodeHeader(header: FrameHeader): Uint8Array {
  const fec = FEC_RATES.indexOf(header.fec);
  const version = header.precoder || fec >= FEC_RATES_OF_VERSION_1 ? 2 : 1;
  const fields = [
    version,
    Number(header.precoder),
    FRAME_CONTENTS.indexOf(header.content),
    header.codeId,
    MODULATIONS.indexOf(header.modulation) + FEC_STEP[version] * fec,
    header.payloadBytes,
    header.sequence,
  ];
  bytes.fill(0);
  for (let field = 0, at = 0; field < fields.length; field++) {
    for (let bit = 0; bit < FIELD_BITS[field]; bit++, at++)
      bytes[at >> 3] |= ((fields[field] >> bit) & 1) << (at & 7);
  }
  const crc = crc16(bytes, FIELD_BYTES);
  bytes[FIELD_BYTES] = crc;
  bytes[FIELD_BYTES + 1] = crc >> 8;
  encodeConvolutional(bytes, bytes.length, coded);
  return coded;
}

/** A field of the header in `bytes`. None reaches past its third byte. */
function fieldOf(field: number): number {
  const [at, width] = [FIELD_STARTS[field], FIELD_BITS[field]];
  const word = bytes[at >> 3] | (bytes[(at >> 3) + 1] << 8) | (bytes[(at >> 3) + 2] << 16);
  return (word >> (at & 7)) & ((1 << width) - 1);
}

/** Undefined if the CRC fails; `unsupported` if it holds for a header that this version cannot follow. */
export function decodeHeader(soft: Int8Array): FrameHeader | 'unsupported' | undefined {
  decodeViterbi(soft, HEADER_STEPS, bytes);
  if (crc16(bytes, FIELD_BYTES) !== bytes[FIELD_BYTES] + 256 * bytes[FIELD_BYTES + 1]) return undefined;
  const version = fieldOf(0);
  const precoder = fieldOf(1);
  const content = fieldOf(2);
  const codeId = fieldOf(3);
  const modulation = fieldOf(4) % FEC_STEP[version];
  const fec = Math.floor(fieldOf(4) / FEC_STEP[version]);
  const payloadBytes = fieldOf(5);
  const sequence = fieldOf(6);
  const isKnownVersion = version === 2 || (version === 1 && !precoder && fec < FEC_RATES_OF_VERSION_1);
  const known = content < FRAME_CONTENTS.length && modulation < MODULATIONS.length && fec < FEC_RATES.length;
  if (!isKnownVersion || !known || payloadBytes > MOST_FRAME_BYTES) return 'unsupported';
  return {
    content: FRAME_CONTENTS[content],
    codeId,
    modulation: MODULATIONS[modulation],
    fec: FEC_RATES[fec],
    precoder: precoder === 1,
    payloadBytes,
    sequence,
  };
}
