import type { Command } from 'commander';
import { formatQuantity } from '../../base/quantities.js';
import { passThroughChannel } from '../../link/jobs/apply-channel.js';
import { RAW_INPUT_OPTIONS } from '../../link/options/table.js';
import { jsonOption } from '../arguments.js';
import {
  addChannelOptions,
  addOptions,
  HEADINGS,
  type LinkFlags,
  linkOption,
  requestOf,
  usesStandardOutput,
} from '../link-options.js';
import { printJson, printNotice, untilInterrupted } from '../terminal.js';

async function run(flags: LinkFlags & { in: string | string[]; out: string }): Promise<void> {
  const options = { ...requestOf(flags), inputPath: flags.in, outputPath: flags.out };
  const result = await untilInterrupted((signal) => passThroughChannel({ ...options, signal }, 'flag'));
  const { samples, txAntennas, rxAntennas, signalPowerDbfs } = result;
  if (flags.json) printJson(result);
  else if (!usesStandardOutput(flags)) {
    process.stdout.write(
      `${formatQuantity(samples, 'S')} from ${txAntennas} antenna(s) to ${rxAntennas}; input signal at ${signalPowerDbfs.toFixed(1)} dBFS\n`,
    );
  }
  if (result.complete) return;
  printNotice(`${result.error ?? 'interrupted'}; the output holds the samples up to that point`);
  process.exitCode = 1;
}

export function register(program: Command): void {
  const command = program
    .command('channel')
    .description('pass a recording through the channel emulator')
    .requiredOption(
      '--in <recording>',
      'one channel or one file per transmit antenna, or - for standard input',
    )
    .requiredOption('--out <recording>', 'x.sigmf-meta, raw x.cf32 and the like, or - for standard output')
    .addOption(linkOption('rxAntennas'))
    .addOption(linkOption('sampleRateHz'))
    .addOption(linkOption('numerology'))
    .addOption(jsonOption());
  addOptions(command, RAW_INPUT_OPTIONS, HEADINGS.raw);
  addChannelOptions(command);
  command.action(run);
}
