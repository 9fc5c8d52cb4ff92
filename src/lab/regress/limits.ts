import { TrislotError } from '../../base/errors.js';
import { formatQuantity, parseQuantity } from '../../base/quantities.js';
import { rateCaveat } from '../compare/report.js';
import type { CodeAtPoint, CompareResults } from '../compare/results.js';

export interface Check {
  name: string;
  passed: boolean;
  /** The data cannot decide it. It fails nothing, and shows nothing. */
  skipped?: true;
  /** What was measured, and against what. */
  detail: string;
}

interface Limit {
  isUpper: boolean;
  read(what: string, text: string): number;
  show(value: number): string;
  /** What a reader of the figure must also know. */
  caveat?(results: CompareResults): string;
  /** One value for each code that it applies to; null if it could not be measured. */
  measure(results: CompareResults, codes: CodeAtPoint[]): (number | null)[];
}

function readShare(what: string, text: string): number {
  const share = parseQuantity(what, text, 'ratio');
  if (share >= 0 && (share < 1 || text.includes('%'))) return share;
  throw new TrislotError(`${what} of ${text} is ambiguous; write a share such as 0.05, or 5%`);
}

const percent = (share: number): string => `${Number((100 * share).toPrecision(3))} %`;
const decibels = {
  read: (what: string, text: string): number => parseQuantity(what, text, 'decibels'),
  show: (value: number): string => `${value.toFixed(2)} dB`,
};
const lastPoint = ({ points }: CompareResults): CompareResults['points'][number] => points[points.length - 1];

export const LIMITS = {
  'max-frame-errors': {
    isUpper: true,
    read: readShare,
    show: percent,
    measure: (_, codes) => codes.map(({ fer }) => fer.value),
  },
  'max-ber': {
    isUpper: true,
    read: readShare,
    show: (value) => value.toExponential(1),
    measure: (_, codes) => codes.map(({ ber }) => ber.value),
  },
  'max-evm': {
    isUpper: true,
    read: readShare,
    show: percent,
    measure: (_, codes) => codes.map(({ evmPercent }) => evmPercent && evmPercent / 100),
  },
  'min-snr': { isUpper: false, ...decibels, measure: (results) => [lastPoint(results).meanSnrDb] },
  'max-snr': { isUpper: true, ...decibels, measure: (results) => [lastPoint(results).meanSnrDb] },
  'max-frequency-error': {
    isUpper: true,
    read: (what, text) => parseQuantity(what, text, 'frequency'),
    show: (value) => formatQuantity(value, 'Hz'),
    measure: (_, codes) => codes.map(({ cfoHz }) => cfoHz && Math.abs(cfoHz)),
  },
  'min-throughput': {
    isUpper: false,
    read: (what, text) => parseQuantity(what, text, 'bitRate'),
    show: (value) => formatQuantity(value, 'bit/s', 3),
    measure: (results) => [lastPoint(results).bitsPerSecond],
  },
  'max-overflows': {
    isUpper: true,
    read: (what, text) => parseQuantity(what, text, 'count'),
    show: String,
    measure: ({ counters }) => [counters.overflows],
  },
  'min-diversity-gain': {
    isUpper: false,
    ...decibels,
    caveat: ({ codes }) => [...new Set(codes.map((_, which) => rateCaveat(codes, which)))].join(''),
    measure: ({ codes }) =>
      codes.length > 1 ? codes.slice(1).map(({ gainDb }) => gainDb?.value ?? null) : [null],
  },
} satisfies Record<string, Limit>;

export type LimitName = keyof typeof LIMITS;
export type Limits = Partial<Record<LimitName, number>>;

/** At the sweep's last point, by the worst code. Where a gain is asked for, the first code is only its baseline. */
export function checkLimits(limits: Limits, results: CompareResults): Check[] {
  const codes = lastPoint(results).codes.slice(limits['min-diversity-gain'] === undefined ? 0 : 1);
  return (Object.entries(limits) as [LimitName, number][]).map(([name, bound]) => {
    const limit: Limit = LIMITS[name];
    const values = limit.measure(results, codes);
    const known = values.filter((value) => value !== null);
    if (known.length < Math.max(1, values.length))
      return { name, passed: false, detail: `not enough data to measure it${limit.caveat?.(results) ?? ''}` };
    const worst = limit.isUpper ? Math.max(...known) : Math.min(...known);
    return {
      name,
      passed: limit.isUpper ? worst <= bound : worst >= bound,
      detail: `${limit.show(worst)}; the limit is ${limit.show(bound)}${limit.caveat?.(results) ?? ''}`,
    };
  });
}
