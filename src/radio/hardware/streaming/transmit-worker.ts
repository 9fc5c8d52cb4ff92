import { Upconverter } from '../../../conditioning/converters.js';
import { allocateSamples, sampleCount, type Samples } from '../../../dsp/samples.js';
import { copyFinite, countPeaks } from '../../../ofdm/sample-statistics.js';
import { monotonicMs, SampleRing, type SampleRingHandle } from '../../sample-ring.js';
import { SoapyError } from '../../soapysdr/index.js';
import { sleepMs } from '../../thread.js';
import { BurstWriter } from './burst-writer.js';
import { runStreamThread, type WatchedStream } from './stream-thread.js';

/** Drivers convert without a clamp, and +1.0 already wraps round. This fits eight bits too. */
const LARGEST_VALUE = 0.99;
/** A burst waits this long for the ring to fill, so that a slow start of its source cannot break it. */
const PREFILL_MS = 30;

class StreamWriter {
  private readonly buffers: Samples;
  private readonly converter: Upconverter;
  private readonly peak = new Float64Array(2);
  private readonly writer: BurstWriter;

  constructor(
    private readonly watched: WatchedStream,
    private readonly ring: SampleRing,
  ) {
    const { channels, blockSamples, placement } = watched.settings;
    // Channels beyond the ring's antennas keep their zeros.
    this.buffers = allocateSamples(channels.length, blockSamples);
    this.converter = new Upconverter(placement, ring.handle.antennas);
    this.writer = new BurstWriter(watched);
  }

  run(): void {
    const { ring, writer, watched } = this;
    try {
      while (!watched.state.stopped && !ring.abandoned && !ring.drained) {
        try {
          this.step();
        } catch (error) {
          if (!(error instanceof SoapyError)) throw error;
          writer.recover(error.message);
        }
      }
    } catch (error) {
      watched.state.add('stop', 1);
      throw error;
    } finally {
      this.fallSilent();
    }
  }

  private fallSilent(): void {
    try {
      this.endBurst();
      this.writer.drain();
    } catch (error) {
      // Whatever stopped the radio is the news, not that it cannot be flushed.
      if (!this.watched.state.stopped || !(error instanceof SoapyError)) throw error;
    }
  }

  /** A block that meets a driver error stays in the ring and is sent again. */
  private step(): void {
    const { ring, writer } = this;
    const block = ring.peek(writer.inBurst ? 1 : 20);
    if (!block) {
      if (ring.drained || ring.abandoned || !writer.inBurst || !writer.starving) return;
      this.watched.state.count('underflows');
      return this.endBurst();
    }
    const startMs = block.committedMs + PREFILL_MS;
    const waitsForMore = !writer.inBurst && !block.endOfBurst;
    while (waitsForMore && ring.filledBlocks < ring.handle.blocks && monotonicMs() < startMs) sleepMs(1);
    this.send(this.converter.process(block.samples));
    ring.release();
    if (block.endOfBurst) this.endBurst();
  }

  private endBurst(): void {
    const tail = this.converter.flush();
    if (this.writer.inBurst) this.send(tail);
    this.writer.end();
  }

  private send(samples: Samples): void {
    // A converted block can be a sample longer than the buffers.
    const most = sampleCount(this.buffers);
    for (let from = 0; from < sampleCount(samples); from += most)
      this.sendPiece(samples, from, Math.min(most, sampleCount(samples) - from));
  }

  private sendPiece(samples: Samples, from: number, count: number): void {
    samples.forEach((antenna, index) => {
      const buffer = this.buffers[index];
      copyFinite(antenna, from, count, buffer, 0);
      countPeaks(buffer, 0, count, this.peak);
      if (this.peak[0] <= LARGEST_VALUE) return;
      for (let i = 0; i < 2 * count; i++)
        buffer[i] = Math.max(-LARGEST_VALUE, Math.min(LARGEST_VALUE, buffer[i]));
    });
    this.writer.send(this.buffers, count);
  }
}

await runStreamThread((watched) => {
  const { state, settings } = watched;
  const ring = new SampleRing(settings.ring as SampleRingHandle);
  try {
    while (state.get('starting') > 0 && !state.stopped) sleepMs(2);
    if (!state.stopped) new StreamWriter(watched, ring).run();
  } finally {
    if (!ring.drained) ring.abandon();
  }
});
