import { allocateSamples, type Samples } from '../../../dsp/samples.js';
import { monotonicMs } from '../../sample-ring.js';
import { SoapyError, statusName, StreamFlag, StreamStatus } from '../../soapysdr/index.js';
import { sleepMs } from '../../thread.js';
import type { WatchedStream } from './stream-thread.js';
import { DeviceTimeline, HostTimeline, IMPOSSIBLE_LEAD_MS, type Timeline } from './timeline.js';
import { TransmitStatus } from './transmit-status.js';

/** Long, because a write that times out may have queued an unknown part of its samples. */
const WRITE_TIMEOUT_MS = 500;
/** A timed write needs this long to reach the device. */
const LEAST_LEAD_MS = 2;
const CLOSING_LEAD_MS = 10;
export const MOST_LEAD_GROWTH = 3;
/** An untimed burst cannot be late, so it is closed only when its source has surely paused. */
const UNTIMED_PATIENCE_MS = 250;
const CLOCK_START_MS = 500;
/** Longer than the watchdog takes to revive a receiver that drives the clock. */
const CLOCK_FROZEN_MS = 4000;
const LEAST_CLOSING_ZEROS = 512;
/** SoapyRemote takes writes long before its server plays them, and without a clock nothing shows how long. */
const NETWORK_DRAIN_MS = 1000;

/** Turns blocks into bursts: lead-in, pacing, time stamps, closing zeros, and recovery when late. */
export class BurstWriter {
  inBurst = false;
  private timeline: Timeline;
  private readonly status: TransmitStatus;
  private readonly zeros: Samples;
  private readonly bufferSamples: number;
  private readonly queueMs: number;
  private leadMs: number;
  private written = 0;
  private lastWriteMs = 0;

  constructor(private readonly watched: WatchedStream) {
    const { channels, blockSamples, profile, rateHz, queueSamples } = watched.settings;
    this.zeros = allocateSamples(channels.length, blockSamples);
    this.leadMs = profile.transmit.leadMs;
    this.queueMs = (1000 * queueSamples) / rateHz;
    this.bufferSamples = profile.transmit.bufferSamples || watched.stream.getMtu() || 1;
    watched.stream.activate();
    this.status = new TransmitStatus(watched);
    const timed = profile.transmit.timed && watched.device.hasHardwareTime();
    this.timeline = timed ? new DeviceTimeline(watched.device, rateHz) : new HostTimeline(rateHz);
    while (this.timeline instanceof DeviceTimeline && !this.timeline.hasMoved) this.waitForClock(1);
  }

  /** The burst will run dry unless it is closed now. */
  get starving(): boolean {
    if (this.timeline.timed) return this.timeline.aheadMs() < 3 * LEAST_LEAD_MS;
    return monotonicMs() > this.lastWriteMs + UNTIMED_PATIENCE_MS;
  }

  send(samples: Samples, count: number): void {
    if (this.inBurst) this.keepPace();
    if (!this.inBurst) this.begin();
    this.write(samples, count, false);
    this.status.poll();
  }

  /** With real zeros: drivers mishandle an empty write, hold back part-filled buffers and repeat the last sample. */
  end(): void {
    if (!this.inBurst) return;
    const { bufferSamples, timeline } = this;
    this.status.poll(true);
    if (!this.isOnTime(timeline.aheadMs())) timeline.skipTo(CLOSING_LEAD_MS);
    let zeros = LEAST_CLOSING_ZEROS;
    if (!timeline.timed || this.watched.settings.profile.transmit.bufferSamples > 0) {
      zeros =
        bufferSamples * Math.ceil((this.written + Math.max(zeros, bufferSamples)) / bufferSamples) -
        this.written;
    }
    this.writeZeros(zeros, true);
    this.inBurst = false;
  }

  /** Returns once everything written has left, since closing a stream drops what it holds. */
  drain(): void {
    this.end();
    if (this.written === 0) return;
    const { bufferSamples } = this;
    let pushedMs = 0;
    if (!this.timeline.timed) {
      // The queue takes its own length of zeros only as the samples before them leave.
      this.writeZeros(
        bufferSamples * Math.ceil(this.watched.settings.queueSamples / bufferSamples + 1),
        true,
      );
      pushedMs = this.queueMs;
    }
    const deadlineMs = monotonicMs() + Math.min(this.timeline.aheadMs(), IMPOSSIBLE_LEAD_MS) + 1000;
    while (this.timeline.aheadMs() > pushedMs - CLOSING_LEAD_MS && monotonicMs() < deadlineMs) sleepMs(2);
    if (!this.timeline.timed && this.watched.settings.isRemote) sleepMs(NETWORK_DRAIN_MS);
    this.status.poll(true);
  }

  /** After a driver error. */
  recover(symptom: string): void {
    sleepMs(2);
    if (this.watched.failed()) this.restart(symptom);
  }

