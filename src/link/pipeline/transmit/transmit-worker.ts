import { allocateSamples, sampleCount } from '../../../dsp/samples.js';
import { FILTER_DELAY_SAMPLES } from '../../../ofdm/interference/filtered-stream.js';
import { monotonicMs, SampleRing } from '../../../radio/sample-ring.js';
import { type Owner, runThread, sleepMs } from '../../../radio/thread.js';
import { waveformOf } from '../../../waveforms/catalogue.js';
import { isPrecoded } from '../../../waveforms/frame-format.js';
import { SEQUENCE_MODULUS } from '../../../waveforms/frame-report.js';
import { TestData } from '../../../waveforms/test-data.js';
import type { WaveformTransmitter } from '../../../waveforms/waveform.js';
import { PacketQueue } from '../../payloads/packets/queue.js';
import { TunedWriter } from '../../tuning/tuned-writer.js';
import type { SentFrame, TransmitCommand, TransmitProgress, TransmitSettings } from '../messages.js';
import { TransmitFader } from './transmit-fading.js';

const REPORT_INTERVAL_MS = 20;
/** A source that pauses for longer than this has the burst closed behind it. */
const PATIENCE_MS = 5;
const FADING_TAIL_SAMPLES = 512;
/** An idle link keeps only this much silence in the ring, since the next frame must wait behind it. */
const IDLE_LEAD_BLOCKS = 2;
/** A receiver reads past a frame's end by its filter's delay, a few symbols, and what the clocks may have drifted. */
const [LOOKAHEAD_SYMBOLS, LOOKAHEAD_SHARE] = [4, 0.01];

class FrameSender {
  private readonly ring: SampleRing;
  private readonly writer: TunedWriter;
  private readonly transmitter: WaveformTransmitter;
  private readonly fader?: TransmitFader;
  private readonly testData: TestData;
  private readonly batches: Uint8Array[][] = [];
  private readonly packets?: PacketQueue;
  private readonly lookaheadSamples: number;
  /** The silence that would see the last frame through a receiver, until it has been written. */
  private owedSamples = 0;
  private sent: SentFrame[] = [];
  private batchesTaken = 0;
  private payloadsEnded = false;
  private stopped = false;
  private reportedMs = 0;

  constructor(
    private readonly settings: TransmitSettings,
    private readonly owner: Owner<TransmitCommand, TransmitProgress>,
  ) {
    this.ring = new SampleRing(settings.ring);
    this.writer = new TunedWriter(this.ring, settings.placement);
    const waveform = waveformOf(settings.waveform);
    const { fftSize, prefixSamples } = waveform.numerology;
    this.lookaheadSamples = 2 * FILTER_DELAY_SAMPLES + LOOKAHEAD_SYMBOLS * (fftSize + prefixSamples);
    this.transmitter = waveform.createTransmitter(
      settings.fading?.setup.txAntennas ?? settings.ring.antennas,
    );
    this.fader = settings.fading && new TransmitFader(settings.fading);
    this.testData = new TestData(settings.seed);
    this.packets = settings.packetQueue && new PacketQueue(settings.packetQueue, monotonicMs());
  }

  run(): void {
    try {
      this.sendAll();
    } finally {
      this.report();
    }
    this.ring.end();
  }

  private sendAll(): void {
    const { settings, writer, ring } = this;
    for (let index = 0, waitedMs = 0; index < settings.mostFrames && writer.written < settings.mostSamples;) {
      this.obey();
      this.packets?.expire(monotonicMs());
      if (this.stopped || ring.abandoned || this.hasSentAll) break;
      const payload = settings.enabled && index < settings.pauseAtFrame ? this.nextPayload(index) : undefined;
      if (payload) {
        this.send(index++, payload);
        waitedMs = 0;
      } else if (settings.isLive && settings.realTime && settings.idlesWithZeros) {
        this.keepClockRunning();
      } else if (!settings.enabled && settings.idlesWithZeros) {
        writer.writeSilence(settings.ring.blockSamples);
      } else {
        if (this.sent.length > 0) this.report();
        if (!settings.enabled || ++waitedMs > PATIENCE_MS) this.closeBurst();
        sleepMs(1);
      }
      if (this.batchesTaken > 0 || monotonicMs() > this.reportedMs + REPORT_INTERVAL_MS) this.report();
    }
    // The fading filter holds the last few samples back.
    if (this.fader && settings.mostFrames > 0) this.writeGap(FADING_TAIL_SAMPLES);
    writer.endBurst();
  }

