import { z } from 'zod';
import { BoundedCache } from '../../../base/cache.js';
import { TrislotError } from '../../../base/errors.js';
import { OUTAGE_METHODS, type Outage, outageOf, ratedLinkOf, unchargedSettings } from './outage.js';
import { type SimPlan, snrDbOf } from '../plan.js';

const rate = z.number().min(0).max(1);

/** The outage limit of one curve of a sweep. Every shard holds those of all curves. */
export const LIMIT = z.object({
  code: z.string(),
  mod: z.string(),
  txAntennas: z.int().min(1),
  bitsPerUse: z.number().positive(),
  method: z.enum(OUTAGE_METHODS),
  draws: z.int().min(1).optional(),
  /** Channel settings that the link suffers and the limit does not. */
  uncharged: z.array(z.string()),
  /** At each Eb/N0 of the sweep. */
  outage: z.array(rate.nullable()),
  /** The SNR for each of a fixed set of probabilities, as far as they are known. */
  curve: z.array(z.object({ outage: rate, snrDb: z.number() })),
});
export type Limit = z.output<typeof LIMIT>;

const CURVE_LEVELS = [
  ...[0.99, 0.9, 0.8, 0.7, 0.6, 0.5, 0.4],
  ...[1, 2, 3, 4, 5, 6].flatMap((decade) =>
    [3, 2, 1.5, 1, 0.7, 0.5].map((digits) => Number(`${digits}e-${decade}`)),
  ),
];

export function limitsOf(plan: SimPlan): Limit[] {
  const { chain, codes, mods, ebn0Db, channel } = plan;
  if (!chain) {
    throw new TrislotError(
      'the outage limit holds for long frames, and a frame of the ideal model is one codeword; give --fec or --chain ofdm',
    );
  }
  const outages = new BoundedCache<string, Outage>(64);
  const limitOf = (code: (typeof codes)[number], mod: (typeof mods)[number]): Limit => {
    const link = ratedLinkOf(plan, chain, { code, mod });
    const { bitsPerUse, payloadEnd } = link;
    const isMoving = Boolean(channel.dopplerHz) || channel.trace !== undefined;
    const outage = outages.get([code.txAntennas, bitsPerUse, isMoving && payloadEnd].join(), () =>
      outageOf(link),
    );
    return {
      code: code.name,
      mod,
      txAntennas: code.txAntennas,
      bitsPerUse,
      method: outage.method,
      ...(outage.draws && { draws: outage.draws }),
      uncharged: unchargedSettings(channel),
      outage: ebn0Db.map((value) => outage.probabilityAt(snrDbOf(plan, { code, mod, ebn0Db: value }))),
      curve: CURVE_LEVELS.flatMap((level) => {
        const snrDb = outage.snrDbAt(level);
        return snrDb === null ? [] : [{ outage: level, snrDb }];
      }),
    };
  };
  return mods.flatMap((mod) => codes.map((code) => limitOf(code, mod)));
}

/** What a reader must know of the limits, a line each. */
export function describeLimits(limits: Limit[]): string[] {
  const [{ method, uncharged }] = limits;
  const draws = Math.min(...limits.map((limit) => limit.draws ?? Infinity));
  const lines = [
    'the outage limit is for equal power on each transmit antenna, Gaussian symbols and a known channel; it charges nothing for pilots, prefix and header',
    method === 'fixed channel' && 'this channel does not fade, so the limit is Shannon’s: a step from 1 to 0',
    draws < Infinity &&
      `the limit comes from ${draws} draws of the fading, and is left out where too few are in outage`,
    uncharged.length > 0 && `the limit leaves out these settings of the channel: ${uncharged.join(', ')}`,
  ];
  return lines.filter((line) => line !== false);
}
