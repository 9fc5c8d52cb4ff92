import { basename, extname, join } from 'node:path';
import type { Command } from 'commander';
import { at, quoted, TrislotError } from '../../base/errors.js';
import { onceEach } from '../../base/notices.js';
import { shellCommand } from '../../base/shell.js';
import { checkWritable, refuseOverwrite } from '../../files/output-file.js';
import { chooseOutputs, noteMisnamed, writeOutputs } from '../../files/result-outputs.js';
import { readTextFile } from '../../files/text-file.js';
import { targetOf } from '../../lab/compare/job.js';
import { planExperiment } from '../../lab/compare/plan.js';
import { casesSavedIn, readBaseline, saveBaseline } from '../../lab/regress/baseline.js';
import { type CaseResult, type PreparedCase, runCase } from '../../lab/regress/case-runner.js';
import { refuseUnaskedRehearsal } from '../../lab/regress/case-settings.js';
import { FALSE_ALARM_RATE, judgeCase } from '../../lab/regress/judge.js';
import {
  explain,
  junitXml,
  suiteHtml,
  type SuiteResults,
  summaryText,
  tallyLine,
} from '../../lab/regress/report.js';
import { readSuite } from '../../lab/regress/suite.js';
import { isCatalogued } from '../../stbc/catalogue/catalogue.js';
import { jsonOption } from '../arguments.js';
import { addExperimentOptions, type ExperimentFlags, readExperimentFlags } from '../experiment-options.js';
import { CASE_DEFAULTS, SuiteSettings } from '../suite-settings.js';
import { printJson, printNotice, untilInterrupted } from '../terminal.js';

interface RegressFlags extends ExperimentFlags {
  case?: string;
  baseline?: string;
  saveBaseline?: string;
  junit?: string;
  html?: string;
  captures: string;
}

function fileNameOf(caseName: string): string {
  return caseName
    .replace(/[^\w-]+/g, '-')
    .slice(0, 80)
    .replace(/-$/, '');
}

/** Reads and checks everything before any radio is opened. */
function prepare(
  path: string,
  flags: RegressFlags,
  command: Command,
): { name: string; cases: PreparedCase[]; inputs: (string | undefined)[] } {
  const reader = new SuiteSettings(path);
  const suite = readSuite(path, reader.checks());
  const baseline = flags.baseline === undefined ? undefined : readBaseline(flags.baseline);
  const inputs: (string | undefined)[] = [path];
  // Cases share most of their settings, and so their notices.
  const onNotice = onceEach(printNotice);
  const cases = suite.cases.flatMap(
    ({ name, settings, limits, timeoutSeconds, roomDopplerHz }, index): PreparedCase[] =>
      at(`the case ${quoted(name)}`, () => {
        if (flags.case !== undefined && !name.includes(flags.case)) return [];
        const caseFlags = { ...reader.flagsOf(settings), ...reader.overridesOf(command) };
        const { request, sweep } = readExperimentFlags(caseFlags);
        refuseUnaskedRehearsal(request);
        const plan = planExperiment({ ...request, onNotice }, sweep, {
          name: 'regress',
          spelling: 'flag',
          defaults: CASE_DEFAULTS,
        });
        if (plan.link.radio.kind.onAir) plan.roomDopplerHz = roomDopplerHz;
        else if (roomDopplerHz !== undefined) onNotice('room-doppler has no effect on the emulator');
        const isOwn = !plan.link.formats.every(({ code }) => isCatalogued(code));
        const ownCodes = isOwn ? (request.code as string[]) : [];
        const before = baseline?.cases.find((entry) => entry.name === name);
        const capturePath = join(flags.captures, `${index + 1}-${fileNameOf(name)}.sigmf-meta`);
        inputs.push(...plan.link.inputPaths, caseFlags.trace);
        const target = targetOf(caseFlags, plan);
        return [
          {
            name,
            request,
            plan,
            ownCodes,
            target,
            limits,
            timeoutSeconds,
            capturePath,
            judge:
              baseline &&
              ((summary) =>
                judgeCase(summary, before, FALSE_ALARM_RATE / suite.cases.length, suite.toleranceDb)),
          },
        ];
      }),
  );
  if (cases.length === 0)
    throw new TrislotError(`no case of the suite has ${quoted(flags.case ?? '')} in its name`);
  return { name: suite.name ?? basename(path, extname(path)), cases, inputs };
}

