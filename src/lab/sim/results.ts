import { isDeepStrictEqual } from 'node:util';
import { crc32 } from 'node:zlib';
import { z } from 'zod';
import { quoted, TrislotError } from '../../base/errors.js';
import { kernelSelection } from '../../dsp/kernels.js';
import { powerFromDb } from '../../dsp/samples.js';
import { clusteredInterval } from '../../dsp/statistics.js';
import { readJsonFile } from '../../files/json-file.js';
import { schemeFor } from '../../stbc/scheme.js';
import { shapeOf } from '../plot/code-shape.js';
import { closedFormOf } from './theory/closed-form.js';
import { LIMIT, type Limit } from './theory/limits.js';
import { COUNT_KEYS, type Counts, isFinished, pointsOf, type SimPlan, snrDbOf } from './plan.js';
import { curveOf, withShape } from './stored-shapes.js';

const FORMAT = 'trislot-sim';
const VERSION = 1;

const count = z.number().min(0);
const rate = z.number().min(0).max(1);
const POINT = z.object({
  /** The point's place in the whole sweep. */
  index: z.int().min(0),
  code: z.string(),
  mod: z.string(),
  txAntennas: z.int().min(1).optional(),
  slots: z.int().min(1).optional(),
  bitsPerSlot: z.number().positive().optional(),
  ebn0Db: z.number(),
  snrDb: z.number(),
  ber: rate,
  berLow: rate,
  berHigh: rate,
  berClosedForm: rate.nullable(),
  ser: rate.nullable(),
  fer: rate,
  /** The outage limit of `fer`, on request. */
  outage: rate.nullable().optional(),
  finished: z.boolean(),
  ...(Object.fromEntries(COUNT_KEYS.map((key) => [key, count])) as Record<keyof Counts, typeof count>),
});
const RESULTS = z.object({
  format: z.literal(FORMAT),
  version: z.literal(VERSION),
  kernels: z.string(),
  /** Two runs are of one sweep when these are equal. */
  settings: z.looseObject({
    codes: z.array(z.looseObject({ name: z.string(), id: z.int() })).min(1),
    mods: z.array(z.string()).min(1),
    ebn0Db: z.array(z.number()).min(1),
    pointCount: z.int().min(1),
    rxAntennas: z.number(),
    channel: z.looseObject({ profile: z.string() }),
    chain: z.looseObject({ fec: z.string() }).optional(),
    precoder: z.literal(true).optional(),
  }),
  complete: z.boolean(),
  points: z.array(POINT),
  limits: z.array(LIMIT).min(1).optional(),
});

export type SimPoint = z.output<typeof POINT>;
export type SimResults = z.output<typeof RESULTS>;

export function resultsOf(plan: SimPlan, counts: Map<number, Counts>): SimResults {
  const specs = pointsOf(plan);
  const points = [...counts].map(([index, sum]): SimPoint => {
    const { code, mod, ebn0Db } = specs[index];
    const { bits, bitErrors, frames, frameErrors, symbols, symbolErrors } = sum;
    const snrDb = snrDbOf(plan, specs[index]);
    const [berLow, berHigh] = clusteredInterval({
      trials: bits,
      errors: bitErrors,
      clusters: frames,
      squaredErrors: sum.squaredBitErrors,
    });
    const isCorrelated = Boolean(plan.channel.txCorrelation) || Boolean(plan.channel.rxCorrelation);
    // The closed form without fading is for one fixed direction.
    const isTurned = plan.precoder && code.txAntennas > 1 && plan.channel.profile === 'awgn';
    const closedForm =
      plan.chain || isCorrelated || isTurned
        ? undefined
        : closedFormOf(schemeFor(code, mod), plan.rxAntennas, plan.channel.profile !== 'awgn');
    const rates = {
      ber: bitErrors / (bits || 1),
      berLow,
      berHigh,
      berClosedForm: closedForm?.(powerFromDb(snrDb)) ?? null,
      ser: symbols > 0 ? symbolErrors / symbols : null,
      fer: frameErrors / (frames || 1),
    };
    return {
      index,
      code: code.name,
      mod,
      ...shapeOf(code, mod),
      ebn0Db,
      snrDb,
      ...rates,
      finished: isFinished(plan, sum),
      ...sum,
    };
  });
  const described = {
    ...plan,
    channel: { ...plan.channel, trace: plan.channel.trace && crc32(plan.channel.trace.gains) },
    codes: plan.codes.map(({ name, id }) => ({ name, id })),
    pointCount: specs.length,
  };
  const settings = JSON.parse(JSON.stringify(described)) as SimResults['settings'];
  const complete = points.length === specs.length && points.every(({ finished }) => finished);
  return { format: FORMAT, version: VERSION, kernels: kernelSelection.choice, settings, complete, points };
}

/** Limits are no setting of a sweep, so they can be added to one that is already counted. */
export function withLimits(results: SimResults, limits: Limit[] | undefined): SimResults {
  if (!limits) return results;
  const { settings } = results;
  const points = results.points.map((point) => ({
    ...point,
    outage: limits[curveOf(point, settings)]?.outage[point.index % settings.ebn0Db.length] ?? null,
  }));
  return { ...results, points, limits };
}

function readResults(path: string): SimResults {
  return readJsonFile(path, RESULTS, {
    what: 'result file of sim',
    format: FORMAT,
    version: VERSION,
    maxBytes: 100e6,
  });
}

/** Puts what an earlier run of the same sweep counted into `counts`, and returns the limits that it had. */
export function resumeFrom(path: string, plan: SimPlan, counts: Map<number, Counts>): Limit[] | undefined {
  const earlier = readResults(path);
  if (
    !isDeepStrictEqual(earlier.settings, resultsOf(plan, new Map()).settings) ||
    earlier.points.some(({ index }) => !counts.has(index))
  ) {
    throw new TrislotError(
      `${quoted(path)} holds another sweep or shard; choose another name, or give --restart to replace it`,
    );
  }
  for (const point of earlier.points)
    counts.set(point.index, Object.fromEntries(COUNT_KEYS.map((key) => [key, point[key]])) as Counts);
  return earlier.limits;
}

function differingKeys(first: object, second: object): string[] {
  const [a, b] = [first, second] as Record<string, unknown>[];
  return Object.keys({ ...a, ...b }).filter((key) => !isDeepStrictEqual(a[key], b[key]));
}

/** Shards share out whole points, so together they are exactly the unsharded sweep. */
export function mergeResults(paths: string[]): SimResults {
  const shards = paths.map(readResults);
  const stranger = shards.findIndex(({ settings }) => !isDeepStrictEqual(settings, shards[0].settings));
  if (stranger >= 0) {
    const keys = differingKeys(shards[0].settings, shards[stranger].settings).join(', ');
    throw new TrislotError(
      `${quoted(paths[stranger])} and ${quoted(paths[0])} are of different sweeps: they differ in ${keys}`,
    );
  }
  const all = shards
    .flatMap(({ points }) => points)
    .sort((a, b) => a.index - b.index || a.batches - b.batches);
  const points = [
    ...new Map(all.map((point) => [point.index, withShape(point, shards[0].settings)])).values(),
  ];
  const kernels = [...new Set(shards.map((shard) => shard.kernels))].join();
  const complete =
    points.length === shards[0].settings.pointCount && points.every(({ finished }) => finished);
  return withLimits({ ...shards[0], kernels, complete, points }, shards.find(({ limits }) => limits)?.limits);
}
