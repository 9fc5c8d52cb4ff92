import { Downconverter } from '../../conditioning/converters.js';
import { isPlain, type Placement } from '../../conditioning/placement.js';
import { sampleCount, type Samples, sliceSamples } from '../../dsp/samples.js';
import type { BurstReceiver } from '../../ofdm/burst-receiver.js';
import type { FrameReport } from '../../waveforms/frame-report.js';
import type { ReceiverSettings, Waveform } from '../../waveforms/waveform.js';
import { InputPeaks } from './input-peaks.js';

type Settings = Omit<ReceiverSettings, 'sampleRateHz'>;

/** Small enough for the converter's copies to stay in the cache. */
const PIECE_SAMPLES = 8192;
/** While two rates are on trial, this many failures of each wait for the verdict. */
const MOST_HELD = 256;

/** A waveform's receiver behind a converter. Its reports are in the input's samples. */
class PlacedReceiver {
  readonly inner: BurstReceiver<FrameReport>;
  /** Failures that wait for the verdict on this rate. */
  readonly held: FrameReport[] = [];
  private readonly front?: { converter: Downconverter; peaks: InputPeaks };
  private readonly oversampling: number;

  constructor(
    waveform: Waveform,
    readonly placement: Placement,
    settings: Settings,
  ) {
    const { antennas } = settings;
    this.inner = waveform.createReceiver({ ...settings, sampleRateHz: placement.linkRateHz });
    this.oversampling = placement.sampleRateHz / placement.linkRateHz;
    if (isPlain(placement)) return;
    this.front = {
      converter: new Downconverter(placement, antennas),
      peaks: new InputPeaks(antennas, this.oversampling),
    };
  }

  push(samples: Samples): FrameReport[] {
    const { front, inner } = this;
    if (!front) return inner.push(samples);
    const reports: FrameReport[] = [];
    for (let from = 0; from < sampleCount(samples); from += PIECE_SAMPLES) {
      const piece = sliceSamples(samples, from, from + PIECE_SAMPLES);
      front.peaks.add(piece);
      reports.push(...this.restated(inner.push(front.converter.process(piece))));
    }
    return reports;
  }

  flush(): FrameReport[] {
    const { front, inner } = this;
    if (!front) return inner.flush();
    return this.restated([...inner.push(front.converter.flush()), ...inner.flush()]);
  }

  skip(lostSamples: number): FrameReport[] {
    const { front, inner } = this;
    if (!front) return inner.skip(lostSamples);
    const last = inner.push(front.converter.flush());
    const reports = this.restated([...last, ...inner.skip(front.converter.skip(lostSamples))]);
    front.peaks.skip(lostSamples);
    return reports;
  }

  /** In place, because a decoding helper may still have to complete a report. */
  private restated(reports: FrameReport[]): FrameReport[] {
    for (const report of reports) {
      const end = Math.round((report.startSample + report.sampleCount) * this.oversampling);
      report.startSample = Math.round(report.startSample * this.oversampling);
      report.sampleCount = end - report.startSample;
      Object.assign(report, this.front?.peaks.measure(report.startSample, end));
    }
    return reports;
  }
}

/** A header passed a check that noise does not pass. */
export function wasRecognised({ ok, sequence, skipped }: FrameReport): boolean {
  return ok || sequence !== undefined || skipped !== undefined;
}

/** Samples of a recording or a radio to frames. Of several placements, all run until one recognises a frame. */
export class TunedReceiver {
  private rivals: PlacedReceiver[];

  constructor(waveform: Waveform, placements: Placement[], settings: Settings) {
    this.rivals = placements.map((placement) => new PlacedReceiver(waveform, placement, settings));
  }

  /** The likeliest so far. */
  get placement(): Placement {
    return this.rivals[0].placement;
  }

  set symbolsPerFrame(count: number) {
    for (const { inner } of this.rivals) inner.symbolsPerFrame = count;
  }

  set reportsChannel(isWanted: boolean) {
    for (const { inner } of this.rivals) inner.reportsChannel = isWanted;
  }

  set effort(share: number) {
    for (const { inner } of this.rivals) inner.effort = share;
  }

  push(samples: Samples): FrameReport[] {
    return this.judge((rival) => rival.push(samples));
  }

  skip(lostSamples: number): FrameReport[] {
    return this.judge((rival) => rival.skip(lostSamples));
  }

  flush(): FrameReport[] {
    const reports = this.judge((rival) => rival.flush());
    // No frame was recognised, so the rate at which most got as far as their payload is the best guess.
    const payloads = ({ held }: PlacedReceiver): number =>
      held.filter(({ failure }) => failure === 'crc').length;
    this.rivals.sort((a, b) => payloads(b) - payloads(a));
    const [failures] = this.rivals.map(({ held }) => held.splice(0));
    return [...reports, ...failures];
  }

  private judge(step: (rival: PlacedReceiver) => FrameReport[]): FrameReport[] {
    if (this.rivals.length === 1) return step(this.rivals[0]);
    for (const rival of this.rivals) {
      const reports = step(rival);
      if (reports.some(wasRecognised)) {
        this.rivals = [rival];
        return [...rival.held.splice(0), ...reports];
      }
      for (const report of reports) rival.held.push(report);
    }
    const [overdue] = this.rivals.map(({ held }) => held.splice(0, held.length - MOST_HELD));
    return overdue;
  }
}
