import { allocateSamples, sampleCount, type Samples } from '../../../dsp/samples.js';
import { copyFinite, countPeaks } from '../../../ofdm/sample-statistics.js';
import { monotonicMs, SampleRing, type SampleRingHandle } from '../../sample-ring.js';
import { SoapyError } from '../../soapysdr/index.js';
import { sleepMs } from '../../thread.js';
import { BurstWriter } from './burst-writer.js';
import { FILTER_SAMPLES, type FrequencyShifter } from './frequency-shifter.js';
import { runStreamThread, type WatchedStream } from './stream-thread.js';

/** Drivers convert without a clamp, and +1.0 already wraps round. This fits eight bits too. */
const LARGEST_VALUE = 0.99;
/** A burst waits this long for the ring to fill, so that a slow start of its source cannot break it. */
const PREFILL_MS = 30;

class StreamWriter {
  private readonly buffers: Samples;
  private readonly shifters: FrequencyShifter[];
  private readonly silence: Samples;
  private readonly peak = new Float64Array(2);
  private readonly writer: BurstWriter;

  constructor(
    private readonly watched: WatchedStream,
    private readonly ring: SampleRing,
  ) {
    const { channels, blockSamples } = watched.settings;
    // Channels beyond the ring's antennas keep their zeros.
    this.buffers = allocateSamples(channels.length, blockSamples);
    this.shifters = watched.makeShifters(ring.handle.blockSamples);
    this.silence = allocateSamples(ring.handle.antennas, FILTER_SAMPLES);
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
    this.send(block.samples);
    ring.release();
    if (block.endOfBurst) this.endBurst();
  }

  private endBurst(): void {
    if (this.writer.inBurst && this.shifters.length > 0) this.send(this.silence);
    this.writer.end();
  }

  private send(samples: Samples): void {
    const given = sampleCount(samples);
    const count = given * this.watched.settings.oversampling;
    if (given === 0) return;
    samples.forEach((antenna, index) => {
      const buffer = this.buffers[index];
      copyFinite(antenna, 0, given, buffer, 0);
      this.shifters.at(index)?.toDevice(buffer, given);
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
