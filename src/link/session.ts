import { availableParallelism } from 'node:os';
import { kernelSelection, type KernelChoice } from '../dsp/kernels.js';
import type { Radio, RadioCounters } from '../radio/radio.js';
import { startThread, type Thread } from '../radio/thread.js';
import { FrameLedger, type FrameOutcome } from './ledger.js';
import type {
  ReceiveControls,
  ReceivedFrame,
  ReceiveProgress,
  ReceiveSettings,
  SentFrame,
  TransmitCommand,
  TransmitControls,
  TransmitProgress,
  TransmitSettings,
} from './messages.js';
import type { SampleTap } from './sample-tap.js';
import { FrameStatistics, type FrameTotals } from './statistics.js';
import type { Waveform } from './waveform.js';

type Chosen<Settings, Needed extends keyof Settings, Fixed extends keyof Settings> = Pick<Settings, Needed> &
  Partial<Omit<Settings, Fixed>>;

export type TransmitPlan = Chosen<TransmitSettings, 'formats', 'ring' | 'waveform' | 'idlesWithZeros'> & {
  /** Batches of payloads, for any content but test data. */
  payloads?: AsyncIterable<Uint8Array[]>;
  onSent?: (frames: SentFrame[]) => void;
};

export type ReceivePlan = Partial<
  Omit<
    ReceiveSettings,
    'ring' | 'tap' | 'waveform' | 'sampleRateHz' | 'frequencyHz' | 'checkpoints' | 'backlog'
  >
> & {
  tap?: SampleTap;
  /** Once for every frame, lost ones too, in order. If it throws, the session fails. */
  onFrame?: (outcome: FrameOutcome<ReceivedFrame>) => void;
};

export interface SessionPlan {
  /** The session runs it and closes it. */
  radio: Radio;
  waveform: Waveform;
  /** The first frame's index, for a receiver that knows it without a transmitter of its own. */
  firstIndex?: number;
  transmit?: TransmitPlan;
  receive?: ReceivePlan;
}

export interface SessionTotals extends FrameTotals, RadioCounters {
  framesSent: number;
  samplesSent: number;
  /** Received, per antenna. */
  samples: number;
  sampleRateHz: number;
  /** Wall time since the start, and the part of it that the receiver spent decoding. */
  seconds: number;
  receiverSeconds: number;
  kernels: KernelChoice;
}

export interface SessionResult {
  totals: SessionTotals;
  /** What ended the session early, if anything did. The totals hold up to that point. */
  error?: Error;
}

const MOST_BATCHES_AHEAD = 4;
const MOST_DEFAULT_THREADS = 8;
/** How long a stopping transmitter may take to drain before the radio is closed under it. */
const DRAIN_LIMIT_MS = 2000;

/** A running link: a transmitter, a receiver or both, each on its own thread, around one radio. */
export class LinkSession {
  /** Never rejects, and settles only once the radio is closed. */
  readonly done: Promise<SessionResult>;
  private readonly statistics = new FrameStatistics();
  private readonly ledger: FrameLedger<ReceivedFrame>;
  private readonly transmitter?: Thread<TransmitCommand>;
  private readonly receiver?: Thread<Partial<ReceiveControls>>;
  private readonly startedMs = performance.now();
  private readonly progress = { framesSent: 0, samplesSent: 0, samples: 0, receiverSeconds: 0 };
  private batchesAhead = 0;
  private wakeFeeder?: () => void;
  private error?: Error;
  private ended = false;

  constructor(private readonly plan: SessionPlan) {
    const { radio, transmit, receive } = plan;
    this.ledger = new FrameLedger(transmit ? 0 : plan.firstIndex, (outcome) => {
      this.statistics.add(outcome);
      this.guard(() => receive?.onFrame?.(outcome));
    });
    this.receiver = receive && this.startReceiver(receive);
    this.transmitter = transmit && this.startTransmitter(transmit);
    if (transmit?.payloads) this.feed(transmit.payloads).catch((error: Error) => this.fail(error));
    // A failed radio ends its own rings, so that the receiver still delivers what it holds.
    const running = radio.run().catch((error: Error) => void (this.error ??= error));
    const threads = [this.transmitter, this.receiver].map(async (thread) =>
      thread?.done.catch((error: Error) => this.fail(error)),
    );
    // A receiver that has had enough leaves the radio running.
    if (!transmit) void Promise.all(threads).then(() => this.closeRadio());
    this.done = Promise.all([running, ...threads]).then(() => this.finish());
  }

  totals(): SessionTotals {
    return {
      ...this.statistics.totals(),
      ...this.plan.radio.counters(),
      ...this.progress,
      sampleRateHz: this.plan.radio.info.sampleRateHz,
      seconds: (performance.now() - this.startedMs) / 1000,
      kernels: kernelSelection.choice,
    };
  }

  /** Whether outputs are saved as the run goes: what a radio heard cannot be had again, and its driver can kill the process. */
  get checkpoints(): boolean {
    return this.plan.radio.info.kind === 'soapysdr';
  }

  /** It has ended on an error, so the frames still unaccounted for say nothing about the channel. */
  get wasCutShort(): boolean {
    return this.ended && this.error !== undefined;
  }

