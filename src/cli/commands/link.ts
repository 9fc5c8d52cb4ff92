import type { Command } from 'commander';
import { link } from '../../link/jobs.js';
import {
  addChannelOptions,
  addFormatOptions,
  addHearingOptions,
  addRadioOptions,
  addReportOptions,
  addSendingOptions,
  addWifiOptions,
  jobOptions,
  type LinkFlags,
  rxAntennasOption,
} from '../link-options.js';
import { runAndReport } from '../link-report.js';

export function register(program: Command): void {
  const command = program
    .command('link')
    .description('transmit and receive in one process: test data (1000 frames by default) or a file');
  addSendingOptions(command);
  addHearingOptions(command);
  addReportOptions(command);
  command
    .option('--realtime', 'pace the emulator on the sample clock (default with --duration)')
    .option('--no-realtime', 'run the emulator as fast as possible');
  addFormatOptions(command);
  addWifiOptions(command);
  addRadioOptions(command);
  command.addOption(rxAntennasOption().helpGroup('Radio options:'));
  addChannelOptions(command);
  command.action((flags: LinkFlags & { realtime?: boolean }) =>
    runAndReport('link', flags, (hooks) =>
      link({ ...jobOptions(flags), realTime: flags.realtime, ...hooks }),
    ),
  );
}
