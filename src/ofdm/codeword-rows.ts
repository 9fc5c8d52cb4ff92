import { planeStride } from '../dsp/planes.js';
import type { Scheme } from '../stbc/scheme.js';
import type { SymbolRows } from './symbol-clock.js';

/** The rows of blocks of codewords that start at the given symbols, in planes [antenna][slot][re, im]. */
export function codewordRows(columns: number, slots: number, blockStarts: number[]): SymbolRows {
  const stride = planeStride(columns * blockStarts.length);
  const times = Float64Array.from(
    { length: blockStarts.length * slots },
    (_, i) => blockStarts[Math.floor(i / slots)] + (i % slots),
  );
  const rows = Int32Array.from(times, (_, i) => 2 * stride * (i % slots) + columns * Math.floor(i / slots));
  return { times, rows, imagOffset: stride, antennaOffset: 2 * stride * slots };
}

/** From the decoder's symbol planes, the symbols of codewords in the middle of a payload, as I, Q, I, Q, … */
export function collectSymbols(
  { reals, code }: Scheme,
  planes: Float32Array,
  count: number,
  mostSymbols: number,
): Float32Array {
  const stride = planeStride(count);
  const codewords = Math.min(count, Math.ceil(mostSymbols / code.symbols));
  const first = (count - codewords) >> 1;
  const symbols = new Float32Array(2 * code.symbols * codewords);
  reals.forEach((real, plane) => {
    for (let n = 0; n < codewords; n++)
      symbols[2 * code.symbols * n + real] = planes[plane * stride + first + n];
  });
  return symbols;
}
