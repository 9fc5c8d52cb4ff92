import { quoted, TrislotError } from './errors.js';
import { type Dimension, parseQuantity } from './quantities.js';

const MOST_POINTS = 1000;

/** Values apart by commas, each a single one, `START:STOP` in steps of 1, or `START:STEP:STOP`. Repeats are dropped. */
export function parseSweep(what: string, text: string, dimension: Dimension): number[] {
  const values = text.split(',').flatMap((item) => {
    const parts = item.split(':').map((part) => parseQuantity(what, part, dimension));
    if (parts.length === 1) return parts;
    const [start, step, stop] = parts.length === 2 ? [parts[0], 1, parts[1]] : parts;
    const steps = Math.floor((stop - start) / step + 1e-9);
    if (parts.length > 3 || !(steps >= 0 && steps < Infinity))
      throw new TrislotError(`${what} ${quoted(item)} never gets to its end; write START:STEP:STOP`);
    if (steps === 0 && start !== stop)
      throw new TrislotError(
        `${what} ${quoted(item)} has a step longer than its range; the order is START:STEP:STOP`,
      );
    return Array.from({ length: Math.min(steps, MOST_POINTS) + 1 }, (_, i) =>
      Number((start + i * step).toFixed(9)),
    );
  });
  if (values.length > MOST_POINTS) throw new TrislotError(`${what} may have at most ${MOST_POINTS} values`);
  return [...new Set(values)];
}

/** A library call's sweep: one number or several. */
export function numbersOf(what: string, given: number | number[] | undefined): number[] | undefined {
  if (given === undefined) return undefined;
  const values = ArrayBuffer.isView(given) ? Array.from(given as unknown as number[]) : [given].flat();
  if (values.length === 0 || values.length > MOST_POINTS || !values.every(Number.isFinite))
    throw new TrislotError(`${what} must be a number, or an array of 1 to ${MOST_POINTS} numbers`);
  return values;
}
