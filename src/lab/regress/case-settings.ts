// What a case was run with, as a baseline keeps it.
import { basename } from 'node:path';
import { crc32 } from 'node:zlib';
import { TrislotError } from '../../base/errors.js';
import type { ChannelSettings } from '../../channel/settings.js';
import { CHANNEL_OPTIONS } from '../../channel/settings-text.js';
import type { LinkRequest } from '../../link/options/request.js';
import { type OptionSpec, RADIO_OPTIONS, TUNING_OPTIONS } from '../../link/options/table.js';
import type { ExperimentPlan } from '../compare/plan.js';
import type { CompareResults } from '../compare/results.js';
import type { Check } from './limits.js';

/** By the names of the flags, in one spelling and in base units, so that `2M` equals `2 MS/s`. */
export type KeptSettings = Record<string, string>;

/** These change how sure a measurement is, or how the radio is found, but not what is measured. */
const HARMLESS = ['seed', 'frames', 'device', 'rx-device', 'room-doppler'];
/** Channel settings at which 0 is the same as none. */
const OFF_AT_ZERO = ['doppler', 'cfo', 'clock-offset', 'correlation', 'rx-correlation', 'skew'];

const nameOf = ({ flag = '' }: OptionSpec): string => flag.slice(2).split(' ')[0];

/** Those that were given, apart from the rate, which the emulator has too. */
function radioSettingsOf(request: LinkRequest): [name: string, value: unknown][] {
  return (Object.entries(RADIO_OPTIONS) as [keyof LinkRequest, OptionSpec][])
    .filter(([key]) => key !== 'sampleRateHz' && request[key] !== undefined)
    .map(([key, spec]) => [nameOf(spec), request[key]]);
}

/** A job that has lost its device must not pass on the emulator. */
export function refuseUnaskedRehearsal(request: LinkRequest): void {
  const tunings = Object.entries(TUNING_OPTIONS).filter(([key]) => request[key as keyof LinkRequest]);
  const names = [
    ...radioSettingsOf(request).map(([name]) => name),
    ...tunings.map(([, spec]) => nameOf(spec)),
  ];
  if (request.device !== undefined || names.length === 0) return;
  throw new TrislotError(
    `it has a radio's settings (${names.join(', ')}) but no device; give --device, or --device emulator to rehearse`,
  );
}

function channelSettingsOf(channel: ChannelSettings): [name: string, value: unknown][] {
  const entries = CHANNEL_OPTIONS.map(({ name, key }): [string, unknown] => [name, channel[key]]);
  return [
    ...entries.filter(([name, value]) => value !== 0 || !OFF_AT_ZERO.includes(name)),
    ['channel', channel.profile ?? 'awgn'],
    ['interferer', channel.interferers?.length ? channel.interferers : undefined],
    ['trace', channel.trace && `CRC ${crc32(channel.trace.gains).toString(16)}`],
  ];
}

function textOf(name: string, value: unknown): string {
  // A suite's files lie elsewhere in each checkout.
  if (typeof value === 'string') return name.endsWith('profile') ? basename(value) : value;
  return Array.isArray(value) && typeof value[0] !== 'object' ? value.join() : JSON.stringify(value);
}

export function keptSettings(
  request: LinkRequest,
  { link, points, roomDopplerHz }: ExperimentPlan,
  { source, settings }: CompareResults,
): KeptSettings {
  const swept = (key: 'snrDb' | 'txGainDb'): unknown[] | undefined =>
    points[0][key] === undefined ? undefined : [...new Set(points.map((point) => point[key]))];
  const entries = Object.entries({
    radio: source.label,
    rate: source.sampleRateHz,
    'link-rate': source.linkRateHz,
    'signal-offset': link.tuning.signalOffsetHz || undefined,
    'swap-iq': link.tuning.swapsIq || undefined,
    'rx-antennas': source.rxAntennas,
    'keep-interference': link.receive?.keepsInterference || undefined,
    code: link.formats.map(({ code }) => `${code.name} (id ${code.id})`),
    mod: settings.mod,
    fec: settings.fec,
    precoder: settings.precoder && 'on',
    numerology: settings.numerology,
    payload: settings.payloadBytes,
    frames: settings.framesPerCode,
    seed: settings.seed,
    ...Object.fromEntries(link.radio.kind.hasOwnPath ? radioSettingsOf(request) : []),
    ...Object.fromEntries(channelSettingsOf(link.channel ?? {})),
    snr: swept('snrDb'),
    'sweep-gain': swept('txGainDb'),
    'room-doppler': roomDopplerHz,
  });
  return Object.fromEntries(
    entries.flatMap(([name, value]) => (value === undefined ? [] : [[name, textOf(name, value)]])),
  );
}

/** Those that the first release lacked. Its baselines keep no settings, but cannot have been run with these. */
function laterSettings(settings: KeptSettings): string[] {
  const later = ['precoder', 'interferer', 'signal-offset', 'swap-iq'].filter((name) => name in settings);
  return settings.fec?.startsWith('ldpc') ? ['fec', ...later] : later;
}

/** A failed check for each difference that changes what is measured, and a note for each other one. */
export function compareSettings(
  now: KeptSettings,
  before: KeptSettings | undefined,
): { checks: Check[]; notes: string[] } {
  // A precoder is kept only when it is on.
  const valueIn = (settings: KeptSettings | undefined, name: string): string =>
    settings?.[name] ?? (name === 'precoder' ? 'off' : 'not set');
  const describe = (name: string): string =>
    `${name} is ${valueIn(now, name)}; it was ${valueIn(before, name)}`;
  const failed = (detail: string): Check => ({ name: 'baseline settings', passed: false, detail });
  if (!before)
    return {
      checks: laterSettings(now).map((name) =>
        failed(`${name} is ${now[name]}, which the release that saved the baseline did not have`),
      ),
      notes: ['the baseline has no settings, so nothing shows that it is of the same link; save it again'],
    };
  const changed = Object.keys({ ...now, ...before }).filter((name) => now[name] !== before[name]);
  const checks = changed
    .filter((name) => !HARMLESS.includes(name))
    .map(describe)
    .map(failed);
  return {
    checks: checks.length > 0 ? checks : [{ name: 'baseline settings', passed: true, detail: 'comparable' }],
    notes: changed
      .filter((name) => HARMLESS.includes(name))
      .map((name) => `${describe(name)} in the baseline`),
  };
}

/** Whether both runs met the very same fades, which then cannot explain a difference between them. */
export function sharesFades(now: KeptSettings, before: KeptSettings | undefined): boolean {
  const isSame = (name: string): boolean => now[name] === before?.[name];
  const isOurOwn = now.trace !== undefined || (now.channel !== 'awgn' && isSame('seed'));
  return isOurOwn && !Number(now['room-doppler']) && ['frames', 'channel', 'doppler', 'trace'].every(isSame);
}
