import { describeSource, resultPlots } from '../compare/report.js';
import { folded, heading, htmlPage, note, paragraph, table, verbatim } from '../plot/html-report.js';
import { escapeMarkup } from '../plot/markup.js';
import type { CaseResult } from './case-runner.js';
import type { Check } from './limits.js';

export interface SuiteResults {
  format: 'trislot-regress';
  version: 1;
  suite: string;
  command: string;
  passed: boolean;
  /** All of the suite's cases; one that has not run yet is an error, so that a killed run is no pass. */
  cases: CaseResult[];
}

/** A failing case's reasons and commands, a line each. */
export function explain({ checks, replay, rerun }: CaseResult): string[] {
  const reasons = checks
    .filter(({ passed }) => !passed)
    .map(({ name, detail }) => (name === 'ran' ? detail : `${name}: ${detail}`));
  return [...reasons, ...(replay ? [`replay: ${replay}`] : []), ...(rerun ? [`run again: ${rerun}`] : [])];
}

const skippedChecks = ({ checks }: CaseResult): Check[] => checks.filter(({ skipped }) => skipped);
const isPartlyJudged = (result: CaseResult): boolean =>
  result.status === 'passed' && skippedChecks(result).length > 0;
const statusOf = (result: CaseResult): string => (isPartlyJudged(result) ? 'partly judged' : result.status);
const lineOf = ({ name, detail }: Check): string => `${name}: ${detail}`;

/** A case that ran, as the summary prints it. */
export function summaryText(result: CaseResult): string {
  const { name, status, seconds, ranOn, notes = [] } = result;
  const mark = isPartlyJudged(result) ? 'PART' : status === 'passed' ? 'pass' : 'FAIL';
  const head = `${mark}  ${name} (${seconds.toFixed(1)} s) on ${ranOn}`;
  return `${[head, ...skippedChecks(result).map(lineOf), ...notes, ...explain(result)].join('\n      ')}\n`;
}

export function tallyLine({ cases }: SuiteResults): string {
  const passed = cases.filter(({ status }) => status === 'passed').length;
  const partly = cases.filter(isPartlyJudged).length;
  const caveat = partly > 0 ? `, ${partly} of them with checks that could not be judged` : '';
  return `${passed} of ${cases.length} cases passed${caveat}`;
}

/** The case, and then each check that could not be judged as a skipped test, which is what a CI server shows. */
function junitEntries(suite: string, result: CaseResult): string[] {
  const entry = (name: string, seconds: number, content: string): string =>
    `    <testcase classname="${escapeMarkup(suite)}" name="${escapeMarkup(name)}" time="${seconds.toFixed(3)}">${content}</testcase>\n`;
  const [lines, tag] = [explain(result), result.status === 'error' ? 'error' : 'failure'];
  const verdict =
    result.status === 'passed'
      ? ''
      : `<${tag} message="${escapeMarkup(lines[0])}">${escapeMarkup(lines.join('\n'))}</${tag}>`;
  const output = [
    ...(result.ranOn === undefined ? [] : [`ran on ${result.ranOn}`]),
    ...result.checks.map(lineOf),
    ...new Set([...(result.notes ?? []), ...(result.results?.notes ?? [])]),
  ].join('\n');
  return [
    entry(result.name, result.seconds, `${verdict}<system-out>${escapeMarkup(output)}</system-out>`),
    ...skippedChecks(result).map(({ name, detail }) =>
      entry(`${result.name}: ${name}`, 0, `<skipped message="${escapeMarkup(detail)}"/>`),
    ),
  ];
}

export function junitXml({ suite, cases }: SuiteResults): string {
  const count = (status: CaseResult['status']): number =>
    cases.filter((result) => result.status === status).length;
  const entries = cases.flatMap((result) => junitEntries(suite, result));
  const totals = `name="${escapeMarkup(suite)}" tests="${entries.length}" failures="${count('failed')}" errors="${count('error')}" time="${cases.reduce((sum, { seconds }) => sum + seconds, 0).toFixed(3)}"`;
  const skipped = entries.length - cases.length;
  return `<?xml version="1.0" encoding="UTF-8"?>\n<testsuites ${totals}>\n  <testsuite ${totals} skipped="${skipped}">\n${entries.join('')}  </testsuite>\n</testsuites>\n`;
}

export function suiteHtml(all: SuiteResults, suiteText: string): string {
  const details = all.cases.flatMap((result) => {
    const { name, status, checks, notes = [], results } = result;
    return [
      heading(`${name}: ${statusOf(result)}`),
      ...notes.map((text) => note(text)),
      ...(results ? [paragraph(`${describeSource(results)}. ${results.notes.join(' ')}`)] : []),
      table({
        header: ['Check', 'Result', 'Measured'],
        rows: checks.map((check) => [
          check.name,
          check.skipped ? 'not judged' : check.passed ? 'pass' : 'FAIL',
          check.detail,
        ]),
      }),
      ...(status === 'passed' ? [] : [verbatim(explain(result).join('\n'))]),
      ...(results && results.points.length > 1 ? resultPlots(results).slice(0, 2) : []),
    ];
  });
  return htmlPage(`Regression: ${all.suite}`, [
    note(tallyLine(all), !all.passed),
    table({
      header: ['Case', 'Result', 'Ran on', 'Seconds'],
      rows: all.cases.map((one) => [one.name, statusOf(one), one.ranOn ?? '', one.seconds.toFixed(1)]),
    }),
    ...details,
    heading('To repeat it'),
    verbatim(all.command),
    folded('The suite', suiteText),
  ]);
}
