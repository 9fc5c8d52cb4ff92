import { type Command, Option } from 'commander';
import { checkRange, quoted, TrislotError } from '../base/errors.js';
import { parseQuantity } from '../base/quantities.js';
import { HARDWARE_LIMITS, type HardwareRequest } from '../radio/hardware/request.js';
import { quantityOption } from './arguments.js';
import { printNotice } from './terminal.js';

/** What `addHardwareOptions` puts among a command's options. */
export interface HardwareOptions {
  freq?: number;
  profile?: string;
  rxDevice?: string;
  rxProfile?: string;
  txGain?: number[];
  rxGain?: number[] | 'auto';
  ppm?: number;
  rxPpm?: number;
  loOffset?: number;
  txPort?: string[];
  rxPort?: string[];
  clockSource?: string;
  timeSource?: string;
}

export type HardwareSettings = Omit<
  HardwareRequest,
  'device' | 'sampleRateHz' | 'txAntennas' | 'rxAntennas' | 'antennaUser'
>;

function parseList(text: string): string[] {
  return text.split(',').map((item) => item.trim());
}

function parseGains(name: string, text: string): number[] {
  // 20,5 may be a decimal comma, and the gains of two chains are seldom that far apart.
  if (/^\s*[+-]?\d\d,[1-9]\s*(db)?\s*$/i.test(text)) {
    throw new TrislotError(
      `${name} ${quoted(text)} is ambiguous: write decimals with a point, and two gains like 20dB,5dB`,
    );
  }
  return parseList(text).map((item) =>
    checkRange(name, parseQuantity(name, item, 'decibels'), { least: -200, most: 200 }),
  );
}

export function addHardwareOptions(command: Command): Command {
  const { frequencyHz, ppm, loOffsetHz } = HARDWARE_LIMITS;
  const options = [
    quantityOption('--freq <frequency>', 'centre frequency; a radio needs it', 'frequency', frequencyHz),
    new Option('--profile <name|file>', 'hardware profile (default: chosen from the device)'),
    new Option('--rx-device <arguments>', 'a second radio, which does the receiving'),
    new Option('--rx-profile <name|file>', 'hardware profile of --rx-device'),
    new Option(
      '--tx-gain <dB[,dB]>',
      'transmit gain, for all antennas or each (default: the lowest)',
    ).argParser((text) => parseGains('--tx-gain', text)),
    new Option(
      '--rx-gain <dB[,dB]|auto>',
      "receive gain; auto finds one that does not clip (default: the profile's)",
    ).argParser((text) => (text.trim().toLowerCase() === 'auto' ? 'auto' : parseGains('--rx-gain', text))),
    quantityOption('--ppm <error>', "how fast the radio's oscillator runs, to be corrected", 'ppm', ppm),
    quantityOption('--rx-ppm <error>', 'the same for --rx-device', 'ppm', ppm),
    quantityOption(
      '--lo-offset <frequency>',
      'move the local oscillator off the signal',
      'frequency',
      loOffsetHz,
    ),
    new Option('--tx-port <name[,name]>', 'transmit connector, such as BAND2').argParser(parseList),
    new Option('--rx-port <name[,name]>', 'receive connector, such as RX2').argParser(parseList),
    new Option('--clock-source <name>', 'frequency reference, such as external'),
    new Option('--time-source <name>', 'time reference, such as gpsdo'),
  ];
  for (const option of options) command.addOption(option.helpGroup('Radio options:'));
  return command;
}

export function hardwareSettings(options: HardwareOptions): HardwareSettings {
  const { profile, rxDevice, rxProfile, ppm, rxPpm, clockSource, timeSource } = options;
  if (rxDevice === undefined && (rxProfile !== undefined || rxPpm !== undefined)) {
    throw new TrislotError(
      '--rx-profile and --rx-ppm describe --rx-device; for one radio use --profile and --ppm',
    );
  }
  return {
    profile,
    rxDevice,
    rxProfile,
    ppm,
    rxPpm,
    clockSource,
    timeSource,
    frequencyHz: options.freq,
    txGainsDb: options.txGain,
    rxGainsDb: options.rxGain,
    loOffsetHz: options.loOffset,
    txPorts: options.txPort,
    rxPorts: options.rxPort,
    onNotice: printNotice,
  };
}
