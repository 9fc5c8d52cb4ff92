import { statSync } from 'node:fs';
import { type Command, Option } from 'commander';
import { quoted, TrislotError } from '../../base/errors.js';
import { formatQuantity } from '../../base/quantities.js';
import { parseSweep } from '../../base/sweep.js';
import { checkWritable, isReplaceable, refuseOverwrite, writeFileWhole } from '../../files/output-file.js';
import { chooseOutputs, type ResultOutput, writeOutputs } from '../../files/result-outputs.js';
import { SHAPE_HEADER, shapeCells } from '../../lab/plot/code-shape.js';
import { DEFAULT_EBN0_SWEEP, planSimulation, progressOf, type SimulateOptions } from '../../lab/sim/job.js';
import { DEFAULT_MAX_BITS, DEFAULT_MIN_ERRORS, STOP_RANGE } from '../../lab/sim/options.js';
import { berPlot, curveNames, ferPlot, resultsCsv } from '../../lab/sim/outputs.js';
import { pointsOf, type SimPlan, zeroCounts } from '../../lab/sim/plan.js';
import { mergeResults, resultsOf, resumeFrom, type SimResults, withLimits } from '../../lab/sim/results.js';
import { storedPlanOf } from '../../lab/sim/stored-plan.js';
import { runSweep } from '../../lab/sim/sweep.js';
import { describeLimits, type Limit, limitsOf } from '../../lab/sim/theory/limits.js';
import { codeFiles } from '../../link/options/codes.js';
import { jsonOption, quantityOption, typedOptions } from '../arguments.js';
import { addFigureOptions, type FigureFlags, figureOutputFlags, Figures } from '../figures.js';
import {
  addChannelOptions,
  addFrameOptions,
  type LinkFlags,
  linkOption,
  requestOf,
} from '../link-options.js';
import { formatTable } from '../table.js';
import { printJson, printNotice, showProgress, untilInterrupted } from '../terminal.js';

interface SimFlags extends LinkFlags, FigureFlags {
  code?: string[];
  ebn0: string;
  chain?: string;
  minErrors?: number;
  maxBits?: number;
  shard?: string;
  merge?: string[];
  restart?: boolean;
  csv?: string;
  outage?: boolean;
}

const CHECKPOINT_INTERVAL_MS = 2000;

/** Shard n of n is also shard 0, so that schedulers may count from either. */
function shardFilter(text = '1/1'): (point: number) => boolean {
  const [shard, shards] = /^\s*(\d+)\s*\/\s*(\d+)\s*$/.exec(text)?.slice(1).map(Number) ?? [NaN, NaN];
  if (!(shards >= 1 && shard <= shards))
    throw new TrislotError(`cannot read --shard ${quoted(text)}; write it like 2/8`);
  return (point) => (point + 1) % shards === shard % shards;
}

function outputsOf(flags: SimFlags): ResultOutput<'json' | 'csv' | 'svg' | 'pdf'>[] {
  return chooseOutputs(
    [
      { flag: '--out', path: flags.out, formats: ['json', 'csv', 'svg', 'pdf'], pipeFormats: ['csv', 'svg'] },
      { flag: '--csv', path: flags.csv, formats: ['csv'] },
      ...figureOutputFlags(flags),
    ],
    printNotice,
  );
}

const asJson = (results: SimResults): string => `${JSON.stringify(results, null, 2)}\n`;

function planOf(flags: SimFlags): SimPlan {
  const request = requestOf(flags);
  const ebn0Db = parseSweep('--ebn0', flags.ebn0, 'decibels');
  const { chain, minErrors, maxBits } = flags;
  const own = { chain, minErrors, maxBits, ebn0Db, mod: request.mod?.split(',') };
  return planSimulation(
    { ...request, ...own, outputPath: undefined, onProgress: undefined } as SimulateOptions,
    'flag',
  );
}

async function simulate(
  plan: SimPlan,
  flags: SimFlags,
  path: string | undefined,
  newLimits: Limit[] | undefined,
): Promise<SimResults> {
  const counts = new Map(
    [...pointsOf(plan).keys()].filter(shardFilter(flags.shard)).map((point) => [point, zeroCounts()]),
  );
  const checkpoint = path !== undefined && isReplaceable(path) ? path : undefined;
  const resumes =
    checkpoint !== undefined && statSync(checkpoint, { throwIfNoEntry: false })?.size && !flags.restart;
  const earlierLimits = resumes ? resumeFrom(checkpoint, plan, counts) : undefined;
  const results = (): SimResults => withLimits(resultsOf(plan, counts), newLimits ?? earlierLimits);
  const save = (): void => {
    try {
      if (checkpoint !== undefined) writeFileWhole(checkpoint, asJson(results()));
    } catch (error) {
      clearInterval(timer);
      printNotice(`${(error as Error).message}; carrying on without checkpoints`);
    }
  };
  const timer = setInterval(save, CHECKPOINT_INTERVAL_MS);
  const endProgress = showProgress(() => {
    const { pointsDone, points, bits } = progressOf(plan, counts);
    return `${pointsDone} of ${points} points done, ${formatQuantity(bits, 'bit', 3)}`;
  });
  await untilInterrupted((signal) =>
    runSweep(plan, counts, {
      threads: requestOf(flags).threads,
      signal,
      onFailure: ({ message }) => printNotice(message),
    }),
  ).finally(() => {
    clearInterval(timer);
    endProgress();
  });
  return results();
}

