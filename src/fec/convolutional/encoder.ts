/** Zeros that bring the encoder back to its first state. */
export const TAIL_BITS = 6;

/** Which of the rate-1/2 code's bits A0, B0, A1, B1, … are sent, as in IEEE 802.11. */
const PUNCTURING = {
  '1/2': [1, 1],
  '2/3': [1, 1, 1, 0],
  '3/4': [1, 1, 1, 0, 0, 1],
  '5/6': [1, 1, 1, 0, 0, 1, 1, 0, 0, 1],
};

export type ConvolutionalRate = keyof typeof PUNCTURING;

/** Of `count` bits out of the encoder, the positions of those that are sent. */
export function sentPositions(rate: ConvolutionalRate, count: number): Int32Array {
  const pattern = PUNCTURING[rate];
  const positions = new Int32Array(count);
  let sent = 0;
  for (let position = 0; position < count; position++) {
    if (pattern[position % pattern.length]) positions[sent++] = position;
  }
  return positions.subarray(0, sent);
}

/** Bit n of this is the parity of the four-bit number n. */
const NIBBLE_PARITIES = 0x6996;

/** Of a number of up to eight bits. */
export function parity(word: number): number {
  word ^= word >> 4;
  return (NIBBLE_PARITIES >> (word & 15)) & 1;
}

/** The generators 133 and 171 (octal). The highest bit taps the newest input. */
const GENERATORS = [0o133, 0o171];

/** For six earlier bits and four new ones, oldest lowest: the eight coded bits, a byte each, read as one word. */
const CODED_NIBBLES = new Float64Array(
  Uint8Array.from({ length: 8 * 2 ** 10 }, (_, i) => {
    const [tenBits, step, output] = [i >> 3, (i & 7) >> 1, i & 1];
    return parity((tenBits >> step) & GENERATORS[output]);
  }).buffer,
);

/**
 * The K = 7 (133, 171) code on `count` bytes, low bit first, from the zero state. `coded` gets 16 bytes of
 * 0 or 1 for each, and must start on a multiple of 8 bytes. The caller supplies the tail.
 */
export function encodeConvolutional(bytes: Uint8Array, count: number, coded: Uint8Array): void {
  const words = new Float64Array(coded.buffer, coded.byteOffset, 2 * count);
  let window = 0;
  for (let i = 0; i < count; i++) {
    window = (window >> 8) | (bytes[i] << 6);
    words[2 * i] = CODED_NIBBLES[window & 1023];
    words[2 * i + 1] = CODED_NIBBLES[window >> 4];
  }
}
