import type { Command } from 'commander';
import { TrislotError } from '../../base/errors.js';
import { formatQuantity } from '../../base/quantities.js';
import {
  describeRadio,
  type DirectionDescription,
  type RadioDescription,
} from '../../radio/hardware/describe.js';
import { quietenUhd } from '../../radio/hardware/driver-log.js';
import { checkDeviceArguments } from '../../radio/hardware/identify.js';
import { SetUpError } from '../../radio/hardware/open-failures.js';
import { enumerate, type Kwargs, libraryInfo, parseArguments } from '../../radio/soapysdr/index.js';
import { jsonOption } from '../arguments.js';
import { printJson, printNotice } from '../terminal.js';

interface Listing {
  label: string;
  /** What to give to --device. */
  device: string;
  arguments: Kwargs;
  details?: RadioDescription;
}

function listing(found: Kwargs): Listing {
  // Labels and the like hold spaces and commas, and select nothing that the serial number does not.
  const pairs = Object.entries(found).filter(
    ([key, value]) => key !== 'label' && /^[\w.:/%@[\]+-]+$/.test(value),
  );
  pairs.sort(([a], [b]) => Number(b === 'driver') - Number(a === 'driver'));
  const device = pairs.map((pair) => pair.join('=')).join(',');
  return { label: found.label ?? found.driver, device, arguments: found };
}

function directionLine(
  name: string,
  { channels, ports, gainRangeDb, frequencyRangesHz }: DirectionDescription,
): string {
  if (!gainRangeDb) return `${name}: none`;
  const ranges = frequencyRangesHz.map(
    ({ minimum, maximum }) => `${formatQuantity(minimum, 'Hz')} to ${formatQuantity(maximum, 'Hz')}`,
  );
  const gain = `gain ${gainRangeDb.minimum} to ${gainRangeDb.maximum} dB`;
  return `${name}: ${[`${channels} channel${channels > 1 ? 's' : ''}`, ...ranges, gain, `ports ${ports.join(' ')}`].join(', ')}`;
}

function linesOf({ label, device, details }: Listing): string[] {
  const lines = [`--device ${device}`];
  if (details) {
    lines.push(`profile: ${details.profile}, ${formatQuantity(details.defaultRateHz, 'S/s')} by default`);
    lines.push(directionLine('transmit', details.tx), directionLine('receive', details.rx), ...details.notes);
  }
  return [label, ...lines.map((line) => `  ${line}`)];
}

/** A search does not say why it found nothing; an attempt to open does. */
async function reasonsNotFound(wanted: string | undefined): Promise<string[]> {
  const suspects = libraryInfo().drivers.flatMap((driver) =>
    driver === 'uhd' ? 'driver=uhd,type=b200' : [],
  );
  const reasons: string[] = [];
  for (const device of wanted === undefined ? suspects : [wanted]) {
    await describeRadio(device).catch((error: unknown) => {
      if (error instanceof SetUpError) reasons.push(error.message);
      else if (!(error instanceof TrislotError)) throw error;
    });
  }
  return reasons;
}

async function findRadios(wanted: string | undefined, profile: string | undefined): Promise<Listing[]> {
  if (wanted === undefined) return (await enumerate()).map(listing);
  const radios = (await enumerate(checkDeviceArguments(wanted))).map(listing);
  for (const radio of radios) {
    const { device } = listing({ ...parseArguments(wanted), ...radio.arguments });
    radio.details = await describeRadio(device, profile);
  }
  return radios;
}

export function register(program: Command): void {
  program
    .command('devices')
    .description('find radios; with --device, open those that match and describe them')
    .option('--device <arguments>', 'SoapySDR arguments, such as driver=uhd or driver=virtual')
    .option('--profile <name|file>', 'hardware profile (default: chosen from the device)')
    .addOption(jsonOption())
    .action(async (options: { device?: string; profile?: string; json?: boolean }) => {
      if (options.profile !== undefined && options.device === undefined)
        printNotice('--profile has no effect without --device');
      quietenUhd();
      const devices = await findRadios(options.device, options.profile);
      if (devices.length === 0) (await reasonsNotFound(options.device)).forEach(printNotice);
      const drivers = libraryInfo().drivers.filter((name) => name !== 'null');
      const virtualDevices = (await enumerate({ driver: 'virtual' })).map(listing);
      if (options.json) return printJson({ devices, virtualDevices, drivers });
      const lines = devices.flatMap(linesOf);
      if (devices.length === 0)
        lines.push(`No radio found. SoapySDR drivers installed: ${drivers.join(', ') || 'none'}.`);
      if (options.device === undefined && virtualDevices.length > 0) {
        const names = virtualDevices.map((radio) => radio.arguments.imitate).join(', ');
        lines.push(`To rehearse without one: --device driver=virtual,imitate=NAME, with NAME from ${names}.`);
      }
      // Names come from devices and the network, and may hold control characters.
      process.stdout.write(lines.map((line) => `${line.replace(/\p{Cc}/gu, ' ')}\n`).join(''));
    });
}
