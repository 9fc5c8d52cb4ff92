// A codeword X sent as X·U meets the channel U·h, so the groups stay as they are. With U changing from codeword to
// codeword, a fixed channel is met from every direction in turn, and no code is left with its worst one.
import { add, type Complex, multiply, ZERO } from '../dsp/complex.js';
import { defineKernel } from '../dsp/kernels.js';
import { planeStride } from '../dsp/planes.js';

/** The matrices repeat after this many codewords. */
const PERIOD = 64;
/** Of all pairs of steps, these spread the directions most evenly: like random ones, to the third moment. */
const [KEPT_STEP, CROSSED_STEP] = [7, 13];
/** Each further pair of antennas is this far on in the cycle. */
const PAIR_OFFSET = 23;

function phasor(size: number, steps: number): Complex {
  const angleRad = (2 * Math.PI * steps) / PERIOD;
  return [size * Math.cos(angleRad), size * Math.sin(angleRad)];
}

/** U of codeword `index`: a rotation of antennas 0 and 1, times one of 1 and 2, and so on. */
export function precoderOf(antennas: number, index: number): Complex[][] {
  const matrix = Array.from({ length: antennas }, (_, row) =>
    Array.from({ length: antennas }, (_, column): Complex => [Number(row === column), 0]),
  );
  for (let pair = 0; pair + 1 < antennas; pair++) {
    const m = (index + PAIR_OFFSET * pair) % PERIOD;
    const [kept, crossed] = [Math.sqrt((m + 0.5) / PERIOD), Math.sqrt(1 - (m + 0.5) / PERIOD)];
    for (const row of matrix) {
      const [first, second] = row.slice(pair);
      row[pair] = add(
        multiply(first, phasor(kept, KEPT_STEP * m)),
        multiply(second, phasor(crossed, CROSSED_STEP * m)),
      );
      row[pair + 1] = add(
        multiply(first, phasor(-crossed, -CROSSED_STEP * m)),
        multiply(second, phasor(kept, -KEPT_STEP * m)),
      );
    }
  }
  return matrix;
}

/** In each of `rows` runs of planes [antenna][re, im], codeword n's entries become M_n times them. `matrices` is [row][column][re, im][n mod 64]. */
export const mixAntennas = defineKernel(
  'mixAntennas',
  (antennas: number, matrices: Float32Array, rows: number, count: number, planes: Float32Array): void => {
    const stride = planeStride(count);
    for (let first = 0; first < 2 * rows * antennas * stride; first += 2 * antennas * stride) {
      for (let n = 0; n < stride; n++) {
        const before = Array.from({ length: antennas }, (_, a): Complex => [
          planes[first + 2 * a * stride + n],
          planes[first + (2 * a + 1) * stride + n],
        ]);
        for (let a = 0; a < antennas; a++) {
          const sum = before.reduce((total, value, b) => {
            const at = 2 * PERIOD * (a * antennas + b) + (n % PERIOD);
            return add(total, multiply([matrices[at], matrices[at + PERIOD]], value));
          }, ZERO);
          planes[first + 2 * a * stride + n] = sum[0];
          planes[first + (2 * a + 1) * stride + n] = sum[1];
        }
      }
    }
  },
);

const tables = new Map<string, Float32Array>();

function tableOf(antennas: number, transposed: boolean): Float32Array {
  const key = `${antennas} ${transposed}`;
  const known = tables.get(key);
  if (known) return known;
  const table = new Float32Array(2 * antennas * antennas * PERIOD);
  for (let index = 0; index < PERIOD; index++) {
    precoderOf(antennas, index).forEach((entries, row) =>
      entries.forEach(([re, im], column) => {
        const at = 2 * PERIOD * (transposed ? column * antennas + row : row * antennas + column) + index;
        table[at] = re;
        table[at + PERIOD] = im;
      }),
    );
  }
  tables.set(key, table);
  return table;
}

/** X becomes X·U, in the encoder's planes. */
export function precodeEntries(antennas: number, slots: number, count: number, entries: Float32Array): void {
  mixAntennas(antennas, tableOf(antennas, true), slots, count, entries);
}

/** h becomes U·h, in the decoder's planes. */
export function precodeChannel(
  antennas: number,
  rxAntennas: number,
  count: number,
  channel: Float32Array,
): void {
  mixAntennas(antennas, tableOf(antennas, false), rxAntennas, count, channel);
}
