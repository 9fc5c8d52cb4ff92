import { setImmediate } from 'node:timers/promises';
import { TrislotError } from '../../base/errors.js';
import { byValue, minimiseRough, type Minimum } from '../../dsp/minimise.js';
import { Random } from '../../dsp/random.js';
import { leastDistances } from '../../stbc/analysis/distances.js';
import { familyMatrices, type ParameterValues, parseFamily } from '../../stbc/catalogue/catalogue.js';
import type { Family } from '../../stbc/catalogue/families.js';
import { codeFromDispersion, type SpaceTimeCode } from '../../stbc/code.js';
import type { Modulation } from '../../stbc/constellation.js';
import { exactWeights, schemeFor } from '../../stbc/scheme.js';

export interface SearchEffort {
  modulation: Modulation;
  starts: number;
  seed: number;
  /** Called after each start; returning false ends the search with the best so far. */
  onStart?: (done: number) => boolean;
}

/** Keeps one evaluation to some tens of milliseconds for the large codes. */
const EVALUATION_BUDGET = 6e6;
const SAMPLES_PER_START = 20;
const FINALISTS = 3;
const MIRROR_PENALTY = 1e-3;

/**
 * The least distance has corners, and walls wherever a determinant passes zero. A finite `sharpness` counts
 * near ties too, which rounds the corners; `softening` lowers the walls.
 */
interface Stage {
  sharpness: number;
  softening?: number;
  /** Of the first simplex. */
  spread: number;
}

const EXPLORING: Stage[] = [
  { sharpness: 30, softening: 0.08, spread: 0.03 },
  { sharpness: 40, spread: 0.005 },
];
/** A simplex stalls on ridges; fresh ones carry on. */
const POLISHING: Stage[] = [
  { sharpness: 300, spread: 0.003 },
  { sharpness: 3000, spread: 0.001 },
  { sharpness: Infinity, spread: 0.0003 },
  { sharpness: Infinity, spread: 0.0001 },
];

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
  const random = new Random(seed, 'family search');
  const anywhere = (): Float64Array => Float64Array.from(free, () => random.uniform());
  const codeAt = (point: Float64Array): SpaceTimeCode =>
    codeFromDispersion(family.name, 0, familyMatrices(family, valuesAt(point)));
  // Special values may split a group, but none joins two.
  const generic = schemeFor(codeAt(anywhere()), modulation);
  const lossWith =
    ({ sharpness, softening }: Stage) =>
    (point: Float64Array): number => {
      const [scheme, logs] = [{ ...generic, code: codeAt(point) }, [] as number[]];
      const onDeterminant = (determinant: number): number =>
        logs.push(Math.log(determinant + 1e-300) / (2 * scheme.code.txAntennas));
      leastDistances(scheme, exactWeights(scheme), { budget: EVALUATION_BUDGET, softening, onDeterminant });
      const least = logs.reduce((a, b) => Math.min(a, b));
      // A stretch and its mirror image past 1 are equally good; papers print the smaller.
      const values = valuesAt(point);
      const mirrors = free.filter(
        ([name, { kind }]) => kind === 'stretch' && Number(values[name]) > 1,
      ).length;
      const loss = MIRROR_PENALTY * mirrors - least;
      if (sharpness === Infinity) return loss;
      return (
        Math.log(logs.reduce((sum, log) => sum + Math.exp(sharpness * (least - log)), 0)) / sharpness + loss
      );
    };
  const descend = (start: Float64Array, stages: Stage[], steps: number): Minimum =>
    stages.reduce<Minimum>(
      ({ point }, stage) => minimiseRough(lossWith(stage), point, stage.spread, steps * free.length),
      { point: start, value: Infinity },
    );

  const found: Minimum[] = [];
  do {
    const [{ point }] = Array.from({ length: SAMPLES_PER_START }, anywhere)
      .map((sample) => ({ point: sample, value: lossWith(EXPLORING[0])(sample) }))
      .sort(byValue);
    found.push(descend(point, EXPLORING, 16));
    await setImmediate();
  } while (onStart?.(found.length) !== false && found.length < starts);
  const [best] = found
    .sort(byValue)
    .slice(0, FINALISTS)
    .map(({ point }) => descend(point, POLISHING, 60))
    .sort(byValue);
  const values = Object.entries(valuesAt(best.point)).map(([name, value]) => [
    name,
    typeof value === 'number' ? Number(value.toFixed(5)) : value,
  ]);
  return { family, values: Object.fromEntries(values) as ParameterValues };
}
