import { Downconverter } from '../../../conditioning/converters.js';
import { allocateSamples, sampleCount, type Samples, sliceSamples, UNCOUNTED } from '../../../dsp/samples.js';
import { copyFinite, countPeaks } from '../../../ofdm/sample-statistics.js';
import { monotonicMs, SampleRing } from '../../sample-ring.js';
import {
  SoapyError,
  statusName,
  StreamFlag,
  StreamStatus,
  type TransferResult,
} from '../../soapysdr/index.js';
import { sleepMs } from '../../thread.js';
import { BacklogGauge } from './backlog-gauge.js';
import { GapFinder } from './gap-finder.js';
import { runStreamThread, type WatchedStream } from './stream-thread.js';

const READ_TIMEOUT_MS = 100;
const START_DELAY_NS = 100_000_000n;
/** After the last sample has been sent: this much more is received, and reads have to wait this often. */
const TAIL_S = 0.06;
const TAIL_WAITS = 4;
const LONGEST_TAIL_MS = 2000;
/** A driver whose times make no sense must not have its samples taken for stale ones for ever. */
const LONGEST_STALE_MS = 500;

class StreamReader {
  private readonly ring?: SampleRing;
  private readonly buffers: Samples;
  private readonly converter: Downconverter;
  private readonly peak = new Float64Array(2);
  private readonly backlog: BacklogGauge;
  private gaps!: GapFinder;
  private usesTimes: boolean;
  private started = false;
  /** By the device's clock and the host's. Older samples waited in the radio from before the run. */
  private activated?: { deviceNs: bigint; hostMs: number };
  /** Samples in `buffers`, and those lost before them in the ring's terms. */
  private filled = 0;
  private lostBefore = 0;
  private overflowed = false;
  private lastReadMoved = false;
  private ringIsFull = false;
  private tail?: { samples: number; waits: number; deadlineMs: number; endNs?: bigint };
  private lastTimeNs?: bigint;

  constructor(private readonly watched: WatchedStream) {
    const { ring, channels, blockSamples, profile, placement, rateHz } = watched.settings;
    this.backlog = new BacklogGauge(rateHz);
    this.ring = ring && new SampleRing(ring);
    this.buffers = allocateSamples(channels.length, blockSamples);
    this.converter = new Downconverter(placement, ring?.antennas ?? 0);
    this.usesTimes = profile.receive.timestamps && this.ring !== undefined;
  }

  run(): void {
    try {
      const { device } = this.watched;
      if (this.usesTimes && device.hasHardwareTime())
        this.activated = { deviceNs: device.getHardwareTime(), hostMs: monotonicMs() };
      this.activate();
      while (!this.finished()) this.read();
    } finally {
      this.deliver();
      this.ring?.end();
    }
  }

  private activate(): void {
    const { stream, device, settings } = this.watched;
    this.gaps = new GapFinder(settings.rateHz, monotonicMs());
    if (!settings.profile.receive.timedStart) {
      try {
        return stream.activate();
      } catch (error) {
        if (!(error instanceof SoapyError) || !device.hasHardwareTime()) throw error;
      }
    }
    stream.activate({ timeNs: device.getHardwareTime() + START_DELAY_NS });
  }

  /** A transmitter may need this stream's clock to the last, so it ends first. */
  private finished(): boolean {
    const { state, settings } = this.watched;
    if (state.get('transmitting') > 0) return false;
    if (state.stopped || !this.ring || this.ring.abandoned) return true;
    if (!settings.followsTransmitter || state.get('stopsWaiting') === 0) return false;
    this.tail ??= {
      samples: TAIL_S * settings.rateHz + (this.usesTimes ? 0 : this.backlog.samplesAt(monotonicMs())),
      waits: TAIL_WAITS,
      deadlineMs: monotonicMs() + LONGEST_TAIL_MS,
      endNs: this.usesTimes && this.activated ? this.watched.device.getHardwareTime() : undefined,
    };
    // On a busy host a read can be slow without having waited, so the times must agree, or the backlog have been read.
    const { samples, waits, deadlineMs, endNs } = this.tail;
    const hasBacklog = this.usesTimes && endNs !== undefined && (this.lastTimeNs ?? endNs) < endNs;
    return (samples <= 0 && waits <= 0 && !hasBacklog) || monotonicMs() > deadlineMs;
  }

