import { dbFromPower, powerFromDb } from '../../../dsp/samples.js';
import type { FrameOutcome, LossReason } from './ledger.js';

/** Totals over a run of frames. A mean or a rate is null when nothing was measured. */
export interface FrameTotals {
  framesDetected: number;
  framesOk: number;
  framesLost: Record<LossReason, number>;
  /** By the name of their format: 802.11 frames that are recognised and not decoded. They count as nothing else. */
  framesSkipped: Record<string, number>;
  frameErrorRate: number | null;
  /** Times that the transmitter began to count afresh. */
  transmitterRestarts: number;
  /** Sequence numbers passed over with no room for their frames, as when samples vanish unreported. They count as nothing else. */
  framesUnaccounted: number;
  /** Payload delivered intact. */
  bytes: number;
  /** Of the mean signal to noise, and the RMS EVM, over the frames whose payload was decoded. */
  snrDb: number | null;
  evmPercent: number | null;
  /** Frames that met interference, and its mean power in those, over the signal's. */
  framesInterfered: number;
  interferenceDb: number | null;
  /** The mean over the intact frames; over the damaged if none is intact, since their headers were read at that offset. */
  cfoHz: number | null;
  /** Over the intact frames alone. A damaged one's may be noise, of a thousand ppm. */
  clockOffsetPpm: number | null;
  /** Frames whose clock offset could not be followed. Its mean leaves them out. */
  framesBeyondClockLimit: number;
  /** The largest of any frame. */
  clippedFraction: number;
  /** Over the frames whose payload was decoded; null unless the errors of every one of them are known. */
  berBeforeFec: number | null;
  /** The same, and each of `framesUndecoded` counts as half of its bits wrong. */
  berAfterFec: number | null;
  /** Lost before their payload was decoded, other than by the end of the samples. */
  framesUndecoded: number;
  /** Of the lost frames, those given up early to keep real time. A faster host might have decoded them. */
  framesEffortCut: number;
}

function ratio(part: number, whole: number): number | null {
  return whole > 0 ? part / whole : null;
}

function addInto<Key extends string>(sums: Record<Key, number>, more: Record<Key, number>): void {
  for (const key in more) sums[key] = (sums[key] ?? 0) + more[key];
}

export class FrameStatistics {
  private readonly lost: Record<LossReason, number> = {
    missed: 0,
    header: 0,
    crc: 0,
    overflow: 0,
    truncated: 0,
  };
  private readonly sums = { snr: 0, interference: 0, squaredEvm: 0 };
  private readonly intactOffsets = { frames: 0, cfoHz: 0 };
  private readonly damagedOffsets = { ...this.intactOffsets };
  private readonly clocks = { frames: 0, sumPpm: 0 };
  private readonly bits = { channel: 0, channelErrors: 0, payload: 0, payloadErrors: 0 };
  /** Frames whose bit errors are known before and after FEC, frames that gave no bits, and those without a clock offset. */
  private readonly counted = { beforeFec: 0, afterFec: 0, undecoded: 0, beyondClockLimit: 0 };
  private readonly jumps = { restarts: 0, unaccounted: 0 };
  private readonly skipped: Record<string, number> = {};
  private frames = 0;
  private detected = 0;
  private measured = 0;
  private interfered = 0;
  private effortCut = 0;
  private ok = 0;
  private bytes = 0;
  private clippedFraction = 0;

