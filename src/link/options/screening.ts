import type { Writable } from 'node:stream';
import { fileURLToPath } from 'node:url';
import { types } from 'node:util';
import { checkRange, TrislotError } from '../../base/errors.js';
import { likelyName } from '../../base/names.js';
import { idleChannelSettings } from '../../channel/idle-settings.js';
import type { ChannelSettings } from '../../channel/settings.js';
import { CHANNEL_OPTIONS } from '../../channel/settings-text.js';
import type { Situation } from './conditions.js';
import type { LinkRequest } from './request.js';
import { LINK_OPTIONS, type OptionSpec } from './table.js';

type Key = keyof LinkRequest;

/** Messages name an option as its user wrote it: by its flag, or by its key in the library. */
export type Spelling = 'flag' | 'key';

const TYPE_NAMES = {
  path: 'a path',
  paths: 'a path',
  string: 'a string',
  boolean: 'true or false',
  function: 'a function',
  array: 'an array',
  signal: 'an AbortSignal',
  object: 'an object',
  bytes: 'a Buffer, a Uint8Array or a readable stream',
  packets: 'an array or another iterable of Buffers',
  output: 'a writable stream, or "buffer"',
};

const textOf = (url: URL): string => (url.protocol === 'udp:' ? url.href : fileURLToPath(url));

function hasType(value: unknown, type: keyof typeof TYPE_NAMES): boolean {
  const isStream = Symbol.asyncIterator in Object(value);
  if (type === 'bytes') return isStream || types.isUint8Array(value);
  if (type === 'packets')
    return (
      isStream ||
      (typeof value === 'object' && Symbol.iterator in Object(value) && !ArrayBuffer.isView(value))
    );
  if (type === 'output') return value === 'buffer' || typeof (value as Partial<Writable>).cork === 'function';
  if (type === 'array') return Array.isArray(value);
  if (type === 'paths') return [value].flat().every((path) => typeof path === 'string');
  if (type === 'signal') return typeof (value as Partial<AbortSignal>).addEventListener === 'function';
  return typeof value === (type === 'path' ? 'string' : type);
}

/** Checks the options that one caller gave, and names those that have no effect. */
export class OptionScreen {
  readonly tell: (line: string) => void;

  constructor(
    private readonly spelling: Spelling,
    onNotice?: (line: string) => void,
  ) {
    this.tell =
      typeof onNotice === 'function' ? onNotice : (line) => process.emitWarning(line, 'TrislotWarning');
  }

  nameOf(key: Key): string {
    if (this.spelling === 'key') return key;
    return LINK_OPTIONS[key].flag?.split(' ')[0] ?? `--${key}`;
  }

  noEffect(name: string, circumstance: string): void {
    this.tell(`${name} has no effect ${circumstance}`);
  }

  /** The options among `known`, without those that are unset. `owner` is the function or class that was called. */
  known<Options extends object>(options: Options, known: readonly string[], owner: string): Options {
    if (typeof options !== 'object' || options === null || Array.isArray(options))
      throw new TrislotError(`${owner} takes an object of options`);
    const kept: Record<string, unknown> = {};
    for (const key in options) {
      const value: unknown = options[key];
      if (value === undefined || value === null) continue;
      if (known.includes(key)) {
        kept[key] = value instanceof URL ? textOf(value) : value;
        continue;
      }
      const isChannelSetting =
        known.includes('channel') && CHANNEL_OPTIONS.some((option) => option.key === key);
      const likely = isChannelSetting ? `channel: { ${key} }` : likelyName(key, known);
      this.noEffect(key, `on ${owner}, which has no such option${likely ? `; did you mean ${likely}?` : ''}`);
    }
    return kept as Options;
  }

  check(key: Key, value: unknown): void {
    const { type, quantity, isCheckedLater }: OptionSpec = LINK_OPTIONS[key];
    if (quantity && !isCheckedLater) checkRange(this.nameOf(key), value as number, quantity[1]);
    if (type && !hasType(value, type))
      throw new TrislotError(`${this.nameOf(key)} must be ${TYPE_NAMES[type]}`);
  }

  /** Refuses a wrong value of any option that always acts, before anything relies on it. */
  checkUnconditional(request: LinkRequest): void {
    for (const [key, value] of Object.entries(request) as [Key, unknown][])
      if (!LINK_OPTIONS[key].needs || key === 'device') this.check(key, value);
  }

  /** The options that act in this situation, checked. */
  acting(situation: Situation): LinkRequest {
    const entries = (Object.entries(situation.request) as [Key, unknown][]).filter(([key, value]) => {
      const unmet = LINK_OPTIONS[key].needs
        ?.map((holds) => holds(situation))
        .find((verdict) => verdict !== true);
      if (unmet === undefined) this.check(key, value);
      else for (const name of this.namesIn(key, value)) this.noEffect(name, unmet);
      return unmet === undefined;
    });
    return Object.fromEntries(entries);
  }

  /** `whole` is the channel that results, defaults included. */
  channel(
    given: ChannelSettings,
    whole: ChannelSettings,
    antennas: { txAntennas: number; rxAntennas: number },
  ): void {
    for (const [key, circumstance] of idleChannelSettings(whole, antennas))
      if (given[key] !== undefined) this.noEffect(this.channelName(key), circumstance);
  }

  /** A precoder mixes antennas, so one of the codes must have two. */
  precoder(given: boolean | undefined, codes: { txAntennas: number }[]): void {
    if (given !== undefined && codes.every(({ txAntennas }) => txAntennas === 1))
      this.noEffect(this.nameOf('precoder'), 'with one transmit antenna');
  }

  private namesIn(key: Key, value: unknown): string[] {
    if (key !== 'channel' || this.spelling === 'key') return [this.nameOf(key)];
    return Object.keys(value as ChannelSettings).map((setting) => this.channelName(setting));
  }

  private channelName(key: string): string {
    return this.spelling === 'key'
      ? key
      : `--${CHANNEL_OPTIONS.find((option) => option.key === key)?.name ?? key}`;
  }
}
