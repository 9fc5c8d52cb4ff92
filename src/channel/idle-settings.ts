import { parseChannelProfile } from './fading/profiles.js';
import type { ChannelSettings, EmulatorSetup } from './settings.js';

type Key = keyof ChannelSettings;

/** The settings that would change nothing in this channel, each with the words that follow "has no effect". */
export function idleChannelSettings(
  settings: ChannelSettings,
  { txAntennas, rxAntennas }: Pick<EmulatorSetup, 'txAntennas' | 'rxAntennas'>,
): Map<Key, string> {
  const fades = parseChannelProfile(settings.profile ?? 'awgn') !== 'awgn';
  const rules: [isIdle: boolean, keys: Key[], circumstance: string][] = [
    [
      !fades,
      ['dopplerHz', 'ricianKDb', 'txCorrelation', 'rxCorrelation'],
      'without a fading profile, such as flat or epa',
    ],
    [txAntennas < 2, ['txCorrelation', 'txSkewSamples', 'txGainMismatchDb'], 'with one transmit antenna'],
    [
      settings.deadAntennas?.includes(2) ?? false,
      ['txSkewSamples', 'txGainMismatchDb'],
      'while antenna 2 is dead',
    ],
    [rxAntennas < 2, ['rxCorrelation'], 'with one receive antenna'],
    [!settings.dropsPerSecond, ['dropSamples'], 'without a rate of drops'],
  ];
  return new Map(
    rules.flatMap(([isIdle, keys, circumstance]) =>
      isIdle ? keys.map((key): [Key, string] => [key, circumstance]) : [],
    ),
  );
}
