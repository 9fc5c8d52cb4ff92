import { type Command, Option } from 'commander';
import { shellCommand } from '../../base/shell.js';
import { chooseOutputs, noteMisnamed, type ResultOutput, writeOutputs } from '../../files/result-outputs.js';
import {
  COMPARE_DEFAULTS,
  Comparison,
  type ComparisonPlan,
  OUTAGE_RANGE_DB,
  planComparison,
} from '../../lab/compare/job.js';
import { DEFAULT_OUTAGE_SNR_DB } from '../../lab/compare/plan.js';
import {
  findingsTable,
  PLOTTED_RATES,
  type PlottedRate,
  pointsTable,
  ratePlot,
  resultsCsv,
  resultsHtml,
  soundingTable,
} from '../../lab/compare/report.js';
import type { CompareResults } from '../../lab/compare/results.js';
import type { Role } from '../../link/options/radios.js';
import { FRAME_DATA_OPTIONS, RAW_INPUT_OPTIONS, RUN_OPTIONS } from '../../link/options/table.js';
import { jsonOption, quantityOption } from '../arguments.js';
import { addExperimentOptions, type ExperimentFlags, readExperimentFlags } from '../experiment-options.js';
import { addFigureOptions, type FigureFlags, figureOutputFlags, Figures } from '../figures.js';
import { addOptions, HEADINGS } from '../link-options.js';
import { formatTable } from '../table.js';
import { printJson, printNotice, showProgress, untilInterrupted } from '../terminal.js';

interface CompareFlags extends ExperimentFlags, FigureFlags {
  role: Role;
  outage?: number;
  csv?: string;
  html?: string;
  plot?: PlottedRate;
  sound?: string;
}

type Output = ResultOutput<'json' | 'csv' | 'html' | 'svg' | 'pdf'>;

const SAVE_INTERVAL_MS = 2000;

function planOf(flags: CompareFlags): ComparisonPlan {
  const { request, sweep } = readExperimentFlags(flags);
  const { role, atBer, atFer, sound: soundPath, outage: outageSnrDb } = flags;
  const options = {
    ...request,
    ...sweep,
    role,
    atBer,
    atFer,
    soundPath,
    outageSnrDb,
    outputPath: undefined,
    onProgress: undefined,
  };
  const plan = planComparison(options, 'flag');
  if (role === 'tx') {
    for (const name of ['out', 'csv', 'html', 'svg', 'pdf'] as const)
      if (flags[name] !== undefined) printNotice(`--${name} has no effect without a receiver`);
  }
  return plan;
}

function outputsOf(flags: CompareFlags): Output[] {
  noteMisnamed('--sound', flags.sound, 'JSON lines', printNotice);
  return chooseOutputs(
    [
      { flag: '--out', path: flags.out, formats: ['json', 'csv', 'html', 'svg', 'pdf'] },
      { flag: '--csv', path: flags.csv, formats: ['csv'] },
      { flag: '--html', path: flags.html, formats: ['html'] },
      ...figureOutputFlags(flags),
    ],
    printNotice,
  );
}

function save(outputs: Output[], results: CompareResults, final: boolean): void {
  const command = shellCommand(['trislot', ...process.argv.slice(2)]);
  const writers = {
    json: (): string => `${JSON.stringify({ ...results, command }, null, 2)}\n`,
    csv: (): string => resultsCsv(results),
    html: (): string => resultsHtml(results, command),
  };
  writeOutputs(outputs, writers, final);
}

function print(flags: CompareFlags, results: CompareResults): void {
  if (flags.json) return printJson(results);
  const { out, csv, html, svg, pdf, sound, record, log } = flags;
  if ([out, csv, html, svg, pdf, sound, record, log].includes('-')) return;
  const tables = [
    pointsTable(results),
    ...(results.points.length > 1 ? [findingsTable(results)] : []),
    ...(results.sounding ? [soundingTable(results.sounding)] : []),
  ];
  process.stdout.write(
    [...tables.map(({ header, rows }) => formatTable(header, rows)), `${results.notes.join('\n')}\n`].join(
      '\n',
    ),
  );
}

async function compare(flags: CompareFlags, signal: AbortSignal): Promise<void> {
  const plan = planOf(flags);
  const files = outputsOf(flags);
  const curveNames = plan.link.formats.map(({ code }) => code.name);
  const figures = await Figures.plan(flags, plan.link.receive ? files : [], curveNames);
  if (flags.plot && !figures.isWanted) printNotice('--plot has no effect without an SVG or PDF figure');
  const plotted = flags.plot ?? plan.target.metric;
  const outputs = [...files.map(({ path }) => path), flags.json ? '-' : undefined];
  const comparison = await Comparison.start(plan, { signal }, { outputs, inputs: [flags.trace] });
  const done = (): string => `${comparison.progress.framesDone} of ${comparison.progress.frames} frames`;
  const endProgress = showProgress(done);
  const checkpoint = (): void => {
    if (!plan.link.receive || comparison.progress.framesDone === 0) return;
    const soFar = comparison.results();
    save(files, soFar, false);
    figures.checkpoint(() => ratePlot(soFar, plotted));
  };
  const results = await comparison.finish(checkpoint, SAVE_INTERVAL_MS).finally(endProgress);

  if (plan.link.receive) {
    print(flags, results);
    save(files, results, true);
    await figures.write(() => ratePlot(results, plotted));
  } else if (flags.json) {
    printJson({ framesSent: comparison.progress.framesDone, complete: results.complete });
  } else if (flags.record !== '-') {
    process.stdout.write(`${done()} sent\n`);
  }
  const isSilent =
    plan.link.receive && results.points.every(({ codes }) => codes.every(({ fer }) => fer.value === 1));
  const failure =
    results.error ??
    (!results.complete ? `stopped after ${done()}` : isSilent ? 'no frame arrived intact' : undefined);
  if (failure === undefined) return;
  printNotice(failure);
  process.exitCode = 1;
}

export function register(program: Command): void {
  const command = program
    .command('compare')
    .description('several codes over one link, frame by frame in turn; the first is the baseline')
    .addOption(
      new Option('--role <end>', 'run one end only; give both the same flags')
        .choices(['both', 'tx', 'rx'])
        .default('both'),
    )
    .option('--in <recording>', 'with --role rx: read this in place of a radio')
    .option('--record <recording>', 'record the samples received, or with --role tx write those to send')
    .option('--out <file>', 'results as JSON, saved as they come; or x.csv, x.html, x.svg, x.pdf')
    .option('--csv <file>', 'results as CSV')
    .option('--html <file>', 'a self-contained report')
    .option('--sound <file>', 'record the channel as a trace for --trace, and report its statistics')
    .addOption(
      quantityOption(
        '--outage <dB>',
        `the SNR under which a frame is in outage (default: ${DEFAULT_OUTAGE_SNR_DB})`,
        'decibels',
        OUTAGE_RANGE_DB,
      ),
    )
    .addOption(jsonOption());
  addOptions(command, { logPath: RUN_OPTIONS.logPath, ...FRAME_DATA_OPTIONS });
  addFigureOptions(command, 'each code’s error rate');
  command.addOption(
    new Option('--plot <rate>', 'what the plot shows (default: the rate that gains are read at)').choices(
      PLOTTED_RATES,
    ),
  );
  addExperimentOptions(command, COMPARE_DEFAULTS, 'flat on the emulator, none on a radio');
  addOptions(command, RAW_INPUT_OPTIONS, HEADINGS.raw);
  command.action((flags: CompareFlags) => untilInterrupted((signal) => compare(flags, signal)));
}
