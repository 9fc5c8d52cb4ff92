// payload → CRC → scrambler → FEC, and back. The layout punctures and interleaves.
import { Scratch } from '../../dsp/planes.js';
import { appendCrc32, CRC32_BYTES, endsInCrc32 } from '../../fec/crc.js';
import { SPARE_ENTRIES } from '../../fec/fec.js';
import { scramble, SCRAMBLER_STATES } from '../../fec/scrambler.js';
import { countWrongSigns } from '../../fec/soft-bits.js';
import type { PayloadLayout } from './payload-layout.js';

const messageScratch = new Scratch(Uint8Array);
const codedScratch = new Scratch(Uint8Array);

/** Changes from frame to frame, so that a payload sent again makes another signal. */
function scramblerState(sequence: number): number {
  return 1 + (sequence % SCRAMBLER_STATES);
}

/** A byte for each coded bit, and then the 1 that the layout's filler points at. Valid until the next call. */
export function codePayload({ coder }: PayloadLayout, sequence: number, payload: Uint8Array): Uint8Array {
  const messageBytes = payload.length + CRC32_BYTES;
  const message = messageScratch.atLeast(messageBytes + SPARE_ENTRIES);
  const coded = codedScratch.atLeast(coder.codedBits + SPARE_ENTRIES);
  message.set(payload);
  appendCrc32(message, payload.length);
  scramble(message, messageBytes, scramblerState(sequence));
  coder.encode(message, coded);
  coded[coder.codedBits] = 1;
  return coded.subarray(0, coder.codedBits + 1);
}

export interface Opened {
  payload: Uint8Array;
  intact: boolean;
}

/** Room for the FEC's output. Valid until a payload is next coded. */
export function messageBuffer({ payloadBytes }: PayloadLayout): Uint8Array {
  return messageScratch.atLeast(payloadBytes + CRC32_BYTES + SPARE_ENTRIES);
}

/** Descrambles the FEC's output in place, and checks its CRC. */
export function openMessage({ payloadBytes }: PayloadLayout, sequence: number, message: Uint8Array): Opened {
  scramble(message, payloadBytes + CRC32_BYTES, scramblerState(sequence));
  return {
    payload: message.slice(0, payloadBytes),
    intact: endsInCrc32(message.subarray(0, payloadBytes + CRC32_BYTES)),
  };
}

/** In one pass. */
export function decodePayload(layout: PayloadLayout, sequence: number, softPlanes: Int8Array): Opened {
  const message = messageBuffer(layout);
  layout.coder.decode(layout.deinterleaver.apply(softPlanes), message);
  return openMessage(layout, sequence, message);
}

/** The bits on the air, and how many of them the group decoder had wrong before FEC, given the true payload. */
export function countChannelErrors(
  layout: PayloadLayout,
  sequence: number,
  payload: Uint8Array,
  softPlanes: Int8Array,
): { bits: number; errors: number } {
  const { sent, codedBits } = layout.coder;
  const coded = codePayload(layout, sequence, payload);
  return {
    bits: sent.length,
    errors: countWrongSigns(layout.deinterleaver.apply(softPlanes), coded, codedBits),
  };
}