  /** Takes effect from the next frame. */
  changeTransmitter(change: Partial<TransmitControls>): void {
    this.transmitter?.send({ change });
  }

  changeReceiver(change: Partial<ReceiveControls>): void {
    this.receiver?.send(change);
  }

  /** Ends after the frame being sent, and still receives what is on its way. */
  stop(): void {
    if (!this.transmitter) return this.closeRadio();
    this.transmitter.send({ stop: true });
    setTimeout(() => this.closeRadio(), DRAIN_LIMIT_MS).unref();
  }

  /** Stops when the signal aborts, or at once if it has. */
  stopOn(signal: AbortSignal | undefined): void {
    const stop = (): void => this.stop();
    if (signal?.aborted) stop();
    signal?.addEventListener('abort', stop);
    void this.done.then(() => signal?.removeEventListener('abort', stop));
  }

  private startTransmitter({ payloads, onSent, ...chosen }: TransmitPlan): Thread<TransmitCommand> {
    const { radio, waveform } = this.plan;
    if (!radio.transmitRing) throw new Error('the radio was not opened to transmit');
    const settings: TransmitSettings = {
      formats: chosen.formats,
      mutedAntennas: chosen.mutedAntennas ?? [],
      enabled: chosen.enabled ?? true,
      pauseAtFrame: chosen.pauseAtFrame ?? Infinity,
      fading: chosen.fading,
      ring: radio.transmitRing.handle,
      waveform,
      content: chosen.content ?? (payloads ? 'bytes' : 'test'),
      payloadBytes: chosen.payloadBytes ?? 1500,
      seed: chosen.seed ?? 1,
      mostFrames: chosen.mostFrames ?? Infinity,
      mostSamples: chosen.mostSamples ?? Infinity,
      gapSamples: chosen.gapSamples ?? 0,
      idlesWithZeros: radio.info.kind !== 'soapysdr',
    };
    return startThread(
      'link/transmit-worker.js',
      settings,
      ({ frames, samples, batchesTaken }: TransmitProgress) => {
        this.progress.framesSent += frames.length;
        this.progress.samplesSent = samples;
        this.batchesAhead -= batchesTaken;
        this.wakeFeeder?.();
        this.guard(() => onSent?.(frames));
      },
    );
  }

  private startReceiver(chosen: ReceivePlan): Thread<Partial<ReceiveControls>> {
    const { radio, waveform } = this.plan;
    if (!radio.receiveRing) throw new Error('the radio was not opened to receive');
    const backlog = new Int32Array(new SharedArrayBuffer(4));
    const settings: ReceiveSettings = {
      symbolsPerFrame: chosen.symbolsPerFrame ?? 0,
      reportsChannel: chosen.reportsChannel ?? false,
      threads: chosen.threads ?? Math.min(MOST_DEFAULT_THREADS, availableParallelism()),
      reportsPayload: chosen.reportsPayload ?? false,
      ring: radio.receiveRing.handle,
      tap: chosen.tap?.handle,
      waveform,
      sampleRateHz: radio.info.sampleRateHz,
      frequencyHz: radio.info.frequencyHz,
      codes: chosen.codes ?? [],
      bitErrorSeed: chosen.bitErrorSeed,
      mostSamples: chosen.mostSamples ?? Infinity,
      recordPath: chosen.recordPath,
      checkpoints: this.checkpoints,
      backlog,
    };
    return startThread('link/receive-worker.js', settings, ({ events, samples, busyMs }: ReceiveProgress) => {
      this.progress.samples = samples;
      this.progress.receiverSeconds = busyMs / 1000;
      for (const event of events) {
        if (event === 'gap') this.ledger.noteLostSamples();
        else this.ledger.add(event);
      }
      Atomics.sub(backlog, 0, 1);
      Atomics.notify(backlog, 0);
    });
  }

  private async feed(payloads: AsyncIterable<Uint8Array[]>): Promise<void> {
    for await (const batch of payloads) {
      while (this.batchesAhead >= MOST_BATCHES_AHEAD && !this.ended)
        await new Promise<void>((wake) => (this.wakeFeeder = wake));
      if (this.ended) return;
      if (batch.length === 0) continue;
      this.batchesAhead++;
      this.transmitter?.send({ payloads: batch });
    }
    this.transmitter?.send({ endOfPayloads: true });
  }

  /** Runs the callback, and fails the session if it throws. */
  guard(callback: () => unknown): void {
    try {
      callback();
    } catch (error) {
      this.fail(error as Error);
    }
  }

  /** Ends the session at once, with this error in its result. */
  fail(error: Error): void {
    if (!this.ended) {
      this.plan.radio.transmitRing?.abandon();
      this.plan.radio.receiveRing?.abandon();
      this.closeRadio();
    }
    this.error ??= error;
  }

  private closeRadio(): void {
    if (this.ended) return;
    this.plan.radio.transmitRing?.abandon();
    this.plan.radio.close().catch((error: Error) => void (this.error ??= error));
  }

  private async finish(): Promise<SessionResult> {
    this.ended = true;
    this.wakeFeeder?.();
    if (this.receiver) this.ledger.finish(this.transmitter && this.progress.framesSent);
    const totals = this.totals();
    await this.plan.radio.close().catch((error: Error) => void (this.error ??= error));
    return { totals, error: this.error };
  }
}