  private read(): void {
    const { watched } = this;
    const startMs = monotonicMs();
    let result: TransferResult;
    try {
      result = watched.stream.readSync(this.buffers, { offset: this.filled, timeoutMs: READ_TIMEOUT_MS });
    } catch (error) {
      if (!(error instanceof SoapyError)) throw error;
      return this.survive(error.message);
    }
    const durationMs = monotonicMs() - startMs;
    const followsSamples = this.lastReadMoved;
    this.lastReadMoved = result.status > 0;
    if (result.status > 0) {
      this.backlog.noteRead(result.status, startMs + durationMs);
      // Reads that wait show that the driver holds no backlog.
      if (this.tail) this.tail.samples -= result.status;
      if (this.tail && durationMs > Math.max(0.4, (400 * result.status) / watched.settings.rateHz))
        this.tail.waits--;
      if (!this.isStale(result)) this.accept(result);
    } else if (result.status === 0 || result.status === StreamStatus.TIMEOUT) {
      this.deliver();
      if (watched.waited(Math.min(durationMs, 2 * READ_TIMEOUT_MS))) this.restart('no samples arrive');
    } else if (result.status === StreamStatus.OVERFLOW) {
      const { falseOverflows } = watched.settings;
      if (falseOverflows && this.usesTimes && followsSamples) return;
      this.noteOverflow();
      if (watched.failed()) this.restart('endless overflows with hardly a sample between', falseOverflows);
    } else {
      this.survive(statusName(result.status));
    }
  }

  private isStale({ flags, timeNs }: TransferResult): boolean {
    const { activated } = this;
    if (this.started || !activated || !(flags & StreamFlag.HAS_TIME)) return false;
    return timeNs < activated.deviceNs && monotonicMs() < activated.hostMs + LONGEST_STALE_MS;
  }

  private survive(symptom: string): void {
    this.noteOverflow();
    sleepMs(2);
    if (this.watched.failed()) this.restart(symptom);
  }

  private restart(symptom: string, remedy?: string): void {
    this.deliver();
    this.lostBefore = UNCOUNTED;
    this.backlog.forget();
    this.watched.restart(symptom, () => this.activate(), remedy);
  }

  /** Nothing is lost before the first sample. */
  private noteOverflow(): void {
    if (!this.started) return;
    this.deliver();
    this.backlog.forget();
    if (!this.overflowed && this.ring) this.watched.state.count('overflows');
    this.overflowed = true;
  }

  private accept({ status: count, flags, timeNs }: TransferResult): void {
    const { state, settings } = this.watched;
    this.watched.moved(count);
    if (!this.started) state.add('starting', -1);
    this.started = true;

    const time = this.usesTimes && flags & StreamFlag.HAS_TIME ? timeNs : undefined;
    this.lastTimeNs = time ?? this.lastTimeNs;
    const oversampling = Math.round(settings.rateHz / settings.placement.linkRateHz);
    const lost = Math.ceil(this.gaps.lostBefore(count, time, monotonicMs()) / oversampling);
    if (this.usesTimes && !this.gaps.trusted) {
      this.usesTimes = false;
      this.watched.notify(
        `the timestamps of the ${settings.label} make no sense, so lost samples may go uncounted`,
      );
    }
    if (lost > 0) {
      const first = this.filled;
      this.noteOverflow();
      for (const buffer of this.buffers) buffer.copyWithin(0, 2 * first, 2 * (first + count));
      state.count('lostSamples', lost);
    }
    if (this.overflowed) this.lostBefore += lost > 0 ? lost : UNCOUNTED;
    this.overflowed = false;
    this.filled += count;
    if (this.filled === settings.blockSamples) this.deliver();
  }

  /** A full ring loses the block, because the device cannot wait. */
  private deliver(): void {
    const { ring, buffers, filled } = this;
    const { state } = this.watched;
    this.filled = 0;
    if (!ring || filled === 0 || ring.abandoned) return;
    const heard = sliceSamples(buffers.slice(0, ring.handle.antennas), 0, filled);
    heard.forEach((samples, antenna) => {
      countPeaks(samples, 0, filled, this.peak);
      if (this.peak[0] > state.peaks[antenna]) state.peaks[antenna] = this.peak[0];
    });
    // The device's rate is a whole multiple of the ring's, so this fits one block.
    const converted = this.converter.process(heard);
    const count = sampleCount(converted);
    if (count === 0) return;
    const block = ring.acquire(0);
    if (block) {
      converted.forEach((samples, antenna) => copyFinite(samples, 0, count, block[antenna], 0));
      ring.commit(count, this.lostBefore);
      this.lostBefore = 0;
    } else {
      if (!this.ringIsFull) state.count('overflows');
      state.count('lostSamples', count);
      this.lostBefore += count;
    }
    this.ringIsFull = !block;
  }
}

await runStreamThread((watched) => new StreamReader(watched).run());
