import { TrislotError } from '../../base/errors.js';
import { asError, FirstFailure } from '../../base/failures.js';
import { CHECKPOINT_INTERVAL_MS, refuseOverwrite } from '../../files/output-file.js';
import type { Radio } from '../../radio/radio.js';
import { recordingFiles } from '../../recording/writer.js';
import type { LinkRequest } from '../options/request.js';
import { FileReceiver, incompleteNotePath } from '../payloads/file-receiver.js';
import { FileSender } from '../payloads/file-sender.js';
import { PcapWriter } from '../payloads/pcap.js';
import type { Delivery, PayloadSink } from '../payloads/sink.js';
import type { FrameOutcome } from '../pipeline/ledger.js';
import type { ReceivedFrame, SentFrame } from '../pipeline/messages.js';
import { LinkSession, type SessionResult, type SessionTotals } from '../pipeline/session.js';
import { type LinkPlan, withRadio } from '../plan.js';
import { FrameExport } from './frame-export.js';
import { FrameLog } from './frame-log.js';

export interface JobResult extends SessionTotals, Omit<Delivery, 'bytes'> {
  /** Present when a signal ended the run. */
  interrupted?: true;
  /** Why the run ended early: a radio was lost, a disk is full. */
  error?: string;
}

export type JobHooks = Pick<LinkRequest, 'signal' | 'onProgress' | 'onFrame'>;

type Stage = 'sink' | 'log' | 'export' | 'caller';

const DEFAULT_LINK_FRAMES = 1000;
const PROGRESS_INTERVAL_MS = 200;
/** Each distinct reason for a lost frame is told once. */
const MOST_NOTES = 5;
const SLOW_HOST_GRACE_SECONDS = 2;

/** Every file that a plan's job writes. */
export function outputPathsOf({ radio, receive, logPath }: LinkPlan): (string | undefined)[] {
  const payloadPath = receive?.output?.path;
  const recordings = [radio.outputPath, receive?.recordPath].flatMap((path) =>
    path === undefined ? [] : recordingFiles(path),
  );
  return [
    payloadPath,
    payloadPath && incompleteNotePath(payloadPath),
    logPath,
    receive?.export?.path,
    ...recordings,
  ];
}

function openSink(
  { receive, waveform, tuning }: LinkPlan,
  radio: Radio,
  notify: LinkPlan['notify'],
): PayloadSink | undefined {
  const output = receive?.output;
  if (output?.holdsPackets && waveform.capture) {
    const { frequencyHz } = radio.info;
    const source = { ...radio.info, frequencyHz: frequencyHz && frequencyHz + tuning.signalOffsetHz };
    return new PcapWriter(output.path, waveform.capture, source);
  }
  return output ? new FileReceiver(output.path, notify) : undefined;
}

/** A session with its files, which keeps what it can however that ends. */
class Job {
  private readonly session: LinkSession;
  private readonly sink?: PayloadSink;
  /** Checks a file that is sent and received, where no sink does. */
  private readonly checker?: FileReceiver;
  private readonly log?: FrameLog;
  private readonly export?: FrameExport;
  private readonly notes = new Set<string>();
  private readonly failedStages = new Set<Stage>();
  private callersError?: Error;
  private hasEnded = false;
  private bytesSent = 0;

