import { Scratch } from '../../dsp/planes.js';
import { encodeConvolutional } from '../../fec/convolutional/encoder.js';
import { decodeViterbi } from '../../fec/convolutional/viterbi.js';
import { appendCrc32, CRC32_BYTES, endsInCrc32 } from '../../fec/crc.js';
import { scramble } from '../../fec/scrambler.js';
import { gatherBytes } from '../../fec/soft-bits.js';
import type { PayloadLayout } from './payload-layout.js';

const byteScratch = new Scratch(Uint8Array);
const codedScratch = new Scratch(Uint8Array);
const softScratch = new Scratch(Int8Array);

function scramblerState(sequence: number): number {
  return 1 + (sequence % 127);
}

/** CRC, scrambler and convolutional code: one byte per coded bit, before puncturing. Valid until the next call. */
export function codePayload(layout: PayloadLayout, sequence: number, payload: Uint8Array): Uint8Array {
  const count = payload.length + CRC32_BYTES;
  const bytes = byteScratch.atLeast(count + 1);
  bytes.set(payload);
  appendCrc32(bytes, payload.length);
  scramble(bytes, count, scramblerState(sequence));
  bytes[count] = 0;
  const coded = codedScratch.atLeast(16 * (count + 1));
  if (layout.fec === 'none') {
    for (let bit = 0; bit < layout.steps; bit++) coded[bit] = (bytes[bit >> 3] >> (bit & 7)) & 1;
  } else {
    encodeConvolutional(bytes, count + 1, coded);
  }
  coded[layout.codedBits] = 1;
  return coded.subarray(0, layout.codedBits + 1);
}

/** Undoes interleaving, puncturing and `codePayload`. `softPlanes` is planes [bit of the codeword]. */
export function decodePayload(
  layout: PayloadLayout,
  sequence: number,
  softPlanes: Int8Array,
): { payload: Uint8Array; intact: boolean } {
  const count = layout.payloadBytes + CRC32_BYTES;
  const soft = softScratch.atLeast(layout.codedBits);
  const bytes = byteScratch.atLeast(count + 1);
  gatherBytes(softPlanes, layout.receiveOrder, soft);
  if (layout.fec === 'none') {
    bytes.fill(0, 0, count);
    for (let bit = 0; bit < layout.steps; bit++) bytes[bit >> 3] |= (soft[bit] >>> 31) << (bit & 7);
  } else {
    decodeViterbi(soft, layout.steps, bytes);
  }
  scramble(bytes, count, scramblerState(sequence));
  return { payload: bytes.slice(0, layout.payloadBytes), intact: endsInCrc32(bytes.subarray(0, count)) };
}

/** The bits on the air, and how many of them the group decoder had wrong before FEC, given the true payload. */
export function countChannelErrors(
  layout: PayloadLayout,
  sequence: number,
  payload: Uint8Array,
  softPlanes: Int8Array,
): { bits: number; errors: number } {
  const coded = codePayload(layout, sequence, payload);
  const soft = softScratch.atLeast(layout.codedBits + 3).fill(0, layout.codedBits, layout.codedBits + 3);
  gatherBytes(softPlanes, layout.receiveOrder, soft);
  const words = Math.ceil(layout.codedBits / 4);
  const softWords = new Int32Array(soft.buffer, 0, words);
  const codedWords = new Int32Array(coded.buffer, 0, words);
  let errors = 0;
  // Four bits at a time, a byte each. Only a punctured bit's soft value is zero.
  for (let i = 0; i < words; i++) {
    const isSent = ((softWords[i] & 0x7f7f7f7f) + 0x7f7f7f7f) >> 7;
    errors += Math.imul(((softWords[i] >> 7) ^ codedWords[i]) & isSent & 0x01010101, 0x01010101) >> 24;
  }
  return { bits: layout.sentBits, errors };
}
