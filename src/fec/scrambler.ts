/** The first `count` bits of the register x^degree + x^tap + 1. Bit d−1 of `state` is the output of d steps ago. */
export function shiftRegisterBits(degree: number, tap: number, state: number, count: number): Uint8Array {
  const bits = new Uint8Array(count);
  for (let i = 0; i < count; i++) {
    bits[i] = ((state >> (degree - 1)) ^ (state >> (tap - 1))) & 1;
    state = ((state << 1) | bits[i]) & (2 ** degree - 1);
  }
  return bits;
}

const PERIOD_BYTES = 127;
const sequences: Uint8Array[] = [];

function sequenceBytes(state: number): Uint8Array {
  const bytes = new Uint8Array(PERIOD_BYTES);
  shiftRegisterBits(7, 4, state, 8 * PERIOD_BYTES).forEach((bit, i) => (bytes[i >> 3] |= bit << (i & 7)));
  return bytes;
}

/** Adds x^7 + x^4 + 1 from `state` (1 to 127) in place, low bit first. Scrambling twice undoes it. */
export function scramble(bytes: Uint8Array, count: number, state: number): void {
  const sequence = (sequences[state] ??= sequenceBytes(state));
  for (let first = 0; first < count; first += PERIOD_BYTES) {
    const length = Math.min(PERIOD_BYTES, count - first);
    for (let i = 0; i < length; i++) bytes[first + i] ^= sequence[i];
  }
}
