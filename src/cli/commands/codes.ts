import type { Command } from 'commander';
import { CODE_FILE_VERSION, isCodeFile, resolveCode } from '../../files/code-file.js';
import { analyseCode, realGroups } from '../../stbc/analysis/analysis.js';
import { findCode, type ParameterValues, parseFamily } from '../../stbc/catalogue/catalogue.js';
import { FAMILIES } from '../../stbc/catalogue/families.js';
import { type Modulation, MODULATIONS, parseModulation } from '../../stbc/constellation.js';
import { schemeFor } from '../../stbc/scheme.js';
import { jsonOption } from '../arguments.js';
import { formatAnalysis, formatGroups, formatMatrices } from '../code-report.js';
import { formatTable } from '../table.js';
import { printJson } from '../terminal.js';

function list(modulation: Modulation, json: boolean): void {
  const codes = FAMILIES.map(({ name, summary, parameters = {} }) => {
    const code = findCode(name);
    const { id, txAntennas, slots, symbols } = code;
    const defaults = Object.fromEntries(Object.entries(parameters).map(([key, { value }]) => [key, value]));
    return {
      name,
      id,
      txAntennas,
      slots,
      symbols,
      groups: realGroups(schemeFor(code, modulation)),
      summary,
      parameters: defaults,
    };
  });
  if (json) return printJson({ codes });
  const rows = codes.map(({ name, txAntennas, slots, symbols, groups, summary }) => [
    name,
    ...[txAntennas, slots, symbols].map(String),
    formatGroups(groups),
    summary,
  ]);
  process.stdout.write(formatTable(['Code', 'Antennas', 'Slots', 'Symbols', 'Groups', ''], rows));
}

function run(name: string | undefined, flags: { mod: string; json?: boolean }): void {
  const modulation = parseModulation(flags.mod);
  if (name === undefined) return list(modulation, flags.json ?? false);
  const analysis = analyseCode(resolveCode(name), modulation);
  if (flags.json) return printJson({ version: CODE_FILE_VERSION, ...analysis });
  const { family, values } = isCodeFile(name)
    ? { family: undefined, values: {} as ParameterValues }
    : parseFamily(name);
  const parameters = Object.entries(family?.parameters ?? {}).map(
    ([key, { value }]) => [key, values[key] ?? value] as const,
  );
  process.stdout.write(formatAnalysis(analysis, Object.fromEntries(parameters)) + formatMatrices(analysis));
}

export function register(program: Command): void {
  program
    .command('codes')
    .description('list the space-time codes, or analyse one')
    .argument(
      '[code]',
      'a name, a family with parameters such as lei:phi12=30:theta1=10, or a code file; FILE:rows=antennas transposes it',
    )
    .option('--mod <name>', MODULATIONS.join(', '), 'qpsk')
    .addOption(jsonOption())
    .action(run);
}
