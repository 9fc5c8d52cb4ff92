/** The first `count` bits of the register x^degree + x^tap + 1. Bit d−1 of `state` is the output of d steps ago. */
export function shiftRegisterBits(degree: number, tap: number, state: number, count: number): Uint8Array {
  const bits = new Uint8Array(count);
  for (let i = 0; i < count; i++) {
    bits[i] = ((state >> (degree - 1)) ^ (state >> (tap - 1))) & 1;
    state = ((state << 1) | bits[i]) & (2 ** degree - 1);
  }
  return bits;
}

/** Every state but zero. The sequence repeats after as many bits, and so after as many words. */
export const SCRAMBLER_STATES = 127;
const PERIOD_WORDS = SCRAMBLER_STATES;
const sequences: Int32Array[] = [];

function sequenceWords(state: number): Int32Array {
  const words = new Int32Array(PERIOD_WORDS);
  shiftRegisterBits(7, 4, state, 32 * PERIOD_WORDS).forEach((bit, i) => (words[i >> 5] |= bit << (i & 31)));
  return words;
}

/**
 * Adds x^7 + x^4 + 1 from `state` (1 to 127) in place, low bit first. Scrambling twice undoes it.
 * `bytes` must start on a multiple of four.
 */
export function scramble(bytes: Uint8Array, count: number, state: number): void {
  const sequence = (sequences[state] ??= sequenceWords(state));
  const words = new Int32Array(bytes.buffer, bytes.byteOffset, count >> 2);
  for (let first = 0; first < words.length; first += PERIOD_WORDS) {
    const length = Math.min(PERIOD_WORDS, words.length - first);
    for (let i = 0; i < length; i++) words[first + i] ^= sequence[i];
  }
  for (let i = 4 * words.length; i < count; i++)
    bytes[i] ^= sequence[words.length % PERIOD_WORDS] >> (8 * (i & 3));
}
