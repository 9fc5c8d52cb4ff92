import { type Complex, polar, squaredMagnitude } from '../../dsp/complex.js';
import { minimiseRough } from '../../dsp/minimise.js';
import type { Random } from '../../dsp/random.js';
import type { CodeMatrix } from '../../stbc/code.js';
import { matrixOf, product } from '../../stbc/notation/matrices.js';
import type { listDifferences } from './union-bound.js';

type Differences = ReturnType<typeof listDifferences>;

const IMBALANCE_WEIGHT = 300;
const DIRECTIONS = 24;
const TRIES = 12;

/** A unitary matrix from size·(size − 1) angles: a rotation and a phase for each pair of axes. */
function unitary(size: number, anglesRad: ArrayLike<number>): CodeMatrix {
  let result = matrixOf(size, size, (row, column) => [Number(row === column), 0]);
  for (let a = 0, next = 0; a < size; a++) {
    for (let b = a + 1; b < size; b++, next += 2) {
      const [cos, sin, phaseRad] = [
        Math.cos(anglesRad[next]),
        Math.sin(anglesRad[next]),
        anglesRad[next + 1],
      ];
      const turn = matrixOf(size, size, (row, column) => [Number(row === column), 0]);
      [turn[a][a], turn[a][b], turn[b][a], turn[b][b]] = [
        [cos, 0],
        polar(-sin, phaseRad),
        [sin, 0],
        polar(cos, phaseRad),
      ];
      result = product(result, turn);
    }
  }
  return result;
}

function imbalance(code: CodeMatrix[], lineOf: (slot: number, antenna: number) => number): number {
  const powers: number[] = [];
  for (const matrix of code)
    matrix.forEach((row, slot) =>
      row.forEach(
        (entry, antenna) =>
          (powers[lineOf(slot, antenna)] = (powers[lineOf(slot, antenna)] ?? 0) + squaredMagnitude(entry)),
      ),
    );
  const mean = powers.reduce((sum, power) => sum + power) / powers.length;
  return powers.reduce((sum, power) => sum + (power / mean - 1) ** 2, 0);
}

/** The largest amplitude of any entry, with every real symbol at ±1. */
function peakAmplitude(code: CodeMatrix[]): number {
  let peak = 0;
  for (let step = 0; step < DIRECTIONS; step++) {
    const [x, y] = polar(1, (Math.PI * step) / DIRECTIONS);
    code[0].forEach((row, slot) =>
      row.forEach((_, antenna) => {
        let reach = 0;
        for (const matrix of code)
          reach += Math.abs(matrix[slot][antenna][0] * x + matrix[slot][antenna][1] * y);
        peak = Math.max(peak, reach);
      }),
    );
  }
  return peak;
}

/** Fixed channels that a lab meets: each antenna alone, and equal gains a whole number of quarter turns apart. */
function benchChannels(antennas: number): Complex[][] {
  const each = (gain: (antenna: number) => Complex): Complex[] =>
    Array.from({ length: antennas }, (_, antenna) => gain(antenna));
  return [
    ...Array.from({ length: antennas }, (_, alone) => each((antenna) => [Number(antenna === alone), 0])),
    ...[0, 1, 2, 3].map((quarters) =>
      each((antenna) => polar(1 / Math.sqrt(antennas), (quarters * antenna * Math.PI) / 2)),
    ),
  ];
}

/** Falls as the least distances on the bench channels grow. */
function benchLoss(code: CodeMatrix[], differences: Differences): number {
  let total = 0;
  for (const channel of benchChannels(code[0][0].length)) {
    const seen = code.map((matrix) =>
      product(
        matrix,
        channel.map((gain) => [gain]),
      ).flat(2),
    );
    for (const { group, steps, weight } of differences) {
      let distance = 1e-6;
      for (let i = 0; i < seen[0].length; i++) {
        let sum = 0;
        for (let k = 0; k < group.length; k++) sum += steps[k] * seen[group[k]][i];
        distance += sum * sum;
      }
      total += weight / distance ** 4;
    }
  }
  return Math.log(total) / 4;
}

function bestUnitary(size: number, random: Random, loss: (matrix: CodeMatrix) => number): CodeMatrix {
  const evaluate = (anglesRad: Float64Array): number => loss(unitary(size, anglesRad));
  const count = size * (size - 1);
  const tries = Array.from({ length: TRIES }, () =>
    minimiseRough(
      evaluate,
      Float64Array.from({ length: count }, () => 2 * Math.PI * random.uniform()),
      0.4,
      80 * count,
    ),
  );
  let best = tries.reduce((a, b) => (b.value < a.value ? b : a));
  for (const spread of [0.1, 0.02]) best = minimiseRough(evaluate, best.point, spread, 200 * count);
  return unitary(size, best.point);
}

/**
 * Unitary factors leave the error rate in Rayleigh fading alone. The right one is spent on equal power by antenna
 * and on fixed channels; the left one on equal power by slot and a low peak.
 */
export function balance(code: CodeMatrix[], differences: Differences, random: Random): CodeMatrix[] {
  const onRight = (factor: CodeMatrix): CodeMatrix[] => code.map((matrix) => product(matrix, factor));
  const steered = onRight(
    bestUnitary(code[0][0].length, random, (factor) => {
      const turned = onRight(factor);
      return (
        benchLoss(turned, differences) + 10 * IMBALANCE_WEIGHT * imbalance(turned, (_, antenna) => antenna)
      );
    }),
  );
  const onLeft = (factor: CodeMatrix): CodeMatrix[] => steered.map((matrix) => product(factor, matrix));
  return onLeft(
    bestUnitary(code[0].length, random, (factor) => {
      const mixed = onLeft(factor);
      return 2 * Math.log(peakAmplitude(mixed)) + IMBALANCE_WEIGHT * imbalance(mixed, (slot) => slot);
    }),
  );
}
