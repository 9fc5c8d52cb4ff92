export interface Minimum {
  point: Float64Array;
  value: number;
}

/** Sorts the least first. */
export function byValue(a: Minimum, b: Minimum): number {
  return a.value - b.value;
}

function dot(a: Float64Array, b: Float64Array): number {
  let sum = 0;
  for (let i = 0; i < a.length; i++) sum += a[i] * b[i];
  return sum;
}

/** a + factor·b */
function moved(a: Float64Array, factor: number, b: Float64Array): Float64Array {
  const result = new Float64Array(a.length);
  for (let i = 0; i < a.length; i++) result[i] = a[i] + factor * b[i];
  return result;
}

const MEMORY = 12;

/** L-BFGS with backtracking. `evaluate` returns the value, and writes the gradient into its second argument. */
export function minimiseSmooth(
  evaluate: (point: Float64Array, gradient: Float64Array) => number,
  start: Float64Array,
  iterations: number,
): Minimum {
  let [point, gradient] = [start, new Float64Array(start.length)];
  let value = evaluate(point, gradient);
  const history: { step: Float64Array; change: Float64Array; curvature: number }[] = [];
  for (let iteration = 0; iteration < iterations; iteration++) {
    let direction: Float64Array = gradient;
    const shares = history.map(({ step, change, curvature }) => {
      const share = dot(step, direction) / curvature;
      direction = moved(direction, -share, change);
      return share;
    });
    const scale =
      history.length > 0
        ? history[0].curvature / dot(history[0].change, history[0].change)
        : 0.1 / Math.sqrt(dot(gradient, gradient));
    direction = direction.map((part) => scale * part);
    for (let i = history.length - 1; i >= 0; i--) {
      direction = moved(
        direction,
        shares[i] - dot(history[i].change, direction) / history[i].curvature,
        history[i].step,
      );
    }
    const nextGradient = new Float64Array(start.length);
    let [length, next, nextValue] = [2, point, Infinity];
    while (!(nextValue <= value - 1e-4 * length * dot(direction, gradient)) && (length /= 2) > 1e-10) {
      nextValue = evaluate((next = moved(point, -length, direction)), nextGradient);
    }
    if (!(nextValue < value - 1e-13)) break;
    const [step, change] = [moved(next, -1, point), moved(nextGradient, -1, gradient)];
    if (dot(step, change) > 0) history.unshift({ step, change, curvature: dot(step, change) });
    history.splice(MEMORY);
    [point, gradient, value] = [next, nextGradient, nextValue];
  }
  return { point, value };
}

/** Nelder and Mead's simplex, for functions with corners. */
export function minimiseRough(
  evaluate: (point: Float64Array) => number,
  start: Float64Array,
  spread: number,
  iterations: number,
): Minimum {
  const at = (point: Float64Array): Minimum => ({ point, value: evaluate(point) });
  let simplex = [
    at(start),
    ...Array.from(start, (_, axis) => at(start.map((part, i) => part + (i === axis ? spread : 0)))),
  ];
  const size = start.length;
  for (let iteration = 0; iteration < iterations && size > 0; iteration++) {
    simplex.sort(byValue);
    const [best, worst] = [simplex[0], simplex[size]];
    if (worst.value - best.value < 1e-11) break;
    const centre = simplex
      .slice(0, size)
      .reduce<Float64Array>((sum, { point }) => moved(sum, 1 / size, point), new Float64Array(size));
    const beyond = (factor: number): Minimum => at(moved(centre, factor, moved(centre, -1, worst.point)));
    const reflected = beyond(1);
    const other =
      reflected.value < best.value
        ? beyond(2)
        : reflected.value < simplex[size - 1].value
          ? reflected
          : beyond(-0.5);
    const next = other.value < reflected.value ? other : reflected;
    if (next.value < worst.value) simplex[size] = next;
    else simplex = simplex.map(({ point }) => at(moved(best.point, 0.5, moved(point, -1, best.point))));
  }
  return simplex.reduce((a, b) => (b.value < a.value ? b : a));
}
