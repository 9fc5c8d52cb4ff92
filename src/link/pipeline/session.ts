import { TrislotError } from '../../base/errors.js';
import { asError } from '../../base/failures.js';
import type { Placement } from '../../conditioning/placement.js';
import { type KernelChoice, kernelSelection } from '../../dsp/kernels.js';
import type { Radio, RadioCounters } from '../../radio/radio.js';
import type { TrislotMetadata } from '../../recording/recording-info.js';
import { writingNotices } from '../../recording/writer.js';
import { Diagnoser } from '../diagnosis/diagnoser.js';
import type { Diagnosis } from '../diagnosis/explanation.js';
import { placementsOf, recordingMetadata } from '../options/tuning.js';
import type { LinkPlan } from '../plan.js';
import { FrameLedger, type FrameOutcome } from './accounting/ledger.js';
import { SentPayloads } from './accounting/sent-payloads.js';
import { FrameStatistics, type FrameTotals } from './accounting/statistics.js';
import { clearUnmeasured } from './accounting/unmeasured.js';
import type { ReceiveControls, ReceivedFrame, TransmitControls } from './messages.js';
import { PeerWatch } from './peer-watch.js';
import { type ReceiveHooks, ReceivingEnd } from './receive/receiving-end.js';
import { fadingOf, type TransmitFading } from './transmit/transmit-fading.js';
import { type TransmitHooks, TransmittingEnd } from './transmit/transmitting-end.js';

/** What a session's owner adds to the plan. Each half is used only if the plan has that end. */
export interface SessionHooks {
  /** The first frame's index, for a receiver that knows it without a transmitter of its own. A restart then fails the session. */
  firstIndex?: number;
  transmit?: TransmitHooks;
  receive?: ReceiveHooks;
}

export interface SessionTotals extends FrameTotals, RadioCounters {
  framesSent: number;
  samplesSent: number;
  /** Received, per antenna. */
  samples: number;
  rxAntennas: number;
  /** The recording's or radio's, at which samples are counted; and that of the frames. */
  sampleRateHz: number;
  linkRateHz: number;
  /** Wall time since the start, and the part of it that the receiver spent decoding. */
  seconds: number;
  receiverSeconds: number;
  kernels: KernelChoice;
  /** At the end of a run without a transmitter: why it decoded no frame, or only by luck. */
  diagnosis?: Diagnosis;
}

export interface SessionResult {
  totals: SessionTotals;
  /** What ended the session early, if anything did. The totals hold up to that point. */
  error?: Error;
}

/** How long a stopping transmitter may take to drain before the radio is closed under it. */
const DRAIN_LIMIT_MS = 2000;

/** A running link: a transmitter, a receiver or both, each on its own thread, around one radio. */
export class LinkSession {
  /** Never rejects, and settles only once the radio is closed. */
  readonly done: Promise<SessionResult>;
  readonly fading?: TransmitFading;
  private readonly placements: Placement[];
  private readonly diagnoser?: Diagnoser;
  private readonly statistics = new FrameStatistics();
  private readonly ledger: FrameLedger<ReceivedFrame>;
  private readonly transmitter?: TransmittingEnd;
  private readonly receiver?: ReceivingEnd;
  private readonly startedMs = performance.now();
  private readonly sentPayloads?: SentPayloads;
  private readonly peerWatch?: PeerWatch;
  private readonly startedEnds = new Set<'transmit' | 'receive'>();
  private isOffSchedule = false;
  private onListening?: () => void;
  private hasDoubtedSeed = false;
  private error?: Error;
  private ended = false;

