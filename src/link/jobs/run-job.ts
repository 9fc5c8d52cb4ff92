import { TrislotError } from '../../base/errors.js';
import { asError, callCatching, FirstFailure, withResult } from '../../base/failures.js';
import { CHECKPOINT_INTERVAL_MS, refuseOverwrite } from '../../files/output-file.js';
import type { Radio } from '../../radio/radio.js';
import type { LinkRequest } from '../options/request.js';
import { BufferOutput, StreamOutput } from '../payloads/byte-outputs.js';
import { unpackChunk } from '../payloads/file-chunks.js';
import { FileReceiver } from '../payloads/file-receiver.js';
import { FileSender } from '../payloads/file-sender.js';
import { packetsMissing, type PacketTotals, PacketTraffic } from '../payloads/packets/traffic.js';
import type { Delivery, PayloadSink } from '../payloads/sink.js';
import type { FrameOutcome } from '../pipeline/accounting/ledger.js';
import type { ReceivedFrame, SentFrame } from '../pipeline/messages.js';
import { LinkSession, type SessionResult, type SessionTotals } from '../pipeline/session.js';
import { type LinkPlan, withRadio } from '../plan.js';
import { FrameExport } from './frame-export.js';
import { FrameLog } from './frame-log.js';
import { openSink, outputPathsOf } from './job-files.js';

export interface JobResult extends SessionTotals, PacketTotals, Omit<Delivery, 'bytes'> {
  /** With `output: 'buffer'`: the received file, with zeros in its holes. */
  output?: Buffer;
  /** Present when a signal ended the run. */
  interrupted?: true;
  /** Why the run ended early: a radio was lost, a disk is full. */
  error?: string;
}

export type JobHooks = Pick<LinkRequest, 'signal' | 'onProgress' | 'onFrame' | 'onPacket'>;

type Stage = 'sink' | 'log' | 'export' | 'caller';

const DEFAULT_LINK_FRAMES = 1000;
const PROGRESS_INTERVAL_MS = 200;
/** Each distinct reason for a lost frame is told once. */
const MOST_NOTES = 5;
const SLOW_HOST_GRACE_SECONDS = 2;

/** What an intact frame carried for the user. Datagrams count only once they are whole. */
function dataBytesOf({ report }: FrameOutcome): number {
  if (!report?.ok || report.skipped || report.content === 'packets') return 0;
  const chunk = report.content === 'file' && report.payload ? unpackChunk(report.payload) : undefined;
  return chunk?.data.length ?? report.payloadBytes ?? 0;
}

/** A session with its files, which keeps what it can however that ends. */
class Job {
  private readonly session: LinkSession;
  private readonly sink?: PayloadSink;
  /** Checks a file that is sent and received, where no sink does. */
  private readonly checker?: FileReceiver;
  private readonly buffer?: BufferOutput;
  private readonly stream?: StreamOutput;
  private readonly log?: FrameLog;
  private readonly export?: FrameExport;
  private readonly notes = new Set<string>();
  private readonly failedStages = new Set<Stage>();
  private readonly heldUp = new Set<() => void>();
  private callersError?: Error;
  private hasEnded = false;
  /** The user's, without the framing of files and datagrams. */
  private bytesSent = 0;
  private bytesReceived = 0;

