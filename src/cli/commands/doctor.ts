import type { Command } from 'commander';
import { TrislotError } from '../../base/errors.js';
import { checkInstallation } from '../../lab/doctor/installation.js';
import type { SelfTest } from '../../lab/doctor/self-test.js';
import { namesDevice } from '../../link/options/radios.js';
import { RADIO_OPTIONS } from '../../link/options/table.js';
import { HARDWARE_LIMITS } from '../../radio/hardware/request.js';
import { namesZeromq } from '../../radio/zeromq/device.js';
import { jsonOption } from '../arguments.js';
import { addOptions, HEADINGS, type LinkFlags, linkOption, requestOf } from '../link-options.js';
import { printJson, untilInterrupted } from '../terminal.js';

async function testRadio(flags: LinkFlags): Promise<SelfTest | undefined> {
  const { device, ...request } = requestOf(flags);
  if (device === undefined || !namesDevice({ device })) {
    if (Object.keys(flags).every((key) => ['json', 'device'].includes(key))) return undefined;
    throw new TrislotError('the radio options and --fec need a radio to test; give --device');
  }
  if (namesZeromq(device))
    throw new TrislotError('the self-test is for SoapySDR radios; try a flowgraph with "trislot link"');
  const { selfTest } = await import('../../lab/doctor/self-test.js');
  return untilInterrupted((signal) => selfTest({ ...request, device }, signal));
}

export function register(program: Command): void {
  const command = program
    .command('doctor')
    .description('check the installation; with --device and --freq, transmit a loopback self-test')
    .addOption(linkOption('rxAntennas', { help: 'receive antennas (default: 2 if there are)' }))
    .addOption(linkOption('fec', { help: 'of the test frames, such as ldpc-1/2 (default: 1/2)' }))
    .addOption(jsonOption());
  addOptions(command, RADIO_OPTIONS, HEADINGS.radio, {
    device: { help: 'the radio to test, such as driver=uhd' },
    sampleRateHz: {
      help: "sample rate (default: the profile's)",
      quantity: ['sampleRate', HARDWARE_LIMITS.sampleRateHz],
    },
  });
  command.action(async (options: LinkFlags) => {
    const test = await testRadio(options);
    const findings = [...checkInstallation(), ...(test?.findings ?? [])];
    const ok = findings.every(({ status }) => status !== 'problem');
    if (!ok) process.exitCode = 1;
    if (options.json) return printJson({ ok, findings, measurements: test?.measurements });
    process.stdout.write(findings.map(({ status, message }) => `${status.padEnd(8)} ${message}\n`).join(''));
  });
}
