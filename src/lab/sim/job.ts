import { TrislotError } from '../../base/errors.js';
import { FirstFailure } from '../../base/failures.js';
import { numbersOf, parseSweep } from '../../base/sweep.js';
import type { LinkRequest } from '../../link/options/request.js';
import { OptionScreen, type Spelling } from '../../link/options/screening.js';
import { limitsOf } from './theory/limits.js';
import { planOf, type SimOptions } from './options.js';
import { type Counts, isFinished, pointsOf, type SimPlan, zeroCounts } from './plan.js';
import { resultsOf, type SimResults, withLimits } from './results.js';
import { runSweep } from './sweep.js';

export interface SimulateOptions
  extends Omit<SimOptions, 'mods' | 'ebn0Db'>, Pick<LinkRequest, 'signal' | 'onNotice' | 'threads'> {
  /** One constellation or several; `qpsk` if not given. */
  mod?: string | string[];
  /** 0 to 24 in steps of 2 if not given. */
  ebn0Db?: number | number[];
  /** Adds the outage limit of the frame error rate to the results. */
  outage?: boolean;
  /** Called a few times a second. */
  onProgress?: (progress: SimProgress) => void;
}

export interface SimProgress {
  pointsDone: number;
  points: number;
  bits: number;
}

export const DEFAULT_EBN0_SWEEP = '0:2:24';
const CHECKED_KEYS = [
  'rxAntennas',
  'payloadBytes',
  'precoder',
  'threads',
  'channel',
  'signal',
  'onNotice',
  'onProgress',
] as const;
const KEYS = [
  ...CHECKED_KEYS,
  'code',
  'mod',
  'fec',
  'numerology',
  'ebn0Db',
  'chain',
  'sampleRateHz',
  'minErrors',
  'maxBits',
  'seed',
  'outage',
];
const PROGRESS_INTERVAL_MS = 200;

export function planSimulation(given: SimulateOptions, spelling: Spelling): SimPlan {
  const screen = new OptionScreen(spelling, given?.onNotice);
  const options = screen.known(given, KEYS, 'simulate');
  for (const key of CHECKED_KEYS) if (key in options) screen.check(key, options[key]);
  if (typeof (options.outage ?? false) !== 'boolean') throw new TrislotError('outage must be true or false');
  const { snrDb, ...channel } = options.channel ?? {};
  if (snrDb !== undefined) screen.noEffect('channel.snrDb', 'on simulate, whose noise ebn0Db sets');
  const ebn0Db = numbersOf('ebn0Db', options.ebn0Db) ?? parseSweep('ebn0Db', DEFAULT_EBN0_SWEEP, 'decibels');
  const plan = planOf({ ...options, channel, mods: [options.mod ?? 'qpsk'].flat(), ebn0Db });
  const txAntennas = Math.max(...plan.codes.map((code) => code.txAntennas));
  screen.channel(channel, plan.channel, { txAntennas, rxAntennas: plan.rxAntennas });
  screen.precoder(options.precoder, plan.codes);
  if (plan.precoder && !plan.chain && plan.channel.profile === 'flat' && !plan.channel.txCorrelation)
    screen.noEffect(
      screen.nameOf('precoder'),
      'on the ideal model’s error rates in uncorrelated fading, which favours no direction',
    );
  return plan;
}

export function progressOf(plan: SimPlan, counts: Map<number, Counts>): SimProgress {
  const sums = [...counts.values()];
  return {
    pointsDone: sums.filter((sum) => isFinished(plan, sum)).length,
    points: sums.length,
    bits: sums.reduce((bits, sum) => bits + sum.bits, 0),
  };
}

/** Error-rate curves. After an abort the result holds what was counted, and is not `complete`. */
export async function simulate(options: SimulateOptions = {}): Promise<SimResults> {
  const plan = planSimulation(options, 'key');
  const limits = options.outage ? limitsOf(plan) : undefined;
  const counts = new Map([...pointsOf(plan).keys()].map((point) => [point, zeroCounts()]));
  const failure = new FirstFailure();
  const stopper = new AbortController();
  const timer = setInterval(() => {
    failure.attempt(() => options.onProgress?.(progressOf(plan, counts)));
    if (failure.error) stopper.abort();
  }, PROGRESS_INTERVAL_MS);
  const signal = AbortSignal.any([stopper.signal, ...(options.signal ? [options.signal] : [])]);
  await runSweep(plan, counts, { threads: options.threads, signal }).finally(() => clearInterval(timer));
  failure.rethrow();
  return withLimits(resultsOf(plan, counts), limits);
}
