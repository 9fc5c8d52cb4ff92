import type { Command } from 'commander';
import * as table from '../../link/options/table.js';
import { RAW_FORMATS } from '../../recording/datatypes.js';
import { jsonOption } from '../arguments.js';
import {
  addChannelOptions,
  addFrameOptions,
  addOptions,
  HEADINGS,
  type LinkFlags,
  linkOption,
} from '../link-options.js';
import { runJobCommand } from '../link-report.js';

export function register(program: Command): void {
  const command = program
    .command('tx')
    .description('transmit a file, datagrams or test data to a recording or a radio');
  addOptions(command, { ...table.RUN_OPTIONS, ...table.SENDING_OPTIONS }, undefined, {
    outputPath: {
      flag: '--out <recording>',
      help: 'x.sigmf-meta, raw x.cf32 and the like, or - for standard output',
    },
  });
  command
    .addOption(
      linkOption('format', {
        help: `sample type of the recording: ${RAW_FORMATS.join(', ')} (default: cf32); bladeRF-cli plays sc16q11`,
      }),
    )
    .addOption(jsonOption());
  addFrameOptions(command);
  addOptions(command, table.WAVEFORM_OPTIONS, HEADINGS.waveform);
  addOptions(command, table.RADIO_OPTIONS, HEADINGS.radio);
  addOptions(command, table.TUNING_OPTIONS, HEADINGS.tuning);
  addChannelOptions(command);
  command.action((flags: LinkFlags) => runJobCommand('tx', 'tx', flags));
}