  private get hasSentAll(): boolean {
    return this.payloadsEnded && this.batches.length === 0 && this.packets?.isEmpty !== false;
  }

  private keepClockRunning(): void {
    const { ring, placement } = this.settings;
    if (this.ring.filledBlocks >= IDLE_LEAD_BLOCKS) return sleepMs(0.5);
    this.writeGap(Math.ceil((ring.blockSamples * placement.linkRateHz) / placement.sampleRateHz));
  }

  /** On the air a receiver's samples go on by themselves, and only the fading filter has to be emptied. */
  private closeBurst(): void {
    if (this.owedSamples > 0 && this.settings.idlesWithZeros) this.writeGap(this.owedSamples);
    else if (this.owedSamples > 0 && this.fader) this.writeGap(FADING_TAIL_SAMPLES);
    this.owedSamples = 0;
    this.writer.endBurst();
  }

  private obey(): void {
    for (let command; (command = this.owner.nextCommand());) {
      if ('change' in command && command.change.fadingChange)
        this.fader?.emulator.update(command.change.fadingChange);
      if ('change' in command) Object.assign(this.settings, command.change);
      else if ('payloads' in command) this.batches.push(command.payloads.reverse());
      else if ('packet' in command) this.packets?.add(command.packet);
      else if ('endOfPayloads' in command) this.payloadsEnded = true;
      else this.stopped = true;
    }
  }

  private nextPayload(index: number): Uint8Array | undefined {
    if (this.settings.content === 'test')
      return this.testData.payload(index % SEQUENCE_MODULUS, this.settings.payloadBytes);
    if (this.settings.content === 'packets') return this.packets?.nextPayload(this.settings.payloadBytes);
    const payload = this.batches.at(0)?.pop();
    if (this.batches.at(0)?.length === 0) {
      this.batches.shift();
      this.batchesTaken++;
    }
    return payload;
  }

  private send(index: number, payload: Uint8Array): void {
    const { formats, content, mutedAntennas, gapSamples } = this.settings;
    const format = formats[index % formats.length];
    const isTest = index % (this.settings.testFramePeriod ?? NaN) === 0;
    const samples = this.transmitter.transmit(format, isTest ? 'test' : content, index, payload);
    for (const antenna of mutedAntennas) samples.at(antenna)?.fill(0);
    const startSample = this.writer.written;
    Atomics.add(this.settings.framesBegun, 0, 1n);
    this.fader?.beginFrame(index);
    this.writer.write(this.fader?.process(samples) ?? samples);
    if (this.ring.abandoned) return;
    this.writeGap(gapSamples);
    if (this.settings.isLive)
      this.owedSamples = this.lookaheadSamples + Math.ceil(LOOKAHEAD_SHARE * sampleCount(samples));
    const { code, modulation, fec } = format;
    this.sent.push({
      index,
      startSample,
      sampleCount: this.writer.inRingSamples(sampleCount(samples)),
      code: code.name,
      mod: modulation,
      fec,
      ...(isPrecoded(format) && { precoder: true }),
      payloadBytes: payload.length,
    });
  }

  /** Fading goes on through a gap, and its noise fills it. */
  private writeGap(total: number): void {
    const { fader, writer, settings } = this;
    if (!fader) return writer.writeSilence(total);
    for (let left = total; left > 0 && !this.ring.abandoned; left -= settings.ring.blockSamples) {
      writer.write(
        fader.process(
          allocateSamples(settings.fading?.setup.txAntennas ?? 1, Math.min(left, settings.ring.blockSamples)),
        ),
      );
    }
  }

  private report(): void {
    this.owner.post({ frames: this.sent, samples: this.writer.written, batchesTaken: this.batchesTaken });
    this.sent = [];
    this.batchesTaken = 0;
    this.reportedMs = monotonicMs();
  }
}

await runThread<TransmitSettings, TransmitCommand, TransmitProgress>((settings, owner) =>
  new FrameSender(settings, owner).run(),
);