  private begin(): void {
    const { profile, rateHz } = this.watched.settings;
    while (this.isFarAhead(this.timeline.aheadMs())) this.waitForClock(2);
    this.status.beginBurst();
    this.timeline.skipTo(this.leadMs);
    // Without a start time, zeros make the lead.
    const fillMs = this.timeline.timed
      ? 0
      : Math.min(this.leadMs, this.queueMs) - Math.max(0, this.timeline.aheadMs());
    this.inBurst = true;
    this.lastWriteMs = monotonicMs();
    this.writeZeros(Math.ceil((Math.max(profile.transmit.settleMs, fillMs) * rateHz) / 1000), false);
  }

  private isOnTime(aheadMs: number): boolean {
    return !this.timeline.timed || (aheadMs >= LEAST_LEAD_MS && aheadMs < IMPOSSIBLE_LEAD_MS);
  }

  /** An untimed driver sets the pace by its queue; the host's clock only bounds one that is deeper than thought. */
  private isFarAhead(aheadMs: number): boolean {
    if (this.watched.state.stopped) return false;
    if (this.timeline.timed) return aheadMs > this.leadMs && aheadMs < IMPOSSIBLE_LEAD_MS;
    return aheadMs > 1.5 * Math.max(this.leadMs, this.queueMs);
  }

  private keepPace(): void {
    const { state, settings } = this.watched;
    let aheadMs = this.timeline.aheadMs();
    while (this.isFarAhead(aheadMs)) aheadMs = this.waitForClock(Math.min(10, aheadMs - this.leadMs + 0.2));
    if (this.isOnTime(aheadMs)) return;
    state.count('lateBursts');
    this.leadMs = Math.min(1.5 * this.leadMs, MOST_LEAD_GROWTH * settings.profile.transmit.leadMs);
    this.end();
  }

  private waitForClock(durationMs: number): number {
    const { timeline, watched } = this;
    sleepMs(durationMs);
    const aheadMs = timeline.aheadMs();
    if (!(timeline instanceof DeviceTimeline)) return aheadMs;
    if (timeline.frozenMs < (timeline.hasMoved ? CLOCK_FROZEN_MS : CLOCK_START_MS)) return aheadMs;
    watched.notify(
      `the clock of the ${watched.settings.label} stands still, so it transmits without start times`,
    );
    this.timeline = new HostTimeline(watched.settings.rateHz);
    return 0;
  }

  private writeZeros(total: number, endsBurst: boolean): void {
    const { blockSamples } = this.watched.settings;
    for (let left = total; left > 0; left -= blockSamples) {
      this.write(this.zeros, Math.min(left, blockSamples), endsBurst && left <= blockSamples);
    }
  }

  private write(samples: Samples, total: number, endsBurst: boolean): void {
    const { watched, bufferSamples } = this;
    const { failedWriteReturns } = watched.settings.profile.transmit;
    for (let offset = 0; offset < total;) {
      // Where a failure looks like a count, writes stop at buffer ends so that no true count is short.
      const room = failedWriteReturns ? bufferSamples - (this.written % bufferSamples) : Infinity;
      const count = Math.min(total - offset, room);
      const flags = endsBurst && offset + count === total ? StreamFlag.END_BURST : 0;
      const startMs = monotonicMs();
      const options = {
        offset,
        count,
        flags,
        timeNs: this.timeline.nextTimeNs(),
        timeoutMs: WRITE_TIMEOUT_MS,
      };
      const { status } = watched.stream.writeSync(samples, options);
      this.noteWrite(count);

      if (status === failedWriteReturns && status !== count) {
        this.written += room;
        throw new SoapyError('the driver could not send a buffer');
      } else if (status > 0) {
        const taken = Math.min(status, count);
        offset += taken;
        this.written += taken;
        this.timeline.advance(taken);
        watched.moved(taken);
      } else if (status === 0 || status === StreamStatus.TIMEOUT) {
        const dead = watched.waited(Math.min(this.lastWriteMs - startMs, WRITE_TIMEOUT_MS));
        if (dead) this.restart('it takes no samples');
        if (dead && watched.state.stopped) throw new SoapyError('the driver takes no samples');
        if (!this.isOnTime(this.timeline.aheadMs())) this.timeline.skipTo(this.leadMs);
      } else if (status === StreamStatus.TIME_ERROR || status === StreamStatus.UNDERFLOW) {
        this.status.count(status === StreamStatus.UNDERFLOW ? 'underflows' : 'lateBursts');
        this.recover(statusName(status));
        this.timeline.skipTo(Math.max(this.leadMs, this.timeline.aheadMs() + 1));
        if (watched.state.stopped) return;
      } else {
        throw new SoapyError(statusName(status));
      }
    }
  }

  /** Untimed drivers report no underflow, but a pause longer than their queue must have been one. */
  private noteWrite(count: number): void {
    const dryAtMs = this.lastWriteMs + this.queueMs + (1000 * count) / this.watched.settings.rateHz;
    this.lastWriteMs = monotonicMs();
    if (!this.timeline.timed && this.inBurst && this.lastWriteMs > dryAtMs) this.status.count('underflows');
  }

  private restart(symptom: string): void {
    this.watched.restart(symptom, () => this.watched.stream.activate());
    this.written = 0;
  }
}
