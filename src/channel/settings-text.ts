import { quoted, TrislotError } from '../base/errors.js';
import { type Dimension, parseQuantity } from '../base/quantities.js';
import { type Complex, polar } from '../dsp/complex.js';
import { parseChannelProfile } from './fading/profiles.js';
import { parseInterferers } from './interference/interferers.js';
import type { ChannelSettings } from './settings.js';

/** One channel setting as people type it: a flag on the command line, a key in a suite. */
export interface ChannelOption {
  /** In kebab case. */
  name: string;
  placeholder: string;
  description: string;
  key: keyof ChannelSettings;
  read: (what: string, text: string) => unknown;
}

const NUMBER = String.raw`(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?`;
const RECTANGULAR = new RegExp(String.raw`^(?:([+-]?${NUMBER})(?=[+-]|$))?(?:([+-]?)(${NUMBER})?\*?[ij])?$`);

/** `1`, `-j`, `0.5+0.5i`, or a magnitude and degrees: `0.7@45`. */
export function parseComplex(what: string, text: string): Complex {
  const cleaned = text
    .toLowerCase()
    .replace(/[\s()]/g, '')
    .replaceAll('−', '-');
  const [magnitude, angle, ...rest] = cleaned.split('@');
  if (angle !== undefined && rest.length === 0) {
    return polar(
      parseQuantity(what, magnitude, 'ratio'),
      (parseQuantity(what, angle, 'degrees') * Math.PI) / 180,
    );
  }
  const match = cleaned === '' ? null : RECTANGULAR.exec(cleaned);
  if (!match)
    throw new TrislotError(
      `cannot read ${what} ${quoted(text)}; write a gain like 1, -j, 0.5+0.5j or 0.7@45`,
    );
  const [, re = '0', sign, im = '1'] = match as (string | undefined)[];
  return [Number(re), sign === undefined ? 0 : Number(sign + im)];
}

function quantity(
  name: string,
  key: keyof ChannelSettings,
  dimension: Dimension,
  placeholder: string,
  description: string,
): ChannelOption {
  return {
    name,
    placeholder,
    description,
    key,
    read: (what, text) => parseQuantity(what, text, dimension),
  };
}

/** A comma-separated list of `first:second`. */
function pairs(what: string, text: string): [string, string][] {
  return text.split(',').map((entry) => {
    const [first, second, ...rest] = entry.split(':');
    if (second === undefined || rest.length > 0)
      throw new TrislotError(
        `cannot read ${what} ${quoted(entry)}; each entry is two values with a colon between`,
      );
    return [first, second];
  });
}

export const CHANNEL_OPTIONS: ChannelOption[] = [
  {
    name: 'channel',
    placeholder: 'profile',
    description: 'awgn, flat, epa, eva, etu, tdl-a30, tdl-b100 or tdl-c300',
    key: 'profile',
    read: (_, text) => parseChannelProfile(text),
  },
  quantity('snr', 'snrDb', 'decibels', 'dB', 'per occupied subcarrier and receive antenna'),
  quantity(
    'doppler',
    'dopplerHz',
    'frequency',
    'Hz',
    'largest Doppler shift; at 0 the fading is one draw, or in compare and regress a new one for each round of the codes (there 1e-6 holds one); sim draws for each frame',
  ),
  quantity('cfo', 'cfoHz', 'frequency', 'Hz', 'carrier offset'),
  quantity('clock-offset', 'clockOffsetPpm', 'ppm', 'ppm', 'how fast the receiver’s sample clock runs'),
  quantity('k-factor', 'ricianKDb', 'decibels', 'dB', 'direct over scattered power (Rician fading)'),
  quantity('correlation', 'txCorrelation', 'ratio', '0..1', 'between neighbouring transmit antennas'),
  quantity('rx-correlation', 'rxCorrelation', 'ratio', '0..1', 'between neighbouring receive antennas'),
  {
    name: 'gains',
    placeholder: 'gain,gain',
    description: 'fixed gain of each transmit antenna or path, such as 1,-1 or 1,0.7@45',
    key: 'gains',
    read: (what, text) => text.split(',').map((entry) => parseComplex(what, entry)),
  },
  {
    name: 'echoes',
    placeholder: 'list',
    description: 'fixed paths as SAMPLES:GAIN, such as 0:0.5,12:j',
    key: 'echoes',
    read: (what, text) =>
      pairs(what, text).map(([delay, gain]) => ({
        delaySamples: parseQuantity(what, delay, 'count'),
        gain: parseComplex(what, gain),
      })),
  },
  {
    name: 'dead-antenna',
    placeholder: 'list',
    description: 'transmit antennas that send nothing, from 1',
    key: 'deadAntennas',
    read: (what, text) => text.split(',').map((entry) => parseQuantity(what, entry, 'count')),
  },
  quantity('skew', 'txSkewSamples', 'count', 'samples', 'how late transmit antenna 2 is'),
  quantity('gain-mismatch', 'txGainMismatchDb', 'decibels', 'dB', 'gain of transmit antenna 2'),
  quantity('leakage', 'txLeakageDb', 'decibels', 'dB', 'transmit carrier leakage, relative to the signal'),
  quantity(
    'backoff',
    'amplifierBackoffDb',
    'decibels',
    'dB',
    'how far the amplifier’s saturation is above the signal',
  ),
  quantity('phase-noise', 'phaseNoiseLinewidthHz', 'frequency', 'Hz', 'oscillator linewidth'),
  {
    name: 'interferer',
    placeholder: 'list',
    description:
      'tone:FREQ:DB, noise:FREQ:WIDTH:DB, hopping:WIDTH:DWELL:DB or neighbour:FREQ:WIDTH:DB, such as tone:300kHz:20dB; all values have defaults',
    key: 'interferers',
    read: parseInterferers,
  },
  quantity('dc', 'dcOffsetDb', 'decibels', 'dB', 'receiver DC, relative to the signal'),
  quantity('iq-gain', 'iqGainDb', 'decibels', 'dB', 'receiver gain of Q over I'),
  quantity('iq-phase', 'iqPhaseDeg', 'degrees', 'degrees', 'receiver quadrature error'),
  quantity('clip', 'clipDb', 'decibels', 'dB', 'where I and Q clip, relative to the signal’s RMS'),
  quantity('bits', 'quantiseBits', 'count', 'count', 'converter resolution'),
  {
    name: 'gain-steps',
    placeholder: 'list',
    description: 'receiver gain changes as SAMPLE:DB',
    key: 'gainSteps',
    read: (what, text) =>
      pairs(what, text).map(([start, gain]) => ({
        startSample: parseQuantity(what, start, 'count'),
        gainDb: parseQuantity(what, gain, 'decibels'),
      })),
  },
  {
    name: 'drop',
    placeholder: 'list',
    description: 'samples that vanish, as START:COUNT',
    key: 'drops',
    read: (what, text) =>
      pairs(what, text).map(([start, count]) => ({
        startSample: parseQuantity(what, start, 'count'),
        count: parseQuantity(what, count, 'count'),
      })),
  },
  quantity('drop-rate', 'dropsPerSecond', 'frequency', 'per second', 'drops at random times'),
  quantity('drop-length', 'dropSamples', 'count', 'samples', 'length of those drops (default: 1000)'),
];
