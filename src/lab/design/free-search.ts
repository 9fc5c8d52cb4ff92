import { setImmediate } from 'node:timers/promises';
import { checkRange, TrislotError } from '../../base/errors.js';
import { byValue, minimiseSmooth, type Minimum } from '../../dsp/minimise.js';
import { Random } from '../../dsp/random.js';
import { powerFromDb } from '../../dsp/samples.js';
import type { CodeMatrix } from '../../stbc/code.js';
import { CONSTELLATIONS } from '../../stbc/constellation.js';
import { matrixOf } from '../../stbc/notation/matrices.js';
import { balance } from './balancing.js';
import { type ErrorModel, logErrorRate } from './exact-errors.js';
import type { SearchEffort } from './family-search.js';
import { couplingPenalty, separateGroups } from './separation.js';
import { type CodeShape, listDifferences, logUnionBound } from './union-bound.js';

export interface FreeSearch extends SearchEffort {
  antennas: number;
  slots: number;
  /** Real symbols in each group. */
  groupSizes: number[];
  /** Where the code should be best. */
  ebn0Db: number;
}

/** The groups are free to interfere at first, and are pressed apart by degrees. */
const PENALTY_WEIGHTS = [0.003, 0.02, 0.1, 1, 10, 300];

/** The bound counts a deep fade many times over, so it ranks codes best at less noise than they will meet. */
const BOUND_NOISE_SHARE = 0.25;

const STARTS_PER_FINALIST = 15;
const FINALIST_ROUNDS = 6;
/** A group with more candidates than this is designed on the bound alone. */
const MOST_CANDIDATES = 4096;

type Loss = (values: Float64Array, gradient: Float64Array) => number;

/** A code being refined: `tilt` is the mean, over its rounds, of the true slope less the bound's. */
interface Finalist extends Minimum {
  tilt: Float64Array;
  rounds: number;
}

/** Deals the real symbols round the groups in turn, so that 3,3 is the real parts and the imaginary parts. */
function dealReals(groupSizes: number[]): number[][] {
  const groups = groupSizes.map((): number[] => []);
  for (let real = 0, turn = 0; real < groupSizes.reduce((a, b) => a + b); turn = (turn + 1) % groups.length) {
    if (groups[turn].length < groupSizes[turn]) groups[turn].push(real++);
  }
  return groups;
}

function checkSearch({ antennas, slots, groupSizes, modulation }: FreeSearch): void {
  checkRange('the number of antennas', antennas, { least: 1, most: 4, whole: true });
  checkRange('the number of slots', slots, { least: 1, most: 6, whole: true });
  for (const size of groupSizes) checkRange('a group’s size', size, { least: 1, most: 8, whole: true });
  const reals = checkRange(
    'the number of real symbols',
    groupSizes.reduce((a, b) => a + b),
    { least: 2, most: Math.min(12, 2 * slots * antennas) },
  );
  if (reals % 2 !== 0)
    throw new TrislotError('the groups must add up to an even number, two real symbols for each complex one');
  if (CONSTELLATIONS[modulation].digitAxes.length !== 2)
    throw new TrislotError('the free search is for qpsk, 16qam, 64qam and 256qam');
}

/** The steps of one search. Codes are flat lists at Σ‖W‖² = 2·T·Nt. */
class Searcher {
  readonly shape: CodeShape;
  readonly differences: ReturnType<typeof listDifferences>;
  private readonly model: ErrorModel;
  private readonly radius: number;
  /** For one estimate of the error rate; 0 where that would take too long. */
  private readonly draws: number;

  constructor(private readonly search: FreeSearch) {
    const { antennas, slots, groupSizes, modulation, ebn0Db } = search;
    const { alphabet, bitsPerSymbol } = CONSTELLATIONS[modulation];
    const levels = alphabet.length;
    this.shape = { slots, antennas, groups: dealReals(groupSizes) };
    this.differences = listDifferences(this.shape.groups, levels);
    this.radius = Math.sqrt(2 * slots * antennas);
    // With levels at odd numbers, a slot's power is Nt·2(M² − 1)/3.
    const slotPower = (antennas * 2 * (levels ** 2 - 1)) / 3;
    const bitsPerSlot = (bitsPerSymbol * this.shape.groups.flat().length) / 2 / slots;
    this.model = { shape: this.shape, levels, noisePower: slotPower / (powerFromDb(ebn0Db) * bitsPerSlot) };
    const candidates = levels ** Math.max(...groupSizes);
    this.draws = candidates > MOST_CANDIDATES ? 0 : Math.min(5e4, Math.round(3e7 / candidates));
  }

  private readonly bound: Loss = (values, gradient) =>
    logUnionBound(
      values,
      this.shape,
      this.differences,
      4 * BOUND_NOISE_SHARE * this.model.noisePower,
      gradient,
    );

  private scaled(point: Float64Array): { values: Float64Array; factor: number } {
    const factor = this.radius / Math.hypot(...point);
    return { values: point.map((value) => value * factor), factor };
  }

