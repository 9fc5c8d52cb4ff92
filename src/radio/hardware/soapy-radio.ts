import { TrislotError } from '../../base/errors.js';
import type { GainControls, Gains, RadioCounters, RadioInfo } from '../radio.js';
import type { SampleRing } from '../sample-ring.js';
import { isStreamThreadLost } from '../soapysdr/addon.js';
import { driverFault, Stream, type ValueRange } from '../soapysdr/index.js';
import { sleepMs, startThread } from '../thread.js';
import type { Flaw } from './driver-flaws.js';
import type { FrontEnd } from './front-end.js';
import { UnsafeGainError } from './gain/gain-control.js';
import type { HardwareProfile } from './profiles/profile.js';
import type { HardwareRadio } from './request.js';
import { differsNotably } from './sample-rate.js';
import { SharedState } from './streaming/shared-state.js';
import { longestDelayMs, planStream, type StreamPlan } from './streaming/stream-plan.js';
import type { StreamSettings } from './streaming/stream-thread.js';

export interface RadioParts {
  transmitter?: FrontEnd;
  receiver?: FrontEnd;
  /** Receives only so that the transmitter's clock runs. */
  clockKeeper?: FrontEnd;
  /** The receiver goes on when the transmitter has ended. */
  hearsPeer?: boolean;
  maxTxAntennas: number;
  flaws: Flaw[];
  notify: (line: string) => void;
}

export interface RadioHooks {
  /** Called now and then while streaming, with each antenna's received peak since the call before. */
  onPeaks?(peaks: number[]): void;
  onClose?(): Promise<void>;
}

const PEAK_INTERVAL_MS = 250;
const FAULT_INTERVAL_MS = 50;
const EXIT_WAIT_MS = 2000;

