import { quoted, TrislotError } from './errors.js';

/** Each dimension's lower-case suffixes and their factors, and an example for messages. */
const DIMENSIONS = {
  frequency: { suffixes: withPrefixes(['hz']), example: '2.4GHz, 915M or 915e6' },
  sampleRate: { suffixes: withPrefixes(['s/s', 'sps', 'sa/s', 'hz', 's']), example: '10MS/s or 1.92e6' },
  bitRate: { suffixes: withPrefixes(['bit/s', 'bps', 'b/s']), example: '5Mbit/s' },
  decibels: { suffixes: { db: 1 }, example: '20dB' },
  seconds: {
    suffixes: { ns: 1e-9, us: 1e-6, µs: 1e-6, μs: 1e-6, ms: 1e-3, s: 1, sec: 1, min: 60, h: 3600 },
    example: '10s, 500ms or 2min',
  },
  bytes: {
    suffixes: { ...withPrefixes(['b', 'bytes']), kib: 1024, mib: 2 ** 20, gib: 2 ** 30 },
    example: '1500 or 4KiB',
  },
  count: { suffixes: withPrefixes([]), example: '1000 or 10k' },
  ppm: { suffixes: { ppm: 1, ppb: 1e-3 }, example: '2.5ppm' },
  degrees: { suffixes: { deg: 1, '°': 1, rad: 180 / Math.PI }, example: '45deg' },
  ratio: { suffixes: { '%': 0.01 }, example: '0.1 or 10%' },
} satisfies Record<string, { suffixes: Record<string, number>; example: string }>;

export type Dimension = keyof typeof DIMENSIONS;

// Nothing here is measured in thousandths of a hertz, so m means mega in either case.
function withPrefixes(units: string[]): Record<string, number> {
  const prefixes = Object.entries({ '': 1, k: 1e3, m: 1e6, g: 1e9 });
  return Object.fromEntries(
    prefixes.flatMap(([prefix, factor]) => ['', ...units].map((unit) => [prefix + unit, factor])),
  );
}

/** Reads a quantity as people type it, and returns it in the dimension's base unit. */
export function parseQuantity(what: string, text: string, dimension: Dimension): number {
  const { suffixes, example } = DIMENSIONS[dimension];
  const cleaned = text.trim().toLowerCase().replace('−', '-');
  if (/\d,\d/.test(cleaned)) {
    throw new TrislotError(
      `${what} ${quoted(text)} is ambiguous: use a point for decimals and no thousands separator`,
    );
  }
  const match = /^([+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?)\s*(.*)$/.exec(cleaned);
  const suffix = match?.[2].replace(/\s/g, '') ?? '';
  if (dimension === 'seconds' && suffix === 'm') {
    throw new TrislotError(`${what} ${quoted(text)} is ambiguous: write min or ms`);
  }
  const factor = suffix === '' ? 1 : new Map<string, number>(Object.entries(suffixes)).get(suffix);
  const value = Number(match?.[1]) * (factor ?? NaN);
  if (!Number.isFinite(value))
    throw new TrislotError(`cannot read ${what} ${quoted(text)}; write it like ${example}`);
  // 1.92 × 1e6 is not exactly 1920000 in binary.
  return factor === 1 ? value : Number(value.toPrecision(15));
}

/** 2400000000 with unit `Hz` gives `2.4 GHz`. */
export function formatQuantity(value: number, unit: string, digits = 4): string {
  const power = Math.min(4, Math.max(0, Math.floor(Math.log10(Math.abs(value)) / 3)));
  return `${Number((value / 1000 ** power).toPrecision(digits))} ${['', 'k', 'M', 'G', 'T'][power]}${unit}`;
}
