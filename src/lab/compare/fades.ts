// How many independent fades a point saw, and so how far its own scatter can be trusted.
import { fadesIn } from '../../channel/fading/jakes.js';
import { parseChannelProfile } from '../../channel/fading/profiles.js';
import type { ChannelSettings } from '../../channel/settings.js';
import { meanSnrDb, type PointTally, sumsOf } from './tally.js';

/** What the settings say of the fading. */
export interface KnownFading {
  /** Of the fading that was added, if any was. At 0 each round of the codes has a draw of its own. */
  addedDopplerHz?: number;
  /** Of the path itself: 0 for a cable or the emulator. If nobody has stated it, the data must show it. */
  pathDopplerHz?: number;
}

/** Of a point whose frames share fades. */
export interface Fades {
  independent: number;
  /** The variance of the point's mean, over what the scatter of its blocks suggests. */
  inflation: number;
  /** Present when the fades are too few to stand for the channel: the frames for each code that would do. */
  framesNeeded?: number;
}

/** With fewer, a mean is too far from normal for Student's t. */
export const LEAST_FADES = 20;
/** About where a Jakes process has had LEAST_FADES. */
const SLOW_BLOCK_CORRELATION = 0.55;
/** A level that wanders by less is a cable's drift, and one that wanders by more has been through a fade. */
const WANDER_DB = { least: 0.3, wholeFade: 1 };
/** A cable's SNR estimates scatter by 0.7 dB from frame to frame, and fading's by 2 dB or more. */
const STEADY_FRAME_SCATTER_DB = 1.2;
/** Jakes's correlation has a long tail, which neighbouring blocks do not show. */
const TAIL_INFLATION = 2;

export function addedDopplerHz({ profile = 'awgn', dopplerHz = 0 }: ChannelSettings = {}):
  number | undefined {
  return parseChannelProfile(profile) === 'awgn' ? undefined : dopplerHz;
}

/** Rounded up to two figures. */
function framesForEnoughFades(cyclesPerRound: number): number {
  let cycles = 1;
  while (fadesIn(cycles) < LEAST_FADES) cycles *= 1.02;
  const frames = cycles / cyclesPerRound;
  const step = 10 ** Math.max(0, Math.floor(Math.log10(frames)) - 1);
  return step * Math.ceil(frames / step);
}

function fadesByDoppler(blocks: number, rounds: number, cyclesPerRound: number): Fades {
  const inRun = fadesIn(rounds * cyclesPerRound);
  const independent = Math.min(rounds, inRun);
  if (inRun < LEAST_FADES)
    return { independent, inflation: 1, framesNeeded: framesForEnoughFades(cyclesPerRound) };
  // The blocks scatter about the run's own mean, so by σ²/inBlock − σ²/independent, while that mean varies by the latter.
  const inBlock = Math.min(rounds / blocks, fadesIn((rounds / blocks) * cyclesPerRound));
  return { independent, inflation: blocks > 1 ? Math.max(1, (blocks - 1) / (independent / inBlock - 1)) : 1 };
}

/** By the correlation of neighbouring blocks. It cannot see a fade that the whole run lies flat in. */
function fadesByScatter(levelsDb: number[], rounds: number): Fades | undefined {
  const blocks = levelsDb.length;
  const meanDb = levelsDb.reduce((sum, level) => sum + level, 0) / blocks;
  const covariance = (lag: number): number =>
    levelsDb.slice(lag).reduce((sum, level, i) => sum + (level - meanDb) * (levelsDb[i] - meanDb), 0) /
    blocks;
  const scatterDb = Math.sqrt(covariance(0));
  const correlation = Math.max(0, covariance(1) / covariance(0));
  const unlikeBlocks = (blocks * (1 - correlation)) / (1 + correlation);
  if (correlation > SLOW_BLOCK_CORRELATION && scatterDb > WANDER_DB.least) {
    const independent = scatterDb > WANDER_DB.wholeFade ? Math.max(1, unlikeBlocks / TAIL_INFLATION) : 1;
    return { independent, inflation: 1, framesNeeded: rounds * Math.ceil(LEAST_FADES / independent) };
  }
  const isFading =
    scatterDb > WANDER_DB.least && scatterDb * Math.sqrt(rounds / blocks) > STEADY_FRAME_SCATTER_DB;
  return isFading
    ? { independent: unlikeBlocks, inflation: (TAIL_INFLATION * blocks) / unlikeBlocks }
    : undefined;
}

/** Undefined where the blocks are independent trials: without fading, or with a new draw for each round. */
export function fadesOf(
  { blocks, spanSamples, spanFrames }: PointTally,
  referenceCodes: number[],
  known: KnownFading,
  sampleRateHz: number,
): Fades | undefined {
  const filled = blocks.filter(([first]) => first.frames > 0);
  const rounds = sumsOf(blocks, 0).frames;
  const slowestHz = Math.min(known.addedDopplerHz || Infinity, known.pathDopplerHz || Infinity);
  if (slowestHz < Infinity) {
    // Without two frames heard there is no pace, and nothing but losses to count.
    if (spanSamples <= 0) return undefined;
    const roundSeconds = (blocks[0].length * spanSamples) / spanFrames / sampleRateHz;
    return fadesByDoppler(filled.length, rounds, slowestHz * roundSeconds);
  }
  if (known.pathDopplerHz === 0) return undefined;
  const levelsDb = filled.map((block) => meanSnrDb([block], referenceCodes)).filter(Number.isFinite);
  const seen = fadesByScatter(levelsDb, rounds);
  // Draws of our own scatter the blocks too, and only a wander on top of them is the path's.
  return known.addedDopplerHz === 0 && seen?.framesNeeded === undefined ? undefined : seen;
}

export function describeTooFew({ independent, framesNeeded }: Fades): string {
  const count = Math.floor(independent);
  return `too few fades (about ${count}, and ${LEAST_FADES} are needed); that takes at least ${framesNeeded} frames`;
}