/** Configured front ends as a Radio, with a thread for each stream. */
export class SoapyRadio implements HardwareRadio {
  readonly info: RadioInfo;
  readonly transmitRing?: SampleRing;
  readonly receiveRing?: SampleRing;
  readonly txProfile?: HardwareProfile;
  readonly rxProfile?: HardwareProfile;
  readonly txGainRangeDb?: ValueRange;
  readonly rxGainRangeDb?: ValueRange;
  readonly maxTxAntennas: number;
  readonly flaws: Flaw[];
  readonly txDelayMs: number;
  readonly gainControls: GainControls = this;
  private readonly state = new SharedState();
  private readonly plans: StreamPlan[];
  private readonly failures: unknown[] = [];
  private running?: Promise<void>;
  private closing?: Promise<void>;
  private lastGainChange: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly parts: RadioParts,
    private readonly hooks: RadioHooks = {},
  ) {
    const { transmitter, receiver, clockKeeper } = parts;
    const ends = [transmitter, receiver].filter((end) => end !== undefined);
    // Every stream exists before any starts: setting one up can stop another, or change the clock.
    const [receiving, keeping, transmitting] = [receiver, clockKeeper, transmitter].map(
      (end) => end && planStream(end),
    );
    this.plans = [receiving, keeping, transmitting].filter((plan) => plan !== undefined);
    for (const end of ends) end.confirm();
    this.transmitRing = transmitting?.ring;
    this.receiveRing = receiving?.ring;
    this.txProfile = transmitter?.known.profile;
    this.rxProfile = receiver?.known.profile;
    this.txGainRangeDb = transmitter?.gain.rangeDb;
    this.rxGainRangeDb = receiver?.gain.rangeDb;
    this.maxTxAntennas = parts.maxTxAntennas;
    this.flaws = parts.flaws;
    this.txDelayMs = transmitting ? longestDelayMs(transmitting) : 0;
    const { sampleRateHz, request } = ends[ends.length - 1];
    this.info = {
      kind: 'soapysdr',
      label: [...new Set(ends.map((end) => end.known))].map(({ label }) => label).join(' to '),
      sampleRateHz,
      askedRateHz: differsNotably(sampleRateHz, request.sampleRateHz) ? request.sampleRateHz : undefined,
      frequencyHz: request.frequencyHz,
      txAntennas: transmitter?.request.antennas ?? 0,
      rxAntennas: receiver?.request.antennas ?? 0,
      realTime: true,
      onAir: true,
    };
  }

  run(): Promise<void> {
    return (this.running ??= this.closing ? Promise.resolve() : this.stream());
  }

  counters(): RadioCounters {
    return this.state.totals();
  }

  stopWaiting(): void {
    this.state.add('stopsWaiting', 1);
  }

  gains(): Gains {
    const { transmitter, receiver } = this.parts;
    return {
      txGainsDb: [...(transmitter?.gain.gainsDb ?? [])],
      rxGainsDb: [...(receiver?.gain.gainsDb ?? [])],
    };
  }

  setGains({ txGainsDb, rxGainsDb }: Partial<Gains>): Promise<Gains> {
    const { transmitter, receiver } = this.parts;
    const change = this.lastGainChange.then(async () => {
      if (txGainsDb?.length && !transmitter) throw new TrislotError('the radio was not opened to transmit');
      if (rxGainsDb?.length && !receiver) throw new TrislotError('the radio was not opened to receive');
      if (rxGainsDb) receiver?.gain.check(rxGainsDb);
      if (txGainsDb) await transmitter?.gain.set(txGainsDb);
      if (rxGainsDb) await receiver?.gain.set(rxGainsDb);
      return this.gains();
    });
    this.lastGainChange = change.catch((error: unknown) => {
      if (!(error instanceof UnsafeGainError)) return;
      this.failures.push(error);
      this.stop();
    });
    return change;
  }

  /** Each antenna's largest received I or Q value since the last call. */
  takePeaks(): number[] {
    const peaks = [...this.state.peaks.subarray(0, this.info.rxAntennas)];
    this.state.peaks.fill(0);
    return peaks;
  }

  close(): Promise<void> {
    return (this.closing ??= this.shutDown());
  }

  private stop(): void {
    this.state.add('stop', 1);
    if (!this.transmitRing?.drained) this.transmitRing?.abandon();
  }

  private async shutDown(): Promise<void> {
    this.stop();
    await this.running?.catch(() => undefined);
    this.receiveRing?.end();
    for (const { settings } of this.plans) await new Stream(settings.stream).close();
    await this.hooks.onClose?.();
    this.checkDriver();
  }

  /** A driver's fault explains whatever else went wrong. Of two radios, it may be either's. */
  private checkDriver(): void {
    const fault = driverFault();
    if (!fault) return;
    const { transmitter, receiver } = this.parts;
    const labels = new Set([transmitter, receiver].flatMap((end) => end?.known.label ?? []));
    throw new TrislotError(
      `the ${[...labels].join(' or the ')} was lost: ${fault}; check that the radio is still plugged in, and see docs/troubleshooting.md`,
    );
  }

  private async stream(): Promise<void> {
    const { state, plans, hooks, failures } = this;
    const transmitters = this.transmitRing ? 1 : 0;
    if (!this.parts.hearsPeer) this.stopWaiting();
    state.add('running', plans.length);
    state.add('transmitting', transmitters);
    state.add('starting', plans.length - transmitters);

    // An uncaught error or process.exit() leaves no event loop, but the threads can still end the burst.
    const stopBeforeExit = (): void => {
      this.stop();
      for (let waitedMs = 0; state.get('running') > 0 && waitedMs < EXIT_WAIT_MS; waitedMs += 5) sleepMs(5);
    };
    process.prependListener('exit', stopBeforeExit);
    const timer = hooks.onPeaks && setInterval(() => hooks.onPeaks?.(this.takePeaks()), PEAK_INTERVAL_MS);
    if (driverFault()) this.stop();

    const threads = plans.map(async ({ settings }) => {
      const transmits = settings.stream.direction === 'tx';
      const script = `radio/hardware/streaming/${transmits ? 'transmit' : 'receive'}-worker.js`;
      const all: StreamSettings = { ...settings, state: state.memory, followsTransmitter: transmitters > 0 };
      const thread = startThread(script, all, this.parts.notify);
      const faultTimer = setInterval(() => {
        // A driver's own thread can die while every call still returns.
        if (driverFault()) this.stop();
        if (isStreamThreadLost(settings.stream.id)) thread.abandon();
      }, FAULT_INTERVAL_MS);
      try {
        await thread.done;
      } catch (error) {
        failures.push(error);
        this.stop();
        // A thread that crashed has not said so itself.
        if (transmits) state.add('transmitting', -1);
      }
      clearInterval(faultTimer);
    });
    await Promise.all(threads);
    clearInterval(timer);
    process.off('exit', stopBeforeExit);
    this.receiveRing?.end();
    this.checkDriver();
    if (failures.length > 0) throw failures[0];
  }
}
