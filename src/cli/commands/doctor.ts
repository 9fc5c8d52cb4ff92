import type { Command } from 'commander';
import { TrislotError } from '../../base/errors.js';
import { checkInstallation } from '../../lab/doctor/installation.js';
import type { SelfTest } from '../../lab/doctor/self-test.js';
import { HARDWARE_LIMITS } from '../../radio/hardware/request.js';
import { jsonOption, quantityOption } from '../arguments.js';
import { addHardwareOptions, type HardwareOptions, hardwareSettings } from '../hardware-options.js';
import { printJson, untilInterrupted } from '../terminal.js';

interface DoctorOptions extends HardwareOptions {
  device?: string;
  rate?: number;
  rxAntennas?: number;
  json?: boolean;
}

async function testRadio(options: DoctorOptions): Promise<SelfTest | undefined> {
  const { device, rate: sampleRateHz, rxAntennas } = options;
  if (device === undefined || device.trim().toLowerCase() === 'emulator') {
    if (Object.keys(options).every((key) => ['json', 'device'].includes(key))) return undefined;
    throw new TrislotError('the radio options need a radio to test; give --device');
  }
  const { selfTest } = await import('../../lab/doctor/self-test.js');
  const request = { ...hardwareSettings(options), device, sampleRateHz, rxAntennas };
  return untilInterrupted((signal) => selfTest(request, signal));
}

export function register(program: Command): void {
  const command = program
    .command('doctor')
    .description('check the installation; with --device and --freq, transmit a loopback self-test')
    .option('--device <arguments>', 'the radio to test, such as driver=uhd')
    .addOption(
      quantityOption(
        '--rate <rate>',
        "sample rate (default: the profile's)",
        'sampleRate',
        HARDWARE_LIMITS.sampleRateHz,
      ),
    )
    .addOption(
      quantityOption('--rx-antennas <count>', 'receive antennas (default: 2 if there are)', 'count', {
        least: 1,
        most: 4,
        whole: true,
      }),
    )
    .addOption(jsonOption());
  addHardwareOptions(command).action(async (options: DoctorOptions) => {
    const test = await testRadio(options);
    const findings = [...checkInstallation(), ...(test?.findings ?? [])];
    const ok = findings.every(({ status }) => status !== 'problem');
    if (!ok) process.exitCode = 1;
    if (options.json) return printJson({ ok, findings, measurements: test?.measurements });
    process.stdout.write(findings.map(({ status, message }) => `${status.padEnd(8)} ${message}\n`).join(''));
  });
}
