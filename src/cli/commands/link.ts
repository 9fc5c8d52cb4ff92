import type { Command } from 'commander';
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
import * as table from '../../link/options/table.js';

export function register(program: Command): void {
  const command = program
    .command('link')
    .description(
      'transmit and receive in one process: test data (1000 frames by default), a file or datagrams',
    );
  addOptions(command, {
    ...table.RUN_OPTIONS,
    ...table.SENDING_OPTIONS,
    ...table.HEARING_OPTIONS,
    ...table.RECEIVER_OPTIONS,
  });
  command
    .addOption(linkOption('realTime'))
    .option('--no-realtime', 'run the emulator as fast as possible')
    .addOption(jsonOption());
  addFrameOptions(command);
  addOptions(command, table.WAVEFORM_OPTIONS, HEADINGS.waveform);
  addOptions(command, { ...table.RADIO_OPTIONS, ...table.STATION_OPTIONS }, HEADINGS.radio);
  addOptions(command, table.TUNING_OPTIONS, HEADINGS.tuning);
  addChannelOptions(command);
  command.action((flags: LinkFlags) => runJobCommand('link', 'both', flags));
}
