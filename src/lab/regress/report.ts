import { describeSource, resultPlots } from '../compare/report.js';
import { folded, heading, htmlPage, note, paragraph, table, verbatim } from '../plot/html-report.js';
import { escapeMarkup } from '../plot/markup.js';
import type { CaseResult } from './case-runner.js';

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

export function tallyLine({ cases }: SuiteResults): string {
  const passed = cases.filter(({ status }) => status === 'passed').length;
  return `${passed} of ${cases.length} cases passed`;
}

export function junitXml({ suite, cases }: SuiteResults): string {
  const count = (status: CaseResult['status']): number =>
    cases.filter((result) => result.status === status).length;
  const totals = `name="${escapeMarkup(suite)}" tests="${cases.length}" failures="${count('failed')}" errors="${count('error')}" time="${cases.reduce((sum, { seconds }) => sum + seconds, 0).toFixed(3)}"`;
  const entries = cases.map((result) => {
    const [lines, tag] = [explain(result), result.status === 'error' ? 'error' : 'failure'];
    const verdict =
      result.status === 'passed'
        ? ''
        : `<${tag} message="${escapeMarkup(lines[0])}">${escapeMarkup(lines.join('\n'))}</${tag}>`;
    const output = [
      ...result.checks.map(({ name, detail }) => `${name}: ${detail}`),
      ...(result.results?.notes ?? []),
    ].join('\n');
    return `    <testcase classname="${escapeMarkup(suite)}" name="${escapeMarkup(result.name)}" time="${result.seconds.toFixed(3)}">${verdict}<system-out>${escapeMarkup(output)}</system-out></testcase>\n`;
  });
  return `<?xml version="1.0" encoding="UTF-8"?>\n<testsuites ${totals}>\n  <testsuite ${totals}>\n${entries.join('')}  </testsuite>\n</testsuites>\n`;
}

export function suiteHtml(all: SuiteResults, suiteText: string): string {
  const details = all.cases.flatMap((result) => {
    const { name, status, checks, results } = result;
    return [
      heading(`${name}: ${status}`),
      ...(results ? [paragraph(`${describeSource(results)}. ${results.notes.join(' ')}`)] : []),
      table({
        header: ['Check', 'Result', 'Measured'],
        rows: checks.map((check) => [check.name, check.passed ? 'pass' : 'FAIL', check.detail]),
      }),
      ...(status === 'passed' ? [] : [verbatim(explain(result).join('\n'))]),
      ...(results && results.points.length > 1 ? resultPlots(results).slice(0, 2) : []),
    ];
  });
  return htmlPage(`Regression: ${all.suite}`, [
    note(tallyLine(all), !all.passed),
    table({
      header: ['Case', 'Result', 'Seconds'],
      rows: all.cases.map(({ name, status, seconds }) => [name, status, seconds.toFixed(1)]),
    }),
    ...details,
    heading('To repeat it'),
    verbatim(all.command),
    folded('The suite', suiteText),
  ]);
}
