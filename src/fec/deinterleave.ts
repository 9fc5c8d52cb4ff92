import { defineKernel } from '../dsp/kernels.js';

/**
 * An order that repeats. Rows of the bit planes are read as a table, column by column, so that entry
 * column·columnLength + row is planes[rowStarts[row] + column]. Each repeat takes the entries one further on.
 */
export interface RepeatingOrder {
  rowStarts: Int32Array;
  columns: number;
  /** Up to twice the rows, which then come round again. */
  columnLength: number;
  /** The first repeat's entries. One of −1 is a punctured bit, and gives 0. */
  order: Int32Array;
  repeats: number;
}

/** Like `gatherBytes`, into `soft` from `to` on, but whole vectors move at once. */
export const deinterleaveRows = defineKernel(
  'deinterleaveRows',
  (
    planes: Int8Array,
    { rowStarts, columns, columnLength, order, repeats }: RepeatingOrder,
    soft: Int8Array,
    to: number,
  ): void => {
    const table = new Int8Array(columns * columnLength);
    for (let column = 0, at = 0; column < columns; column++) {
      for (let row = 0; row < columnLength; row++)
        table[at++] = planes[rowStarts[row % rowStarts.length] + column];
    }
    for (let repeat = 0; repeat < repeats; repeat++) {
      for (let i = 0; i < order.length; i++) soft[to++] = order[i] < 0 ? 0 : table[order[i] + repeat];
    }
  },
  (native) =>
    (planes, { rowStarts, columns, columnLength, order, repeats }, soft, to) =>
      native(planes, rowStarts, columns, columnLength, order, repeats, soft, to),
);
