import { setImmediate } from 'node:timers/promises';
import { checkRange, TrislotError } from '../../base/errors.js';
import { type Minimum, minimiseSmooth } from '../../dsp/minimise.js';
import { Random } from '../../dsp/random.js';
import { powerFromDb } from '../../dsp/samples.js';
import type { CodeMatrix } from '../../stbc/code.js';
import { CONSTELLATIONS } from '../../stbc/constellation.js';
import { matrixOf } from '../../stbc/matrices.js';
import { balance } from './balancing.js';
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

/** Minimises a union bound on the bit error rate over all dispersion matrices with the given groups. */
export async function searchFreely(search: FreeSearch): Promise<CodeMatrix[]> {
  checkSearch(search);
  const { antennas, slots, modulation, starts, seed, ebn0Db, onStart } = search;
  const shape: CodeShape = { slots, antennas, groups: dealReals(search.groupSizes) };
  const { alphabet, bitsPerSymbol } = CONSTELLATIONS[modulation];
  const reals = shape.groups.flat().length;
  const differences = listDifferences(shape.groups, alphabet.length);
  // With Σ‖W‖² = 2·T·Nt and levels at odd numbers, a slot's power is Nt·2(M² − 1)/3.
  const slotPower = (antennas * 2 * (alphabet.length ** 2 - 1)) / 3;
  const epsilon = (4 * slotPower) / (powerFromDb(ebn0Db) * ((bitsPerSymbol * reals) / 2 / slots));
  const radius = Math.sqrt(2 * slots * antennas);

  /** The loss of the point scaled to the code's power, whatever its own length. */
  const lossWith =
    (weight: number) =>
    (point: Float64Array, gradient: Float64Array): number => {
      const length = Math.hypot(...point);
      const values = point.map((value) => (value * radius) / length);
      const loss =
        logUnionBound(values, shape, differences, epsilon, gradient) +
        couplingPenalty(values, shape, weight, gradient);
      const outward = values.reduce((sum, value, i) => sum + value * gradient[i], 0) / radius ** 2;
      values.forEach((value, i) => (gradient[i] = ((gradient[i] - outward * value) * radius) / length));
      return loss;
    };

  const random = new Random(seed, 'free search');
  const found: Minimum[] = [];
  for (let start = 1; start <= starts; start++) {
    const first = Float64Array.from(
      { length: 2 * reals * slots * antennas },
      () => random.gaussian() / Math.sqrt(reals),
    );
    const weights = PENALTY_WEIGHTS.slice(start % 3);
    found.push(
      weights.reduce<Minimum>(({ point }, weight) => minimiseSmooth(lossWith(weight), point, 150), {
        point: first,
        value: Infinity,
      }),
    );
    await setImmediate();
    if (onStart?.(start) === false) break;
  }
  for (const { point } of found.sort((a, b) => a.value - b.value).slice(0, 5)) {
    const polished = [300, 1e4].reduce(
      (last, weight) => minimiseSmooth(lossWith(weight), last, 2000).point,
      point,
    );
    const values = separateGroups(
      polished.map((value) => (value * radius) / Math.hypot(...polished)),
      shape,
    );
    if (!values) continue;
    const entryOf = (real: number, slot: number, antenna: number): number =>
      2 * ((real * slots + slot) * antennas + antenna);
    const code = Array.from({ length: reals }, (_, real) =>
      matrixOf(slots, antennas, (slot, antenna) => [
        values[entryOf(real, slot, antenna)],
        values[entryOf(real, slot, antenna) + 1],
      ]),
    );
    return balance(code, differences, random);
  }
  throw new TrislotError(
    `no code with groups ${search.groupSizes.join()} was found for ${antennas} antennas and ${slots} slots; try larger groups or more --starts`,
  );
}
