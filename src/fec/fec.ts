/** Arrays given to a coder have this many more entries, which it may overwrite, so that it can work in whole words. */
export const SPARE_ENTRIES = 8;

export interface Progress {
  /** The mean belief, in nats, of the weakest block that has not settled. Infinity when all have. */
  leastConfidence: number;
}

/** Decodes one message in turns with a demapper. It shares its memory with the next one begun. */
export interface IterativeDecoder {
  /** For each coded bit, what the code adds to its soft bit; and one more entry, which is zero. */
  readonly extrinsics: Int8Array;
  /** Goes on from new soft bits. `message` gets the present decisions. */
  improve(soft: Int8Array, mostIterations: number, message: Uint8Array): Progress;
}

/** An FEC set up for messages of one length. Arrays start at the start of their buffers. */
export interface MessageCoder {
  /** Before puncturing. */
  readonly codedBits: number;
  /** The positions of the coded bits that go on the air, each at most once, in the order of sending. */
  readonly sent: Int32Array;
  /** `sent` is in as many equal runs as a digit has bits, and earlier runs deserve the stronger bits. */
  readonly isRanked?: boolean;
  /** From the message's bytes, low bit first, to a byte of 0 or 1 for each coded bit. */
  encode(message: Uint8Array, coded: Uint8Array): void;
  /** From a soft bit for each coded bit, positive for a 0 and zero for one not sent, to the likeliest message. */
  decode(soft: Int8Array, message: Uint8Array): void;
  /** Of a code that gives beliefs back. */
  beginDecoding?(): IterativeDecoder;
}

/** A forward error correction. Callers ask what it can do, never which it is. */
export interface Fec {
  /** The rate is `dataBits / sentBits`, without tails and padding. */
  readonly dataBits: number;
  readonly sentBits: number;
  /** Whether it corrects any error. */
  readonly corrects: boolean;
  /** Present if its decoder needs true likelihood ratios, at this scale. Such a code iterates, and is precoded by default. */
  readonly stepsPerNat?: number;
  /** May be slow: the result is kept for all frames of that length. A ranked coder sends whole digits. */
  coderFor(messageBytes: number, bitsPerDigit?: number): MessageCoder;
}