function table({ points, limits }: SimResults): string {
  const rate = (value: number | null): string =>
    value === null ? '' : value === 0 ? '0' : value.toExponential(2);
  const rows = points.map((point) => [
    point.code,
    point.mod,
    ...shapeCells(point),
    ...[point.ebn0Db, point.bits, point.bitErrors].map(String),
    ...[point.ber, point.berLow, point.berHigh, point.berClosedForm, point.ser, point.fer].map(rate),
    ...(limits ? [rate(point.outage ?? null)] : []),
  ]);
  return formatTable(
    [
      'Code',
      'Mod',
      ...SHAPE_HEADER,
      'Eb/N0',
      'Bits',
      'Errors',
      'BER',
      '95 % low',
      '95 % high',
      'Closed form',
      'SER',
      'FER',
      ...(limits ? ['Outage limit'] : []),
    ],
    rows,
  );
}

/** The flags that say where merged results go; the shards themselves hold the settings. */
const MERGE_FLAGS = ['merge', 'out', 'csv', 'svg', 'pdf', 'title', 'legend', 'json', 'outage'];

function nameIdleFlags(flags: SimFlags, command: Command, jsonPath: string | undefined): void {
  if (flags.restart && !flags.merge && jsonPath === undefined)
    printNotice('--restart has no effect without results in --out');
  if (!flags.merge) return;
  for (const option of typedOptions(command))
    if (!MERGE_FLAGS.includes(option.attributeName()))
      printNotice(`${option.long} has no effect with --merge, which runs nothing`);
}

async function run(flags: SimFlags, command: Command): Promise<void> {
  const outputs = outputsOf(flags);
  const jsonPath = outputs.find(({ format }) => format === 'json')?.path;
  nameIdleFlags(flags, command, jsonPath);
  const paths = outputs.map(({ path }) => path);
  refuseOverwrite(
    [...paths, flags.json ? '-' : undefined],
    [...(flags.merge ?? []), ...codeFiles(flags), flags.trace],
  );
  checkWritable(paths);
  const plan = flags.merge ? undefined : planOf(flags);
  const known = plan ? resultsOf(plan, new Map()) : mergeResults(flags.merge ?? []);
  const figures = await Figures.plan(flags, outputs, curveNames(known));
  const limits = flags.outage ? (known.limits ?? limitsOf(plan ?? storedPlanOf(known.settings))) : undefined;
  if (limits) for (const line of describeLimits(limits)) printNotice(line);
  const results = plan ? await simulate(plan, flags, jsonPath, limits) : withLimits(known, limits);
  if (flags.json) printJson(results);
  else if (!paths.includes('-')) process.stdout.write(table(results));
  writeOutputs(outputs, { json: () => asJson(results), csv: () => resultsCsv(results) });
  await figures.write(() => (flags.outage ? ferPlot(results) : berPlot(results)));
  const finished = results.points.filter((point) => point.finished).length;
  const wanted = flags.merge ? results.settings.pointCount : results.points.length;
  if (finished === wanted) return;
  const remedy = flags.merge
    ? 'a shard is missing or unfinished'
    : jsonPath
      ? 'run the same command again to resume'
      : 'with --out FILE.json a sweep can be resumed';
  printNotice(`only ${finished} of ${wanted} points are finished; ${remedy}`);
  process.exitCode = 1;
}

export function register(program: Command): void {
  const command = program
    .command('sim')
    .description(
      'error-rate curves: as in the papers (flat fading, known channel), or through the whole OFDM chain',
    )
    .option('--ebn0 <sweep>', 'in dB: START:STEP:STOP, or a list', DEFAULT_EBN0_SWEEP)
    .addOption(
      new Option('--chain <name>', 'ideal or ofdm (default: ofdm only if FEC or the channel needs it)'),
    )
    .addOption(
      quantityOption(
        '--min-errors <count>',
        `end a point at this many bit errors (default: ${DEFAULT_MIN_ERRORS})`,
        'count',
        STOP_RANGE,
      ),
    )
    .addOption(
      quantityOption(
        '--max-bits <count>',
        `or at this many bits (default: ${DEFAULT_MAX_BITS.toExponential()})`,
        'count',
        STOP_RANGE,
      ),
    )
    .option('--outage', 'add the outage limit, and plot frame error rates beside it')
    .addOption(linkOption('rxAntennas'))
    .addOption(linkOption('sampleRateHz'))
    .addOption(linkOption('threads', { help: '(default: all cores)' }))
    .option('--out <file>', 'results as JSON, saved as they come and resumed from; or x.csv, x.svg, x.pdf')
    .option('--restart', 'replace the results in --out, and do not resume them')
    .option('--csv <file>', 'results as CSV')
    .option('--shard <i/n>', 'run every n-th point, from the i-th')
    .option('--merge <files...>', 'join the results of shards, and run nothing')
    .addOption(jsonOption());
  addFigureOptions(command, 'the bit error rates');
  addFrameOptions(command, { fec: 'none' }, { mod: { flag: '--mod <list>' } });
  addChannelOptions(command, { omits: ['snr'], profile: 'flat' });
  command.action(run);
}
