import { describeInterferer } from './interference/interferers.js';
import type { ChannelSettings } from './settings.js';
import { CHANNEL_OPTIONS } from './settings-text.js';

/** A result stores a trace only by name or checksum. */
type StoredChannel = Omit<ChannelSettings, 'profile' | 'trace'> & { profile?: string; trace?: unknown };

const WORDS: Partial<Record<keyof ChannelSettings, (value: number) => string>> = {
  dopplerHz: (hertz) => `Doppler ${hertz} Hz`,
  txCorrelation: (correlation) => `TX correlation ${correlation}`,
  rxCorrelation: (correlation) => `RX correlation ${correlation}`,
};

function describePaths({ profile = 'awgn', ricianKDb, echoes, trace }: StoredChannel): string {
  if (trace !== undefined) return 'replayed channel';
  if (echoes) return 'fixed echoes';
  if (profile === 'awgn') return 'AWGN';
  const name = profile === 'flat' ? profile : profile.toUpperCase();
  if (ricianKDb !== undefined) return `${name} Rician, K = ${ricianKDb} dB`;
  return profile === 'flat' ? 'flat Rayleigh' : name;
}

/** For a figure's title: every setting, so that different channels never read alike. */
export function describeChannel(channel: StoredChannel): string {
  const others = CHANNEL_OPTIONS.flatMap(({ key, name }) => {
    const value = channel[key];
    if (value === undefined || ['profile', 'ricianKDb', 'echoes'].includes(key)) return [];
    if (key === 'interferers') return channel.interferers?.map(describeInterferer) ?? [];
    return typeof value === 'number' ? (WORDS[key]?.(value) ?? `${name} ${value}`) : `with ${name}`;
  });
  return [describePaths(channel), ...others].join(', ');
}