  /** Minimises a loss at the code's power, with each weight on the groups' interference in turn. */
  private descend(loss: Loss, start: Float64Array, weights: number[], iterations: number): Minimum {
    const penalised =
      (weight: number): Loss =>
      (point, gradient) => {
        const { values, factor } = this.scaled(point);
        const total = loss(values, gradient) + couplingPenalty(values, this.shape, weight, gradient);
        const outward = values.reduce((sum, value, i) => sum + value * gradient[i], 0) / this.radius ** 2;
        values.forEach((value, i) => (gradient[i] = (gradient[i] - outward * value) * factor));
        return total;
      };
    let found: Minimum = { point: start, value: Infinity };
    for (const weight of weights) found = minimiseSmooth(penalised(weight), found.point, iterations);
    return { point: this.scaled(found.point).values, value: found.value };
  }

  /** Every code meets the same draws, so small differences between codes are real. */
  private withErrorRate({ point, value }: Minimum, draws: number): Minimum {
    if (draws === 0) return { point, value };
    const random = new Random(this.search.seed, 'ranking');
    const exact = logErrorRate(point, this.model, draws, random, new Float64Array(point.length));
    return { point, value: exact + couplingPenalty(point, this.shape, 300, new Float64Array(point.length)) };
  }

  explore(start: number, random: Random): Minimum {
    const { groups, slots, antennas } = this.shape;
    const reals = groups.flat().length;
    const first = Float64Array.from(
      { length: 2 * reals * slots * antennas },
      () => random.gaussian() / Math.sqrt(reals),
    );
    const found = this.descend(this.bound, first, PENALTY_WEIGHTS.slice(start % 3), 150);
    return this.withErrorRate(found, Math.round(this.draws / 10));
  }

  private tiltedBound(tilt: Float64Array): Loss {
    return (values, gradient) => {
      let total = this.bound(values, gradient);
      for (let i = 0; i < values.length; i++) {
        total += tilt[i] * values[i];
        gradient[i] += tilt[i];
      }
      return total;
    };
  }

  /** One round. The cheap bound lends its curvature, and is tilted to the slope of the true error rate. */
  refine(finalist: Finalist, random: Random): void {
    if (this.draws === 0) return;
    const { point, tilt } = finalist;
    const [exactSlope, boundSlope] = [new Float64Array(point.length), new Float64Array(point.length)];
    logErrorRate(point, this.model, this.draws, random, exactSlope);
    this.bound(point, boundSlope);
    const share = 2 / (finalist.rounds++ + 4);
    tilt.forEach((value, i) => (tilt[i] += share * (exactSlope[i] - boundSlope[i] - value)));
    finalist.point = this.descend(this.tiltedBound(tilt), point, [10, 300], 300).point;
  }

  /** Presses the groups apart, and measures the result closely. */
  settle(finalist: Finalist): void {
    const found = this.descend(this.tiltedBound(finalist.tilt), finalist.point, [300, 1e4], 1000);
    Object.assign(finalist, this.withErrorRate(found, 4 * this.draws));
  }
}

/** Minimises the bit error rate in Rayleigh fading over all dispersion matrices with the given groups. */
export async function searchFreely(search: FreeSearch): Promise<CodeMatrix[]> {
  checkSearch(search);
  const { antennas, slots, starts, seed, onStart } = search;
  const [searcher, random] = [new Searcher(search), new Random(seed, 'free search')];
  const found: Minimum[] = [];
  const goesOn = async (): Promise<boolean> => (await setImmediate(), onStart?.(found.length) !== false);
  const refine = async (finalist: Finalist, rounds: number): Promise<void> => {
    for (let round = 0; round < rounds && (await goesOn()); round++) searcher.refine(finalist, random);
    searcher.settle(finalist);
  };
  do found.push(searcher.explore(found.length + 1, random));
  while ((await goesOn()) && found.length < starts);
  const finalists = found
    .sort(byValue)
    .slice(0, 1 + Math.ceil(found.length / STARTS_PER_FINALIST))
    .map((start): Finalist => ({ ...start, tilt: new Float64Array(start.point.length), rounds: 0 }));
  for (const finalist of finalists) await refine(finalist, FINALIST_ROUNDS);
  await refine(finalists.sort(byValue)[0], Math.min(60, starts / 2));
  for (const { point } of finalists) {
    const values = separateGroups(point, searcher.shape);
    if (!values) continue;
    const code = searcher.shape.groups.flat().map((_, real) =>
      matrixOf(slots, antennas, (slot, antenna) => {
        const at = 2 * ((real * slots + slot) * antennas + antenna);
        return [values[at], values[at + 1]];
      }),
    );
    return balance(code, searcher.differences, random);
  }
  throw new TrislotError(
    `no code with groups ${search.groupSizes.join()} was found for ${antennas} antennas and ${slots} slots; try larger groups or more --starts`,
  );
}
