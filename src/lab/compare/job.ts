import { checkRange, TrislotError } from '../../base/errors.js';
import { asError, callCatching, FirstFailure, withResult } from '../../base/failures.js';
import { chooseName } from '../../base/names.js';
import { numbersOf } from '../../base/sweep.js';
import { FECS } from '../../fec/catalogue.js';
import { checkWritable, refuseOverwrite } from '../../files/output-file.js';
import { outputPathsOf } from '../../link/jobs/job-files.js';
import { widestCode } from '../../link/options/formats.js';
import { namesDevice } from '../../link/options/radios.js';
import type { LinkRequest } from '../../link/options/request.js';
import { OptionScreen, type Spelling } from '../../link/options/screening.js';
import { LINK_OPTIONS, type WAVEFORM_OPTIONS } from '../../link/options/table.js';
import type { FrameOutcome } from '../../link/pipeline/accounting/ledger.js';
import { DEFAULT_CODE } from '../../stbc/catalogue/catalogue.js';
import { Sounder } from '../sounding/sounder.js';
import { Experiment } from './experiment.js';
import type { Target } from './figures.js';
import { FrameFiles } from './frame-files.js';
import { type ExperimentOptions, type ExperimentPlan, planExperiment } from './plan.js';
import { type CompareResults, resultsOf } from './results.js';

/** Options of a link that a schedule of frames takes the place of. */
const UNSCHEDULED = [
  'outputPath',
  'durationSeconds',
  'repeats',
  'gapSeconds',
  'onProgress',
  'input',
  'packets',
  'output',
  'onPacket',
  'rxFrequencyHz',
] as const;

export interface TargetOptions {
  /** Reads gains off at this bit error rate, or at this frame error rate. */
  atBer?: number;
  atFer?: number;
}

export interface CompareOptions
  extends
    Omit<LinkRequest, (typeof UNSCHEDULED)[number] | keyof typeof WAVEFORM_OPTIONS>,
    Omit<ExperimentOptions, 'snrsDb' | 'gainsDb'>,
    TargetOptions {
  /** The SNRs that added noise makes, or the transmit gains: one point each. At most one may have several values. */
  snrsDb?: number | number[];
  gainsDb?: number | number[];
  /** Records the channel as a trace, and reports its statistics. */
  soundPath?: string;
  /** Called a few times a second. */
  onProgress?: (progress: { framesDone: number; frames: number }) => void;
}

export interface ComparisonPlan extends ExperimentPlan {
  target: Target;
  soundPath?: string;
}

/** Short frames meet more fades in the same time. */
export const COMPARE_DEFAULTS = {
  code: ['siso', DEFAULT_CODE],
  fec: 'none',
  payloadBytes: 100,
  frames: 3000,
};
export const DEFAULT_TARGETS: Record<'uncoded' | 'coded', Target> = {
  uncoded: { metric: 'ber', rate: 3e-3 },
  coded: { metric: 'fer', rate: 0.03 },
};
export const TARGET_RANGE = { least: 1e-9, most: 0.5 };
export const OUTAGE_RANGE_DB = { least: 0, most: 60 };
/** Where no radio takes part. */
const EMULATED_SNRS_DB = { sweep: [8, 12, 16, 20, 24], sounding: [30] };
const OWN_KEYS = ['role', 'snrsDb', 'gainsDb', 'outageSnrDb', 'atBer', 'atFer', 'soundPath', 'onProgress'];
const KEYS = [
  ...Object.keys(LINK_OPTIONS).filter((key) => !UNSCHEDULED.some((other) => other === key)),
  ...OWN_KEYS,
];
const PROGRESS_INTERVAL_MS = 200;

export function targetOf({ atBer, atFer }: TargetOptions, { link }: ExperimentPlan): Target {
  if (atBer !== undefined && atFer !== undefined) throw new TrislotError('give either --at-ber or --at-fer');
  if (atBer !== undefined)
    return { metric: 'ber', rate: checkRange('the bit error rate', atBer, TARGET_RANGE) };
  if (atFer !== undefined)
    return { metric: 'fer', rate: checkRange('the frame error rate', atFer, TARGET_RANGE) };
  return DEFAULT_TARGETS[FECS[link.formats[0].fec].corrects ? 'coded' : 'uncoded'];
}

export function planComparison(given: CompareOptions, spelling: Spelling): ComparisonPlan {
  const screen = new OptionScreen(spelling, given?.onNotice);
  const {
    role = 'both',
    gainsDb,
    outageSnrDb,
    atBer,
    atFer,
    soundPath,
    ...rest
  } = screen.known(given, KEYS, 'compare');
  const { snrsDb: givenSnrsDb, ...request } = { ...rest, onProgress: undefined };
  if (request.device !== undefined) screen.check('device', request.device);
  if (outageSnrDb !== undefined) checkRange('the outage SNR in dB', outageSnrDb, OUTAGE_RANGE_DB);
  let snrsDb = numbersOf('snrsDb', givenSnrsDb);
  // The sweep sets the channel's SNR, so one given there is a sweep of one point.
  if (request.channel?.snrDb !== undefined && snrsDb) screen.noEffect('channel.snrDb', 'beside snrsDb');
  else if (request.channel?.snrDb !== undefined) snrsDb = [request.channel.snrDb];
  if (!namesDevice(request) && !gainsDb)
    snrsDb ??= EMULATED_SNRS_DB[soundPath === undefined ? 'sweep' : 'sounding'];
  const plan = planExperiment(
    request,
    {
      role: chooseName('role', role, ['both', 'tx', 'rx'] as const),
      snrsDb,
      gainsDb: numbersOf('gainsDb', gainsDb),
      outageSnrDb,
    },
    {
      name: 'compare',
      spelling,
      defaults: COMPARE_DEFAULTS,
      emulatorDefaults: () => ({ channel: { profile: 'flat' } }),
    },
  );
  if (soundPath !== undefined && (plan.points.length > 1 || !plan.link.receive))
    throw new TrislotError('--sound needs a receiver and a single point, not a sweep');
  return { ...plan, target: targetOf({ atBer, atFer }, plan), soundPath };
}

