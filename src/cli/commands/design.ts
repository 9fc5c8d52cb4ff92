import { basename, extname } from 'node:path';
import type { Command } from 'commander';
import { at, TrislotError } from '../../base/errors.js';
import { parseQuantity } from '../../base/quantities.js';
import { CODE_FILE_VERSION, formatCodeFile } from '../../files/code-file.js';
import { OutputFile } from '../../files/output-file.js';
import { chooseOutputs } from '../../files/result-outputs.js';
import { optimiseFamily, type SearchEffort } from '../../lab/design/family-search.js';
import { searchFreely } from '../../lab/design/free-search.js';
import { analyseCode } from '../../stbc/analysis/analysis.js';
import { familyMember, type ParameterValues } from '../../stbc/catalogue/catalogue.js';
import type { SpaceTimeCode } from '../../stbc/code.js';
import { parseModulation } from '../../stbc/constellation.js';
import { ownCode } from '../../stbc/notation/own-code.js';
import { jsonOption, quantityOption, seedOption } from '../arguments.js';
import { formatAnalysis } from '../code-report.js';
import { printJson, printNotice, showProgress, untilInterrupted } from '../terminal.js';

interface DesignFlags {
  code?: string;
  antennas?: number;
  slots?: number;
  groups?: string;
  ebn0?: number;
  mod: string;
  starts: number;
  seed: number;
  out?: string;
  json?: boolean;
}

interface Designed {
  code: SpaceTimeCode;
  parameters: ParameterValues;
  /** The arguments that repeat the search, before those that both kinds share. */
  recipe: string;
}

const DEFAULT_EBN0_DB = 22;

async function design(flags: DesignFlags, effort: SearchEffort): Promise<Designed> {
  const { antennas = 2, slots = 3, groups = '3,3', ebn0 = DEFAULT_EBN0_DB } = flags;
  if (flags.code !== undefined) {
    if ((flags.antennas ?? flags.slots ?? flags.groups ?? flags.ebn0) !== undefined)
      throw new TrislotError(
        'give either a family (--code) or a shape to search (--antennas, --slots, --groups, --ebn0)',
      );
    const { family, values } = await optimiseFamily(flags.code, effort);
    return { code: familyMember(family, values), parameters: values, recipe: `--code ${flags.code}` };
  }
  const groupSizes = groups.split(',').map((size) => parseQuantity('--groups', size, 'count'));
  const matrices = await searchFreely({ ...effort, antennas, slots, groupSizes, ebn0Db: ebn0 });
  const name =
    flags.out && flags.out !== '-'
      ? basename(flags.out, extname(flags.out)).replace(/[\p{C},]/gu, '-')
      : 'designed';
  const code = at('no code of that shape was found; the best', () => ownCode(name, matrices));
  return {
    code,
    parameters: {},
    recipe: `--antennas ${antennas} --slots ${slots} --groups ${groupSizes.join()} --ebn0 ${ebn0}`,
  };
}

async function run(flags: DesignFlags): Promise<void> {
  if (flags.json && flags.out === '-')
    throw new TrislotError('--json needs standard output to itself; give --out a file');
  const modulation = parseModulation(flags.mod);
  const [chosen] = chooseOutputs(
    [{ flag: '--out', path: flags.out, formats: ['yaml', 'json'], pipeFormats: ['json'] }],
    printNotice,
  );
  const output = flags.out === undefined ? undefined : new OutputFile(chosen.path);
  let done = 0;
  const endProgress = showProgress(() => `${done} of ${flags.starts} starts`);
  const { code, parameters, recipe } = await untilInterrupted((signal) =>
    design(flags, {
      modulation,
      starts: flags.starts,
      seed: flags.seed,
      onStart: (count) => ((done = count), !signal.aborted),
    }),
  ).finally(endProgress);
  if (done < flags.starts) printNotice(`interrupted; this is the best of ${done} starts`);
  const command = `trislot design ${recipe} --mod ${modulation} --starts ${done} --seed ${flags.seed}`;
  output?.write(
    chosen.format === 'json'
      ? `${JSON.stringify({ version: CODE_FILE_VERSION, name: code.name, description: command, dispersion: code.dispersion })}\n`
      : formatCodeFile(code, command),
  );
  output?.commit();
  const analysis = analyseCode(code, modulation);
  if (flags.json) printJson({ version: CODE_FILE_VERSION, description: command, parameters, ...analysis });
  else if (flags.out !== '-') process.stdout.write(formatAnalysis(analysis, parameters));
}

export function register(program: Command): void {
  const whole = (most: number): { least: number; most: number; whole: true } => ({
    least: 1,
    most,
    whole: true,
  });
  program
    .command('design')
    .description('optimise a family’s parameters, or search freely for a code')
    .option(
      '--code <family>',
      'maximise its minimum determinant; parameters given, as in lei:theta1=0, stay fixed',
    )
    .addOption(quantityOption('--antennas <count>', 'free search: 1 to 4 (default: 2)', 'count', whole(4)))
    .addOption(quantityOption('--slots <count>', 'free search: 1 to 6 (default: 3)', 'count', whole(6)))
    .option('--groups <size,size>', 'free search: real symbols in each group (default: 3,3)')
    .addOption(
      quantityOption(
        '--ebn0 <dB>',
        `free search: where the code should be best (default: ${DEFAULT_EBN0_DB})`,
        'decibels',
        { least: 0, most: 60 },
      ),
    )
    .option('--mod <name>', 'constellation', 'qpsk')
    .addOption(quantityOption('--starts <count>', 'random starting points', 'count', whole(1e5)).default(30))
    .addOption(seedOption())
    .option('--out <file>', 'write the code file, as YAML; or x.json')
    .addOption(jsonOption())
    .action(run);
}
