import { statSync } from 'node:fs';
import { z } from 'zod';
import { TrislotError } from '../../base/errors.js';
import { readJsonFile } from '../../files/json-file.js';
import { isReplaceable, writeFileWhole } from '../../files/output-file.js';
import type { Fades } from '../compare/fades.js';
import { type PointTally, type Sums, sumsOf } from '../compare/tally.js';

const FORMAT = 'trislot-baseline';
const VERSION = 1;

/** A mean over a case's blocks, with the variance of that mean. */
const LEVEL = z.object({ mean: z.number(), variance: z.number().min(0), blocks: z.int().min(0) });
const CODE = z.object({
  frames: z.number().min(0),
  lost: z.number().min(0),
  lossRate: LEVEL,
  snr: LEVEL,
  squaredEvm: LEVEL,
});
const FADES = z.object({
  independent: z.number().min(1),
  inflation: z.number().min(1),
  framesNeeded: z.number().min(1).optional(),
});
const CASE = z.object({
  streamFaults: z.number().min(0),
  codes: z.array(CODE).min(1),
  fades: FADES.optional(),
  /** The first release kept none. */
  settings: z.record(z.string(), z.string()).optional(),
});
const BASELINE = z.object({
  format: z.literal(FORMAT),
  version: z.literal(VERSION),
  cases: z.array(CASE.extend({ name: z.string() })),
});

export type Level = z.output<typeof LEVEL>;
export type CaseSummary = z.output<typeof CASE>;
export type Baseline = z.output<typeof BASELINE>;

function levelOf(values: number[]): Level {
  const known = values.filter(Number.isFinite);
  const mean = known.reduce((sum, value) => sum + value, 0) / (known.length || 1);
  return {
    mean,
    variance:
      known.reduce((sum, value) => sum + (value - mean) ** 2, 0) /
      Math.max(1, known.length * (known.length - 1)),
    blocks: known.length,
  };
}

/** What is kept of a case: its last point. Overflows and slips are both samples gone missing. */
export function summarise({ blocks, slips }: PointTally, overflows: number, fades?: Fades): CaseSummary {
  const codes = blocks[0].map((_, code) => {
    const level = (value: (sums: Sums) => number): Level =>
      levelOf(blocks.map((block) => value(block[code])));
    const { frames, lost } = sumsOf(blocks, code);
    return {
      frames,
      lost,
      lossRate: level((sums) => sums.lost / sums.frames),
      snr: level((sums) => sums.snr / sums.frames),
      squaredEvm: level((sums) => sums.squaredEvm / sums.measured),
    };
  });
  return { streamFaults: Math.max(slips, overflows), codes, fades };
}

export function readBaseline(path: string): Baseline {
  return readJsonFile(path, BASELINE, { what: 'baseline', format: FORMAT, version: VERSION, maxBytes: 50e6 });
}

/** The cases that a save to this path must keep. Only a run of the whole suite may replace what is no baseline. */
export function casesSavedIn(path: string, isWholeSuite: boolean): Baseline['cases'] {
  if (!isReplaceable(path) || !statSync(path, { throwIfNoEntry: false })?.size) return [];
  try {
    return readBaseline(path).cases;
  } catch (error) {
    if (isWholeSuite && error instanceof TrislotError) return [];
    throw error;
  }
}

/** Each case takes the place of the one of its name, and the others stay. */
export function saveBaseline(path: string, cases: Baseline['cases'], isWholeSuite: boolean): void {
  const byName = new Map([...casesSavedIn(path, isWholeSuite), ...cases].map((one) => [one.name, one]));
  const baseline: Baseline = { format: FORMAT, version: VERSION, cases: [...byName.values()] };
  writeFileWhole(path, `${JSON.stringify(baseline, null, 2)}\n`);
}