/** An experiment with the files that it writes frame by frame. */
export class Comparison {
  private sounder?: Sounder;
  private experiment!: Experiment;
  private frameFiles!: FrameFiles;

  /** `others` are the caller's own files, which must clash with none of the plan's. */
  static async start(
    plan: ComparisonPlan,
    { signal, onFrame }: Pick<CompareOptions, 'signal' | 'onFrame'>,
    others: { inputs?: (string | undefined)[]; outputs?: (string | undefined)[] } = {},
  ): Promise<Comparison> {
    const outputs = [...(others.outputs ?? []), plan.soundPath, ...outputPathsOf(plan.link)];
    refuseOverwrite(outputs, [...plan.link.inputPaths, ...(others.inputs ?? [])]);
    checkWritable(outputs);
    const comparison = new Comparison(plan);
    const experiment = (comparison.experiment = await Experiment.start(plan, {
      reportsChannel: (plan.soundPath ?? onFrame) !== undefined,
      onFrame: (outcome) => {
        comparison.frameFiles.add(outcome);
        comparison.observe(outcome);
        onFrame?.(outcome);
      },
    }));
    comparison.frameFiles = new FrameFiles(experiment);
    const stop = (): void => experiment.stop();
    if (signal?.aborted) stop();
    signal?.addEventListener('abort', stop);
    void experiment.done.then(() => signal?.removeEventListener('abort', stop));
    return comparison;
  }

  private constructor(private readonly plan: ComparisonPlan) {}

  /** Frames that have had their outcome or, without a receiver, been sent. */
  get progress(): { framesDone: number; frames: number } {
    const { session, tally } = this.experiment;
    return {
      framesDone: this.plan.link.receive
        ? tally.nextIndex
        : Math.min(tally.totalFrames, session.totals().framesSent),
      frames: tally.totalFrames,
    };
  }

  /** Ends it at once, with this error in its results. */
  fail(error: Error): void {
    this.experiment.session.fail(error);
  }

  /** All that has been found so far. */
  results(): CompareResults {
    const { framesDone, frames } = this.progress;
    const results = resultsOf(this.experiment, this.plan.target);
    const framesSpoilt = this.sounder?.framesSpoilt;
    if (framesSpoilt)
      results.notes.push(
        this.sounder?.isSwamped
          ? `The sounding gives no figures, and its trace should not be trusted: ${framesSpoilt} frame(s) had interference inside their band, which would pass for echoes. Move to a quieter frequency.`
          : `The sounding leaves out ${framesSpoilt} frame(s) whose noise was uneven across the band.`,
      );
    const sounding = this.sounder?.statistics();
    // A report has one count of fades: that on which its intervals rest, if they do.
    const fades = results.points.at(0)?.fades;
    if (sounding && fades) sounding.independentFades = fades.independent;
    return { ...results, complete: framesDone === frames, sounding };
  }

  /** Waits for the end, calling `watch` at this interval. A failure is in `error`, unless nothing had been done yet. */
  async finish(watch: () => void, intervalMs: number): Promise<CompareResults> {
    const timer = setInterval(() => this.experiment.session.guard(watch), intervalMs);
    const { error, totals } = await this.experiment.done;
    const failure = new FirstFailure(error);
    clearInterval(timer);
    const { diagnosis } = totals;
    if (diagnosis) failure.attempt(() => this.plan.link.notify(diagnosis.message));
    failure.attempt(() => this.sounder?.close());
    await this.frameFiles.finish(failure.error !== undefined).catch((error) => failure.note(error));
    if (this.progress.framesDone === 0) failure.rethrow();
    const results = this.results();
    return { ...results, complete: results.complete && !failure.error, error: failure.error?.message };
  }

  private observe({ report }: FrameOutcome): void {
    const { soundPath, link } = this.plan;
    if (soundPath === undefined || !report) return;
    const { sampleRateHz, rxAntennas } = this.experiment.radio.info;
    const { txAntennas } = widestCode(link.formats);
    this.sounder ??= new Sounder(soundPath, {
      grid: link.waveform.numerology,
      sampleRateHz,
      linkRateHz: this.experiment.session.linkRateHz,
      rxAntennas,
      txAntennas,
    });
    this.sounder.add(report);
  }
}

/** Several codes over one link, frame by frame in turn. The first is the baseline. */
export async function compare(options: CompareOptions = {}): Promise<CompareResults> {
  const plan = planComparison(options, 'key');
  const caller = new FirstFailure();
  let hasEnded = false;
  const fail = (error: unknown): void => {
    if (hasEnded) throw error;
    caller.note(error);
    comparison.fail(asError(error));
  };
  const callBack = (callback: () => unknown): void => {
    if (!caller.error) callCatching(callback, fail);
  };
  const { signal, onFrame, onProgress } = options;
  const comparison: Comparison = await Comparison.start(plan, {
    signal,
    onFrame: onFrame && ((outcome) => callBack(() => onFrame(outcome))),
  });
  const results = await comparison.finish(
    () => callBack(() => onProgress?.(comparison.progress)),
    PROGRESS_INTERVAL_MS,
  );
  hasEnded = true;
  if (caller.error && !(caller.error instanceof TrislotError)) throw withResult(caller.error, results);
  return results;
}
