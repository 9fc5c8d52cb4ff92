import { defineKernel } from '../../dsp/kernels.js';

/** Sums of `terms` products each. A row is a real and an imaginary plane of `stride` entries. */
export interface ProductPlan {
  stride: number;
  terms: number;
  /** [sum][term]: the offsets of a row and of its reference. */
  places: Int32Array;
}

/** The plan in which `placesOf` gives the two offsets of each term of each sum. */
export function planProducts(
  stride: number,
  sums: number,
  terms: number,
  placesOf: (sum: number, term: number) => [number, number],
): ProductPlan {
  const pairs = Array.from({ length: sums * terms }, (_, i) => placesOf(Math.floor(i / terms), i % terms));
  return { stride, terms, places: Int32Array.from(pairs.flat()) };
}

/** Each row of `sums` gets Σ row·conj(reference), column by column. */
export const sumProducts = defineKernel(
  'sumProducts',
  (
    { stride, terms, places }: ProductPlan,
    rows: Float32Array,
    references: Float32Array,
    sums: Float32Array,
  ): void => {
    sums.fill(0, 0, (places.length / terms) * stride);
    for (let product = 0; product < places.length / 2; product++) {
      const to = 2 * stride * Math.floor(product / terms);
      for (let column = 0; column < stride; column++) {
        const [y, h] = [places[2 * product] + column, places[2 * product + 1] + column];
        sums[to + column] += rows[y] * references[h] + rows[y + stride] * references[h + stride];
        sums[to + stride + column] += rows[y + stride] * references[h] - rows[y] * references[h + stride];
      }
    }
  },
  (native) =>
    ({ stride, terms, places }, rows, references, sums) =>
      native(stride, terms, places, rows, references, sums),
);
