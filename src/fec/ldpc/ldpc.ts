import { Scratch } from '../../dsp/planes.js';
import type { Fec, IterativeDecoder, MessageCoder, Progress } from '../fec.js';
import { decodeLdpc, edgeStride, LDPC_STEPS_PER_NAT, MESSAGE_SLACK } from './decoder.js';
import { type BlockShape, encodeLdpc } from './encoder.js';
import { LiftedCode, MOST_MESSAGE_BITS } from './lifted-code.js';

/** For `decode`, which has nobody to pass beliefs to. */
const LONE_ITERATIONS = 30;

const paddedScratch = new Scratch(Uint8Array);
const extrinsicScratch = new Scratch(Int8Array);
const messageScratch = new Scratch(Int8Array);
const outcome = new Int32Array(3);

/** A message as blocks of one size; the last is padded with zeros. The coded bits are the blocks' columns, end to end. */
class LdpcCoder implements MessageCoder {
  readonly codedBits: number;
  readonly sent: Int32Array;
  readonly isRanked = true;
  readonly blocks: number;
  readonly shape: BlockShape;
  readonly checks: Int32Array;
  private readonly equations: Int32Array;

  constructor(
    readonly messageBytes: number,
    { dataBits, sentBits }: Pick<Fec, 'dataBits' | 'sentBits'>,
    bitsPerDigit: number,
  ) {
    const blocks = (this.blocks = Math.max(1, Math.ceil((8 * messageBytes) / MOST_MESSAGE_BITS)));
    const blockBytes = Math.max(1, Math.ceil(messageBytes / blocks));
    const code = new LiftedCode(8 * blockBytes, dataBits / sentBits);

    // More parity in place of the frame's filler would be free, but would give each space-time code another rate.
    const leastBits = Math.max(code.leastSentBits, Math.ceil((code.messageBits * sentBits) / dataBits));
    const digits = Math.ceil(leastBits / bitsPerDigit);

    const rows = code.rowsFor(digits * bitsPerDigit);
    const { lifting, messageColumns } = code;
    this.shape = { lifting, messageColumns, columns: messageColumns + rows, messageBytes: blockBytes };
    this.checks = code.checks(rows);
    this.equations = code.equations(rows);
    this.codedBits = blocks * this.blockBits;
    this.sent = new Int32Array(bitsPerDigit * blocks * digits).map((_, i) => {
      const [rank, block] = [Math.floor(i / (blocks * digits)), Math.floor(i / digits) % blocks];
      return block * this.blockBits + code.positionOf(rank * digits + (i % digits));
    });
  }

  get blockBits(): number {
    return this.shape.columns * this.shape.lifting;
  }

  encode(message: Uint8Array, coded: Uint8Array): void {
    const { shape, blocks, messageBytes } = this;
    const padded = paddedScratch
      .atLeast(blocks * shape.messageBytes)
      .fill(0, messageBytes, blocks * shape.messageBytes);
    padded.set(message.subarray(0, messageBytes));
    for (let block = 0; block < blocks; block++)
      encodeLdpc(
        shape,
        this.equations,
        padded.subarray(block * shape.messageBytes),
        coded.subarray(block * this.blockBits),
      );
  }

  decode(soft: Int8Array, message: Uint8Array): void {
    this.beginDecoding().improve(soft, LONE_ITERATIONS, message);
  }

  beginDecoding(): IterativeDecoder {
    return new LdpcDecoding(this);
  }
}

class LdpcDecoding implements IterativeDecoder {
  readonly extrinsics: Int8Array;
  private readonly messages: Int8Array;
  private readonly decided: Uint8Array;
  private readonly isSettled: boolean[];
  private readonly messagesPerBlock: number;

  constructor(private readonly coder: LdpcCoder) {
    const { blocks, checks, shape, codedBits } = coder;
    const rows = shape.columns - shape.messageColumns;
    this.messagesPerBlock = ((checks.length - rows) / 2) * edgeStride(shape.lifting) + MESSAGE_SLACK;
    this.messages = messageScratch
      .atLeast(blocks * this.messagesPerBlock)
      .fill(0, 0, blocks * this.messagesPerBlock);
    this.extrinsics = extrinsicScratch
      .atLeast(codedBits + 1)
      .subarray(0, codedBits + 1)
      .fill(0);
    this.decided = new Uint8Array(blocks * shape.messageBytes);
    this.isSettled = new Array<boolean>(blocks).fill(false);
  }

  improve(soft: Int8Array, mostIterations: number, message: Uint8Array): Progress {
    const { shape, checks, blockBits, messageBytes } = this.coder;
    // Asked again with every block settled: one has settled on a wrong word, which the other rows may yet undo.
    const distrusts = this.isSettled.every(Boolean);
    const progress = { leastConfidence: Infinity };
    this.isSettled.forEach((isSettled, block) => {
      if (isSettled && !distrusts) return;
      const state = {
        extrinsics: this.extrinsics.subarray(block * blockBits),
        messages: this.messages.subarray(block * this.messagesPerBlock),
      };
      const run = { mostIterations, stopsEarly: !distrusts, outcome };
      decodeLdpc(
        shape,
        checks,
        soft.subarray(block * blockBits),
        state,
        run,
        this.decided.subarray(block * shape.messageBytes),
      );
      this.isSettled[block] = outcome[1] === 1;
      const confidence = outcome[2] / (8 * shape.messageBytes * LDPC_STEPS_PER_NAT);
      if (!this.isSettled[block] || distrusts)
        progress.leastConfidence = Math.min(progress.leastConfidence, confidence);
    });
    message.set(this.decided.subarray(0, messageBytes));
    return progress;
  }
}

/** 5G NR's LDPC code, at a rate of at most `dataBits / sentBits`. */
export function ldpc(dataBits: number, sentBits: number): Fec {
  return {
    dataBits,
    sentBits,
    corrects: true,
    stepsPerNat: LDPC_STEPS_PER_NAT,
    coderFor: (messageBytes, bitsPerDigit = 1) =>
      new LdpcCoder(messageBytes, { dataBits, sentBits }, bitsPerDigit),
  };
}
