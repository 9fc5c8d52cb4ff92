import { type Command, Option } from 'commander';
import { TrislotError } from '../base/errors.js';
import type { ChannelSettings } from '../channel/settings.js';
import { CHANNEL_OPTIONS } from '../channel/settings-text.js';
import { FEC_RATES } from '../fec/convolutional.js';
import { refuseOverwrite } from '../files/output-file.js';
import { readTrace } from '../files/trace-file.js';
import type { HearingOptions, JobOptions, SendingOptions } from '../link/job-options.js';
import {
  codeFiles,
  DEFAULT_PAYLOAD_BYTES,
  MOST_PAYLOAD_BYTES,
  type RecordingInputOptions,
} from '../link/options.js';
import { NUMEROLOGY_NAMES } from '../ofdm/numerology.js';
import { RAW_FORMATS } from '../recording/datatypes.js';
import { DEFAULT_CODE } from '../stbc/catalogue.js';
import { MODULATIONS } from '../stbc/constellation.js';
import { jsonOption, quantityOption, seedOption } from './arguments.js';
import { addHardwareOptions, type HardwareOptions, hardwareSettings } from './hardware-options.js';

/** The flags that the streaming commands share, as commander names them. Each command has some. */
export interface LinkFlags extends HardwareOptions {
  in?: string;
  out?: string;
  device?: string;
  rate?: number;
  numerology?: string;
  waveform?: string;
  mcs?: number;
  legacy?: number;
  stbc?: boolean;
  shortGi?: boolean;
  ampdu?: number;
  rxAntennas?: number;
  code?: string;
  mod?: string;
  fec?: string;
  payload?: number;
  frames?: number;
  duration?: number;
  repeat?: number;
  gap?: number;
  format?: string;
  channels?: number;
  record?: string;
  log?: string;
  logChannel?: boolean;
  threads?: number;
  trace?: string;
  seed?: number;
  json?: boolean;
}

export function addGroup(command: Command, heading: string, options: Option[]): void {
  for (const option of options) command.addOption(option.helpGroup(heading));
}

export const rateOption = (): Option =>
  quantityOption(
    '--rate <S/s>',
    'sample rate (default: the numerology’s, the radio’s or the recording’s)',
    'sampleRate',
    { least: 1e3, most: 250e6 },
  );
export const numerologyOption = (): Option =>
  new Option('--numerology <name>', `${NUMEROLOGY_NAMES.join(', ')} (default: ofdm64)`);
export const waveformOption = (): Option => new Option('--waveform <name>', 'trislot (default) or wifi');
export const rxAntennasOption = (): Option =>
  quantityOption('--rx-antennas <count>', '1 to 4', 'count', { least: 1, most: 4, whole: true });
export const durationOption = (): Option =>
  quantityOption('--duration <time>', 'stop after this much signal', 'seconds', { least: 1e-6, most: 2e6 });
export const threadsOption = (description: string): Option =>
  quantityOption('--threads <count>', description, 'count', { least: 1, most: 256, whole: true });
export const framesOption = (description: string): Option =>
  quantityOption('--frames <count>', description, 'count', {
    least: 1,
    most: Number.MAX_SAFE_INTEGER,
    whole: true,
  });

export function addFormatOptions(
  command: Command,
  own: { code?: string; mod?: string; fec?: string; payload?: number } = {},
): void {
  const defaults = { code: DEFAULT_CODE, mod: 'qpsk', fec: '1/2', payload: DEFAULT_PAYLOAD_BYTES, ...own };
  const payloadRange = { least: 1, most: MOST_PAYLOAD_BYTES, whole: true };
  addGroup(command, 'Frames:', [
    new Option(
      '--code <list>',
      `space-time code, or several in turn; see "trislot codes" (default: ${defaults.code})`,
    ),
    new Option('--mod <name>', `${MODULATIONS.join(', ')} (default: ${defaults.mod})`),
    new Option('--fec <rate>', `${FEC_RATES.join(', ')} (default: ${defaults.fec})`),
    quantityOption(
      '--payload <bytes>',
      `per frame, at most ${MOST_PAYLOAD_BYTES} (default: ${defaults.payload})`,
      'bytes',
      payloadRange,
    ),
    numerologyOption(),
  ]);
}

export function addWifiOptions(command: Command): void {
  addGroup(command, '802.11:', [
    waveformOption(),
    quantityOption('--mcs <index>', '802.11n MCS 0 to 7 (default: what --mod and --fec make)', 'count', {
      least: 0,
      most: 7,
      whole: true,
    }),
    quantityOption('--legacy <Mbit/s>', '802.11a/g at 6, 9, 12, 18, 24, 36, 48 or 54', 'count', {
      least: 6,
      most: 54,
      whole: true,
    }),
    new Option('--stbc', 'space-time coding on two antennas; the same as --code alamouti'),
    new Option('--short-gi', 'the 400 ns guard interval'),
    quantityOption('--ampdu <count>', 'split each payload into an A-MPDU of this many frames', 'count', {
      least: 1,
      most: 64,
      whole: true,
    }),
  ]);
}

