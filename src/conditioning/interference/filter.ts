import { ZERO } from '../../dsp/complex.js';
import { HOP_SAMPLES, subtractShares, TAPER, WINDOW_SAMPLES } from './spectra.js';
import { type Hump, type SignalShape, SpectrumSurvey } from './survey.js';

const BINS = WINDOW_SAMPLES;
/** The first hops of a new filter only fill its windows. */
export const SETTLING_HOPS = 3;
/** A weak line is taken out too once it has stood this high for this many hops, which a preamble's lines do not. */
const STEADY_LINE_HEIGHT = 5;
const STEADY_LINE_HOPS = 8;
/** Outside the signal's band a hump's skirts can go too, at no cost. */
const SKIRT_BINS = 8;
/** Runs of this many samples may not come out so many times stronger than they went in. */
const RUN_SAMPLES = 16;
const MOST_GAIN = 4;

/** What a hop took out. A `doubtful` hump may have been a peak of the channel's. */
export interface Removal {
  anything: boolean;
  /** DC does not count, since every receiver has some. */
  foreign: boolean;
  doubtful: boolean;
  /** Of the signal's own band. */
  binsInBand: number;
}

/**
 * Takes interference out of one antenna's stream, by overlap-add. Each bin of a hump keeps usual / actual of its
 * amplitude, which is Wiener's gain S / (S + I). Where there is no hump, the samples pass bit for bit.
 */
export class InterferenceFilter {
  /** The hop that the last step finished. */
  readonly output: Float32Array;
  private readonly survey: SpectrumSurvey;
  /** The middle one of the three windows, with the share of the one before it taken out. */
  private readonly line = new Float32Array(2 * WINDOW_SAMPLES);
  private middleSpectrum = new Float32Array(2 * BINS);
  private newestSpectrum = new Float32Array(2 * BINS);
  private readonly shares = new Float32Array(BINS);
  private hasSubtracted = false;
  private weakLines: { bin: number; hops: number }[] = [];

  constructor(signal: SignalShape) {
    this.survey = new SpectrumSurvey(signal);
    this.output = this.line.subarray(0, 2 * HOP_SAMPLES);
  }

  /** Reads the window at `start`, which is a hop after the last, and finishes the hop that ends there. */
  step(samples: Float32Array, start: number, removal: Removal): void {
    const { survey, line } = this;
    [this.middleSpectrum, this.newestSpectrum] = [this.newestSpectrum, this.middleSpectrum];
    survey.addWindow(samples, start, ZERO, this.newestSpectrum);
    line.copyWithin(0, 2 * HOP_SAMPLES);
    line.set(samples.subarray(2 * start, 2 * (start + HOP_SAMPLES)), 2 * HOP_SAMPLES);

    const humps = survey.findHumps();
    const unwanted = [...humps.filter((hump) => hump.isStrong), ...this.steadyLinesAmong(humps)];
    if (unwanted.length > 0) this.subtract(unwanted, removal);
    if (unwanted.length > 0 || this.hasSubtracted) this.undoRinging(samples, start - HOP_SAMPLES);
    this.hasSubtracted = unwanted.length > 0;
  }

  private subtract(unwanted: Hump[], removal: Removal): void {
    const { line, shares } = this;
    removal.anything = true;
    shares.fill(0);
    let binsInBand = 0;
    for (const hump of unwanted) {
      this.markShares(hump);
      const isDc = hump.peakBin === 0;
      if (!isDc && this.survey.isInBand(hump.peakBin)) binsInBand += hump.bins;
      if (!hump.isForeign) removal.doubtful = true;
      else if (!isDc) removal.foreign = true;
    }
    removal.binsInBand = Math.max(removal.binsInBand, binsInBand);
    subtractShares(TAPER, this.middleSpectrum, shares, line);
  }

  /** A loud burst rings through the whole window, and would spoil the quiet samples before and after it. */
  private undoRinging(samples: Float32Array, start: number): void {
    const { output } = this;
    for (let first = 0; first < output.length; first += 2 * RUN_SAMPLES) {
      let gain = 0;
      for (let i = first; i < first + 2 * RUN_SAMPLES; i++)
        gain += output[i] * output[i] - MOST_GAIN * samples[2 * start + i] * samples[2 * start + i];
      if (gain > 0) output.set(samples.subarray(2 * start + first, 2 * (start + RUN_SAMPLES) + first), first);
    }
  }

  private steadyLinesAmong(humps: Hump[]): Hump[] {
    const lines = humps.filter(({ isForeign, height }) => isForeign && height > STEADY_LINE_HEIGHT);
    this.weakLines = lines.map(({ peakBin }) => {
      const earlier = this.weakLines.find(({ bin }) => ((bin - peakBin + 1) & (BINS - 1)) <= 2);
      return { bin: peakBin, hops: (earlier?.hops ?? 0) + 1 };
    });
    return lines.filter(({ isStrong }, line) => !isStrong && this.weakLines[line].hops >= STEADY_LINE_HOPS);
  }

  private markShares({ firstBin, bins }: Hump): void {
    const { survey, shares } = this;
    for (let step = -SKIRT_BINS; step < bins + SKIRT_BINS; step++) {
      const bin = (firstBin + step) & (BINS - 1);
      if (!survey.isInBand(bin)) shares[bin] = 1;
      else if (step >= 0 && step < bins) shares[bin] = 1 - survey.usualLevel / survey.smoothed[bin];
    }
  }
}
