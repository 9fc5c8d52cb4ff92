// One code block of 5G NR's LDPC code (3GPP TS 38.212, 5.2.2, 5.3.2 and 7.2.2).
import { BASE_GRAPH_1, BASE_GRAPH_2 } from './base-graphs.js';

/** These first columns are never sent. */
const PUNCTURED_COLUMNS = 2;
/** These first rows fix as many parity columns together. Every later row has a parity column of its own. */
export const CORE_ROWS = 4;
export const MOST_LIFTING = 384;
export const MOST_MESSAGE_BITS = 22 * MOST_LIFTING;

/** Set i holds the sizes a·2^j. */
const SET_BASES = [2, 3, 5, 7, 9, 11, 13, 15];
const LIFTINGS = SET_BASES.flatMap((base, set) =>
  Array.from({ length: Math.floor(Math.log2(MOST_LIFTING / base)) + 1 }, (_, j) => ({
    size: base << j,
    set,
  })),
).sort((a, b) => a.size - b.size);

/** Check i of the row takes bit (i + shift) mod Z of the column. */
type Edge = readonly [column: number, shift: number];

/** As the kernels take rows: each one's degree, and then its edges. */
function flatten(rows: Edge[][]): Int32Array {
  return Int32Array.from(rows.flatMap((edges) => [edges.length, ...edges.flat()]));
}

/** The message, zeros to fill its columns, and then the parity: `lifting` bits to a column. */
export class LiftedCode {
  readonly baseGraph: 1 | 2;
  /** Z. */
  readonly lifting: number;
  readonly messageColumns: number;
  private readonly rows: Edge[][];

  constructor(
    readonly messageBits: number,
    rate: number,
  ) {
    const isSmall = messageBits <= 292 || (messageBits <= 3824 && rate <= 0.67) || rate <= 0.25;
    this.baseGraph = isSmall ? 2 : 1;
    this.messageColumns = isSmall ? 10 : 22;
    const smallColumns = messageBits > 640 ? 10 : messageBits > 560 ? 9 : messageBits > 192 ? 8 : 6;
    const lifting = LIFTINGS.find(({ size }) => size * (isSmall ? smallColumns : 22) >= messageBits);
    if (!lifting) throw new RangeError(`an LDPC block cannot hold ${messageBits} bits`);
    this.lifting = lifting.size;
    this.rows = (isSmall ? BASE_GRAPH_2 : BASE_GRAPH_1).map((entries) =>
      entries.map(([column, ...shifts]): Edge => [column, shifts[lifting.set] % lifting.size]),
    );
  }

  /** The punctured columns can be recovered only if the core's parity is sent whole. */
  get leastSentBits(): number {
    return this.sentMessageBits + CORE_ROWS * this.lifting;
  }

  get mostSentBits(): number {
    return this.sentMessageBits + this.rows.length * this.lifting;
  }

  /** Where the i-th bit sent lies in the block. */
  positionOf(sentBit: number): number {
    const { sentMessageBits, lifting } = this;
    return sentBit < sentMessageBits
      ? sentBit + PUNCTURED_COLUMNS * lifting
      : sentBit - sentMessageBits + this.messageColumns * lifting;
  }

  /** How many rows have their parity among so many bits sent. */
  rowsFor(sentBits: number): number {
    return Math.max(CORE_ROWS, Math.ceil((sentBits - this.sentMessageBits) / this.lifting));
  }

  checks(rows: number): Int32Array {
    return flatten(this.rows.slice(0, rows));
  }

  /** The same checks, rearranged so that each one's last edge is its only unknown column, without a shift. */
  equations(rows: number): Int32Array {
    const { messageColumns, lifting } = this;
    // In the sum of the core rows all parity cancels but the first column, which is left with one shift.
    const core = this.rows.slice(0, CORE_ROWS).flat();
    const shiftLeft = core.reduce(
      (left, [column, shift]) => (column === messageColumns ? left ^ shift : left),
      0,
    );
    const first = core
      .filter(([column]) => column < messageColumns)
      .map(([column, shift]): Edge => [column, (shift - shiftLeft + lifting) % lifting]);
    const others = this.rows.slice(0, rows).filter((_, row) => row !== CORE_ROWS - 1);
    return flatten([[...first, [messageColumns, 0]], ...others]);
  }

  private get sentMessageBits(): number {
    return this.messageBits - PUNCTURED_COLUMNS * this.lifting;
  }
}
