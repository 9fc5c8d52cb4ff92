import { checkRange, TrislotError } from '../../base/errors.js';
import { chooseName } from '../../base/names.js';
import { parseChannelProfile } from '../../channel/fading/profiles.js';
import { type ChannelSettings, checkedSettings, emulatorSetup } from '../../channel/settings.js';
import { FECS, parseFecRate } from '../../fec/catalogue.js';
import { codesOf } from '../../link/options/codes.js';
import { DEFAULT_FORMAT, formatsOf } from '../../link/options/formats.js';
import { sampleRateOf } from '../../link/options/radios.js';
import type { FormatOptions } from '../../link/options/request.js';
import { findNumerology } from '../../ofdm/numerology.js';
import { DEFAULT_CODE } from '../../stbc/catalogue/catalogue.js';
import { parseModulation } from '../../stbc/constellation.js';
import { schemeFor } from '../../stbc/scheme.js';
import { isPrecoded } from '../../waveforms/frame-format.js';
import { type ChainSettings, pointsOf, type SimPlan, snrDbOf } from './plan.js';

export interface SimOptions extends Pick<FormatOptions, 'code' | 'fec' | 'precoder' | 'numerology'> {
  mods: string[];
  ebn0Db: number[];
  /** `ideal` or `ofdm`; by default `ofdm` only if another option needs it. */
  chain?: string;
  channel?: ChannelSettings;
  rxAntennas?: number;
  sampleRateHz?: number;
  payloadBytes?: number;
  minErrors?: number;
  maxBits?: number;
  seed?: number;
}

export const DEFAULT_MIN_ERRORS = 1000;
export const DEFAULT_MAX_BITS = 1e8;
const MOST_POINTS = 10_000;
const IDEAL_IMPAIRMENTS = ['txCorrelation', 'rxCorrelation'];
export const STOP_RANGE = { least: 1, most: 1e15 };

function chainOf(options: SimOptions, channel: ChannelSettings): ChainSettings | undefined {
  const { numerology, sampleRateHz, payloadBytes } = options;
  const fec = parseFecRate(options.fec ?? 'none');
  const impairments = Object.keys(channel).filter(
    (key) => key !== 'profile' && channel[key as keyof ChannelSettings] !== undefined,
  );
  const isFlat = ['flat', 'awgn'].includes(channel.profile ?? '');
  const needsFrames =
    !isFlat || FECS[fec].corrects || (numerology ?? sampleRateHz ?? payloadBytes) !== undefined;
  // Any impairment chooses the chain, though the ideal model has correlation too when it is asked for.
  const isChain =
    options.chain === undefined
      ? needsFrames || impairments.length > 0
      : chooseName('chain', options.chain, ['ideal', 'ofdm']) === 'ofdm';
  if (!isChain && (needsFrames || impairments.some((key) => !IDEAL_IMPAIRMENTS.includes(key))))
    throw new TrislotError(
      'the ideal model has only the channels flat and awgn, with antenna correlation, and no frames or FEC; use --chain ofdm',
    );
  if (!isChain) return undefined;
  const grid = findNumerology(numerology ?? 'ofdm64');
  return {
    numerology: grid.name,
    sampleRateHz: sampleRateOf(sampleRateHz, grid),
    fec,
    payloadBytes: payloadBytes ?? DEFAULT_FORMAT.payloadBytes,
  };
}

/** Checks everything now, so that a sweep cannot fail hours in. */
export function planOf(options: SimOptions): SimPlan {
  const {
    ebn0Db,
    rxAntennas = 1,
    minErrors = DEFAULT_MIN_ERRORS,
    maxBits = DEFAULT_MAX_BITS,
    seed = 1,
  } = options;
  const channel: ChannelSettings = {
    ...(!(options.channel?.echoes ?? options.channel?.trace) && { profile: 'flat' }),
    ...options.channel,
  };
  const codes = [...new Set(codesOf(options.code ?? DEFAULT_CODE))];
  checkRange('the least number of errors', minErrors, STOP_RANGE);
  checkRange('the most bits', maxBits, STOP_RANGE);
  if (channel.profile !== undefined) channel.profile = parseChannelProfile(channel.profile);
  for (const correlation of [channel.txCorrelation, channel.rxCorrelation])
    checkRange('a correlation', correlation ?? 0, { least: 0, most: 1 });
  const chain = chainOf(options, channel);
  channel.profile ??= 'awgn';
  const mods = [...new Set(options.mods.map(parseModulation))];
  const format = { modulation: mods[0], fec: chain?.fec ?? 'none', precoder: options.precoder };
  const plan: SimPlan = {
    codes,
    mods,
    ebn0Db,
    rxAntennas,
    channel,
    chain,
    ...(codes.some((code) => isPrecoded({ ...format, code })) && { precoder: true }),
    minErrors,
    maxBits,
    seed,
  };
  checkRange('the number of points', codes.length * plan.mods.length * ebn0Db.length, {
    least: 1,
    most: MOST_POINTS,
  });
  for (const point of pointsOf(plan)) {
    checkRange('Eb/N0 in dB', point.ebn0Db, { least: -30, most: 100 });
    schemeFor(point.code, point.mod);
    if (!chain) continue;
    formatsOf({ code: point.code, mod: point.mod });
    const link = { txAntennas: point.code.txAntennas, rxAntennas, sampleRateHz: chain.sampleRateHz, seed };
    const setup = emulatorSetup(findNumerology(chain.numerology), link);
    checkedSettings(setup, { ...channel, snrDb: snrDbOf(plan, point) });
  }
  return plan;
}
