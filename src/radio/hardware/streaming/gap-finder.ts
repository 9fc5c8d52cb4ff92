/** Rounding, and drivers whose times are one sample off. */
const TOLERANCE_SAMPLES = 1.5;
const MOST_ODDITIES_IN_A_SECOND = 5;

/** Finds lost samples from the timestamps of a stream, and disbelieves times that cannot be true. */
export class GapFinder {
  /** False once times have stood still, gone back or leapt too often. */
  trusted = true;
  private anchorNs?: bigint;
  private samplesSinceAnchor = 0;
  private samplesAccounted = 0;
  private lastWasOff = false;
  private oddityTimesMs: number[] = [];

  /** `startMs` is the host's time from just before the stream was activated. */
  constructor(
    private readonly rateHz: number,
    private readonly startMs: number,
  ) {}

  /** The samples missing before a read of `count` whose first has this time, if it has one. */
  lostBefore(count: number, timeNs: bigint | undefined, nowMs: number): number {
    let lost = 0;
    this.samplesAccounted += count;
    if (timeNs !== undefined && this.trusted) {
      const elapsed = (Number(timeNs - (this.anchorNs ?? timeNs)) * this.rateHz) / 1e9;
      const gap = this.anchorNs === undefined ? 0 : elapsed - this.samplesSinceAnchor;
      // A stream cannot hold more samples than there has been time for. Clocks differ by under 0.1 %.
      const possible = (1.001e-3 * (nowMs - this.startMs) + 0.01) * this.rateHz - this.samplesAccounted;
      const isOff = Math.abs(gap) > TOLERANCE_SAMPLES;
      // After a true loss the driver's queue has room, so the next read follows on.
      if (isOff && gap > 0 && gap <= possible && !this.lastWasOff) lost = Math.round(gap);
      else if (isOff) this.noteOddity(nowMs);
      this.lastWasOff = isOff;
      this.anchorNs = timeNs;
      this.samplesSinceAnchor = 0;
    }
    this.samplesSinceAnchor += count;
    this.samplesAccounted += lost;
    return lost;
  }

  private noteOddity(nowMs: number): void {
    this.oddityTimesMs = [...this.oddityTimesMs.filter((timeMs) => timeMs > nowMs - 1000), nowMs];
    if (this.oddityTimesMs.length >= MOST_ODDITIES_IN_A_SECOND) this.trusted = false;
  }
}
