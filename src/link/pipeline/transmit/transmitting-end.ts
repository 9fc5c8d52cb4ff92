import { asError } from '../../../base/failures.js';
import type { Placement } from '../../../conditioning/placement.js';
import type { Radio } from '../../../radio/radio.js';
import { startThread, type Thread } from '../../../radio/thread.js';
import type { PacketSender } from '../../payloads/packets/sender.js';
import type { LinkPlan } from '../../plan.js';
import type {
  SentFrame,
  TransmitCommand,
  TransmitControls,
  TransmitProgress,
  TransmitSettings,
} from '../messages.js';
import type { TransmitFading } from './transmit-fading.js';

/** What a session's owner adds to the plan's transmitter. */
export interface TransmitHooks extends Partial<
  Pick<TransmitSettings, 'content' | 'mostFrames' | 'enabled' | 'pauseAtFrame' | 'fading' | 'isLive'>
> {
  /** Batches of payloads, for any content but test data. */
  payloads?: AsyncIterable<Uint8Array[]>;
  /** In their place, datagrams. */
  packets?: PacketSender;
  onSent?: (frames: SentFrame[]) => void;
}

/** What the session gives its transmitter. */
export interface TransmitContext {
  placement: Placement;
  fading?: TransmitFading;
  mostSamples: number;
  /** Each of `payloads`, before it is sent. */
  onPayload(payload: Uint8Array): void;
  /** With each message of the thread. */
  onReport(sent: SentFrame[]): void;
  /** The source of the payloads or datagrams has failed. */
  onFailure(error: Error): void;
}

const MOST_BATCHES_AHEAD = 4;

/** The transmitter's thread as its session sees it: starts it, feeds it payloads, and counts what it sends. */
export class TransmittingEnd {
  framesSent = 0;
  samplesSent = 0;
  private readonly thread: Thread<TransmitCommand>;
  private readonly begun = new BigInt64Array(new SharedArrayBuffer(8));
  private batchesAhead = 0;
  private wakeFeeder?: () => void;
  private isClosed = false;

  constructor(
    plan: LinkPlan,
    radio: Radio,
    hooks: TransmitHooks,
    private readonly context: TransmitContext,
  ) {
    this.thread = startThread(
      'link/pipeline/transmit/transmit-worker.js',
      this.settingsOf(plan, radio, hooks),
      (progress: TransmitProgress) => this.take(progress),
    );
    const feeding = hooks.payloads
      ? this.feed(hooks.payloads)
      : hooks.packets?.run((packet) => this.thread.send({ packet }));
    feeding
      ?.then(() => this.thread.send({ endOfPayloads: true }))
      .catch((error: unknown) => context.onFailure(asError(error)));
  }

  get done(): Promise<void> {
    return this.thread.done;
  }

  /** Unlike `framesSent`, it is never behind what a receiver can have heard. */
  get framesBegun(): number {
    return Number(Atomics.load(this.begun, 0));
  }

  /** Takes effect from the next frame. */
  change(change: Partial<TransmitControls>): void {
    this.thread.send({ change });
  }

  /** After the frame being sent. */
  stop(): void {
    this.thread.send({ stop: true });
  }

  /** Takes no more payloads. */
  close(): void {
    this.isClosed = true;
    this.wakeFeeder?.();
  }

  private settingsOf(plan: LinkPlan, { transmitRing, info }: Radio, hooks: TransmitHooks): TransmitSettings {
    const { placement, fading, mostSamples } = this.context;
    const {
      packets,
      content = packets ? 'packets' : 'test',
      isLive = packets !== undefined,
      mostFrames = Infinity,
      enabled = true,
      pauseAtFrame = Infinity,
    } = hooks;
    if (!transmitRing || !plan.transmit) throw new Error('the radio was not opened to transmit');
    return {
      ring: transmitRing.handle,
      waveform: plan.waveform.options,
      placement,
      formats: plan.formats,
      payloadBytes: plan.payloadBytes,
      seed: plan.seed,
      content,
      enabled,
      pauseAtFrame,
      mostFrames,
      mostSamples,
      mutedAntennas: [],
      fading,
      gapSamples: Math.round(plan.transmit.gapSeconds * placement.linkRateHz),
      idlesWithZeros: !info.onAir && !info.fillsSilence,
      isLive,
      realTime: info.realTime,
      packetQueue: packets?.queue.handle,
      framesBegun: this.begun,
    };
  }

  private take({ frames, samples, batchesTaken }: TransmitProgress): void {
    this.framesSent += frames.length;
    this.samplesSent = samples;
    this.batchesAhead -= batchesTaken;
    this.wakeFeeder?.();
    this.context.onReport(frames);
  }

  private async feed(payloads: AsyncIterable<Uint8Array[]>): Promise<void> {
    for await (const batch of payloads) {
      while (this.batchesAhead >= MOST_BATCHES_AHEAD && !this.isClosed)
        await new Promise<void>((wake) => (this.wakeFeeder = wake));
      if (this.isClosed) return;
      if (batch.length === 0) continue;
      this.batchesAhead++;
      for (const payload of batch) this.context.onPayload(payload);
      this.thread.send({ payloads: batch });
    }
  }
}
