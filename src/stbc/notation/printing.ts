// A code's matrix in the notations that the reader takes.
import { add, type Complex, multiply, scale, subtract } from '../../dsp/complex.js';
import type { CodeMatrix } from '../code.js';

interface Style {
  digits: number;
  symbol: (number: number) => string;
  conjugate: string;
  parts: [real: string, imaginary: string];
  root: (radicand: number) => string;
  fraction: (above: string, below: string) => string;
  pi: string;
  exponential: (exponent: string) => string;
}

const TEXT: Style = {
  digits: 4,
  symbol: (number) => `x${number}`,
  conjugate: '*',
  parts: ['re', 'im'],
  root: (radicand) => `sqrt(${radicand})`,
  fraction: (above, below) => `(${above}/${below})`,
  pi: 'pi',
  exponential: (exponent) => `exp(${exponent})`,
};

const LATEX: Style = {
  digits: 13,
  symbol: (number) => `x_{${number}}`,
  conjugate: '^*',
  parts: ['\\Re', '\\Im'],
  root: (radicand) => `\\sqrt{${radicand}}`,
  fraction: (above, below) => `\\frac{${above}}{${below}}`,
  pi: '\\pi',
  exponential: (exponent) => `e^{${exponent}}`,
};

const ROUNDING = 1e-12;
const MOST_DENOMINATOR = 32;
const magnitude = ([re, im]: Complex): number => Math.hypot(re, im);

function asFraction(value: number): [above: number, below: number] | undefined {
  for (let below = 1; below <= MOST_DENOMINATOR; below++) {
    const above = Math.round(value * below);
    if (above > 0 && above < 100 && Math.abs(above / below - value) < ROUNDING) return [above, below];
  }
  return undefined;
}

/** A positive number as a ratio of small roots, if it is one. */
function exactSize(value: number, style: Style): string | undefined {
  const root = (square: number): string =>
    Number.isInteger(Math.sqrt(square)) ? String(Math.sqrt(square)) : style.root(square);
  const square = asFraction(value ** 2);
  return square && (square[1] === 1 ? root(square[0]) : style.fraction(root(square[0]), root(square[1])));
}

function size(value: number, style: Style): string {
  const decimals = Math.min(20, Math.max(0, style.digits - 1 - Math.floor(Math.log10(value))));
  return exactSize(value, style) ?? value.toFixed(decimals).replace(/\.0*$|(\.\d*[1-9])0+$/, '$1');
}

/** A sign and the factors that follow it. */
function coefficient(value: Complex, style: Style): [sign: string, ...factors: string[]] {
  const [re, im] = value;
  const signOf = (part: number): string => (part < 0 ? '-' : '+');
  const length = size(magnitude(value), style);
  if (Math.abs(im) < ROUNDING) return [signOf(re), length];
  if (Math.abs(re) < ROUNDING) return [signOf(im), length, 'j'];
  // Of w and −w, the one with the smaller angle is named.
  const angleRad = Math.atan(im / re);
  const turn = asFraction(Math.abs(angleRad) / Math.PI);
  if (!turn)
    return [
      '+',
      `(${re < 0 ? '-' : ''}${size(Math.abs(re), style)} ${signOf(im)} ${size(Math.abs(im), style)} j)`,
    ];
  const exponent = `${angleRad < 0 ? '-' : ''}j${turn[0] === 1 ? '' : turn[0]} ${style.pi}/${turn[1]}`;
  return [signOf(re), length, style.exponential(exponent)];
}

/** A symbol's share of an entry, u·Re x + v·Im x, as a multiple of x or of x* where it is one. */
function termsOf(u: Complex, v: Complex, symbol: string, style: Style): [Complex, string][] {
  const jv = multiply([0, 1], v);
  if (magnitude(add(u, jv)) < ROUNDING) return [[u, symbol]];
  if (magnitude(subtract(u, jv)) < ROUNDING) return [[u, symbol + style.conjugate]];
  return [
    [u, `${style.parts[0]}(${symbol})`],
    [v, `${style.parts[1]}(${symbol})`],
  ];
}

/** The commonest size of a coefficient, which is printed as 1. */
function unitOf(dispersion: CodeMatrix[]): number {
  const sizes = dispersion.flat(2).map(magnitude);
  const largest = sizes.reduce((most, value) => Math.max(most, value));
  const counts = new Map<number, number>();
  let [unit, most] = [largest, 0];
  for (const value of sizes.filter((one) => one > largest / 10)) {
    const key = Math.round(1e9 * value);
    const count = (counts.get(key) ?? 0) + 1;
    counts.set(key, count);
    if (count > most || (count === most && value > unit)) [unit, most] = [value, count];
  }
  return unit;
}

function entriesIn(dispersion: CodeMatrix[], style: Style): string[][] {
  const gain = 1 / unitOf(dispersion);
  const entry = (slot: number, antenna: number): string => {
    const terms = Array.from({ length: dispersion.length / 2 }, (_, n) => {
      const [u, v] = [2 * n, 2 * n + 1].map((real) => scale(dispersion[real][slot][antenna], gain));
      return termsOf(u, v, style.symbol(n + 1), style);
    });
    const printed = terms
      .flat()
      .filter(([value]) => magnitude(value) > 2 * ROUNDING)
      .map(([value, symbol]) =>
        [...coefficient(value, style).filter((part) => part !== '1'), symbol].join(' '),
      );
    return printed.join(' ').replace(/^\+ /, '').replace(/^- /, '-') || '0';
  };
  return dispersion[0].map((row, slot) => row.map((_, antenna) => entry(slot, antenna)));
}

/** [slot][antenna], up to scale and to four digits. */
export function printedEntries(dispersion: CodeMatrix[]): string[][] {
  return entriesIn(dispersion, TEXT);
}

/** Precise enough to read back with the same groups and id. */
export function latexOf(dispersion: CodeMatrix[]): string {
  const rows = entriesIn(dispersion, LATEX).map((row) => `  ${row.join(' & ')}`);
  // amsmath's bmatrix stops at ten columns.
  const antennas = dispersion[0][0].length;
  const [opening, closing] =
    antennas <= 10
      ? ['\\begin{bmatrix}', '\\end{bmatrix}']
      : [`\\left[\\begin{array}{${'c'.repeat(antennas)}}`, '\\end{array}\\right]'];
  return `${opening}\n${rows.join(' \\\\\n')}\n${closing}`;
}
