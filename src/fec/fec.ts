/** Arrays given to a coder have this many more entries, which it may overwrite, so that it can work in whole words. */
export const SPARE_ENTRIES = 8;

/** An FEC set up for messages of one length. Arrays start at the start of their buffers. */
export interface MessageCoder {
  /** Before puncturing. */
  readonly codedBits: number;
  /** The positions of the coded bits that go on the air, each at most once, in the order of sending. */
  readonly sent: Int32Array;
  /** From the message's bytes, low bit first, to a byte of 0 or 1 for each coded bit. */
  encode(message: Uint8Array, coded: Uint8Array): void;
  /** From a soft bit for each coded bit, positive for a 0 and zero for one not sent, to the likeliest message. */
  decode(soft: Int8Array, message: Uint8Array): void;
}

/** A forward error correction. Callers ask what it can do, never which it is. */
export interface Fec {
  /** The rate is `dataBits / sentBits`, without tails and padding. */
  readonly dataBits: number;
  readonly sentBits: number;
  /** Whether it corrects any error. */
  readonly corrects: boolean;
  /** May be slow: the result is kept for all frames of that length. */
  coderFor(messageBytes: number): MessageCoder;
}
