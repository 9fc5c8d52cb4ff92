// What to make of a burst that was received through the interference filter.
import { dbFromPower, powerFromDb } from '../../dsp/samples.js';
import type { HeldSamples } from '../sample-history.js';
import { measureClipping } from '../sample-statistics.js';

/** The part of a waveform's report that the streaming half reads or corrects. */
export interface BurstReport {
  ok: boolean;
  failure?: string;
  startSample: number;
  sampleCount: number;
  payloadBytes?: number;
  snrDb: number;
  interferenceDb?: number;
  powerDbfs: number;
  peakDbfs: number;
  clippedFraction: number;
}

export interface BurstResult<Report> {
  report?: Report;
  /** Where the search goes on, if the burst may be passed over. */
  resumeAt?: number;
  /** The payload may still be being decoded elsewhere, so nothing may depend on whether it is intact. */
  isProvisional?: boolean;
}

/** No channel's peak holds more than this many times the power of the rest of the band. */
const MOST_PEAK_SHARE = 10;
/** A notch takes about this much of the signal's own power, so less says nothing. */
const LEAST_REMOVED_SHARE = 0.01;
/** No header is read this far under the noise. */
const LEAST_SNR_DB = -3;
const RESIDUE_SHARE = 500;

/** What the filter leaves of a strong tone, or of its harmonics, can look like a preamble. */
export function isResidue({ payloadBytes, snrDb }: BurstReport, removedShare: number): boolean {
  return payloadBytes === undefined && (snrDb < LEAST_SNR_DB || removedShare > RESIDUE_SHARE);
}

function rank({ report, isProvisional }: BurstResult<BurstReport>): number {
  if (!report) return 0;
  if (isProvisional) return 2;
  return report.failure === undefined ? 3 : report.failure === 'header' ? 1 : 2;
}

/** `removedShare` is the power that the filter took out, over what it left. */
export function mayRawBeBetter(
  filtered: BurstResult<BurstReport>,
  isDoubtful: boolean,
  removedShare: number,
): boolean {
  const hasFailed = filtered.report !== undefined && rank(filtered) < 3 && !filtered.isProvisional;
  return (isDoubtful || hasFailed) && removedShare < MOST_PEAK_SHARE;
}

export function isRawBetter(raw: BurstResult<BurstReport>, filtered: BurstResult<BurstReport>): boolean {
  if (!raw.report || !filtered.report || rank(raw) !== rank(filtered)) return rank(raw) > rank(filtered);
  return raw.report.interferenceDb === undefined && raw.report.snrDb >= filtered.report.snrDb;
}

/** Levels and clipping are the converter's, so they include what was taken out; and that counts as interference. */
export function restoreRawFigures(
  report: BurstReport,
  raw: HeldSamples,
  [start, end]: [number, number],
  removedShare: number,
  occupiedFraction: number,
): void {
  const { peak, clippedFraction } = measureClipping(raw.antennas, start - raw.first, end - start);
  report.peakDbfs = 2 * dbFromPower(peak);
  report.clippedFraction = clippedFraction;
  if (!(removedShare > LEAST_REMOVED_SHARE)) return;
  report.powerDbfs += dbFromPower(1 + removedShare);
  const stillFound = powerFromDb(report.interferenceDb ?? -Infinity);
  const leftOverSignal = 1 + stillFound + 1 / (occupiedFraction * powerFromDb(report.snrDb));
  report.interferenceDb = dbFromPower(removedShare * leftOverSignal + stillFound);
}
