import { setImmediate as nextTurn } from 'node:timers/promises';
import { FirstFailure } from '../../../base/failures.js';
import { sampleCount, sliceSamples, UNCOUNTED } from '../../../dsp/samples.js';
import { CHECKPOINT_INTERVAL_MS } from '../../../files/output-file.js';
import { monotonicMs, SampleRing } from '../../../radio/sample-ring.js';
import { type Owner, runThread } from '../../../radio/thread.js';
import { RecordingWriter } from '../../../recording/writer.js';
import { waveformOf } from '../../../waveforms/catalogue.js';
import type { FrameReport } from '../../../waveforms/frame-report.js';
import type { Waveform } from '../../../waveforms/waveform.js';
import { EvidenceCollector } from '../../diagnosis/evidence.js';
import { recordingMetadata } from '../../options/tuning.js';
import { TunedReceiver } from '../../tuning/tuned-receiver.js';
import { DecodePool } from './decode-pool.js';
import { effortAt } from './effort.js';
import type { ReceiveControls, ReceiveProgress, ReceiveSettings } from '../messages.js';
import { SampleTap } from './sample-tap.js';

/** Frames go to the owner in batches, at most this late. */
const REPORT_INTERVAL_MS = 1;
const IDLE_REPORT_INTERVAL_MS = 25;
const MOST_BACKLOG = 256;
const MOST_WAITING = 256;

class FrameListener {
  private readonly ring: SampleRing;
  private readonly waveform: Waveform;
  private readonly receiver: TunedReceiver;
  private readonly progress: Pick<ReceiveProgress, 'events' | 'samples' | 'busyMs'> = {
    events: [],
    samples: 0,
    busyMs: 0,
  };
  private readonly pool: DecodePool;
  private readonly evidence?: EvidenceCollector;
  /** In order, from the oldest frame that is still being decoded. */
  private readonly waiting: ReceiveProgress['events'] = [];
  private reportedMs = 0;
  private yieldedMs = 0;

  constructor(
    private readonly settings: ReceiveSettings,
    private readonly owner: Owner<Partial<ReceiveControls>, ReceiveProgress>,
  ) {
    const { ring, waveform, placements, codes, bitErrorSeed } = settings;
    this.ring = new SampleRing(ring);
    this.waveform = waveformOf(waveform);
    this.evidence = settings.evidence && new EvidenceCollector(ring.antennas, settings.evidence);
    this.pool = new DecodePool(settings.threads - 1, {
      waveform,
      codes,
      bitErrorSeed,
    });
    this.receiver = new TunedReceiver(this.waveform, placements, {
      antennas: ring.antennas,
      codes,
      bitErrorSeed,
      keepsInterference: settings.keepsInterference,
      offload: (job, report) => this.pool.offer(job, report),
    });
  }

  async run(): Promise<void> {
    const { recordPath, placements, frequencyHz, ring } = this.settings;
    const options = {
      antennas: ring.antennas,
      sampleRateHz: placements[0].sampleRateHz,
      frequencyHz,
      trislot: recordingMetadata(this.waveform, placements),
    };
    const recorder = recordPath === undefined ? undefined : new RecordingWriter(recordPath, options);
    const failure = new FirstFailure();
    try {
      await this.receiveAll(recorder);
      this.collect(this.receiver.flush(), monotonicMs());
      await this.awaitHelpers(0);
    } catch (error) {
      failure.note(error);
    }
    failure.attempt(() => this.release());
    failure.attempt(() => this.report(true));
    failure.attempt(() => (recorder?.samplesWritten ? recorder.close() : recorder?.discard()));
    await this.pool.close().catch((error) => failure.note(error));
    failure.rethrow();
  }

