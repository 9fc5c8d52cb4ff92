// A clock offset δ moves subcarrier k by k·δ of the spacing, and no turning of the transform's output undoes that.
// So a burst whose clock is far off is resampled to the transmitter's clock, and received again.
import { HALF_TAPS, interpolationWeight } from '../dsp/filters/fractional-delay.js';
import { addFiltered } from '../dsp/filters/moving-filter.js';
import type { BurstWork } from './burst-receiver.js';
import { CLOCK_OFFSET_LIMIT } from './estimation/phase-tracker.js';
import type { BurstResult } from './interference/filtered-burst.js';
import { type HeldSamples, SampleHistory } from './sample-history.js';
import type { SymbolClock } from './symbol-clock.js';

/** Crystals stay within this, and are never resampled. */
const LEAST_RETIMED_OFFSET = 100e-6;
/** Below this shift of the highest subcarrier, neighbours leak in at under −45 dB. */
const LEAST_RETIMED_SHIFT_SUBCARRIERS = 0.005;
/** One by the header's estimate, and one by the payload's. */
const MOST_RETIMINGS = 2;
/** The taps move in a straight line over each step, which is good to −50 dB at 1000 ppm. */
const STEP_SAMPLES = 64;
/** The filter's length, and one more either side for the drift within a step. */
const TAPS = 2 * HALF_TAPS + 2;

/** Like `BurstWork`, but it may end by asking for the burst again, by a clock from `wantsRetiming` or `judge`. */
export type BurstAttempt<Report> = Generator<number, BurstResult<Report> | { retimeBy: SymbolClock }, void>;

function isFarOff({ clockOffset, grid: { subcarriers } }: SymbolClock): boolean {
  const size = Math.abs(clockOffset);
  const shift = size * subcarriers[subcarriers.length - 1];
  return size > LEAST_RETIMED_OFFSET && shift > LEAST_RETIMED_SHIFT_SUBCARRIERS;
}

/** Runs the attempts at one burst. An attempt reads `history` while `isActive`, and the stream itself otherwise. */
export class Retimer {
  /** The resampled burst. Its positions are the stream's at the preamble, and drift away from there. */
  readonly history: SampleHistory;
  /** Samples of the stream per sample of `history`, less one. */
  private offset = 0;
  private anchor = 0;
  private retimings = 0;
  /** The offset of the last burst that arrived intact, if that was resampled. */
  private provenOffset?: number;
  private hasRetried = false;
  private readonly taps = new Float32Array(4 * TAPS);

  constructor(
    readonly stream: HeldSamples,
    private readonly marginSamples: number,
  ) {
    this.history = new SampleHistory(stream.antennas.length, marginSamples);
  }

  get isActive(): boolean {
    return this.retimings > 0;
  }

  forget(): void {
    this.provenOffset = undefined;
  }

  wantsRetiming(clock: SymbolClock): boolean {
    return this.retimings < MOST_RETIMINGS && isFarOff(clock);
  }

  /**
   * Notes whether the burst arrived intact by this clock. In a weak burst the drift can hide in the noise, so for a
   * damaged one this may return a clock to try: that of the last intact burst, if it was far off.
   */
  judge(clock: SymbolClock, isIntact: boolean): SymbolClock | undefined {
    if (isIntact) this.provenOffset = this.isActive ? this.withOffsetOf(clock) : undefined;
    if (isIntact || this.hasRetried || this.provenOffset === undefined) return undefined;
    const change = (this.provenOffset - this.offset) / (1 + this.offset);
    if (Math.abs(change) < LEAST_RETIMED_OFFSET) return undefined;
    this.hasRetried = true;
    this.retimings = 0;
    return clock.withOffsets(clock.cfoCyclesPerSample, change);
  }

  /** Where a position of the present attempt lies in the stream. */
  inStream(position: number): number {
    return position + Math.round((position - this.anchor) * this.offset);
  }

  /** What a clock of the present attempt says of the stream. The clock offset is NaN if it was not followed. */
  offsetsOf(clock: SymbolClock): { cfoCyclesPerSample: number; clockOffset: number } {
    const isFollowed =
      Math.abs(clock.clockOffset) < CLOCK_OFFSET_LIMIT &&
      !(this.retimings === MOST_RETIMINGS && isFarOff(clock));
    return {
      cfoCyclesPerSample: clock.cfoCyclesPerSample / (1 + this.offset),
      clockOffset: isFollowed ? this.withOffsetOf(clock) : NaN,
    };
  }

  /** Makes attempts at the burst whose preamble is at `start`, until one asks for no other. */
  *follow<Report>(start: number, attempt: () => BurstAttempt<Report>): BurstWork<Report> {
    this.anchor = start;
    this.offset = this.retimings = 0;
    this.hasRetried = false;
    let result = yield* attempt();
    while ('retimeBy' in result) {
      this.offset = this.withOffsetOf(result.retimeBy);
      this.retimings++;
      result = yield* this.resampled(attempt());
    }
    const { report, resumeAt, isProvisional } = result;
    return { report, isProvisional, resumeAt: resumeAt && this.inStream(resumeAt) };
  }

  private withOffsetOf({ clockOffset }: SymbolClock): number {
    return this.offset + clockOffset * (1 + this.offset);
  }

  /** Meets each wait of an attempt with resampled samples. */
  private *resampled<Report>(attempt: BurstAttempt<Report>): BurstAttempt<Report> {
    // Half of the margin stays unread, for the filter.
    this.history.restartAt(Math.ceil(this.anchor - this.marginSamples / 2));
    for (;;) {
      const step = attempt.next();
      if (step.done) return step.value;
      yield this.inStream(step.value) + TAPS;
      this.resampleUpTo(Math.ceil(step.value));
    }
  }

  private resampleUpTo(end: number): void {
    const { history, stream, taps, offset } = this;
    const from = history.end;
    if (end <= from) return;
    history.appendSilence(end - from);
    for (let position = from; position < end; position += STEP_SAMPLES) {
      const drift = (position - this.anchor) * offset;
      const lead = Math.floor(drift + (offset * STEP_SAMPLES) / 2) - HALF_TAPS;
      for (let tap = 0; tap < TAPS; tap++) {
        const first = interpolationWeight(lead + tap - drift);
        const last = interpolationWeight(lead + tap - drift - offset * STEP_SAMPLES);
        taps[4 * tap] = first;
        taps[4 * tap + 2] = (last - first) / STEP_SAMPLES;
      }
      for (let rx = 0; rx < stream.antennas.length; rx++) {
        addFiltered({
          input: stream.antennas[rx],
          start: position + lead - stream.first,
          count: Math.min(STEP_SAMPLES, end - position),
          tapCount: TAPS,
          taps,
          elapsed: 0,
          output: history.antennas[rx],
          to: position - history.first,
        });
      }
    }
  }
}