  add({ failure, report, restarted, unaccounted = 0 }: FrameOutcome): void {
    if (restarted) this.jumps.restarts++;
    this.jumps.unaccounted += unaccounted;
    if (report?.skipped) return addInto(this.skipped, { [report.skipped]: 1 });
    this.frames++;
    if (failure) this.lost[failure]++;
    if (failure && failure !== 'truncated' && report?.evmPercent === undefined) this.counted.undecoded++;
    if (!report) return;
    this.detected++;
    if (report.effortCut) this.effortCut++;
    this.clippedFraction = Math.max(this.clippedFraction, report.clippedFraction);
    if (report.ok) {
      this.ok++;
      this.bytes += report.payloadBytes ?? 0;
    }
    if (report.interferenceDb !== undefined) {
      this.interfered++;
      this.sums.interference += powerFromDb(report.interferenceDb);
    }
    if (report.evmPercent === undefined) return;
    this.measured++;
    this.sums.snr += powerFromDb(report.snrDb);
    this.sums.squaredEvm += report.evmPercent ** 2;
    const offsets = report.ok ? this.intactOffsets : this.damagedOffsets;
    offsets.frames++;
    offsets.cfoHz += report.cfoHz;
    if (Number.isNaN(report.clockOffsetPpm)) this.counted.beyondClockLimit++;
    else if (report.ok) {
      this.clocks.frames++;
      this.clocks.sumPpm += report.clockOffsetPpm;
    }
    if (report.channelBits !== undefined) {
      this.counted.beforeFec++;
      this.bits.channel += report.channelBits;
      this.bits.channelErrors += report.channelBitErrors ?? 0;
    }
    if (report.payloadBitErrors !== undefined) {
      this.counted.afterFec++;
      this.bits.payload += 8 * (report.payloadBytes ?? 0);
      this.bits.payloadErrors += report.payloadBitErrors;
    }
  }

  merge(other: FrameStatistics): void {
    addInto(this.lost, other.lost);
    addInto(this.skipped, other.skipped);
    addInto(this.sums, other.sums);
    addInto(this.intactOffsets, other.intactOffsets);
    addInto(this.damagedOffsets, other.damagedOffsets);
    addInto(this.clocks, other.clocks);
    addInto(this.bits, other.bits);
    addInto(this.counted, other.counted);
    addInto(this.jumps, other.jumps);
    for (const count of ['frames', 'detected', 'measured', 'interfered', 'effortCut', 'ok', 'bytes'] as const)
      this[count] += other[count];
    this.clippedFraction = Math.max(this.clippedFraction, other.clippedFraction);
  }

  totals(): FrameTotals {
    const { sums, bits, measured, counted } = this;
    const offsets = this.intactOffsets.frames > 0 ? this.intactOffsets : this.damagedOffsets;
    // An undecoded frame is taken to be as long as the mean of the others.
    const guessedBits = (counted.undecoded * bits.payload) / Math.max(1, measured);
    return {
      framesDetected: this.detected,
      framesOk: this.ok,
      framesLost: { ...this.lost },
      framesSkipped: { ...this.skipped },
      frameErrorRate: ratio(this.frames - this.ok, this.frames),
      transmitterRestarts: this.jumps.restarts,
      framesUnaccounted: this.jumps.unaccounted,
      bytes: this.bytes,
      snrDb: measured > 0 ? dbFromPower(sums.snr / measured) : null,
      evmPercent: measured > 0 ? Math.sqrt(sums.squaredEvm / measured) : null,
      framesInterfered: this.interfered,
      interferenceDb: this.interfered > 0 ? dbFromPower(sums.interference / this.interfered) : null,
      cfoHz: ratio(offsets.cfoHz, offsets.frames),
      clockOffsetPpm: ratio(this.clocks.sumPpm, this.clocks.frames),
      framesBeyondClockLimit: counted.beyondClockLimit,
      clippedFraction: this.clippedFraction,
      // The frames whose errors are unknown are the damaged ones, so a rate without them would flatter.
      berBeforeFec: counted.beforeFec < measured ? null : ratio(bits.channelErrors, bits.channel),
      berAfterFec:
        counted.afterFec < measured
          ? null
          : ratio(bits.payloadErrors + guessedBits / 2, bits.payload + guessedBits),
      framesUndecoded: counted.undecoded,
      framesEffortCut: this.effortCut,
    };
  }
}
