// How far the whole receiver is from the outage limit, from few frames. Each frame's lowest working SNR is paired with
// the SNR at which its own channel's capacity equals the rate. The fading, which is nearly all of the variance,
// cancels in that gap, and the frame error rate is the mean over frames of outage(SNR − gap).
import { CapacityDraws } from '../../dist/lab/sim/theory/capacity.js';
import { planOf } from '../../dist/lab/sim/options.js';
import { drawnOutage, outageOf, ratedLinkOf } from '../../dist/lab/sim/theory/outage.js';
import { pointsOf } from '../../dist/lab/sim/plan.js';
import { findNumerology } from '../../dist/ofdm/numerology.js';
import { isBrief } from './brief.mjs';
import { lowestSnrDb, MEAN_START_SAMPLE, trials } from './sensitivity.mjs';

export const FRAME_ERROR_RATE = 0.05;
const LEAST_FRAMES = isBrief ? 2 : 50;
const MOST_FRAMES = isBrief ? 2 : 400;
const CANDIDATE_DRAWS = isBrief ? 20 : 4000;
const HOPELESS_DB = 40;

const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;

function linkOf({ code, mod, fec, profile, dopplerShare = 0 }) {
  const { defaultRateHz, fftSize } = findNumerology('ofdm64');
  const channel = { profile, dopplerHz: (dopplerShare * defaultRateHz) / fftSize };
  const plan = planOf({ code, mods: [mod], fec, channel, ebn0Db: [0] });
  if (!plan.chain) throw new Error('the distance from the limit needs an FEC');
  const link = ratedLinkOf(plan, plan.chain, pointsOf(plan)[0]);
  const [payloadStart, payloadEnd] = [link.payloadStart, link.payloadEnd].map((at) => at + MEAN_START_SAMPLE);
  return { ...link, payloadStart, payloadEnd };
}

const outageSnrDb = (link, seed) =>
  new CapacityDraws({ ...link, setup: { ...link.setup, seed } }).nextOutageSnrDb(link.bitsPerUse);

/**
 * The limit of a case, and the seeds of the channels to try. In still flat fading the gap does not depend on the
 * fade's depth, so any will do. Elsewhere it does, and they are those nearest to the limit, which decide the rate.
 */
export function limitOf(options) {
  const link = linkOf(options);
  const isScaleFree = options.profile === 'flat' && !options.dopplerShare;
  const outage = isBrief && !isScaleFree ? drawnOutage(link, 400) : outageOf(link);
  const limitDb = outage.snrDbAt(FRAME_ERROR_RATE) ?? NaN;
  const seeds = [...Array(isScaleFree ? MOST_FRAMES : CANDIDATE_DRAWS).keys()];
  const offsetsDb = seeds.map((seed) => (isScaleFree ? 0 : Math.abs(outageSnrDb(link, seed) - limitDb)));
  return { outage, limitDb, seeds: seeds.sort((a, b) => offsetsDb[a] - offsetsDb[b]).slice(0, MOST_FRAMES) };
}

/** Steps out from a guess until the threshold is bracketed, since frames near it are slow to decode. */
export function thresholdNear(decodes, guessDb, stepDb) {
  const direction = decodes(guessDb) ? -1 : 1;
  for (let [near, step] = [guessDb, stepDb]; near < HOPELESS_DB; near += direction * step, step *= 2) {
    const far = near + direction * step;
    if (decodes(far) === direction > 0)
      return lowestSnrDb(decodes, Math.min(near, far), Math.max(near, far), stepDb / 3);
  }
  return HOPELESS_DB;
}

/** The SNR for the frame error rate, and half of its 95 % interval by the delta method. */
function estimate(outage, gapsDb) {
  const ratesAt = (snrDb) => gapsDb.map((gapDb) => outage.probabilityAt(snrDb - gapDb) ?? 0);
  const snrDb = lowestSnrDb((db) => mean(ratesAt(db)) < FRAME_ERROR_RATE, -10, 80, 0.002);
  const variance = mean(ratesAt(snrDb).map((rate) => (rate - FRAME_ERROR_RATE) ** 2)) / (gapsDb.length - 1);
  const slopePerDb = mean(ratesAt(snrDb - 0.5)) - mean(ratesAt(snrDb + 0.5));
  return { snrDb, withinDb: (1.96 * Math.sqrt(variance)) / slopePerDb };
}

/** Tries frames until the result is known to `wantedDb`, or the seeds run out. */
export function measureDistance(options, { outage, limitDb, seeds }, wantedDb) {
  const link = linkOf(options);
  const gapsDb = [];
  for (const { seed, whole } of trials({ ...options, seeds })) {
    const ownLimitDb = outageSnrDb(link, seed);
    const guessDb = gapsDb.toSorted((a, b) => a - b)[gapsDb.length >> 1] ?? 3;
    const spreadDb = gapsDb.length > 4 ? mean(gapsDb.map((gapDb) => Math.abs(gapDb - guessDb))) : 0.5;
    gapsDb.push(
      thresholdNear((gapDb) => whole(ownLimitDb + gapDb), guessDb, Math.max(0.2, Math.min(1, spreadDb))),
    );
    if (gapsDb.length % LEAST_FRAMES === 0 && estimate(outage, gapsDb).withinDb <= wantedDb) break;
  }
  const { snrDb, withinDb } = estimate(outage, gapsDb);
  return { snrDb, distanceDb: snrDb - limitDb, withinDb, frames: gapsDb.length };
}
