import { type Block, BLOCK_KINDS, TRACE_SECONDS } from './page/protocol.js';

const MOST_COLUMNS = 150;
const TRACE_ROWS_PER_SECOND = 100;
const decibels = (power: number): number => 10 * Math.log10(power + 1e-30);

/** Each path's gain across subcarriers and over time, from the receiver's channel estimates. */
export class PathGains {
  txAntennas = 0;
  private newest?: Float32Array;
  private newestSeconds = -Infinity;
  /** Rows of: time, a bit for each lane that lost a frame, each path's gain, their sum. */
  private rows: number[][] = [];
  private unsent = 0;

  constructor(private readonly rxAntennas: number) {}

  add(channel: Float32Array, txAntennas: number, seconds: number, always: boolean): void {
    // A code with fewer antennas sees fewer paths; it is shown only when no wider one is about.
    if (txAntennas < this.txAntennas && seconds < this.newestSeconds + 1) return;
    if (txAntennas !== this.txAntennas) [this.rows, this.unsent, this.txAntennas] = [[], 0, txAntennas];
    [this.newest, this.newestSeconds] = [channel, seconds];
    if (!always && seconds < (this.rows.at(-1)?.[0] ?? -Infinity) + 1 / TRACE_ROWS_PER_SECOND) return;
    const gains = this.powers(channel, 1).map(([power]) => decibels(power));
    this.rows.push([seconds, 0, ...gains]);
    this.unsent++;
    while (this.rows[0][0] < seconds - TRACE_SECONDS) this.rows.shift();
  }

  markLoss(lane: number, seconds: number): void {
    // With no estimate lately, a row without gains carries the mark.
    if (this.unsent === 0 || seconds > this.rows[this.rows.length - 1][0] + 5 / TRACE_ROWS_PER_SECOND) {
      const last = this.rows.at(-1);
      const gains =
        last && seconds < this.newestSeconds + 0.1 ? last.slice(2) : Array<number>(this.paths + 1).fill(NaN);
      this.rows.push([Math.max(seconds, last?.[0] ?? 0), 0, ...gains]);
      this.unsent++;
      while (this.rows[0][0] < seconds - TRACE_SECONDS) this.rows.shift();
    }
    this.rows[this.rows.length - 1][1] |= 1 << lane;
  }

  acrossSubcarriers(): Block[] {
    if (!this.newest) return [];
    const columns = Math.min(MOST_COLUMNS, this.newest.length / (2 * this.paths));
    return [
      {
        kind: BLOCK_KINDS.paths,
        lane: 0,
        columns,
        values: Float32Array.from(this.powers(this.newest, columns).flat(), decibels),
      },
    ];
  }

  /** The rows not yet taken, or for a new client all of them. Times count back from `nowSeconds`. */
  overTime(nowSeconds: number, all: boolean): Block {
    const rows = all
      ? this.rows.slice(0, this.rows.length - this.unsent)
      : this.rows.slice(Math.max(0, this.rows.length - this.unsent));
    if (!all) this.unsent = 0;
    const values = Float32Array.from(rows.flatMap(([seconds, ...rest]) => [seconds - nowSeconds, ...rest]));
    return { kind: BLOCK_KINDS.trace, lane: 0, columns: this.paths + 3, values };
  }

  private get paths(): number {
    return this.txAntennas * this.rxAntennas;
  }

  /** [path, then their sum][column], each column the mean over its share of the subcarriers. */
  private powers(channel: Float32Array, columns: number): number[][] {
    const subcarriers = channel.length / (2 * this.paths);
    const paths = Array.from({ length: this.paths }, (_, path) =>
      Array.from({ length: columns }, (_, column) => {
        const [first, end] = [column, column + 1].map(
          (edge) => 2 * (path * subcarriers + Math.floor((edge * subcarriers) / columns)),
        );
        let energy = 0;
        for (let i = first; i < end; i++) energy += channel[i] * channel[i];
        return (2 * energy) / (end - first);
      }),
    );
    return [...paths, paths[0].map((_, column) => paths.reduce((sum, path) => sum + path[column], 0))];
  }
}
