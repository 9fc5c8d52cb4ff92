import { MessageChannel, type MessagePort, receiveMessageOnPort } from 'node:worker_threads';
import type { ObservedCodewords } from '../../ofdm/soft-demapper.js';
import { startThread } from '../../radio/thread.js';
import type { WaveformOptions } from '../../waveforms/catalogue.js';
import type { FrameReport } from '../../waveforms/frame-report.js';
import type { DecoderSettings } from '../../waveforms/waveform.js';

export interface DecodeSettings extends DecoderSettings {
  waveform: WaveformOptions;
  port: MessagePort;
  /** One word, raised with every answer. The pool's thread never yields, so it cannot wait for a message. */
  answers: Int32Array;
}

export type DecodeAnswer = Partial<FrameReport> | Error | 'ready';

interface Helper {
  port: MessagePort;
  isReady: boolean;
  /** The reports that its jobs belong to, oldest first. */
  reports: FrameReport[];
}

/** Enough to keep a helper busy while the pool's own thread decodes a frame. */
const JOBS_PER_HELPER = 3;

/** Further threads for payloads that are slow to decode. None is started until such a payload comes. */
export class DecodePool {
  private readonly helpers: Helper[] = [];
  private readonly answers = new Int32Array(new SharedArrayBuffer(4));

  constructor(
    private readonly mostHelpers: number,
    private readonly settings: Omit<DecodeSettings, 'port' | 'answers'>,
  ) {}

  /** Takes the job and later completes its report, or returns false when the caller should decode it itself. */
  offer(job: ObservedCodewords, report: FrameReport): boolean {
    this.collect(0);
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

  /** Completes the reports that have been answered. If there is none, waits this long for one. */
  collect(timeoutMs: number): void {
    const seen = Atomics.load(this.answers, 0);
    let isEmptyHanded = true;
    for (const helper of this.helpers) {
      for (let envelope; (envelope = receiveMessageOnPort(helper.port)); isEmptyHanded = false) {
        const answer = envelope.message as DecodeAnswer;
        if (answer instanceof Error) throw answer;
        if (answer === 'ready') helper.isReady = true;
        else Object.assign(helper.reports.shift() ?? {}, answer);
      }
    }
    if (isEmptyHanded && timeoutMs > 0 && Atomics.wait(this.answers, 0, seen, timeoutMs) !== 'timed-out')
      this.collect(0);
  }

  close(): void {
    for (const { port } of this.helpers) port.close();
  }

  private startHelper(): void {
    const { port1, port2 } = new MessageChannel();
    const settings: DecodeSettings = { ...this.settings, port: port2, answers: this.answers };
    // A helper that cannot start is never ready, and the caller does its work.
    startThread('link/pipeline/decode-worker.js', settings, undefined, [port2]).done.catch(() => undefined);
    this.helpers.push({ port: port1, isReady: false, reports: [] });
  }
}
