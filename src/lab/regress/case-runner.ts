import { mkdirSync } from 'node:fs';
import { dirname } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { TrislotError } from '../../base/errors.js';
import { sampleCount, type Samples } from '../../dsp/samples.js';
import { withFile } from '../../files/file-errors.js';
import type { LinkRequest } from '../../link/options/request.js';
import { driverFault } from '../../radio/soapysdr/index.js';
import { RecordingWriter } from '../../recording/writer.js';
import { Experiment, type ExperimentHooks } from '../compare/experiment.js';
import { describeTooFew } from '../compare/fades.js';
import type { Target } from '../compare/figures.js';
import type { ExperimentPlan } from '../compare/plan.js';
import { type CompareResults, describeEffortCut, resultsOf } from '../compare/results.js';
import { type CaseSummary, summarise } from './baseline.js';
import { keptSettings } from './case-settings.js';
import type { Verdict } from './judge.js';
import { type Check, checkLimits, type Limits } from './limits.js';

export interface PreparedCase {
  name: string;
  request: LinkRequest;
  plan: ExperimentPlan;
  /** Those that a receiver must be told of, as they were named. */
  ownCodes: string[];
  target: Target;
  limits: Limits;
  timeoutSeconds?: number;
  /** Judges the case against a baseline, if there is one. */
  judge?: (summary: CaseSummary) => Verdict;
  /** Where its samples go if it fails. */
  capturePath: string;
}

export interface CaseResult {
  name: string;
  /** `error`: it could not be run. */
  status: 'passed' | 'failed' | 'error';
  seconds: number;
  /** The radio and how it was named, or the emulator. Absent if nothing was opened. */
  ranOn?: string;
  checks: Check[];
  /** What a reader must know, and that fails nothing. */
  notes?: string[];
  results?: CompareResults;
  summary?: CaseSummary;
  capture?: string;
  /** Commands that decode the capture, and that run the case again. */
  replay?: string;
  rerun?: string;
  /** The radio did not let go, so nothing more can run. */
  isStuck?: boolean;
}

/** Per antenna: 8 MB. */
const CAPTURE_SAMPLES = 2 ** 20;
/** Opening a USRP loads its FPGA. */
const OPEN_LIMIT_SECONDS = 120;
const STALL_LIMIT_SECONDS = 20;
const STOP_LIMIT_SECONDS = 10;
const WATCH_INTERVAL_MS = 100;

/** Undefined if the work takes longer. */
async function within<Result>(seconds: number, work: Promise<Result>): Promise<Result | undefined> {
  const timer = new AbortController();
  return Promise.race([
    work,
    sleep(1000 * seconds, undefined, { signal: timer.signal }).catch(() => undefined),
  ]).finally(() => timer.abort());
}

/** Waits for the end, or for why it must be forced: an interruption, the timeout, or no frame for a long time. */
async function watch(
  { done, tally, session }: Experiment,
  timeoutSeconds: number,
  signal: AbortSignal | undefined,
): Promise<string | undefined> {
  let [progress, movedSeconds] = [0, 0];
  while (!(await within(WATCH_INTERVAL_MS / 1000, done))) {
    const { seconds, framesSent } = session.totals();
    if (framesSent + tally.nextIndex > progress)
      [progress, movedSeconds] = [framesSent + tally.nextIndex, seconds];
    if (signal?.aborted) return 'it was interrupted';
    if (seconds > timeoutSeconds) return `it did not end within ${timeoutSeconds} s`;
    if (seconds > movedSeconds + STALL_LIMIT_SECONDS)
      return `it hung: no frame moved for ${STALL_LIMIT_SECONDS} s`;
  }
  return undefined;
}

function writeCapture(path: string, experiment: Experiment, samples: Samples): void {
  const { sampleRateHz, frequencyHz, rxAntennas } = experiment.radio.info;
  withFile('write', path, () => mkdirSync(dirname(path), { recursive: true }));
  const writer = new RecordingWriter(path, {
    antennas: rxAntennas,
    sampleRateHz,
    frequencyHz,
    trislot: experiment.session.metadata,
  });
  try {
    writer.write(samples);
  } finally {
    writer.close();
  }
}

function describeRadio({ device, rxDevice }: LinkRequest, { radio: { info } }: Experiment): string {
  if (!info.onAir) return `the ${info.label}, no radio`;
  return `${info.label} (${[device, rxDevice].filter((name) => name !== undefined).join(' to ')})`;
}

export async function runCase(
  { name, request, plan, target, limits, timeoutSeconds, judge, capturePath }: PreparedCase,
  signal?: AbortSignal,
): Promise<CaseResult> {
  const startedMs = performance.now();
  const ending = (status: CaseResult['status'], checks: Check[]): CaseResult => ({
    name,
    status,
    seconds: (performance.now() - startedMs) / 1000,
    checks,
  });
  const ran = (detail: string | undefined): Check => ({
    name: 'ran',
    passed: detail === undefined,
    detail: detail ?? 'to its end',
  });
  let atFirstLoss: Samples | undefined;
  let experiment: Experiment | undefined;
  try {
    const onFrame: ExperimentHooks['onFrame'] = ({ failure }) =>
      void (failure && (atFirstLoss ??= experiment?.tap?.newest(Infinity)));
    experiment = await within(
      OPEN_LIMIT_SECONDS,
      Experiment.start(plan, { tapSamples: CAPTURE_SAMPLES, onFrame }),
    );
  } catch (error) {
    if (error instanceof TrislotError) return ending('error', [ran(error.message)]);
    throw error;
  }
  if (!experiment)
    return {
      ...ending('error', [ran(`the radio did not open within ${OPEN_LIMIT_SECONDS} s`)]),
      isStuck: true,
    };

  const forced = await watch(experiment, timeoutSeconds ?? Infinity, signal);
  if (forced) experiment.stop();
  const ended = await within(STOP_LIMIT_SECONDS, experiment.done);
  const results = resultsOf(experiment, target);
  const silent = results.points.at(-1)?.codes.find(({ fer }) => fer.value === 1);
  const problem =
    forced ??
    ended?.error?.message ??
    (!results.complete ? 'it ended early' : silent && `no frame of ${silent.code} arrived`);
  const fades = results.points.at(-1)?.fades;
  const summary = problem
    ? undefined
    : {
        ...summarise(
          experiment.tally.points[experiment.points.length - 1],
          results.counters.overflows,
          fades,
        ),
        settings: keptSettings(request, plan, results),
      };
  const verdict = summary && judge?.(summary);
  const checks = [ran(problem), ...(summary ? checkLimits(limits, results) : []), ...(verdict?.checks ?? [])];
  const notes = [...(verdict?.notes ?? [])];
  if (fades?.framesNeeded !== undefined && !checks.some(({ skipped }) => skipped))
    notes.push(`this run stands for its own fades alone: it saw ${describeTooFew(fades)}`);
  if (results.framesEffortCut > 0) notes.push(describeEffortCut(results.framesEffortCut));
  const result = {
    ...ending(checks.every(({ passed }) => passed) ? 'passed' : 'failed', checks),
    ranOn: describeRadio(request, experiment),
    notes,
    results,
    summary,
    isStuck: !ended || driverFault() ? true : undefined,
  };
  const samples = atFirstLoss ?? experiment.tap?.newest(Infinity);
  if (result.status === 'passed' || !samples || sampleCount(samples) === 0) return result;
  try {
    writeCapture(capturePath, experiment, samples);
    return { ...result, capture: capturePath };
  } catch (error) {
    return {
      ...result,
      checks: [...checks, { name: 'capture', passed: false, detail: (error as Error).message }],
    };
  }
}
