import { add, type Complex, scale, squaredMagnitude, ZERO } from '../../dsp/complex.js';
import type { CodeMatrix } from '../code.js';
import type { Constellation } from '../constellation.js';

/** Of the code's symbols before OFDM, each for the worst antenna. Null where there are too many values to list. */
export interface PowerFigures {
  papr: number;
  /** Infinite if an antenna is ever silent. */
  meanToMinPower: number | null;
  zeroShare: number | null;
  /** Shares of the total, each 1 when all are equal. */
  antennaPowers: number[];
  slotPowers: number[];
}

const DIRECTIONS = 180;
const MOST_VALUES = 70_000;
const SILENT = 1e-12;

/** What each symbol that appears in an entry can add to it. */
function contributions(
  dispersion: CodeMatrix[],
  points: Complex[],
  slot: number,
  antenna: number,
): Complex[][] {
  return Array.from({ length: dispersion.length / 2 }, (_, n) =>
    points.map(([re, im]) =>
      add(scale(dispersion[2 * n][slot][antenna], re), scale(dispersion[2 * n + 1][slot][antenna], im)),
    ),
  ).filter((values) => values.some((value) => squaredMagnitude(value) > SILENT));
}

/** The largest sum is the furthest in its own direction, where each symbol can be chosen alone. */
function peakPower(choices: Complex[][]): number {
  const furthest = ([x, y]: Complex): Complex =>
    add(
      ...choices.map((values) =>
        values.reduce((a, b) => (a[0] * x + a[1] * y >= b[0] * x + b[1] * y ? a : b)),
      ),
    );
  const angles = Array.from({ length: DIRECTIONS }, (_, step) => (2 * Math.PI * step) / DIRECTIONS);
  return Math.max(
    ...angles.map((angleRad) =>
      squaredMagnitude(furthest(furthest([Math.cos(angleRad), Math.sin(angleRad)]))),
    ),
  );
}

/** Every power that an entry takes, with its probability. */
function distribution(choices: Complex[][]): { power: number; share: number }[] | undefined {
  let values = [{ value: ZERO, share: 1 }];
  for (const options of choices) {
    if (values.length * options.length > MOST_VALUES * 4) return undefined;
    const sums = new Map<number, { value: Complex; share: number }>();
    for (const { value, share } of values) {
      for (const option of options) {
        const sum: Complex = [value[0] + option[0], value[1] + option[1]];
        const key = Math.round(1e6 * sum[0]) * 2 ** 26 + Math.round(1e6 * sum[1]);
        sums.set(key, { value: sum, share: (sums.get(key)?.share ?? 0) + share / options.length });
      }
    }
    values = [...sums.values()];
  }
  return values.map(({ value, share }) => ({ power: squaredMagnitude(value), share }));
}

const mean = (values: number[]): number => values.reduce((sum, value) => sum + value, 0) / values.length;

export function powerFigures(dispersion: CodeMatrix[], { points }: Constellation): PowerFigures {
  const [slots, antennas] = [dispersion[0].length, dispersion[0][0].length];
  let isListed = true;
  const columns = Array.from({ length: antennas }, (_, antenna) =>
    Array.from({ length: slots }, (_, slot) => {
      const choices = contributions(dispersion, points, slot, antenna);
      const values = isListed ? distribution(choices) : undefined;
      isListed &&= values !== undefined;
      return {
        mean: choices.reduce((sum, options) => sum + mean(options.map(squaredMagnitude)), 0),
        peak: peakPower(choices),
        least: values?.reduce((least, { power }) => Math.min(least, power), Infinity) ?? NaN,
        zeros: values?.reduce((sum, { power, share }) => sum + (power < SILENT ? share : 0), 0) ?? NaN,
      };
    }),
  );
  const antennaMeans = columns.map((entries) => mean(entries.map((entry) => entry.mean)));
  const worst = (figure: (entries: (typeof columns)[number], antennaMean: number) => number): number =>
    Math.max(
      ...columns.flatMap((entries, antenna) =>
        antennaMeans[antenna] > 0 ? [figure(entries, antennaMeans[antenna])] : [],
      ),
    );
  const overLeast = (power: number, least: number): number => (least < SILENT ? Infinity : power / least);
  return {
    papr: worst((entries, power) => Math.max(...entries.map(({ peak }) => peak)) / power),
    meanToMinPower: isListed
      ? worst((entries, power) => overLeast(power, Math.min(...entries.map(({ least }) => least))))
      : null,
    zeroShare: isListed ? worst((entries) => mean(entries.map(({ zeros }) => zeros))) : null,
    antennaPowers: antennaMeans.map((power) => power / mean(antennaMeans)),
    slotPowers: columns[0].map(
      (_, slot) => mean(columns.map((entries) => entries[slot].mean)) / mean(antennaMeans),
    ),
  };
}
