import { Scratch } from '../dsp/planes.js';
import { appendCrc32, CRC32_BYTES, endsInCrc32 } from '../fec/crc.js';
import { encodeConvolutional } from '../fec/convolutional.js';
import { scramble } from '../fec/scrambler.js';
import { gatherBytes } from '../fec/soft-bits.js';
import { decodeViterbi } from '../fec/viterbi.js';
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
  const order = layout.receiveOrder;
  let [bits, errors] = [0, 0];
  for (let bit = 0; bit < order.length; bit++) {
    if (order[bit] < 0) continue;
    bits++;
    errors += (softPlanes[order[bit]] >>> 31) ^ coded[bit];
  }
  return { bits, errors };
}