function withCommands(result: CaseResult, { name, plan, ownCodes }: PreparedCase): CaseResult {
  if (result.status === 'passed') return result;
  const typed = process.argv
    .slice(2)
    .filter(
      (arg, i, all) =>
        ![arg.split('=')[0], all[i - 1]].some((flag) => /^--(case|junit|html|out|save-baseline)$/.test(flag)),
    );
  const codes = ownCodes.length > 0 ? ['--code', ownCodes.join()] : [];
  const rejection = plan.link.receive?.keepsInterference ? ['--keep-interference'] : [];
  const receiving = [...codes, ...rejection, '--seed', String(plan.link.seed)];
  const replay = result.capture && shellCommand(['trislot', 'rx', '--in', result.capture, ...receiving]);
  return { ...result, replay, rerun: shellCommand(['trislot', ...typed, '--case', name]) };
}

async function regress(
  path: string,
  flags: RegressFlags,
  command: Command,
  signal: AbortSignal,
): Promise<void> {
  const { name, cases, inputs } = prepare(path, flags, command);
  const reports = chooseOutputs(
    [
      { flag: '--out', path: flags.out, formats: ['json', 'xml', 'html'] },
      { flag: '--junit', path: flags.junit, formats: ['xml'] },
      { flag: '--html', path: flags.html, formats: ['html'] },
    ],
    printNotice,
  );
  noteMisnamed('--save-baseline', flags.saveBaseline, 'JSON', printNotice);
  const outputs = [flags.out, flags.junit, flags.html, flags.saveBaseline];
  refuseOverwrite([...outputs, flags.json ? '-' : undefined], [...inputs, flags.baseline]);
  checkWritable(outputs);
  const isWholeSuite = flags.case === undefined;
  // Refuses now a file that could not take the results.
  if (flags.saveBaseline !== undefined) casesSavedIn(flags.saveBaseline, isWholeSuite);
  const suiteText = readTextFile(path, { what: 'suite', maxBytes: 1e6 });
  const notRun = cases.map((one): CaseResult => ({
    name: one.name,
    status: 'error',
    seconds: 0,
    checks: [{ name: 'ran', passed: false, detail: 'it was not run' }],
  }));
  const all: SuiteResults = {
    format: 'trislot-regress',
    version: 1,
    suite: name,
    command: shellCommand(['trislot', ...process.argv.slice(2)]),
    passed: false,
    cases: notRun,
  };
  const writers = {
    json: () => `${JSON.stringify(all, null, 2)}\n`,
    xml: () => junitXml(all),
    html: () => suiteHtml(all, suiteText),
  };
  const save = (final: boolean): void => writeOutputs(reports, writers, final);
  const talk = flags.json || outputs.includes('-') ? process.stderr : process.stdout;

  let setUpError: string | undefined;
  for (const [index, prepared] of cases.entries()) {
    save(false);
    const result = (all.cases[index] = withCommands(await runCase(prepared, signal), prepared));
    if (result.status === 'error')
      setUpError = `the case ${quoted(result.name)} could not be run: ${explain(result)[0]}`;
    else talk.write(summaryText(result));
    if (setUpError ?? result.isStuck ?? signal.aborted) break;
  }
  all.passed = all.cases.every(({ status }) => status === 'passed');
  save(true);
  if (flags.json) printJson(all);
  if (setUpError) printNotice(setUpError);
  else talk.write(`${tallyLine(all)}\n`);
  if (flags.saveBaseline !== undefined && all.passed) {
    const saved = all.cases.flatMap((one) => (one.summary ? [{ name: one.name, ...one.summary }] : []));
    saveBaseline(flags.saveBaseline, saved, isWholeSuite);
  } else if (flags.saveBaseline !== undefined && !setUpError) {
    printNotice('the baseline was not saved, because a case failed');
  }
  process.exitCode = setUpError ? 2 : Number(!all.passed);
  // A case that never ended still has threads running.
  if (all.cases.some(({ isStuck }) => isStuck)) setTimeout(() => process.exit(), 2000).unref();
}

export function register(program: Command): void {
  const command = program
    .command('regress')
    .description(
      'run a suite of cases against its limits and a baseline; the flags below override its settings',
    )
    .argument('<suite>', 'a YAML or JSON file')
    .option('--case <text>', 'only the cases with this in their name')
    .option('--baseline <file>', 'also judge each case against this earlier run')
    .option('--save-baseline <file>', 'save the cases run as a baseline, if they pass; its other cases stay')
    .option('--junit <file>', 'results as JUnit XML')
    .option('--html <file>', 'a self-contained report')
    .option('--out <file>', 'results as JSON; or x.xml, x.html')
    .option('--captures <folder>', 'where failing cases keep their samples', 'trislot-captures')
    .addOption(jsonOption());
  addExperimentOptions(command, CASE_DEFAULTS, 'awgn');
  command.action((path: string, flags: RegressFlags) =>
    untilInterrupted((signal) => regress(path, flags, command, signal)),
  );
}
