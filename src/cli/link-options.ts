// Turns the tables of options into flags, and flags into a request.
import { type Command, Option } from 'commander';
import { TrislotError } from '../base/errors.js';
import type { ChannelSettings } from '../channel/settings.js';
import { CHANNEL_OPTIONS } from '../channel/settings-text.js';
import { refuseOverwrite } from '../files/output-file.js';
import { noteMisnamed } from '../files/result-outputs.js';
import { readTrace } from '../files/trace-file.js';
import { DEFAULT_FORMAT } from '../link/options/formats.js';
import type { LinkRequest } from '../link/options/request.js';
import { FRAME_OPTIONS, LINK_OPTIONS, type OptionSpec } from '../link/options/table.js';
import { DEFAULT_CODE } from '../stbc/catalogue/catalogue.js';
import { quantityOption } from './arguments.js';
import { printNotice } from './terminal.js';

/** As commander gives them. `requestOf` reads the link's; these are the ones that commands look at themselves. */
export interface LinkFlags {
  in?: string | string[];
  out?: string;
  log?: string;
  record?: string;
  export?: string;
  trace?: string;
  rxDevice?: string;
  rxProfile?: string;
  rxPpm?: number;
  json?: boolean;
}

type Key = keyof LinkRequest;

export const HEADINGS = {
  frames: 'Frames:',
  waveform: 'Waveform:',
  radio: 'Radio options:',
  tuning: 'Rate and tuning:',
  raw: 'Recordings:',
};

/** `changes` are this command's own words for it. */
export function linkOption(key: Key, changes: Partial<OptionSpec> = {}): Option {
  const { flag = '', help = '', quantity, read } = { ...LINK_OPTIONS[key], ...changes };
  if (quantity) return quantityOption(flag, help, ...quantity);
  const option = new Option(flag, help);
  return read ? option.argParser((text) => read(option.long as string, text)) : option;
}

/** Goes after --swap-iq, where a recording can state that. */
export function noSwapOption(): Option {
  return new Option('--no-swap-iq', 'leave I and Q as they are, whatever the recording says');
}

export function addGroup(command: Command, heading: string, options: Option[]): void {
  for (const option of options) command.addOption(option.helpGroup(heading));
}

export function addOptions(
  command: Command,
  group: Partial<Record<Key, OptionSpec>>,
  heading: string = 'Options:',
  changes: Partial<Record<Key, Partial<OptionSpec>>> = {},
): void {
  const keys = (Object.keys(group) as Key[]).filter((key) => group[key]?.flag);
  addGroup(
    command,
    heading,
    keys.map((key) => linkOption(key, changes[key])),
  );
}

/** `defaults` are only shown; the plan applies them, and so knows what the user gave. */
export function addFrameOptions(
  command: Command,
  defaults: { code?: string[]; mod?: string; fec?: string; payloadBytes?: number } = {},
  changes: Partial<Record<Key, Partial<OptionSpec>>> = {},
): void {
  const shown = Object.entries({ code: [DEFAULT_CODE], ...DEFAULT_FORMAT, ...defaults }).map(
    ([key, value]) => [
      key,
      { help: `${LINK_OPTIONS[key as Key].help} (default: ${String(value)})`, ...changes[key as Key] },
    ],
  );
  addOptions(command, FRAME_OPTIONS, HEADINGS.frames, Object.fromEntries(shown) as typeof changes);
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
    linkOption('seed'),
  ]);
}

function valueOf(flags: LinkFlags, flag: string): unknown {
  return (flags as Record<string, unknown>)[new Option(flag).attributeName()];
}

/** Undefined if no channel flag is given. */
function channelOf(flags: LinkFlags): ChannelSettings | undefined {
  const given = CHANNEL_OPTIONS.flatMap(({ name, key, read }): [string, unknown][] => {
    const text = valueOf(flags, `--${name}`) as string | undefined;
    return text === undefined ? [] : [[key, read(`--${name}`, text)]];
  });
  if (flags.trace !== undefined) given.push(['trace', readTrace(flags.trace)]);
  return given.length > 0 ? Object.fromEntries(given) : undefined;
}

/** The flags under the library's names. */
export function requestOf(flags: LinkFlags): LinkRequest {
  if (flags.json && usesStandardOutput(flags))
    throw new TrislotError('--json needs standard output to itself; write the other output to a file');
  if (flags.rxDevice === undefined && (flags.rxProfile ?? flags.rxPpm) !== undefined)
    throw new TrislotError(
      '--rx-profile and --rx-ppm describe --rx-device; for one radio use --profile and --ppm',
    );
  refuseOverwrite([flags.out, flags.log, flags.record, flags.export], [flags.trace]);
  noteMisnamed('--log', flags.log, 'JSON lines', printNotice);
  const entries = Object.entries(LINK_OPTIONS).map(([key, { flag }]) => [key, flag && valueOf(flags, flag)]);
  return {
    ...(Object.fromEntries(entries) as LinkRequest),
    channel: channelOf(flags),
    onNotice: printNotice,
  };
}

export function usesStandardOutput(flags: LinkFlags): boolean {
  return [flags.out, flags.log, flags.record].includes('-');
}
