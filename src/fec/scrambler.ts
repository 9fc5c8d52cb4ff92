import { defineKernel } from '../dsp/kernels.js';

/** The first `count` bits of the register x^degree + x^tap + 1. Bit d−1 of `state` is the output of d steps ago. */
export function shiftRegisterBits(degree: number, tap: number, state: number, count: number): Uint8Array {
  const bits = new Uint8Array(count);
  for (let i = 0; i < count; i++) {
    bits[i] = ((state >> (degree - 1)) ^ (state >> (tap - 1))) & 1;
    state = ((state << 1) | bits[i]) & (2 ** degree - 1);
  }
  return bits;
}

/** Every state but zero. The sequence repeats after as many bits, and so after as many bytes. */
export const SCRAMBLER_STATES = 127;
/** Several periods, so that the kernel works in long runs. */
const SEQUENCE_BYTES = 4 * SCRAMBLER_STATES;
const sequences: Uint8Array[] = [];

function sequenceBytes(state: number): Uint8Array {
  const bytes = new Uint8Array(SEQUENCE_BYTES);
  const bits = shiftRegisterBits(7, 4, state, 8 * SCRAMBLER_STATES);
  for (let i = 0; i < bits.length; i++) bytes[i >> 3] |= bits[i] << (i & 7);
  for (let at = SCRAMBLER_STATES; at < SEQUENCE_BYTES; at += SCRAMBLER_STATES)
    bytes.copyWithin(at, 0, SCRAMBLER_STATES);
  return bytes;
}

/** Adds a repeating sequence to the first `count` bytes, modulo 2. */
export const addSequence = defineKernel(
  'addSequence',
  (bytes: Uint8Array, count: number, sequence: Uint8Array): void => {
    for (let i = 0; i < count; i++) bytes[i] ^= sequence[i % sequence.length];
  },
);

/** Adds x^7 + x^4 + 1 from `state` (1 to 127) in place, low bit first. Scrambling twice undoes it. */
export function scramble(bytes: Uint8Array, count: number, state: number): void {
  addSequence(bytes, count, (sequences[state] ??= sequenceBytes(state)));
}
