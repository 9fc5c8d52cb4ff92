import { setPriority } from 'node:os';
import { TrislotError } from '../../../base/errors.js';
import type { Placement } from '../../../conditioning/placement.js';
import type { SampleRingHandle } from '../../sample-ring.js';
import { streamOnThisThread } from '../../soapysdr/addon.js';
import {
  Device,
  driverFault,
  type Kwargs,
  SoapyError,
  Stream,
  type StreamHandle,
} from '../../soapysdr/index.js';
import { runThread, sleepMs } from '../../thread.js';
import type { HardwareProfile } from '../profiles/profile.js';
import { SharedState } from './shared-state.js';

/** All that a streaming thread is told. Rates and counts are the device's, except in the ring. */
export interface StreamSettings {
  label: string;
  profile: HardwareProfile;
  /** Why the driver's overflows count only when the time leaps too, with the remedy. */
  falseOverflows?: string;
  isRemote: boolean;
  deviceHandle: number;
  stream: StreamHandle<'CF32'>;
  channels: number[];
  streamArguments: Kwargs;
  rateHz: number;
  /** How the ring's samples lie in the device's: off centre for a software LO offset, or at another rate. */
  placement: Placement;
  blockSamples: number;
  /** How much an untimed driver can hold on each channel. */
  queueSamples: number;
  /** Absent for a receiver that runs only to keep the device's clock going. */
  ring?: SampleRingHandle;
  /** There is a transmit thread, whose end is also that of the receivers. */
  followsTransmitter: boolean;
  state: SharedArrayBuffer;
}

/** Longer than this without a sample, and the stream counts as dead. */
const DEAD_AFTER_MS = 1000;
const MOST_RESTARTS_IN_A_ROW = 3;
const MOST_ERRORS_IN_A_ROW = 50;
const RESTART_PAUSE_MS = 50;
const USUAL_REMEDY = 'check that the radio is still plugged in, and see docs/troubleshooting.md';

/** A stream with a watchdog: it is restarted when it dies, and given up when that does not help. */
export class WatchedStream {
  readonly device: Device;
  readonly state: SharedState;
  stream: Stream;
  private idleMs = 0;
  private errors = 0;
  private restartsInARow = 0;
  private samplesSinceTrouble = 0;

  constructor(
    readonly settings: StreamSettings,
    readonly notify: (line: string) => void,
  ) {
    this.device = new Device(settings.deviceHandle);
    this.state = new SharedState(settings.state);
    this.stream = new Stream(settings.stream);
  }

  /** A trickle between errors does not count as health. */
  moved(samples: number): void {
    this.idleMs = 0;
    this.samplesSinceTrouble += samples;
    if (this.samplesSinceTrouble >= 1024) this.errors = 0;
    if (this.samplesSinceTrouble >= this.settings.rateHz / 10) this.restartsInARow = 0;
  }

  /** True when the stream is dead. The caller leaves out time for which the host itself stood still. */
  waited(durationMs: number): boolean {
    // Some drivers time out at once.
    if (durationMs < 2) sleepMs(2);
    this.idleMs += Math.max(2, durationMs);
    return this.idleMs >= DEAD_AFTER_MS;
  }

  /** True when the stream is dead. */
  failed(): boolean {
    this.samplesSinceTrouble = 0;
    return ++this.errors >= MOST_ERRORS_IN_A_ROW;
  }

  /** First by stopping and starting the stream, then by making it anew. */
  restart(symptom: string, activate: () => void, remedy: string = USUAL_REMEDY): void {
    const { label, stream, channels, streamArguments } = this.settings;
    const noun = stream.direction === 'tx' ? 'transmit' : 'receive';
    this.idleMs = this.errors = this.samplesSinceTrouble = 0;
    while (!this.state.stopped) {
      if (driverFault()) throw new SoapyError(symptom);
      if (this.restartsInARow++ === MOST_RESTARTS_IN_A_ROW) {
        throw new TrislotError(
          `the ${noun} stream of the ${label} failed (${symptom}) and restarts did not help; ${remedy}`,
        );
      }
      try {
        if (this.restartsInARow === 1) this.stream.deactivate();
        else this.stream.closeSync();
        sleepMs(RESTART_PAUSE_MS);
        if (this.restartsInARow > 1) {
          this.stream = this.device.setupStream(stream.direction, { channels, args: streamArguments });
        }
        activate();
        this.state.count('restarts');
        return this.notify(`restarted the ${noun} stream of the ${label} (${symptom})`);
      } catch (error) {
        if (!(error instanceof SoapyError)) throw error;
        symptom = error.message;
      }
    }
  }
}

/** The body of a streaming thread. However it ends, its stream is closed; a failure stops the other threads. */
export function runStreamThread(body: (watched: WatchedStream) => void): Promise<void> {
  return runThread<StreamSettings, never, string>((settings, owner) => {
    try {
      // On Linux this concerns the calling thread alone.
      if (process.platform === 'linux') setPriority(-10);
    } catch {
      // It takes a privilege, and only helps on a busy host.
    }
    streamOnThisThread(settings.stream.id);
    const watched = new WatchedStream(settings, (line) => owner.post(line));
    try {
      body(watched);
    } catch (error) {
      watched.state.add('stop', 1);
      if (!(error instanceof SoapyError)) throw error;
      throw new TrislotError(`the ${settings.label} failed: ${error.message}`);
    } finally {
      watched.stream.closeSync();
      if (settings.stream.direction === 'tx') watched.state.add('transmitting', -1);
      watched.state.add('running', -1);
    }
  });
}
