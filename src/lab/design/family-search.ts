import { setImmediate } from 'node:timers/promises';
import { TrislotError } from '../../base/errors.js';
import { minimiseRough } from '../../dsp/minimise.js';
import { Random } from '../../dsp/random.js';
import { distanceFigures } from '../../stbc/analysis.js';
import { familyMatrices, type ParameterValues, parseFamily } from '../../stbc/catalogue.js';
import { codeFromDispersion } from '../../stbc/code.js';
import type { Modulation } from '../../stbc/constellation.js';
import type { Family } from '../../stbc/families.js';
import { schemeFor } from '../../stbc/scheme.js';

export interface SearchEffort {
  modulation: Modulation;
  starts: number;
  seed: number;
  /** Called after each start; returning false ends the search with the best so far. */
  onStart?: (done: number) => boolean;
}

/** Keeps one evaluation to some tens of milliseconds for the large codes. */
const EVALUATION_BUDGET = 6e6;
const SAMPLES_PER_START = 40;

/** Maximises the minimum determinant over a family's numbers. Those named in `text` stay as they are given. */
export async function optimiseFamily(
  text: string,
  { modulation, starts, seed, onStart }: SearchEffort,
): Promise<{ family: Family; values: ParameterValues }> {
  const { family, values: given } = parseFamily(text);
  const fixed = text
    .toLowerCase()
    .split(':')
    .slice(1)
    .map((assignment) => assignment.split('=')[0].trim());
  const free = Object.entries(family.parameters ?? {}).filter(
    ([name, { kind }]) => kind !== 'text' && !fixed.includes(name),
  );
  if (free.length === 0) throw new TrislotError(`the code ${family.name} has no number left to optimise`);
  // Each coordinate is a share of its parameter's range.
  const valuesAt = (point: Float64Array): ParameterValues => {
    const numbers = free.map(([name, { kind }], i) => [
      name,
      kind === 'angle'
        ? 360 * (point[i] - Math.round(point[i]))
        : 0.01 + 1.4 * Math.abs(point[i] - 2 * Math.round(point[i] / 2)),
    ]);
    return { ...given, ...(Object.fromEntries(numbers) as ParameterValues) };
  };
  const loss = (point: Float64Array): number => {
    const code = codeFromDispersion(family.name, 0, familyMatrices(family, valuesAt(point)));
    return -distanceFigures(schemeFor(code, modulation), EVALUATION_BUDGET).diversityProduct;
  };

  const random = new Random(seed, 'family search');
  let best = { point: new Float64Array(free.length) as Float64Array, value: Infinity };
  for (let start = 1; start <= starts; start++) {
    const samples = Array.from({ length: SAMPLES_PER_START }, () =>
      Float64Array.from(free, () => random.uniform()),
    ).map((point) => ({ point, value: loss(point) }));
    const found = minimiseRough(
      loss,
      samples.reduce((a, b) => (b.value < a.value ? b : a)).point,
      0.02,
      60 * free.length,
    );
    if (found.value < best.value) best = found;
    await setImmediate();
    if (onStart?.(start) === false) break;
  }
  // A simplex stalls on the ridges of a minimum of many functions; fresh ones carry on.
  for (const spread of [0.005, 0.002, 0.0005, 0.002, 0.0001])
    best = minimiseRough(loss, best.point, spread, 150 * free.length);
  const values = Object.entries(valuesAt(best.point)).map(([name, value]) => [
    name,
    typeof value === 'number' ? Number(value.toFixed(5)) : value,
  ]);
  return { family, values: Object.fromEntries(values) as ParameterValues };
}
