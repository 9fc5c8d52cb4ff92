import { z } from 'zod';
import { dbFromPower, powerFromDb } from '../../dsp/samples.js';
import { gaussianTail } from '../../dsp/statistics.js';
import { readJsonFile } from '../../files/json-file.js';
import { sumsOf } from '../compare/figures.js';
import type { PointTally, Sums } from '../compare/tally.js';
import type { Check } from './limits.js';

const FORMAT = 'trislot-baseline';
const VERSION = 1;
/** The chance that an unchanged link fails, over the whole suite. */
export const FALSE_ALARM_RATE = 0.005;

/** A mean over a case's blocks, with the variance of that mean. */
const LEVEL = z.object({ mean: z.number(), variance: z.number().min(0), blocks: z.int().min(0) });
const CODE = z.object({
  frames: z.number().min(0),
  lost: z.number().min(0),
  lossRate: LEVEL,
  snr: LEVEL,
  squaredEvm: LEVEL,
});
const CASE = z.object({ streamFaults: z.number().min(0), codes: z.array(CODE).min(1) });
const BASELINE = z.object({
  format: z.literal(FORMAT),
  version: z.literal(VERSION),
  cases: z.array(CASE.extend({ name: z.string() })),
});

type Level = z.output<typeof LEVEL>;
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
export function summarise({ blocks, slips }: PointTally, overflows: number): CaseSummary {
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
  return { streamFaults: Math.max(slips, overflows), codes };
}

export function baselineOf(cases: Baseline['cases']): Baseline {
  return { format: FORMAT, version: VERSION, cases };
}

export function readBaseline(path: string): Baseline {
  return readJsonFile(path, BASELINE, { what: 'baseline', format: FORMAT, version: VERSION, maxBytes: 50e6 });
}

/** Welch's one-sided test: the chance that `larger` exceeds `factor` times `smaller` by this much through noise alone. */
function chanceOfExcess(larger: Level, smaller: Level, factor: number): number {
  const freedom = Math.min(larger.blocks, smaller.blocks) - 1;
  const excess = larger.mean - factor * smaller.mean;
  if (freedom < 1 || excess <= 0) return 1;
  const t = excess / Math.sqrt(larger.variance + factor ** 2 * smaller.variance);
  // Wallace's approximation of Student's t by a normal deviate.
  return gaussianTail(
    ((8 * freedom + 1) / (8 * freedom + 3)) * Math.sqrt(freedom * Math.log1p((t * t) / freedom)),
  );
}

/** The chance that `now` or more of all the events fall in a stretch with this share of the exposure. */
function chanceOfCount(now: number, before: number, share: number): number {
  const events = now + before;
  let [logTerm, chance] = [events * Math.log(share), 0];
  for (let k = events; k >= now; k--) {
    chance += Math.exp(logTerm);
    logTerm += Math.log((k / (events - k + 1)) * ((1 - share) / share));
  }
  return chance;
}

/** Fails what is worse than the baseline by more than chance and the tolerance explain. `significance` is this case's share of FALSE_ALARM_RATE. */
export function judge(
  now: CaseSummary,
  before: CaseSummary | undefined,
  significance: number,
  toleranceDb: number,
): Check[] {
  if (before?.codes.length !== now.codes.length)
    return [{ name: 'baseline', passed: false, detail: 'the baseline has no such case; save it again' }];
  const threshold = significance / (3 * now.codes.length + 1);
  const factor = powerFromDb(toleranceDb);
  const check = (name: string, chance: number, present: string, past: string): Check => ({
    name: `baseline ${name}`,
    passed: !(chance < threshold),
    detail: `${present}; it was ${past}`,
  });
  const share = now.codes[0].frames / (now.codes[0].frames + before.codes[0].frames);
  const checks = now.codes.flatMap((code, which) => {
    const old = before.codes[which];
    const suffix = now.codes.length > 1 ? ` of code ${which + 1}` : '';
    // Losses must stand out both as a count and block by block, since they come in runs. Their rate is steep in SNR.
    const lossChance = Math.max(
      chanceOfCount(code.lost, old.lost, share),
      chanceOfExcess(code.lossRate, old.lossRate, factor ** 2),
    );
    const [snrs, evms, losses] = [
      [code, old].map(({ snr }) => `${dbFromPower(snr.mean).toFixed(2)} dB`),
      [code, old].map(({ squaredEvm }) => `${Math.sqrt(squaredEvm.mean).toFixed(2)} %`),
      [code, old].map(({ lost, frames }) => `${lost} of ${frames}`),
    ];
    return [
      check(`SNR${suffix}`, chanceOfExcess(old.snr, code.snr, factor), snrs[0], snrs[1]),
      check(`EVM${suffix}`, chanceOfExcess(code.squaredEvm, old.squaredEvm, factor), evms[0], evms[1]),
      check(`frame errors${suffix}`, lossChance, losses[0], losses[1]),
    ];
  });
  // A stream that never lost samples does not lose them by chance.
  const faultChance =
    before.streamFaults === 0
      ? Number(now.streamFaults === 0)
      : chanceOfCount(now.streamFaults, before.streamFaults, share);
  return [
    ...checks,
    check('dropped samples', faultChance, `${now.streamFaults} time(s)`, String(before.streamFaults)),
  ];
}
