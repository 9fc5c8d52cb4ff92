// What to make of a burst that was received through the interference filter.
import type { Removal } from '../../conditioning/interference/filter.js';
import { WINDOW_SAMPLES } from '../../conditioning/interference/spectra.js';
import { dbFromPower, powerFromDb } from '../../dsp/samples.js';
import { occupiedFraction, type OfdmGrid } from '../numerology.js';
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
  spoiltSubcarriers?: number;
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
/** A narrow peak, from echoes far beyond the prefix, holds less than this. */
const MOST_NARROW_PEAK_SHARE = 0.2;
/** A notch takes about this much of the signal's own power, so less says nothing. */
const LEAST_REMOVED_SHARE = 0.01;
/** No header is read this far under the noise. */
const LEAST_SNR_DB = -3;
/** What is left of a strong tone passes for a signal of up to about this. */
const LEAST_SNR_UNDER_STRONG_TONE_DB = 0;
const RESIDUE_SHARE = 500;

/** What the filter leaves of a strong tone, or of its harmonics, can look like a preamble. */
export function isResidue({ payloadBytes, snrDb }: BurstReport, removedShare: number): boolean {
  const leastSnrDb = removedShare > MOST_PEAK_SHARE ? LEAST_SNR_UNDER_STRONG_TONE_DB : LEAST_SNR_DB;
  return payloadBytes === undefined && (snrDb < leastSnrDb || removedShare > RESIDUE_SHARE);
}

/** Against the rest of a burst, an interferer that ends in its preamble has this many times the share there. */
const LEAST_EDGE_RATIO = 4;
/** A header that seems right this far under the noise has passed a weak check by chance. */
const HOPELESS_SNR_DB = -10;

/**
 * A tone repeats as a preamble does, so its end looks like the start of a frame. The shares are the power that the
 * filter took out over what it left, in the supposed preamble and after it. Only a failed burst needs the first.
 */
export function isInterfererEdge(
  { report, isProvisional }: BurstResult<BurstReport>,
  measurePreambleShare: () => number,
  laterShare: number,
): boolean {
  if (report?.failure === undefined || isProvisional) return false;
  const preambleShare = measurePreambleShare();
  if (preambleShare < MOST_PEAK_SHARE) return false;
  if (report.snrDb < HOPELESS_SNR_DB) return true;
  return report.payloadBytes === undefined && preambleShare > LEAST_EDGE_RATIO * laterShare;
}

function rank({ report, isProvisional }: BurstResult<BurstReport>): number {
  if (!report) return 0;
  if (isProvisional) return 2;
  return report.failure === undefined ? 3 : report.failure === 'header' ? 1 : 2;
}

/** `removedShare` is the power that the filter took out, over what it left. */
export function mayRawBeBetter(
  filtered: BurstResult<BurstReport>,
  { doubtful, binsInBand }: Removal,
  removedShare: number,
): boolean {
  const hasFailed = filtered.report !== undefined && rank(filtered) < 3 && !filtered.isProvisional;
  if (doubtful || hasFailed) return removedShare < MOST_PEAK_SHARE;
  return binsInBand > 0 && removedShare < MOST_NARROW_PEAK_SHARE;
}

/** Whether the raw pilots leave far less unexplained than the filter took out, so that it was the frame's own power. */
export function showsOwnPeak(
  { snrDb, interferenceDb = -Infinity }: BurstReport,
  removedShare: number,
): boolean {
  const unexplained = powerFromDb(-snrDb) + powerFromDb(interferenceDb);
  return unexplained < removedShare / (1 + removedShare) / 2;
}

export function isRawBetter(
  raw: BurstResult<BurstReport>,
  filtered: BurstResult<BurstReport>,
  isOwnPeak: boolean,
): boolean {
  if (!raw.report || !filtered.report || rank(raw) !== rank(filtered)) return rank(raw) > rank(filtered);
  const isCleaner = raw.report.interferenceDb === undefined && raw.report.snrDb >= filtered.report.snrDb;
  return isCleaner || isOwnPeak;
}

/** Levels and clipping are the converter's, so they include what was taken out. */
export function restoreRawLevels(
  report: BurstReport,
  raw: HeldSamples,
  [start, end]: [number, number],
  removedShare: number,
): void {
  const { peak, clippedFraction } = measureClipping(raw.antennas, start - raw.first, end - start);
  report.peakDbfs = 2 * dbFromPower(peak);
  report.clippedFraction = clippedFraction;
  report.powerDbfs += dbFromPower(1 + Math.max(0, removedShare));
}

export function markNotches(report: BurstReport, { binsInBand }: Removal, { fftSize }: OfdmGrid): void {
  if (binsInBand > 0)
    report.spoiltSubcarriers = Math.max(
      report.spoiltSubcarriers ?? 0,
      Math.ceil((binsInBand * fftSize) / WINDOW_SAMPLES),
    );
}

export function adoptRawNoise(report: BurstReport, raw: BurstReport): void {
  report.snrDb = raw.snrDb;
  report.interferenceDb = raw.interferenceDb;
}

/** What was taken out counts as interference, beside what the pilots still showed. */
export function addRemovedPower(report: BurstReport, removedShare: number, grid: OfdmGrid): void {
  if (!(removedShare > LEAST_REMOVED_SHARE)) return;
  const stillFound = powerFromDb(report.interferenceDb ?? -Infinity);
  const leftOverSignal = 1 + stillFound + 1 / (occupiedFraction(grid) * powerFromDb(report.snrDb));
  report.interferenceDb = dbFromPower(removedShare * leftOverSignal + stillFound);
}
