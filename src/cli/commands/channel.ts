import type { Command } from 'commander';
import { formatQuantity } from '../../base/quantities.js';
import { applyChannel } from '../../link/apply-channel.js';
import { jsonOption } from '../arguments.js';
import {
  addChannelOptions,
  addRawInputOptions,
  jobOptions,
  type LinkFlags,
  numerologyOption,
  rateOption,
  rxAntennasOption,
  usesStandardOutput,
} from '../link-options.js';
import { printJson, printNotice, untilInterrupted } from '../terminal.js';

async function run(flags: LinkFlags & { in: string; out: string }): Promise<void> {
  const options = { ...jobOptions(flags), inputPath: flags.in, outputPath: flags.out };
  const result = await untilInterrupted((signal) => applyChannel({ ...options, signal }));
  const { samples, txAntennas, rxAntennas, signalPowerDbfs } = result;
  if (flags.json) printJson(result);
  else if (!usesStandardOutput(flags)) {
    process.stdout.write(
      `${formatQuantity(samples, 'S')} from ${txAntennas} antenna(s) to ${rxAntennas}; input signal at ${signalPowerDbfs.toFixed(1)} dBFS\n`,
    );
  }
  if (result.complete) return;
  printNotice('interrupted; the output holds the samples up to that point');
  process.exitCode = 1;
}

export function register(program: Command): void {
  const command = program
    .command('channel')
    .description('pass a recording through the channel emulator')
    .requiredOption('--in <recording>', 'one channel per transmit antenna, or - for standard input')
    .requiredOption('--out <recording>', 'x.sigmf-meta, raw x.cf32 and the like, or - for standard output')
    .addOption(rxAntennasOption())
    .addOption(rateOption())
    .addOption(numerologyOption())
    .addOption(jsonOption());
  addRawInputOptions(command);
  addChannelOptions(command);
  command.action(run);
}
