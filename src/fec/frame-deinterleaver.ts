// Undoes interleaver.ts and the puncturing. After a round of `subcarriers` bits its order repeats, one cell further on.
import { planeStride, Scratch } from '../dsp/planes.js';
import { deinterleaveRows, type RepeatingOrder } from './deinterleave.js';
import { type MessageCoder, SPARE_ENTRIES } from './fec.js';
import { interleaverSteps } from './interleaver.js';

/** The bit planes of a frame. */
export interface PlaneShape {
  subcarriers: number;
  blocks: number;
  bitsPerCodeword: number;
  bitsPerDigit: number;
}

/** After `rounds` rounds, which hold `span` coded bits, the sent ones lie at `positions` again. */
interface Puncturing {
  rounds: number;
  span: number;
  positions: ArrayLike<number>;
}

/** Bits that follow one another both as sent and as coded. */
interface Run {
  from: number;
  to: number;
  length: number;
}

/** Subcarriers come in fours, and a pattern of puncturing sends 2, 3, 4 or 6 bits. */
const ROUNDS_TRIED = [1, 3];

const softScratch = new Scratch(Int8Array);

function repeatingPuncturing({ sent, isRanked }: MessageCoder, subcarriers: number): Puncturing | undefined {
  for (const rounds of isRanked ? [] : ROUNDS_TRIED) {
    const period = rounds * subcarriers;
    if (sent.length <= period) return { rounds, span: sent[sent.length - 1] + 1, positions: sent };
    const span = sent[period];
    let alike = period;
    while (alike < sent.length && sent[alike] === sent[alike - period] + span) alike++;
    if (alike === sent.length) return { rounds, span, positions: sent.subarray(0, period) };
  }
  return undefined;
}

function runsOf(sent: Int32Array): Run[] {
  const runs: Run[] = [];
  for (let from = 0, end = 1; from < sent.length; from = end++) {
    while (end < sent.length && sent[end] === sent[end - 1] + 1) end++;
    runs.push({ from, to: sent[from], length: end - from });
  }
  return runs;
}

/** For the first `count` bits that were interleaved over every `ranks`-th plane, from the plane `rank` on. */
function orderOf(
  shape: PlaneShape,
  { rounds, span, positions }: Puncturing,
  count: number,
  rank = 0,
  ranks = 1,
): RepeatingOrder {
  const { subcarriers, blocks } = shape;
  const planes = shape.bitsPerCodeword / ranks;
  const cells = blocks * planes;
  const stride = planeStride(subcarriers * blocks);
  const { subcarrierStep, cellStep } = interleaverSteps(subcarriers, blocks, planes);
  const repeats = Math.ceil(count / (rounds * subcarriers));

  // The cells go on past the last, so that no repeat wraps round. Those `rounds` apart are neighbouring rows.
  const rowsPerRound = Math.ceil(cells / rounds) + repeats;
  const columnLength = rounds * rowsPerRound;
  const rowStarts = new Int32Array(rounds === 1 ? cells : columnLength).map((_, row) => {
    const cell = ((row % rowsPerRound) * rounds + Math.floor(row / rowsPerRound)) % cells;
    return ((cell % planes) * ranks + rank) * stride + Math.floor(cell / planes) * subcarriers;
  });
  const order = new Int32Array(span).fill(-1);
  for (let i = 0; i < positions.length; i++) {
    const turn = i % subcarriers;
    const cell = (Math.floor(i / subcarriers) + turn * cellStep) % cells;
    const row = (cell % rounds) * rowsPerRound + Math.floor(cell / rounds);
    order[positions[i]] = ((turn * subcarrierStep) % subcarriers) * columnLength + row;
  }
  return { rowStarts, columns: subcarriers, columnLength, order, repeats };
}

/** From planes [bit of the codeword] to a coder's order, with zero for each bit that was not sent. */
export class FrameDeinterleaver {
  /** One for each rank of a ranked coder. */
  private readonly orders: RepeatingOrder[];
  /** Where the puncturing does not repeat, the bits are first put in the order of sending, and then moved in runs. */
  private readonly runs?: Run[];

  constructor(
    private readonly coder: MessageCoder,
    shape: PlaneShape,
  ) {
    const { subcarriers } = shape;
    const { sent } = coder;
    const puncturing = repeatingPuncturing(coder, subcarriers);
    if (puncturing) {
      this.orders = [orderOf(shape, puncturing, sent.length)];
      return;
    }
    const ranks = coder.isRanked ? shape.bitsPerDigit : 1;
    const unpunctured = {
      rounds: 1,
      span: subcarriers,
      positions: new Int32Array(subcarriers).map((_, i) => i),
    };
    this.orders = Array.from({ length: ranks }, (_, rank) =>
      orderOf(shape, unpunctured, sent.length / ranks, rank, ranks),
    );
    this.runs = runsOf(sent);
  }

  /** The result has the coder's spare entries, and is valid until any frame is next deinterleaved. */
  apply(planes: Int8Array): Int8Array {
    const { orders, runs } = this;
    const { codedBits, sent } = this.coder;
    // The last repeat may run on into the frame's filler.
    const { order, repeats } = orders[0];
    const soft = softScratch.atLeast(codedBits + SPARE_ENTRIES + orders.length * order.length * repeats);
    if (!runs) {
      deinterleaveRows(planes, orders[0], soft, 0);
      return soft.fill(0, sent[sent.length - 1] + 1, codedBits);
    }
    for (let rank = 0; rank < orders.length; rank++)
      deinterleaveRows(planes, orders[rank], soft, codedBits + (rank * sent.length) / orders.length);
    soft.fill(0, 0, codedBits);
    for (const { from, to, length } of runs) soft.copyWithin(to, codedBits + from, codedBits + from + length);
    return soft;
  }
}
