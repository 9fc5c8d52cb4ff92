import type { ChannelSettings } from '../../channel/settings.js';
import { dbFromPower } from '../../dsp/samples.js';
import { type FecRate, FECS } from '../../fec/catalogue.js';
import { uncoded } from '../../fec/uncoded.js';
import type { NumerologyName } from '../../ofdm/numerology.js';
import type { SpaceTimeCode } from '../../stbc/code.js';
import { CONSTELLATIONS, type Modulation } from '../../stbc/constellation.js';

/** Whole frames, with all that the receiver must estimate. */
export interface ChainSettings {
  numerology: NumerologyName;
  sampleRateHz: number;
  fec: FecRate;
  payloadBytes: number;
}

/** All that decides a sweep's results. Plain data. */
export interface SimPlan {
  codes: SpaceTimeCode[];
  mods: Modulation[];
  ebn0Db: number[];
  rxAntennas: number;
  /** Without a chain, only a `profile` of `flat` or `awgn`, and the antennas' correlation. */
  channel: ChannelSettings;
  chain?: ChainSettings;
  /** Present if the codes that have several antennas are precoded. */
  precoder?: true;
  minErrors: number;
  maxBits: number;
  seed: number;
}

/** One point of one curve. */
export interface PointSpec {
  code: SpaceTimeCode;
  mod: Modulation;
  ebn0Db: number;
}

/** A frame is what shares one draw of the channel: a codeword, or through the chain an OFDM frame. */
export const COUNT_KEYS = [
  'batches',
  'bits',
  'bitErrors',
  'squaredBitErrors',
  'symbols',
  'symbolErrors',
  'frames',
  'frameErrors',
] as const;
export type Counts = Record<(typeof COUNT_KEYS)[number], number>;

export function zeroCounts(): Counts {
  return Object.fromEntries(COUNT_KEYS.map((key) => [key, 0])) as Counts;
}

export function pointsOf({ codes, mods, ebn0Db }: SimPlan): PointSpec[] {
  return mods.flatMap((mod) =>
    codes.flatMap((code) => ebn0Db.map((value) => ({ code, mod, ebn0Db: value }))),
  );
}

/** Eb counts payload bits and the energy of data symbols; pilots, prefixes and headers are left out. */
export function snrDbOf({ chain }: Pick<SimPlan, 'chain'>, { code, mod, ebn0Db }: PointSpec): number {
  const { dataBits, sentBits } = chain ? FECS[chain.fec] : uncoded;
  return (
    ebn0Db +
    dbFromPower((((code.symbols * CONSTELLATIONS[mod].bitsPerSymbol) / code.slots) * dataBits) / sentBits)
  );
}

function bitsPerFrame({ chain }: SimPlan, { code, mod }: PointSpec): number {
  return chain ? 8 * chain.payloadBytes : code.symbols * CONSTELLATIONS[mod].bitsPerSymbol;
}

const BATCH_BITS = 2 ** 19;

/** The frames in a point's batch of this number; 0 past the bit limit. The first are small, so that easy points end quickly. */
export function framesInBatch(plan: SimPlan, point: PointSpec, batch: number): number {
  const bits = bitsPerFrame(plan, point);
  const sizeOf = (index: number): number => Math.ceil(BATCH_BITS / 2 ** Math.max(0, 5 - index) / bits);
  let before = Math.max(0, batch - 5) * sizeOf(5);
  for (let index = 0; index < Math.min(5, batch); index++) before += sizeOf(index);
  return Math.max(0, Math.min(sizeOf(batch), Math.ceil(plan.maxBits / bits) - before));
}

/** Enough errors must also come from enough separate fades, or one bad frame would end a point. */
export function isFinished(plan: SimPlan, counts: Counts): boolean {
  return (
    counts.bits >= plan.maxBits ||
    (counts.bitErrors >= plan.minErrors && counts.frameErrors >= plan.minErrors / 10)
  );
}
