import { type Command, Option } from 'commander';
import { receive } from '../../link/jobs.js';
import { seedOption } from '../arguments.js';
import {
  addGroup,
  addHearingOptions,
  addRadioOptions,
  addRawInputOptions,
  addReportOptions,
  durationOption,
  jobOptions,
  type LinkFlags,
  numerologyOption,
  rxAntennasOption,
  waveformOption,
} from '../link-options.js';
import { runAndReport } from '../link-report.js';

export function register(program: Command): void {
  const command = program
    .command('rx')
    .description('receive from a recording or a radio')
    .option('--in <recording>', 'SigMF, WAV or raw IQ, or - for standard input')
    .addOption(durationOption());
  addHearingOptions(command);
  addReportOptions(command);
  const seed = seedOption().default(undefined);
  seed.description = 'count bit errors, against the test data of this seed (tx uses 1)';
  addGroup(command, 'Frames:', [
    waveformOption(),
    numerologyOption(),
    new Option('--code <list>', 'codes that are not in the catalogue'),
    seed,
  ]);
  // The header says these, but scripts pass one set of flags to both ends.
  for (const name of ['mod', 'fec', 'payload']) command.addOption(new Option(`--${name} <value>`).hideHelp());
  addRawInputOptions(command);
  addRadioOptions(command);
  command.addOption(rxAntennasOption().helpGroup('Radio options:'));
  command.action((flags: LinkFlags) =>
    runAndReport('rx', flags, (hooks) => receive({ ...jobOptions(flags), ...hooks })),
  );
}