  /** The session runs the radio, and closes it. */
  constructor(
    private readonly plan: LinkPlan,
    private readonly radio: Radio,
    private readonly hooks: SessionHooks = {},
  ) {
    const { transmit, receive } = plan;
    this.placements = placementsOf(plan.tuning, radio.info);

    this.fading = hooks.transmit?.fading ?? fadingOf(plan, radio);
    const hearsItself = transmit !== undefined && !plan.hearsPeer;
    if (plan.hearsPeer)
      this.peerWatch = new PeerWatch(
        radio,
        plan.durationSeconds,
        (receive?.output ?? receive?.bytesTo ?? receive?.wantsPackets) !== undefined,
        () => this.totals(),
        () => this.stop(),
      );
    if (receive && hearsItself && hooks.transmit?.payloads && plan.waveform.countsBitErrors)
      this.sentPayloads = new SentPayloads();
    const { fftSize, prefixSamples } = plan.waveform.numerology;
    const fastestHz = Math.max(...this.placements.map(({ linkRateHz }) => linkRateHz));
    this.ledger = new FrameLedger(hearsItself ? 0 : hooks.firstIndex, (outcome) => this.account(outcome), {
      symbolSamples: (fftSize + prefixSamples) * (radio.info.sampleRateHz / fastestHz),
      framesBegun: hearsItself ? () => this.transmitter?.framesBegun ?? 0 : undefined,
    });
    const notify = (line: string): void => this.guard(() => plan.notify(line));
    this.diagnoser =
      receive?.diagnosis && new Diagnoser(plan, receive.diagnosis, radio.info, this.placements[0], notify);
    this.receiver = receive && this.startReceiver();
    this.transmitter = transmit && this.startTransmitter();
    const threads = [this.transmitter, this.receiver].map(async (thread) =>
      thread?.done.catch((error: Error) => this.fail(error)),
    );
    // A radio cannot wait, so a receiver that started late would find its ring overflowed.
    const listening = new Promise<void>((resolve) => (this.onListening = resolve));
    const started = radio.info.onAir
      ? Promise.race([listening, threads[1]]).then(() => radio.run())
      : radio.run();
    // A failed radio ends its own rings, so that the receiver still delivers what it holds.
    const running = started.catch((error: Error) => void (this.error ??= error));
    // A receiver that has had enough leaves the radio running.
    if (!transmit) void Promise.all(threads).then(() => this.closeRadio());
    this.done = Promise.all([running, ...threads]).then(() => this.finish());
  }

  totals(): SessionTotals {
    return {
      ...this.statistics.totals(),
      ...this.radio.counters(),
      framesSent: this.transmitter?.framesSent ?? 0,
      samplesSent: this.transmitter?.samplesSent ?? 0,
      samples: this.receiver?.samples ?? 0,
      receiverSeconds: this.receiver?.busySeconds ?? 0,
      rxAntennas: this.radio.info.rxAntennas,
      sampleRateHz: this.radio.info.sampleRateHz,
      linkRateHz: this.linkRateHz,
      seconds: (performance.now() - this.startedMs) / 1000,
      kernels: kernelSelection.choice,
    };
  }

  get linkRateHz(): number {
    return (this.receiver ?? this.placements[0]).linkRateHz;
  }

  /** What a recording of the radio's samples needs, to be received without flags. */
  get metadata(): TrislotMetadata {
    return recordingMetadata(this.plan.waveform, this.placements);
  }

  /** Whether outputs are saved as the run goes: what a radio heard cannot be had again, and its driver can kill the process. */
  get checkpoints(): boolean {
    return this.radio.info.onAir;
  }

  /** It has ended on an error, so the frames still unaccounted for say nothing about the channel. */
  get wasCutShort(): boolean {
    return this.ended && this.error !== undefined;
  }

  /** Takes effect from the next frame. */
  changeTransmitter(change: Partial<TransmitControls>): void {
    this.transmitter?.change(change);
  }

  changeReceiver(change: Partial<ReceiveControls>): void {
    this.receiver?.change(change);
  }

  /** Ends after the frame being sent, and still receives what is on its way. */
  stop(): void {
    if (!this.transmitter) return this.closeRadio();
    this.transmitter.stop();
    this.radio.stopWaiting?.();
    setTimeout(() => this.closeRadio(), DRAIN_LIMIT_MS).unref();
  }

  /** Stops when the signal aborts, or at once if it has. */
  stopOn(signal: AbortSignal | undefined): void {
    const stop = (): void => this.stop();
    if (signal?.aborted) stop();
    signal?.addEventListener('abort', stop);
    void this.done.then(() => signal?.removeEventListener('abort', stop));
  }

  private get mostSamples(): number {
    return (this.plan.durationSeconds ?? Infinity) * this.radio.info.sampleRateHz;
  }

  private noteStarted(end: 'transmit' | 'receive'): void {
    if (this.startedEnds.has(end)) return;
    this.startedEnds.add(end);
    if (end === 'receive') this.onListening?.();
    if (this.startedEnds.size === (this.receiver ? 2 : 1))
      this.guard(() => this.hooks.transmit?.packets?.announce());
  }

