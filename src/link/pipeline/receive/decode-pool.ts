import { MessageChannel, type MessagePort, receiveMessageOnPort } from 'node:worker_threads';
import { FirstFailure } from '../../../base/failures.js';
import type { ObservedCodewords } from '../../../ofdm/soft-demapper.js';
import { startThread, type Thread } from '../../../radio/thread.js';
import type { WaveformOptions } from '../../../waveforms/catalogue.js';
import type { FrameReport } from '../../../waveforms/frame-report.js';
import type { DecoderSettings } from '../../../waveforms/waveform.js';

export interface DecodeSettings extends DecoderSettings {
  waveform: WaveformOptions;
  port: MessagePort;
  /** One word, raised with every answer. The pool's thread seldom yields, so it cannot wait for a message. */
  answers: Int32Array;
}

export type DecodeAnswer = Partial<FrameReport> | 'ready';

interface Helper {
  thread: Thread<never>;
  port: MessagePort;
  isReady: boolean;
  /** The reports that its jobs belong to, oldest first. */
  reports: FrameReport[];
}

/** Enough to keep a helper busy while the pool's own thread decodes a frame. */
const JOBS_PER_HELPER = 3;
/** How long a helper may take to end, or to finish starting, once it is no longer needed. */
const CLOSE_LIMIT_MS = 10_000;

/** Further threads for payloads that are slow to decode. None is started until such a payload comes. */
export class DecodePool {
  private readonly helpers: Helper[] = [];
  private readonly answers = new Int32Array(new SharedArrayBuffer(4));
  private readonly failure = new FirstFailure();

  constructor(
    private readonly mostHelpers: number,
    private readonly settings: Omit<DecodeSettings, 'port' | 'answers'>,
  ) {}

  /** Takes the job and later completes its report, or returns false when the caller should decode it itself. */
  offer(job: ObservedCodewords, report: FrameReport): boolean {
    this.takeAnswers();
    const helper = this.helpers.find(({ isReady, reports }) => isReady && reports.length < JOBS_PER_HELPER);
    if (!helper) {
      if (this.helpers.length < this.mostHelpers && this.helpers.every(({ isReady }) => isReady))
        this.startHelper();
      return false;
    }
    const [received, channel] = [job.received.slice(), job.channel.slice()];
    helper.port.postMessage({ ...job, received, channel }, [received.buffer, channel.buffer]);
    helper.reports.push(report);
    return true;
  }

  holds(report: FrameReport): boolean {
    return this.helpers.some(({ reports }) => reports.includes(report));
  }

  /** Completes the reports that have been answered. If there is none, waits this long for one. Throws if a helper has failed. */
  collect(timeoutMs: number): void {
    const seen = Atomics.load(this.answers, 0);
    if (!this.takeAnswers() && timeoutMs > 0) {
      Atomics.wait(this.answers, 0, seen, timeoutMs);
      this.takeAnswers();
    }
    this.failure.rethrow();
  }

  /** Rejects if a helper has failed. */
  async close(): Promise<void> {
    // A message waits for a helper that is still starting, which would miss the closing of its port.
    for (const { port } of this.helpers) port.postMessage('stop');
    const timer = setTimeout(() => this.helpers.forEach(({ thread }) => thread.abandon()), CLOSE_LIMIT_MS);
    await Promise.allSettled(this.helpers.map(({ thread }) => thread.done));
    clearTimeout(timer);
    for (const { port } of this.helpers) port.close();
    this.failure.rethrow();
  }

  /** Whether there were any. */
  private takeAnswers(): boolean {
    let wereAny = false;
    for (const helper of this.helpers) {
      for (let envelope; (envelope = receiveMessageOnPort(helper.port)); wereAny = true) {
        const answer = envelope.message as DecodeAnswer;
        if (answer === 'ready') helper.isReady = true;
        else Object.assign(helper.reports.shift() ?? {}, answer);
      }
    }
    return wereAny;
  }

  private startHelper(): void {
    const { port1, port2 } = new MessageChannel();
    const settings: DecodeSettings = { ...this.settings, port: port2, answers: this.answers };
    const thread = startThread('link/pipeline/receive/decode-worker.js', settings, undefined, [port2]);
    thread.done.catch((error) => this.failure.note(error));
    this.helpers.push({ thread, port: port1, isReady: false, reports: [] });
  }
}