export function addSendingOptions(command: Command): void {
  command
    .option('--in <file>', 'file to send, or - for standard input')
    .addOption(framesOption('send this many frames of test data'))
    .addOption(durationOption())
    .addOption(
      quantityOption('--repeat <count>', 'send the file this many times, to fill holes', 'count', {
        least: 1,
        most: 1e6,
        whole: true,
      }),
    )
    .addOption(quantityOption('--gap <time>', 'silence after each frame', 'seconds', { least: 0, most: 60 }));
}

export function addHearingOptions(command: Command): void {
  command
    .option('--out <file>', 'where the received file goes, or - for standard output; with 802.11 also x.pcap')
    .option('--record <recording>', 'also record the received samples')
    .option('--log-channel', 'add every subcarrier’s channel estimate to the log')
    .addOption(threadsOption('that decode slow formats (default: all cores, up to 8)'));
}

export function addReportOptions(command: Command): void {
  command.option('--log <file>', 'write a JSON line per frame').addOption(jsonOption());
}

export function addRawInputOptions(command: Command): void {
  addGroup(command, 'Raw IQ:', [
    new Option('--format <type>', RAW_FORMATS.join(', ')),
    quantityOption('--channels <count>', 'interleaved antennas (default: 1)', 'count', {
      least: 1,
      most: 8,
      whole: true,
    }),
  ]);
}

export function addRadioOptions(command: Command): void {
  addGroup(command, 'Radio options:', [
    new Option('--device <arguments>', 'emulator, or SoapySDR arguments such as driver=uhd'),
    rateOption(),
  ]);
  addHardwareOptions(command);
}

export function addChannelOptions(command: Command, { omits = [] as string[], profile = 'awgn' } = {}): void {
  const options = CHANNEL_OPTIONS.filter(({ name }) => !omits.includes(name)).map(
    ({ name, placeholder, description }) =>
      new Option(
        `--${name} <${placeholder}>`,
        name === 'channel' ? `${description} (default: ${profile})` : description,
      ),
  );
  addGroup(command, 'Channel (with a radio, applied at the transmitter):', [
    ...options,
    new Option('--trace <file>', 'replay a channel that "compare --sound" recorded'),
    seedOption(),
  ]);
}

/** The files that flags name to be read, apart from --in. */
export function inputFilesOf({ code, trace, profile, rxProfile }: LinkFlags): string[] {
  return [
    ...codeFiles({ code: code?.split(',') }),
    ...[trace, profile, rxProfile].filter((path) => path !== undefined),
  ];
}

/** Undefined if no channel flag is given. */
export function channelSettings(flags: LinkFlags): ChannelSettings | undefined {
  const given = CHANNEL_OPTIONS.flatMap((option) => {
    const text = (flags as Record<string, string | undefined>)[
      new Option(`--${option.name}`).attributeName()
    ];
    return text === undefined ? [] : [option.read(`--${option.name}`, text)];
  });
  if (flags.trace !== undefined) given.push({ trace: readTrace(flags.trace) });
  return given.length > 0 ? (Object.assign({}, ...given) as ChannelSettings) : undefined;
}

/** The flags under the library's names. */
export function jobOptions(
  flags: LinkFlags,
): JobOptions & SendingOptions & HearingOptions & RecordingInputOptions {
  if (flags.json && usesStandardOutput(flags))
    throw new TrislotError('--json needs standard output to itself; write the other output to a file');
  refuseOverwrite([flags.out, flags.log], inputFilesOf(flags));
  return {
    inputPath: flags.in,
    outputPath: flags.out,
    device: flags.device,
    sampleRateHz: flags.rate,
    numerology: flags.numerology,
    waveform: flags.waveform,
    mcs: flags.mcs,
    legacyMbps: flags.legacy,
    stbc: flags.stbc,
    shortGuard: flags.shortGi,
    ampdu: flags.ampdu,
    rxAntennas: flags.rxAntennas,
    code: flags.code?.split(','),
    mod: flags.mod,
    fec: flags.fec,
    payloadBytes: flags.payload,
    frames: flags.frames,
    durationSeconds: flags.duration,
    repeats: flags.repeat,
    gapSeconds: flags.gap,
    format: flags.format,
    channels: flags.channels,
    recordPath: flags.record,
    logPath: flags.log,
    threads: flags.threads,
    logsChannel: flags.logChannel,
    seed: flags.seed,
    channel: channelSettings(flags),
    ...hardwareSettings(flags),
  };
}

export function usesStandardOutput(flags: LinkFlags): boolean {
  return [flags.out, flags.log, flags.record].includes('-');
}