  private account(outcome: FrameOutcome<ReceivedFrame>): void {
    if (outcome.restarted && this.hooks.firstIndex !== undefined) {
      this.isOffSchedule = true;
      this.fail(
        new TrislotError('the transmitter restarted, so the results end there; start both ends again'),
      );
    }
    if (outcome.report?.sequence !== undefined) this.peerWatch?.noteFrame();
    if (outcome.report) this.diagnoser?.observe(outcome.report);
    if (this.isOffSchedule) return;
    this.sentPayloads?.countErrors(outcome);
    if (outcome.report?.ok && outcome.report.payloadBitErrors) this.doubtSeed();
    this.statistics.add(outcome);
    this.guard(() => this.hooks.receive?.onFrame?.(outcome));
  }

  /** A frame that passed its CRC has no wrong bits, so it was compared with other data than was sent. */
  private doubtSeed(): void {
    const seed = this.plan.receive?.bitErrorSeed;
    if (this.hasDoubtedSeed || seed === undefined) return;
    this.hasDoubtedSeed = true;
    this.guard(() =>
      this.plan.notify(
        `intact frames are not the test data of seed ${seed}, so the bit error rates mean nothing; give the sender's --seed, which is 1 by default`,
      ),
    );
  }

  private startTransmitter(): TransmittingEnd {
    const hooks = this.hooks.transmit ?? {};
    return new TransmittingEnd(this.plan, this.radio, hooks, {
      placement: this.placements[0],
      fading: this.fading,
      mostSamples: this.mostSamples,
      onPayload: (payload) => this.sentPayloads?.add(payload),
      onReport: (sent) => {
        this.noteStarted('transmit');
        this.guard(() => hooks.onSent?.(sent));
      },
      onFailure: (error) => this.fail(error),
    });
  }

  private startReceiver(): ReceivingEnd {
    const recordPath = this.plan.receive?.recordPath;
    if (recordPath !== undefined)
      for (const notice of writingNotices(recordPath, { antennas: this.radio.info.rxAntennas }))
        this.plan.notify(notice);
    return new ReceivingEnd(this.plan, this.radio, this.hooks.receive ?? {}, {
      placements: this.placements,
      // With a transmitter, the receiver hears it out.
      mostSamples: this.plan.transmit ? Infinity : this.mostSamples,
      checkpoints: this.checkpoints,
      evidence: this.diagnoser?.evidenceSettings,
      needsPayload: this.sentPayloads !== undefined,
      onReport: ({ events, evidence, isLast }) => {
        this.noteStarted('receive');
        if (evidence) this.diagnoser?.consider(evidence, isLast);
        this.guard(() => {
          for (const event of events) {
            if (typeof event === 'object') this.ledger.add(clearUnmeasured(event));
            else this.ledger.noteLostSamples(event === 'gap');
          }
        });
      },
    });
  }

  /** Runs the callback, and fails the session if it throws. */
  guard(callback: () => unknown): void {
    try {
      callback();
    } catch (error) {
      this.fail(asError(error));
    }
  }

  /** Ends the session at once, with this error in its result. */
  fail(error: Error): void {
    this.error ??= error;
    if (!this.ended) {
      this.radio.transmitRing?.abandon();
      this.radio.receiveRing?.abandon();
      this.closeRadio();
    }
  }

  private closeRadio(): void {
    if (this.ended) return;
    this.radio.transmitRing?.abandon();
    this.radio.close().catch((error: Error) => void (this.error ??= error));
  }

  private async finish(): Promise<SessionResult> {
    this.ended = true;
    this.transmitter?.close();
    // Frames that were on their way when the run failed say nothing about the channel.
    const unseenReason = this.error ? 'truncated' : 'missed';
    this.peerWatch?.close();
    const framesDue = this.plan.hearsPeer ? undefined : this.transmitter?.framesSent;
    if (this.receiver) this.guard(() => this.ledger.finish(framesDue, unseenReason));
    const totals = this.totals();
    await this.radio.close().catch((error: Error) => void (this.error ??= error));
    if (this.error) this.diagnoser?.cancel();
    const diagnosis = await this.diagnoser?.conclude();
    return { totals: diagnosis ? { ...totals, diagnosis } : totals, error: this.error };
  }
}
