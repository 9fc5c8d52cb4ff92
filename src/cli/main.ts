#!/usr/bin/env node
import { existsSync, readdirSync } from 'node:fs';
import { Command, CommanderError } from 'commander';
import { TrislotError } from '../base/errors.js';
import { packageVersion } from '../base/package.js';
import { kernelSelection } from '../dsp/kernels.js';
import { driverFault, guardDrivers } from '../radio/soapysdr/addon.js';
import { watchRepeatedFlags } from './repeated-flags.js';

/** Each file in commands/ is named after its command and exports this. */
interface CommandModule {
  register(program: Command): void;
}

/** Only the command asked for is loaded, which keeps start-up short. */
function commandFiles(wanted: string | undefined): URL[] {
  const folder = new URL('commands/', import.meta.url);
  if (wanted && /^[a-z]+$/.test(wanted) && existsSync(new URL(`${wanted}.js`, folder))) {
    return [new URL(`${wanted}.js`, folder)];
  }
  const names = readdirSync(folder).filter((name) => name.endsWith('.js'));
  return names.map((name) => new URL(name, folder));
}

function printError(message: string): void {
  const line = message.trim().replace(/\s*\n\s*/g, ' ');
  process.stderr.write(`trislot: ${line.replace(/^error: /, '')}\n`);
}

async function main(): Promise<void> {
  const program = new Command('trislot')
    .description('Real-time OFDM transceiver with space-time block codes')
    .version(packageVersion())
    .exitOverride()
    .configureOutput({ outputError: printError });
  for (const file of commandFiles(process.argv[2]))
    ((await import(file.href)) as CommandModule).register(program);
  program.commands.forEach(watchRepeatedFlags);
  program.hook('preAction', () => {
    if (kernelSelection.refusal) throw new TrislotError(kernelSelection.refusal);
    if (kernelSelection.notice) printError(kernelSelection.notice);
  });
  guardDrivers();
  await program.parseAsync();
  // A fault that cost the command nothing, as in closing a radio that was only described, is still no success.
  const fault = driverFault();
  if (fault && !process.exitCode) {
    printError(fault);
    process.exitCode = 1;
  }
}

// A reader that has gone, as with `| head`, is no fault of ours.
for (const stream of [process.stdout, process.stderr]) {
  stream.on('error', (error: NodeJS.ErrnoException) => {
    if (error.code === 'EPIPE') return;
    process.exitCode = 2;
    if (stream === process.stdout) printError(`cannot write to standard output: ${error.message}`);
  });
}

try {
  await main();
} catch (error) {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? 0 : 2;
  } else if (error instanceof TrislotError) {
    printError(error.message);
    process.exitCode = 2;
  } else {
    throw error;
  }
}
