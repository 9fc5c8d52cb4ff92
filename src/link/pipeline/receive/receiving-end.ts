import type { Placement } from '../../../conditioning/placement.js';
import type { Radio } from '../../../radio/radio.js';
import { startThread, type Thread } from '../../../radio/thread.js';
import type { EvidenceSettings } from '../../diagnosis/evidence.js';
import type { LinkPlan } from '../../plan.js';
import type { FrameOutcome } from '../accounting/ledger.js';
import type { ReceiveControls, ReceivedFrame, ReceiveProgress, ReceiveSettings } from '../messages.js';
import { unhurriedSamplesOf } from './effort.js';
import type { SampleTap } from './sample-tap.js';

/** What a session's owner adds to the plan's receiver. */
export interface ReceiveHooks extends Partial<
  Pick<ReceiveSettings, keyof ReceiveControls | 'reportsPayload'>
> {
  tap?: SampleTap;
  /** Gives a promise while the owner can take no more frames. The receiver then soon waits for it. */
  holdUp?: () => Promise<void> | undefined;
  /** Once for every frame, lost ones too, in order. If it throws, the session fails. */
  onFrame?: (outcome: FrameOutcome<ReceivedFrame>) => void;
}

/** What the session gives its receiver. */
export interface ReceiveContext {
  placements: Placement[];
  mostSamples: number;
  checkpoints: boolean;
  evidence?: EvidenceSettings;
  /** The session itself needs each frame's payload. */
  needsPayload: boolean;
  /** With each message of the thread. */
  onReport(progress: ReceiveProgress): void;
}

/** The receiver's thread as its session sees it: starts it, and holds it up while the owner is behind. */
export class ReceivingEnd {
  samples = 0;
  busySeconds = 0;
  /** With two rates to try this is the likelier, until a frame decides. */
  linkRateHz: number;
  private readonly thread: Thread<Partial<ReceiveControls>>;
  private readonly backlog = new Int32Array(new SharedArrayBuffer(4));

  constructor(
    plan: LinkPlan,
    radio: Radio,
    private readonly hooks: ReceiveHooks,
    private readonly context: ReceiveContext,
  ) {
    this.linkRateHz = context.placements[0].linkRateHz;
    this.thread = startThread(
      'link/pipeline/receive/receive-worker.js',
      this.settingsOf(plan, radio),
      (progress: ReceiveProgress) => this.take(progress),
    );
  }

  get done(): Promise<void> {
    return this.thread.done;
  }

  change(change: Partial<ReceiveControls>): void {
    this.thread.send(change);
  }

  private settingsOf(
    { receive, waveform, logPath }: LinkPlan,
    { receiveRing, info }: Radio,
  ): ReceiveSettings {
    if (!receiveRing || !receive) throw new Error('the radio was not opened to receive');
    const { codes, threads, keepsInterference, bitErrorSeed, recordPath } = receive;
    const { placements, mostSamples, checkpoints, evidence, needsPayload } = this.context;
    const {
      symbolsPerFrame = receive.export?.hasSymbols ? Infinity : 0,
      reportsChannel = false,
      reportsPayload = false,
      tap,
    } = this.hooks;
    return {
      ring: receiveRing.handle,
      tap: tap?.handle,
      waveform: waveform.options,
      placements,
      frequencyHz: info.frequencyHz,
      codes,
      threads,
      keepsInterference,
      unhurriedSamples: unhurriedSamplesOf(info),
      bitErrorSeed,
      evidence,
      recordPath,
      symbolsPerFrame,
      reportsChannel: reportsChannel || (logPath ?? receive.export) !== undefined,
      reportsPayload: reportsPayload || needsPayload,
      mostSamples,
      checkpoints,
      backlog: this.backlog,
    };
  }

  private take(progress: ReceiveProgress): void {
    this.linkRateHz = progress.linkRateHz;
    this.samples = progress.samples;
    this.busySeconds = progress.busyMs / 1000;
    this.context.onReport(progress);
    const held = this.hooks.holdUp?.();
    if (held) void held.then(() => this.acknowledge());
    else this.acknowledge();
  }

  private acknowledge(): void {
    Atomics.sub(this.backlog, 0, 1);
    Atomics.notify(this.backlog, 0);
  }
}