  constructor(
    private readonly plan: LinkPlan,
    private readonly radio: Radio,
    private readonly source: FileSender | undefined,
    private readonly hooks: JobHooks,
  ) {
    const { transmit, receive, logPath, durationSeconds } = plan;
    const endsByItself = source !== undefined || durationSeconds !== undefined || !receive;
    const notify = (line: string): void => this.callBack(() => plan.notify(line));
    this.sink = openSink(plan, radio, notify);
    if (source && receive && !(this.sink instanceof FileReceiver))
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
          content: source ? 'file' : 'test',
          payloads: source?.batches(),
          mostFrames: transmit?.frames ?? (endsByItself ? Infinity : DEFAULT_LINK_FRAMES),
          onSent: (frames) => this.noteSent(frames),
        },
        receive: {
          reportsPayload: (this.sink ?? this.checker ?? hooks.onFrame) !== undefined,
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
    const timers = [setInterval(() => this.watch(), PROGRESS_INTERVAL_MS)];
    if (session.checkpoints) timers.push(setInterval(() => this.checkpoint(), CHECKPOINT_INTERVAL_MS));
    const ended = await session.done;
    timers.forEach(clearInterval);
    const { result, error } = await this.finish(ended);
    this.hasEnded = true;
    // The caller gets its own exception back, as from any call.
    if (error && error === this.callersError && !(error instanceof TrislotError)) {
      Reflect.defineProperty(error, 'result', { value: result, configurable: true });
      throw error;
    }
    if (error && result.samples + result.framesSent === 0) throw error;
    return result;
  }

  private async finish(ended: SessionResult): Promise<{ result: JobResult; error?: Error }> {
    const { source, sink, checker, plan } = this;
    const failure = new FirstFailure(ended.error);
    failure.attempt(() => source?.close());
    failure.attempt(() => this.log?.close());
    const result: JobResult = { ...ended.totals };
    if (this.hooks.signal?.aborted) result.interrupted = true;
    if (!plan.receive) result.bytes = this.bytesSent;
    if (source && !plan.receive) result.complete = result.framesSent === source.frames;
    // A file that cannot be finished is not complete.
    if (sink instanceof FileReceiver) result.complete = false;
    Object.assign(
      result,
      checker?.finish(),
      failure.attempt(() => sink?.finish(ended)),
    );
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

  /** The callback may be asynchronous. */
  private callBack(callback: () => unknown): void {
    this.attempt('caller', () => {
      const returned = callback();
      if (!(returned instanceof Promise)) return;
      returned.catch((error: unknown) => {
        if (this.hasEnded) throw error;
        this.failStage('caller', asError(error));
      });
    });
  }

  private watch(): void {
    const { session, radio, plan } = this;
    const totals = session.totals();
    this.callBack(() => this.hooks.onProgress?.(totals));
    // A transmitter counts its own samples; this ends a run on a host that cannot keep up with the clock.
    if (radio.info.realTime && totals.seconds > (plan.durationSeconds ?? Infinity) + SLOW_HOST_GRACE_SECONDS)
      session.stop();
  }

  private checkpoint(): void {
    if (this.session.totals().samples > 0) this.attempt('sink', () => this.sink?.checkpoint());
  }

  private noteSent(frames: SentFrame[]): void {
    for (const frame of frames) {
      this.bytesSent += this.source?.dataBytesOf(frame) ?? frame.payloadBytes;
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
    this.checker?.add(outcome);
    this.attempt('sink', () => sink?.add(outcome));
    this.attempt('log', () => this.log?.add(outcome));
    this.attempt('export', () => this.export?.add(outcome));
    this.callBack(() => this.hooks.onFrame?.(outcome));
    const note = outcome.report?.note;
    if (note !== undefined && notes.size < MOST_NOTES && !notes.has(note)) {
      notes.add(note);
      this.callBack(() => plan.notify(note));
    }
    // A radio has no end of its own.
    if (!plan.transmit && this.radio.info.onAir && sink?.complete) this.session.stop();
  }
}

export async function runJob(plan: LinkPlan, hooks: JobHooks): Promise<JobResult> {
  const { transmit, radio, durationSeconds, payloadBytes } = plan;
  if (radio.kind.writesSamples && (transmit?.file ?? transmit?.frames ?? durationSeconds) === undefined)
    throw new TrislotError(
      'say what to send: a file (--in), a number of test frames (--frames) or a time (--duration)',
    );
  const source = transmit?.file && new FileSender(transmit.file.path, payloadBytes, transmit.file.repeats);
  refuseOverwrite(outputPathsOf(plan), plan.inputPaths);
  const job = await withRadio(plan, (opened) => new Job(plan, opened, source, hooks));
  return job.run();
}
