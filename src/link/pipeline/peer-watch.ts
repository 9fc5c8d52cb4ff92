import type { Radio } from '../../radio/radio.js';

const QUIET_SECONDS = 2;
const INTERVAL_MS = 100;

/** How far a run has come, in wall time and in samples received. */
interface Position {
  seconds: number;
  samples: number;
}

/**
 * Ends a station's run, which the end of its own transmission does not: once it has sent everything, and the peer that it
 * has heard falls quiet or leaves. Quiet is counted in samples, so a peer that stalls is waited for.
 */
export class PeerWatch {
  private active: Position = { seconds: 0, samples: 0 };
  private hasHeard = false;
  private isActive = false;
  private readonly timer: NodeJS.Timeout;

  /** With a duration it listens for just that long, whatever it hears. Unless it `awaitsData`, a silent peer's leaving ends it too. */
  constructor(
    private readonly radio: Radio,
    private readonly durationSeconds: number | undefined,
    private readonly awaitsData: boolean,
    position: () => Position,
    onEnd: () => void,
  ) {
    this.timer = setInterval(() => {
      if (!this.isOver(position())) return;
      this.close();
      onEnd();
    }, INTERVAL_MS).unref();
  }

  noteFrame(): void {
    this.hasHeard = this.isActive = true;
  }

  close(): void {
    clearInterval(this.timer);
  }

  private isOver(now: Position): boolean {
    const { radio, durationSeconds } = this;
    const { sampleRateHz } = radio.info;
    if (!radio.transmitRing?.drained) return false;
    if (durationSeconds !== undefined) return now.samples >= durationSeconds * sampleRateHz;
    if (this.isActive || (!this.hasHeard && !radio.lacksPeer)) this.active = now;
    this.isActive = false;
    const quietSeconds = radio.lacksPeer
      ? now.seconds - this.active.seconds
      : (now.samples - this.active.samples) / sampleRateHz;
    const hasListenerLeft = !this.awaitsData && radio.lacksPeer === true && now.samples > 0;
    return (this.hasHeard || hasListenerLeft) && quietSeconds >= QUIET_SECONDS;
  }
}
