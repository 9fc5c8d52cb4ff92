// The outage probability: how often the channel's capacity is under the link's rate. No long code loses fewer frames.
import { TrislotError } from '../../../base/errors.js';
import { type ChannelSettings, emulatorSetup } from '../../../channel/settings.js';
import { powerFromDb } from '../../../dsp/samples.js';
import { FECS } from '../../../fec/catalogue.js';
import { findNumerology } from '../../../ofdm/numerology.js';
import { schemeFor } from '../../../stbc/scheme.js';
import { FrameLayout } from '../../../waveforms/trislot/frame-layout.js';
import { PayloadLayout } from '../../../waveforms/trislot/payload-layout.js';
import { shapeOf } from '../../plot/code-shape.js';
import { CapacityDraws, type FadedLink } from './capacity.js';
import type { ChainSettings, PointSpec, SimPlan } from '../plan.js';

export const OUTAGE_METHODS = ['closed form', 'draws', 'fixed channel'] as const;

/** What one curve of a sweep asks of its channel. */
export interface RatedLink extends FadedLink {
  /** Payload bits on one subcarrier of one data symbol, at the FEC's nominal rate. */
  bitsPerUse: number;
}

export interface Outage {
  method: (typeof OUTAGE_METHODS)[number];
  draws?: number;
  /** Null where too few draws are in outage to tell. */
  probabilityAt(snrDb: number): number | null;
  snrDbAt(probability: number): number | null;
}

const MOST_DRAWS = 20_000;
const LEAST_DRAWS = 500;
/** A few seconds. */
const MOST_WORK = 1e9;
const LEAST_EVENTS = 10;

/** Settings that shape the channel's matrices. A skew only turns their columns, which leaves the capacity alone. */
const SHAPING_SETTINGS = [
  'dopplerHz',
  'ricianKDb',
  'txCorrelation',
  'rxCorrelation',
  'gains',
  'deadAntennas',
  'txGainMismatchDb',
] as const;
const CHARGED_SETTINGS: string[] = [...SHAPING_SETTINGS, 'profile', 'echoes', 'trace', 'txSkewSamples'];

/** The faults of the radios and the interferers, which the link suffers and the limit does not. */
export function unchargedSettings(channel: ChannelSettings): string[] {
  return Object.entries(channel).flatMap(([key, value]) =>
    value === undefined || CHARGED_SETTINGS.includes(key) ? [] : [key],
  );
}

export function ratedLinkOf(
  { channel, rxAntennas, seed }: Pick<SimPlan, 'channel' | 'rxAntennas' | 'seed'>,
  { numerology, sampleRateHz, fec, payloadBytes }: ChainSettings,
  { code, mod }: Pick<PointSpec, 'code' | 'mod'>,
): RatedLink {
  const grid = findNumerology(numerology);
  const frame = FrameLayout.of(grid);
  const { symbols } = new PayloadLayout(frame, schemeFor(code, mod), fec, payloadBytes);
  return {
    setup: emulatorSetup(grid, { txAntennas: code.txAntennas, rxAntennas, sampleRateHz, seed }),
    channel,
    grid,
    payloadStart: frame.symbolsOffset + frame.headerSymbols * frame.symbolSamples,
    payloadEnd: frame.symbolsOffset + symbols * frame.symbolSamples,
    bitsPerUse: (shapeOf(code, mod).bitsPerSlot * FECS[fec].dataBits) / FECS[fec].sentBits,
  };
}

/** The chance that so many Rayleigh paths of unit power sum to less than `power`: e^−x · Σ x^k / k! from k = paths. */
function erlangDistribution(paths: number, power: number): number {
  if (power > 100) return 1;
  let [term, sum] = [Math.exp(-power), 0];
  for (let k = 1; k < 250; k++) {
    term *= power / k;
    if (k >= paths) sum += term;
  }
  return Math.min(1, sum);
}

/** With one antenna at either end, the capacity is log2(1 + SNR/Nt · ‖h‖²). */
function rayleighOutage({ setup: { txAntennas, rxAntennas }, bitsPerUse }: RatedLink): Outage {
  const probabilityAt = (snrDb: number): number =>
    erlangDistribution(txAntennas * rxAntennas, (txAntennas * (2 ** bitsPerUse - 1)) / powerFromDb(snrDb));
  const snrDbAt = (probability: number): number => {
    let [low, high] = [-100, 200];
    while (high - low > 1e-6) {
      const middle = (low + high) / 2;
      if (probabilityAt(middle) > probability) low = middle;
      else high = middle;
    }
    return high;
  };
  return { method: 'closed form', probabilityAt, snrDbAt };
}

function shannonLimit(link: RatedLink): Outage {
  const limitDb = new CapacityDraws(link).nextOutageSnrDb(link.bitsPerUse);
  return {
    method: 'fixed channel',
    probabilityAt: (snrDb) => Number(snrDb < limitDb),
    snrDbAt: () => (Number.isFinite(limitDb) ? limitDb : null),
  };
}

export function drawnOutage(link: RatedLink, mostDraws: number = MOST_DRAWS): Outage {
  const fading = new CapacityDraws(link);
  const affordable = Math.floor(MOST_WORK / fading.workPerDraw);
  if (affordable < LEAST_DRAWS) {
    throw new TrislotError(
      'the outage limit would take too long, because the channel changes so often within a frame; lower the Doppler shift or shorten the payload',
    );
  }
  const draws = Math.min(mostDraws, affordable);
  const worstFirstDb = Float64Array.from({ length: draws }, () => fading.nextOutageSnrDb(link.bitsPerUse))
    .sort()
    .reverse();
  return {
    method: 'draws',
    draws,
    probabilityAt: (snrDb) => {
      const firstCarried = worstFirstDb.findIndex((neededDb) => neededDb <= snrDb);
      const events = firstCarried < 0 ? draws : firstCarried;
      return events < LEAST_EVENTS ? null : events / draws;
    },
    snrDbAt: (probability) => {
      const events = Math.min(draws - 1, Math.round(probability * draws));
      return events >= LEAST_EVENTS && Number.isFinite(worstFirstDb[events]) ? worstFirstDb[events] : null;
    },
  };
}

export function outageOf(link: RatedLink): Outage {
  const { channel, setup } = link;
  if (channel.profile === 'awgn' && !channel.trace) return shannonLimit(link);
  // A K-factor of 0 dB is a direct ray; any other zero is no effect.
  const isPlainRayleigh =
    channel.profile === 'flat' &&
    channel.ricianKDb === undefined &&
    !SHAPING_SETTINGS.some((key) => channel[key]);
  const hasOneMode = Math.min(setup.txAntennas, setup.rxAntennas) === 1;
  return isPlainRayleigh && hasOneMode ? rayleighOutage(link) : drawnOutage(link);
}