  constructor(
    private readonly plan: LinkPlan,
    private readonly radio: Radio,
    private readonly source: FileSender | undefined,
    private readonly traffic: PacketTraffic,
    private readonly hooks: JobHooks,
  ) {
    const { transmit, receive, logPath, durationSeconds } = plan;
    const endsByItself = (source ?? traffic.sender ?? durationSeconds) !== undefined || !receive;
    const notify = (line: string): void => this.callBack(() => plan.notify(line));
    if (receive?.bytesTo === 'buffer') this.buffer = new BufferOutput();
    else if (receive?.bytesTo) this.stream = new StreamOutput(receive.bytesTo);
    const callersOutput = this.buffer ?? this.stream;
    this.sink = callersOutput ? new FileReceiver(callersOutput, notify) : openSink(plan, radio, notify);
    traffic.notify = notify;
    traffic.onPacket = (packet) => {
      this.bytesReceived += packet.length;
      this.attempt('sink', () => this.sink?.addPacket?.(packet));
      this.callBack(() => hooks.onPacket?.(packet));
    };
    // A receiver on its own counts datagrams even if it has no place for them.
    const mayHearPackets =
      !transmit || plan.hearsPeer || traffic.sender !== undefined || receive?.wantsPackets === true;
    if (source && receive && !plan.hearsPeer && !this.sink?.checksFile)
      this.checker = new FileReceiver(undefined, notify);
    try {
      this.export =
        receive?.export &&
        new FrameExport(receive.export, plan, radio.info, {
          frames: durationSeconds === undefined ? transmit?.frames : undefined,
        });
      this.log = logPath === undefined ? undefined : new FrameLog(logPath, plan, radio.info.rxAntennas);
      this.session = new LinkSession(plan, radio, {
        transmit: {
          ...(source && { content: 'file', payloads: source.batches(), isLive: source.isLive }),
          packets: traffic.sender,
          mostFrames: transmit?.frames ?? (endsByItself ? Infinity : DEFAULT_LINK_FRAMES),
          onSent: (frames) => this.noteSent(frames),
        },
        receive: {
          reportsPayload: mayHearPackets || (this.sink ?? this.checker ?? hooks.onFrame) !== undefined,
          holdUp: () => this.holdUp(),
          reportsChannel: hooks.onFrame !== undefined,
          onFrame: (outcome) => this.deliver(outcome),
        },
      });
    } catch (error) {
      const failure = new FirstFailure(asError(error));
      failure.attempt(() => this.sink?.finish());
      failure.attempt(() => this.log?.close());
      failure.attempt(() => this.export?.discard());
      throw error;
    }
  }

  async run(): Promise<JobResult> {
    const { session } = this;
    session.stopOn(this.hooks.signal);
    this.stream?.done.catch((error: Error) => this.failStage('sink', error));
    const timers = [setInterval(() => this.watch(), PROGRESS_INTERVAL_MS)];
    if (session.checkpoints) timers.push(setInterval(() => this.checkpoint(), CHECKPOINT_INTERVAL_MS));
    const ended = await session.done;
    timers.forEach(clearInterval);
    const { result, error } = await this.finish(ended);
    this.hasEnded = true;
    if (error && error === this.callersError && !(error instanceof TrislotError))
      throw withResult(error, result);
    if (error && result.samples + result.framesSent === 0) throw error;
    return result;
  }

  private get bytes(): number {
    if (this.sink?.keepsFraming) return this.session.totals().bytes;
    return this.plan.receive ? this.bytesReceived : (this.traffic.sender?.queue.sentBytes ?? this.bytesSent);
  }

  private async finish(ended: SessionResult): Promise<{ result: JobResult; error?: Error }> {
    const { source, sink, checker, plan } = this;
    const failure = new FirstFailure(ended.error);
    failure.attempt(() => source?.close());
    failure.attempt(() => this.log?.close());
    const result: JobResult = { ...ended.totals, ...(await this.traffic.close()), bytes: this.bytes };
    this.traffic.sender?.tellOfDrops();
    if (this.hooks.signal?.aborted) result.interrupted = true;
    if (source && (!plan.receive || plan.hearsPeer))
      result.complete = result.framesSent === source.frames || this.radio.hasReleasedPeer === true;
    // A file that cannot be finished is not complete.
    if (sink?.checksFile) result.complete = false;
    Object.assign(
      result,
      checker?.finish(),
      failure.attempt(() => sink?.finish(ended)),
    );
    if (sink?.holdsPackets && packetsMissing(plan, result) > 0) result.complete = false;
    if (this.buffer) result.output = this.buffer.bytes;
    await this.stream?.end(this.hooks.signal).catch((error) => {
      failure.note(error);
      result.complete = false;
    });
    // A station's file is not proven by the one that it received.
    if (source && plan.hearsPeer && result.framesSent !== source.frames) result.complete = false;
    await this.export
      ?.finish(ended.error !== undefined, result.linkRateHz)
      .catch((error) => failure.note(error));
    const error = failure.error ?? this.callersError;
    return { result: { ...result, error: error?.message }, error };
  }

  /** A stage that fails ends the run and is left alone, while the others still get what has arrived. */
  private attempt(stage: Stage, step: () => void): void {
    if (this.failedStages.has(stage)) return;
    try {
      step();
    } catch (error) {
      this.failStage(stage, asError(error));
    }
  }

