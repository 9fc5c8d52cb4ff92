import { Command, CommanderError } from 'commander';
import { TrislotError } from '../base/errors.js';
import { packageVersion } from '../base/package.js';
import { kernelSelection } from '../dsp/kernels.js';
import { driverFault, guardDrivers } from '../radio/soapysdr/addon.js';
import { watchRepeatedFlags } from './repeated-flags.js';
import { hintAtUsage } from './usage-hints.js';

const COMMANDS: Record<string, () => Promise<{ register(program: Command): void }>> = {
  channel: () => import('./commands/channel.js'),
  codes: () => import('./commands/codes.js'),
  compare: () => import('./commands/compare.js'),
  demo: () => import('./commands/demo.js'),
  design: () => import('./commands/design.js'),
  devices: () => import('./commands/devices.js'),
  doctor: () => import('./commands/doctor.js'),
  link: () => import('./commands/link.js'),
  regress: () => import('./commands/regress.js'),
  rx: () => import('./commands/rx.js'),
  sim: () => import('./commands/sim.js'),
  tx: () => import('./commands/tx.js'),
};

/** Only the command asked for is loaded, which keeps start-up short. */
function commandsToLoad(first: string = ''): string[] {
  if (['--version', '-V'].includes(first)) return [];
  return Object.hasOwn(COMMANDS, first) ? [first] : Object.keys(COMMANDS);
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
  for (const name of commandsToLoad(process.argv[2])) (await COMMANDS[name]()).register(program);
  program.commands.forEach(watchRepeatedFlags);
  for (const command of program.commands) hintAtUsage(command, printError);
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

// Not awaited: in the bundle the commands import this module, and would wait for it.
main().catch((error: unknown) => {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? 0 : 2;
  } else if (error instanceof TrislotError) {
    printError(error.message);
    process.exitCode = 2;
  } else {
    throw error;
  }
});