  private async receiveAll(recorder: RecordingWriter | undefined): Promise<void> {
    const { ring, receiver, settings, progress } = this;
    const tap = settings.tap && new SampleTap(settings.tap);
    let checkpointMs = monotonicMs();
    while (!ring.drained && !ring.abandoned && progress.samples < settings.mostSamples) {
      for (let change; (change = this.owner.nextCommand());) Object.assign(settings, change);
      receiver.symbolsPerFrame = settings.symbolsPerFrame;
      receiver.reportsChannel = settings.reportsChannel;
      const block = ring.peek(this.reportIntervalMs);
      const startedMs = monotonicMs();
      if (block) {
        receiver.effort = this.effort;
        if (block.lostBefore > 0) {
          const isCounted = block.lostBefore !== UNCOUNTED;
          // Positions go on from the least that can be missing.
          this.collect(receiver.skip(isCounted ? block.lostBefore : 1), block.committedMs);
          this.waiting.push(isCounted ? 'gap' : 'uncounted gap');
          recorder?.markGap(block.lostBefore);
        }
        const samples = sliceSamples(block.samples, 0, Math.ceil(settings.mostSamples - progress.samples));
        tap?.write(samples);
        this.evidence?.addSamples(samples, startedMs);
        // First, so that the recording holds the samples that the receiver fails on.
        recorder?.write(samples);
        progress.samples += sampleCount(samples);
        this.collect(receiver.push(samples), block.committedMs);
        ring.release();
      }
      await this.awaitHelpers(MOST_WAITING);
      const nowMs = monotonicMs();
      progress.busyMs += nowMs - startedMs;
      if (nowMs >= this.reportedMs + this.reportIntervalMs) this.report();
      if (settings.checkpoints && nowMs >= checkpointMs + CHECKPOINT_INTERVAL_MS) {
        recorder?.checkpoint();
        checkpointMs = nowMs;
      }
    }
  }

  /** Frames wait behind a helper that has fallen behind, and too many of them stop the ring from being read. */
  private get effort(): number {
    const { ring, waiting, progress, settings } = this;
    if (progress.samples < settings.unhurriedSamples) return 1;
    return effortAt(ring.filledBlocks / ring.handle.blocks, waiting.length / MOST_WAITING);
  }

  private get reportIntervalMs(): number {
    const { progress, waiting, ring, settings } = this;
    const hasNews = progress.events.length + waiting.length > 0;
    // Off the clock, and with more samples waiting, a frame's delay matters less than the cost of a message.
    const isBulk = settings.unhurriedSamples === Infinity && ring.filledBlocks > 0;
    return hasNews && !isBulk ? REPORT_INTERVAL_MS : IDLE_REPORT_INTERVAL_MS;
  }

  private collect(reports: FrameReport[], arrivedMs: number): void {
    for (const report of reports) this.waiting.push(Object.assign(report, { arrivedMs }));
  }

  /** Waits until no more than `mostLeft` events are held up by the helpers. Throws if one has failed. */
  private async awaitHelpers(mostLeft: number): Promise<void> {
    for (let timeoutMs = 0; ; timeoutMs = IDLE_REPORT_INTERVAL_MS) {
      // Only the event loop hears of a helper's death.
      if (monotonicMs() >= this.yieldedMs + IDLE_REPORT_INTERVAL_MS) {
        await nextTurn();
        this.yieldedMs = monotonicMs();
      }
      this.pool.collect(timeoutMs);
      this.release();
      if (this.waiting.length <= mostLeft || this.ring.abandoned) return;
    }
  }

  /** Passes on what is complete, in order. */
  private release(): void {
    const { waiting, pool, settings } = this;
    while (waiting.length > 0) {
      const [event] = waiting;
      if (typeof event === 'object' && pool.holds(event)) return;
      this.progress.events.push(...waiting.splice(0, 1));
      if (typeof event !== 'object') continue;
      this.evidence?.addReport(event);
      if (!settings.reportsPayload) event.payload = undefined;
      this.waveform.lighten?.(event);
    }
  }

  private report(isLast: boolean = false): void {
    const { backlog } = this.settings;
    while (Atomics.load(backlog, 0) >= MOST_BACKLOG && !this.ring.abandoned)
      Atomics.wait(backlog, 0, MOST_BACKLOG, 50);
    Atomics.add(backlog, 0, 1);
    const evidence = isLast ? this.evidence?.take() : this.evidence?.takeIfDue(monotonicMs());
    this.owner.post({ ...this.progress, linkRateHz: this.receiver.placement.linkRateHz, evidence, isLast });
    this.progress.events = [];
    this.reportedMs = monotonicMs();
  }
}

await runThread<ReceiveSettings, Partial<ReceiveControls>, ReceiveProgress>((settings, owner) =>
  new FrameListener(settings, owner).run(),
);
