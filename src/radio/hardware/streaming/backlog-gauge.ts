/** The host's clock and a radio's differ by less than this. */
const CLOCK_TOLERANCE = 1e-3;

/**
 * How many samples wait in a driver that gives no times. The radio makes them at its rate, so they are what the reader
 * has fallen behind since it was last nearest to the host's clock.
 */
export class BacklogGauge {
  private backlogSamples = 0;
  private lastReadMs?: number;

  constructor(private readonly rateHz: number) {}

  noteRead(count: number, nowMs: number): void {
    this.backlogSamples = Math.max(0, this.samplesAt(nowMs) - count);
    this.lastReadMs = nowMs;
  }

  samplesAt(nowMs: number): number {
    const elapsedSeconds = (nowMs - (this.lastReadMs ?? nowMs)) / 1000;
    return this.backlogSamples + elapsedSeconds * this.rateHz * (1 - CLOCK_TOLERANCE);
  }

  /** Samples were lost, and will never be read. */
  forget(): void {
    this.backlogSamples = 0;
    this.lastReadMs = undefined;
  }
}
