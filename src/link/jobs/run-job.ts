import { TrislotError } from '../../base/errors.js';
import { CHECKPOINT_INTERVAL_MS, refuseOverwrite } from '../../files/output-file.js';
import type { Radio } from '../../radio/radio.js';
import { recordingFiles } from '../../recording/writer.js';
import type { LinkRequest } from '../options/request.js';
import { CHUNK_HEADER_BYTES } from '../payloads/file-chunks.js';
import { FileReceiver, incompleteNotePath } from '../payloads/file-receiver.js';
import { FileSender } from '../payloads/file-sender.js';
import { PcapWriter } from '../payloads/pcap.js';
import type { Delivery, PayloadSink } from '../payloads/sink.js';
import type { FrameOutcome } from '../pipeline/ledger.js';
import type { ReceivedFrame, SentFrame } from '../pipeline/messages.js';
import { LinkSession, type SessionTotals } from '../pipeline/session.js';
import { type LinkPlan, withRadio } from '../plan.js';
import { FrameLog } from './frame-log.js';

export interface JobResult extends SessionTotals, Omit<Delivery, 'bytes'> {
  /** Present when a signal ended the run. */
  interrupted?: true;
  /** Why the run ended early: a radio was lost, a disk is full. */
  error?: string;
}

export type JobHooks = Pick<LinkRequest, 'signal' | 'onProgress' | 'onFrame'>;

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
  return [payloadPath, payloadPath && incompleteNotePath(payloadPath), logPath, ...recordings];
}

function openSink({ receive, waveform, notify }: LinkPlan, radio: Radio): PayloadSink | undefined {
  if (!receive?.output) return undefined;
  const { path, holdsPackets } = receive.output;
  return holdsPackets && waveform.capture
    ? new PcapWriter(path, waveform.capture, radio.info)
    : new FileReceiver(path, notify);
}

/** A session with its files, which keeps what it can however that ends. */
class Job {
  private readonly session: LinkSession;
  private readonly sink?: PayloadSink;
  private readonly log?: FrameLog;
  private readonly notes = new Set<string>();
  private bytesSent = 0;

  constructor(
    private readonly plan: LinkPlan,
    private readonly radio: Radio,
    private readonly source: FileSender | undefined,
    private readonly hooks: JobHooks,
  ) {
    const { transmit, receive, logPath, durationSeconds } = plan;
    const endsByItself = source !== undefined || durationSeconds !== undefined || !receive;
    this.sink = openSink(plan, radio);
    try {
      this.log = logPath === undefined ? undefined : new FrameLog(logPath, plan, radio.info.rxAntennas);
      this.session = new LinkSession(plan, radio, {
        transmit: {
          content: source ? 'file' : 'test',
          payloads: source?.batches(),
          mostFrames: transmit?.frames ?? (endsByItself ? Infinity : DEFAULT_LINK_FRAMES),
          onSent: (frames) => this.noteSent(frames),
        },
        receive: {
          reportsPayload: (this.sink ?? hooks.onFrame) !== undefined,
          reportsChannel: (this.log ?? hooks.onFrame) !== undefined,
          onFrame: (outcome) => this.deliver(outcome),
        },
      });
    } catch (error) {
      this.sink?.finish();
      this.log?.close();
      throw error;
    }
  }

  async run(): Promise<JobResult> {
    const { session, source, sink, plan } = this;
    session.stopOn(this.hooks.signal);
    const timers = [setInterval(() => this.watch(), PROGRESS_INTERVAL_MS)];
    if (session.checkpoints) timers.push(setInterval(() => this.checkpoint(), CHECKPOINT_INTERVAL_MS));
    const ended = await session.done;
    timers.forEach(clearInterval);
    source?.close();
    this.log?.close();

    const { totals, error } = ended;
    const result: JobResult = { ...totals, error: error?.message };
    if (this.hooks.signal?.aborted) result.interrupted = true;
    if (!plan.receive) result.bytes = this.bytesSent;
    if (source) result.complete = (plan.receive ? totals.framesOk : totals.framesSent) === source.frames;
    Object.assign(result, sink?.finish(ended));
    if (error && (!(error instanceof TrislotError) || totals.samples + totals.framesSent === 0)) throw error;
    return result;
  }

  private watch(): void {
    const { session, radio, plan } = this;
    const totals = session.totals();
    session.guard(() => this.hooks.onProgress?.(totals));
    // A transmitter counts its own samples; this ends a run on a host that cannot keep up with the clock.
    if (radio.info.realTime && totals.seconds > (plan.durationSeconds ?? Infinity) + SLOW_HOST_GRACE_SECONDS)
      session.stop();
  }

  private checkpoint(): void {
    if (this.session.totals().samples > 0) this.session.guard(() => this.sink?.checkpoint());
  }

  private noteSent(frames: SentFrame[]): void {
    for (const frame of frames) {
      this.bytesSent += frame.payloadBytes - (this.source ? CHUNK_HEADER_BYTES : 0);
      if (!this.plan.receive) this.log?.addSent(frame);
    }
    this.radio.annotate?.(
      frames.map(({ index, startSample, sampleCount, code, mod, fec, payloadBytes }) => ({
        startSample,
        sampleCount,
        label: `frame ${index}`,
        comment: `${code} ${mod} ${fec}, ${payloadBytes} bytes`,
      })),
    );
  }

  private deliver(outcome: FrameOutcome<ReceivedFrame>): void {
    const { sink, notes, plan } = this;
    sink?.add(outcome);
    this.log?.add(outcome);
    this.hooks.onFrame?.(outcome);
    const note = outcome.report?.note;
    if (note !== undefined && notes.size < MOST_NOTES && !notes.has(note)) {
      notes.add(note);
      plan.notify(note);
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
