import type { Command } from 'commander';
import * as table from '../../link/options/table.js';
import { jsonOption } from '../arguments.js';
import { addGroup, addOptions, HEADINGS, type LinkFlags, linkOption, noSwapOption } from '../link-options.js';
import { runJobCommand } from '../link-report.js';

export function register(program: Command): void {
  const command = program.command('rx').description('receive from a recording or a radio');
  addOptions(
    command,
    { ...table.RUN_OPTIONS, ...table.HEARING_OPTIONS, ...table.RECEIVER_OPTIONS },
    undefined,
    {
      inputPath: {
        flag: '--in <recording>',
        help: 'SigMF, WAV, numpy, MATLAB, text or raw IQ, or - for standard input; repeat it for a file per antenna',
      },
    },
  );
  command.addOption(jsonOption());
  addGroup(command, HEADINGS.frames, [
    linkOption('waveform'),
    linkOption('numerology'),
    linkOption('code', { help: 'codes that are not in the catalogue' }),
    linkOption('seed', { help: 'count bit errors, against the test data of this seed (tx uses 1)' }),
  ]);
  // The header says these, but scripts pass one set of flags to both ends.
  for (const key of ['mod', 'fec', 'precoder', 'payloadBytes'] as const)
    command.addOption(linkOption(key, { quantity: undefined }).hideHelp());
  addOptions(command, table.RAW_INPUT_OPTIONS, HEADINGS.raw);
  addOptions(command, table.RADIO_OPTIONS, HEADINGS.radio);
  addOptions(command, table.TUNING_OPTIONS, HEADINGS.tuning);
  addGroup(command, HEADINGS.tuning, [noSwapOption()]);
  command.action((flags: LinkFlags) => runJobCommand('rx', 'rx', flags));
}
