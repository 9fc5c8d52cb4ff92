import type { Command } from 'commander';
import { transmit } from '../../link/jobs.js';
import { RAW_FORMATS } from '../../recording/datatypes.js';
import {
  addChannelOptions,
  addFormatOptions,
  addRadioOptions,
  addReportOptions,
  addSendingOptions,
  addWifiOptions,
  jobOptions,
  type LinkFlags,
} from '../link-options.js';
import { runAndReport } from '../link-report.js';

export function register(program: Command): void {
  const command = program.command('tx').description('transmit a file or test data to a recording or a radio');
  addSendingOptions(command);
  command
    .option('--out <recording>', 'x.sigmf-meta, raw x.cf32 and the like, or - for standard output')
    .option('--format <type>', `sample type of the recording: ${RAW_FORMATS.join(', ')} (default: cf32)`);
  addReportOptions(command);
  addFormatOptions(command);
  addWifiOptions(command);
  addRadioOptions(command);
  addChannelOptions(command);
  command.action((flags: LinkFlags) =>
    runAndReport('tx', flags, (hooks) => transmit({ ...jobOptions(flags), ...hooks })),
  );
}
