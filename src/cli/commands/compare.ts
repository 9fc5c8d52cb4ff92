import { type Command, Option } from 'commander';
import { TrislotError } from '../../base/errors.js';
import { shellCommand } from '../../base/shell.js';
import { checkWritable, isReplaceable, refuseOverwrite, writeFileWhole } from '../../files/output-file.js';
import { Experiment } from '../../lab/compare/experiment.js';
import { DEFAULT_OUTAGE_SNR_DB, type ExperimentPlan, planExperiment } from '../../lab/compare/plan.js';
import {
  findingsTable,
  pointsTable,
  resultsCsv,
  resultsHtml,
  soundingTable,
} from '../../lab/compare/report.js';
import { type CompareResults, resultsOf } from '../../lab/compare/results.js';
import { Sounder } from '../../lab/sounding/sounder.js';
import { outputPathsOf } from '../../link/jobs/run-job.js';
import { widestCode } from '../../link/options/formats.js';
import { namesDevice, type Role } from '../../link/options/radios.js';
import { RAW_INPUT_OPTIONS } from '../../link/options/table.js';
import { DEFAULT_CODE } from '../../stbc/catalogue/catalogue.js';
import { jsonOption, quantityOption } from '../arguments.js';
import {
  addExperimentOptions,
  type ExperimentFlags,
  readExperimentFlags,
  targetOf,
} from '../experiment-options.js';
import { addOptions, HEADINGS } from '../link-options.js';
import { formatTable } from '../table.js';
import { printJson, printNotice, showProgress, untilInterrupted } from '../terminal.js';

interface CompareFlags extends ExperimentFlags {
  role: Role;
  outage?: number;
  csv?: string;
  html?: string;
  sound?: string;
}

/** Short frames meet more fades in the same time. */
const DEFAULTS = { code: ['siso', DEFAULT_CODE], fec: 'none', payloadBytes: 100, frames: 3000 };
/** Where no radio takes part. */
const EMULATED_SNRS_DB = { sweep: [8, 12, 16, 20, 24], sounding: [30] };
const SAVE_INTERVAL_MS = 2000;

function planOf(flags: CompareFlags): ExperimentPlan {
  const { request, sweep } = readExperimentFlags(flags);
  const { role, sound, outage } = flags;
  if (!namesDevice(request) && !sweep.gainsDb)
    sweep.snrsDb ??= EMULATED_SNRS_DB[sound === undefined ? 'sweep' : 'sounding'];
  const plan = planExperiment(
    request,
    { ...sweep, role, outageSnrDb: outage },
    {
      name: 'compare',
      spelling: 'flag',
      defaults: DEFAULTS,
      emulatorDefaults: () => ({ channel: { profile: 'flat' } }),
    },
  );
  if (sound !== undefined && (plan.points.length > 1 || role === 'tx'))
    throw new TrislotError('--sound needs a receiver and a single point, not a sweep');
  if (role === 'tx') {
    for (const name of ['out', 'csv', 'html'] as const)
      if (flags[name] !== undefined) printNotice(`--${name} has no effect without a receiver`);
  }
  return plan;
}

/** `final` also writes to pipes and devices, which take a result only once. */
function save(flags: CompareFlags, results: CompareResults, final: boolean): void {
  const command = shellCommand(['trislot', ...process.argv.slice(2)]);
  const outputs = [
    [flags.out, (): string => `${JSON.stringify({ ...results, command }, null, 2)}\n`],
    [flags.csv, (): string => resultsCsv(results)],
    [flags.html, (): string => resultsHtml(results, command)],
  ] as const;
  for (const [path, format] of outputs)
    if (path !== undefined && (final || isReplaceable(path))) writeFileWhole(path, format());
}

function print(flags: CompareFlags, results: CompareResults): void {
  if (flags.json) return printJson(results);
  if ([flags.out, flags.csv, flags.html, flags.sound, flags.record].includes('-')) return;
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
  const target = targetOf(flags, plan);
  const outputs = [flags.out, flags.csv, flags.html, flags.sound, ...outputPathsOf(plan.link)];
  refuseOverwrite([...outputs, flags.json ? '-' : undefined], [...plan.link.inputPaths, flags.trace]);
  checkWritable(outputs);

  let sounder: Sounder | undefined;
  const experiment: Experiment = await Experiment.start(plan, {
    reportsChannel: flags.sound !== undefined,
    onFrame: ({ report }) => {
      if (flags.sound === undefined || !report) return;
      const { sampleRateHz, rxAntennas } = experiment.radio.info;
      sounder ??= new Sounder(flags.sound, {
        grid: plan.link.waveform.numerology,
        sampleRateHz,
        rxAntennas,
        txAntennas: widestCode(plan.link.formats).txAntennas,
      });
      sounder.add(report);
    },
  });
  const { session, tally } = experiment;
  const framesDone = (): number => (flags.role === 'tx' ? session.totals().framesSent : tally.nextIndex);
  const soFar = (): CompareResults => ({ ...resultsOf(experiment, target), sounding: sounder?.statistics() });
  if (signal.aborted) experiment.stop();
  signal.addEventListener('abort', () => experiment.stop());
  const endProgress = showProgress(() => `${framesDone()} of ${tally.totalFrames} frames`);
  const timer = setInterval(
    () => session.guard(() => tally.nextIndex > 0 && save(flags, soFar(), false)),
    SAVE_INTERVAL_MS,
  );
  const { error, totals } = await experiment.done;
  clearInterval(timer);
  endProgress();
  sounder?.close();
  if (error && framesDone() === 0) throw error;

  if (flags.role === 'tx') {
    if (flags.json)
      printJson({ framesSent: totals.framesSent, complete: framesDone() === tally.totalFrames });
    else if (flags.record !== '-')
      process.stdout.write(`${totals.framesSent} of ${tally.totalFrames} frames sent\n`);
  } else {
    const results = { ...soFar(), error: error?.message };
    print(flags, results);
    save(flags, results, true);
  }
  const failure =
    error?.message ??
    (framesDone() < tally.totalFrames
      ? `stopped after ${framesDone()} of ${tally.totalFrames} frames`
      : flags.role !== 'tx' && totals.framesOk === 0
        ? 'no frame arrived'
        : undefined);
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
    .option('--out <file>', 'results as JSON, saved as they come')
    .option('--csv <file>', 'results as CSV')
    .option('--html <file>', 'a self-contained report')
    .option('--sound <file>', 'record the channel as a trace for --trace, and report its statistics')
    .addOption(
      quantityOption(
        '--outage <dB>',
        `the SNR under which a frame is in outage (default: ${DEFAULT_OUTAGE_SNR_DB})`,
        'decibels',
        { least: 0, most: 60 },
      ),
    )
    .addOption(jsonOption());
  addExperimentOptions(command, DEFAULTS, 'flat on the emulator, none on a radio');
  addOptions(command, RAW_INPUT_OPTIONS, HEADINGS.raw);
  command.action((flags: CompareFlags) => untilInterrupted((signal) => compare(flags, signal)));
}