  private failStage(stage: Stage, error: Error): void {
    this.failedStages.add(stage);
    if (stage === 'caller') this.callersError ??= error;
    this.session.fail(error);
  }

  private callBack(callback: () => unknown): void {
    if (this.failedStages.has('caller')) return;
    callCatching(callback, (error) => {
      if (this.hasEnded) throw error;
      this.failStage('caller', asError(error));
    });
  }

  private watch(): void {
    const { session, radio, plan } = this;
    const totals = { ...session.totals(), ...this.traffic.totals(), bytes: this.bytes };
    this.callBack(() => this.hooks.onProgress?.(totals));
    this.traffic.sender?.tellOfDrops();
    if (this.hooks.signal?.aborted) this.releaseHeld();
    const { realTime, onAir, fillsSilence } = radio.info;
    const overdueSeconds = totals.seconds - (plan.durationSeconds ?? Infinity);
    // A transmitter counts its own samples; this ends a run on a host that cannot keep up with the clock.
    if (realTime && overdueSeconds > SLOW_HOST_GRACE_SECONDS) session.stop();
    // Here a quiet socket makes no samples to count.
    if (plan.transmit?.packetsFrom && (onAir || fillsSilence || !realTime) && overdueSeconds > 0)
      session.stop();
  }

  /** A stream that is never read must not keep a run from being stopped. */
  private holdUp(): Promise<void> | undefined {
    const drained = this.stream?.drained;
    if (!drained || this.hooks.signal?.aborted) return undefined;
    return new Promise((release) => {
      this.heldUp.add(release);
      void drained.then(() => this.releaseHeld());
    });
  }

  private releaseHeld(): void {
    for (const release of this.heldUp) release();
    this.heldUp.clear();
  }

  private checkpoint(): void {
    if (this.session.totals().samples > 0) this.attempt('sink', () => this.sink?.checkpoint());
  }

  private noteSent(frames: SentFrame[]): void {
    for (const frame of frames) {
      this.bytesSent += this.source?.dataBytesOf(frame) ?? frame.payloadBytes;
      if (frame.index + 1 === this.source?.framesPerPass)
        this.radio.releasePeerAfter?.(frame.startSample + frame.sampleCount);
      if (!this.plan.receive) this.attempt('log', () => this.log?.addSent(frame));
    }
    this.radio.annotate?.(
      frames.map(({ index, startSample, sampleCount, code, mod, fec, precoder, payloadBytes }) => ({
        startSample,
        sampleCount,
        label: `frame ${index}`,
        comment: `${code} ${mod} ${fec}, ${payloadBytes} bytes${precoder ? ', precoded' : ''}`,
      })),
    );
  }

  private deliver(outcome: FrameOutcome<ReceivedFrame>): void {
    const { sink, notes, plan } = this;
    this.bytesReceived += dataBytesOf(outcome);
    this.checker?.add(outcome);
    this.attempt('sink', () => sink?.add(outcome));
    this.traffic.add(outcome);
    this.attempt('log', () => this.log?.add(outcome));
    this.attempt('export', () => this.export?.add(outcome));
    this.callBack(() => this.hooks.onFrame?.(outcome));
    const note = outcome.report?.note;
    if (note !== undefined && notes.size < MOST_NOTES && !notes.has(note)) {
      notes.add(note);
      this.callBack(() => plan.notify(note));
    }
    // A radio has no end of its own.
    if (!plan.transmit && this.radio.info.realTime && sink?.complete) this.session.stop();
  }
}

export async function runJob(plan: LinkPlan, hooks: JobHooks): Promise<JobResult> {
  const { transmit, radio, durationSeconds, payloadBytes } = plan;
  const given = transmit?.file ?? transmit?.packetsFrom ?? transmit?.packets;
  if (radio.kind.writesSamples && (given ?? transmit?.frames ?? durationSeconds) === undefined)
    throw new TrislotError(
      'say what to send: a file (--in), a number of test frames (--frames) or a time (--duration)',
    );
  const source = transmit?.file && new FileSender(transmit.file.source, payloadBytes, transmit.file.repeats);
  refuseOverwrite(outputPathsOf(plan), plan.inputPaths);
  const traffic = await PacketTraffic.open(plan);
  try {
    const job = await withRadio(plan, (opened) => new Job(plan, opened, source, traffic, hooks));
    return await job.run();
  } finally {
    await traffic.close();
  }
}
