import { dbFromPower, powerFromDb } from '../../dsp/samples.js';
import type { FrameOutcome, LossReason } from '../../link/pipeline/accounting/ledger.js';
import { LARGEST_CLOCK_OFFSET } from '../../ofdm/estimation/phase-tracker.js';
import type { FrameReport } from '../../waveforms/frame-report.js';

/** Frames go round the codes, and after so many rounds on to the next point. Both ends derive all from the sequence number. */
export interface Schedule {
  codes: number;
  points: number;
  framesPerCode: number;
  payloadBytes: number;
  /** A frame whose SNR is under this is in outage. */
  outageSnrDb: number;
  /** How far a frame may lie from where the one before it says, before samples are taken to be missing. */
  slackSamples: number;
}

const SUM_KEYS = [
  'frames',
  'lost',
  'outages',
  'bits',
  'bitErrors',
  'channelBits',
  'channelBitErrors',
  'measured',
  'snr',
  'squaredEvm',
  'cfoHz',
] as const;
/** One code's sums over a block of consecutive rounds. `snr` is a power ratio; the last three are over the `measured` frames. */
export type Sums = Record<(typeof SUM_KEYS)[number], number>;

export interface PointTally {
  /** [block][code]. Fades outlast frames, so every interval treats a block, not a frame, as one trial. */
  blocks: Sums[][];
  /** By code. */
  framesLost: Record<LossReason, number>[];
  /** Times that a frame came earlier or later than the stream allows. */
  slips: number;
  /** From the first frame heard to the last, and the frames sent in that stretch. */
  spanSamples: number;
  spanFrames: number;
}

const MOST_BLOCKS = 40;

export function addSums(all: Sums[]): Sums {
  return Object.fromEntries(
    SUM_KEYS.map((key) => [key, all.reduce((sum, sums) => sum + sums[key], 0)]),
  ) as Sums;
}

export function sumsOf(blocks: Sums[][], code: number): Sums {
  return addSums(blocks.map((block) => block[code]));
}

/**
 * The mean SNR that the receiver saw, the same for all codes: from those that use every antenna, with frames too weak
 * to decode counted as zero. Sorting frames by their own SNR would hide the diversity.
 */
export function meanSnrDb(blocks: Sums[][], referenceCodes: number[]): number {
  const { snr, frames } = addSums(referenceCodes.map((code) => sumsOf(blocks, code)));
  return dbFromPower(snr / frames);
}

/** Counts each frame's outcome under its point and code. A frame that was not decoded counts as half of its bits wrong. */
export class Tally {
  readonly points: PointTally[];
  /** Every frame before this has had its outcome. */
  nextIndex = 0;
  private readonly frameSamples: number[] = [];
  private last?: { index: number; startSample: number };

  constructor(private readonly schedule: Schedule) {
    const perCode = <Value>(make: () => Value): Value[] => Array.from({ length: schedule.codes }, make);
    this.points = Array.from({ length: schedule.points }, () => ({
      blocks: Array.from({ length: Math.min(MOST_BLOCKS, schedule.framesPerCode) }, () =>
        perCode(() => addSums([])),
      ),
      framesLost: perCode(() => ({ missed: 0, header: 0, crc: 0, overflow: 0, truncated: 0 })),
      slips: 0,
      spanSamples: 0,
      spanFrames: 0,
    }));
  }

  get framesPerPoint(): number {
    return this.schedule.codes * this.schedule.framesPerCode;
  }

  get totalFrames(): number {
    return this.framesPerPoint * this.schedule.points;
  }

  /** Whether a stream of this many samples is too short to have held the frames still to come, heard or not. */
  endsEarly(samples: number): boolean {
    if (!this.last) return false;
    const shortest = Math.min(...this.frameSamples.filter(Number.isFinite));
    return samples < this.last.startSample + shortest * (this.totalFrames - this.last.index - 0.5);
  }

  add({ index, failure, report }: FrameOutcome): void {
    if (index === undefined || index < this.nextIndex || index >= this.totalFrames) return;
    this.nextIndex = index + 1;
    const { codes, framesPerCode, payloadBytes, outageSnrDb } = this.schedule;
    const point = this.points[Math.floor(index / this.framesPerPoint)];
    const round = Math.floor(index / codes) % framesPerCode;
    const sums = point.blocks[Math.floor((round * point.blocks.length) / framesPerCode)][index % codes];
    sums.frames++;
    sums.bits += 8 * payloadBytes;
    if (failure) {
      sums.lost++;
      sums.bitErrors += report?.payloadBitErrors ?? 4 * payloadBytes;
      point.framesLost[index % codes][failure]++;
    }
    if (report?.sequence !== undefined) this.follow(point, index, report);
    const isMeasured = report?.evmPercent !== undefined;
    if (!isMeasured || report.snrDb < outageSnrDb) sums.outages++;
    if (!isMeasured) return;
    sums.measured++;
    sums.snr += powerFromDb(report.snrDb);
    sums.squaredEvm += (report.evmPercent ?? 0) ** 2;
    sums.cfoHz += report.cfoHz;
    sums.channelBits += report.channelBits ?? 0;
    sums.channelBitErrors += report.channelBitErrors ?? 0;
  }

  /** Within a point frames follow without a pause, so their places show dropped samples that no driver reported. */
  private follow(
    point: PointTally,
    index: number,
    { startSample, sampleCount, clockOffsetPpm }: FrameReport,
  ): void {
    const { last, frameSamples, framesPerPoint } = this;
    frameSamples[index % this.schedule.codes] = sampleCount;
    this.last = { index, startSample };
    if (!last || Math.floor(last.index / framesPerPoint) !== Math.floor(index / framesPerPoint)) return;
    const mostClockOffset = LARGEST_CLOCK_OFFSET + (Math.abs(clockOffsetPpm) / 1e6 || 0);
    let expected = 0;
    for (let between = last.index; between < index; between++)
      expected += frameSamples[between % this.schedule.codes];
    if (
      Math.abs(startSample - last.startSample - expected) >
      this.schedule.slackSamples + mostClockOffset * expected
    )
      point.slips++;
    point.spanSamples += startSample - last.startSample;
    point.spanFrames += index - last.index;
  }
}
