import { choleskyFactor, choleskySolve } from '../../dsp/cholesky.js';
import { addAdjointProduct, addProduct, type CodeShape } from './union-bound.js';

/** The offsets of every two matrices in different groups. */
function crossPairs({ groups, slots, antennas }: CodeShape): [number, number][] {
  const size = 2 * slots * antennas;
  return groups.flatMap((group, index) =>
    groups
      .slice(index + 1)
      .flat()
      .flatMap((b) => group.map((a): [number, number] => [a * size, b * size])),
  );
}

function coupling(values: Float64Array, a: number, b: number, shape: CodeShape): Float64Array {
  const sum = new Float64Array(2 * shape.antennas ** 2);
  addAdjointProduct(values, a, b, shape, sum);
  addAdjointProduct(values, b, a, shape, sum);
  return sum;
}

/** weight·Σ‖AᴴB + BᴴA‖² across groups. Its gradient is added to `gradient`. */
export function couplingPenalty(
  values: Float64Array,
  shape: CodeShape,
  weight: number,
  gradient: Float64Array,
): number {
  let total = 0;
  for (const [a, b] of crossPairs(shape)) {
    const sum = coupling(values, a, b, shape);
    for (const part of sum) total += weight * part * part;
    addProduct(values, b, sum, 4 * weight, shape, gradient, a);
    addProduct(values, a, sum, 4 * weight, shape, gradient, b);
  }
  return total;
}

const SEPARATED = 1e-13;

/** The nearest code whose groups do not interfere at all, by damped Gauss–Newton steps; undefined if none is near. */
export function separateGroups(start: Float64Array, shape: CodeShape): Float64Array | undefined {
  const pairs = crossPairs(shape);
  const residualsOf = (values: Float64Array): number[] =>
    pairs.flatMap(([a, b]) => [...coupling(values, a, b, shape)]);
  let values = start;
  for (let iteration = 0; iteration < 60; iteration++) {
    const residuals = residualsOf(values);
    const size = Math.hypot(...residuals);
    if (size < SEPARATED) return values;
    // The residuals are linear in each unknown alone, so a unit step gives the exact derivative.
    const columns = Array.from(values, (value, i) =>
      residualsOf(values.with(i, value + 1)).map((moved, row) => moved - residuals[row]),
    );
    const dot = (a: number[], b: number[]): number => a.reduce((sum, part, i) => sum + part * b[i], 0);
    const normal = Float64Array.from(
      columns.flatMap((a, i) =>
        columns.map((b, j) => dot(a, b) + (i === j ? Math.max(1e-12, size ** 1.5) : 0)),
      ),
    );
    const step = choleskySolve(
      choleskyFactor(normal, columns.length),
      Float64Array.from(columns, (column) => dot(column, residuals)),
    );
    values = values.map((value, i) => value - step[i]);
  }
  return undefined;
}
