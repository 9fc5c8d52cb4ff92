import { monotonicMs } from '../../sample-ring.js';
import { type Device, ticksToTimeNs, timeNsToTicks } from '../../soapysdr/index.js';

/** Where the next sample written will fall in time. */
export interface Timeline {
  readonly timed: boolean;
  /** From now until the next sample is due; negative when it is late. */
  aheadMs(): number;
  /** Moves the next sample to at least this far ahead. */
  skipTo(leadMs: number): void;
  advance(samples: number): void;
  nextTimeNs(): bigint | undefined;
}

/** No lead comes near this, so the clock must have leapt back. */
export const IMPOSSIBLE_LEAD_MS = 5000;

/** By the device's clock, in whole samples so that the stamps of adjoining writes agree exactly. */
export class DeviceTimeline implements Timeline {
  readonly timed = true;
  private nextTick = 0n;
  private clockNs: bigint;
  private movedMs?: number;
  private readonly createdMs = monotonicMs();

  constructor(
    private readonly device: Device,
    private readonly rateHz: number,
  ) {
    this.clockNs = device.getHardwareTime();
  }

  get hasMoved(): boolean {
    return this.movedMs !== undefined;
  }

  /** For how long the clock has given the same reading. */
  get frozenMs(): number {
    return monotonicMs() - (this.movedMs ?? this.createdMs);
  }

  aheadMs(): number {
    const clockNs = this.device.getHardwareTime();
    if (clockNs !== this.clockNs) this.movedMs = monotonicMs();
    this.clockNs = clockNs;
    return Number(this.nextTimeNs() - clockNs) / 1e6;
  }

  skipTo(leadMs: number): void {
    const aheadMs = this.aheadMs();
    if (aheadMs >= leadMs && aheadMs < IMPOSSIBLE_LEAD_MS) return;
    this.nextTick = timeNsToTicks(this.clockNs + BigInt(Math.round(1e6 * leadMs)), this.rateHz);
  }

  advance(samples: number): void {
    this.nextTick += BigInt(samples);
  }

  nextTimeNs(): bigint {
    return ticksToTimeNs(this.nextTick, this.rateHz);
  }
}

/** An estimate by the host's clock, a little fast so that pacing by it cannot starve the device. */
export class HostTimeline implements Timeline {
  readonly timed = false;
  private nextMs = 0;

  constructor(private readonly rateHz: number) {}

  aheadMs(): number {
    return this.nextMs - monotonicMs();
  }

  skipTo(): void {}

  advance(samples: number): void {
    this.nextMs = Math.max(this.nextMs, monotonicMs()) + (1000 * samples) / (1.0001 * this.rateHz);
  }

  nextTimeNs(): undefined {
    return undefined;
  }
}
