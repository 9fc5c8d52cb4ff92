import type { Complex } from '../../dsp/complex.js';
import {
  analyseWindow,
  BINS_PER_GROUP,
  smoothPowers,
  TAPER,
  WINDOW_SAMPLES,
  WINDOWS_AVERAGED,
} from './spectra.js';

const BINS = WINDOW_SAMPLES;
/** A hump is a run of bins above this many times the usual level. */
const HUMP_LEVEL = 2.5;
/** A line's power is at most that of so many bins as high as its peak. */
const MOST_LINE_BINS = 5;
/** Echoes over D samples make peaks about BINS / D wide, so with a longer prefix only a very high line is no peak. */
const MOST_SAFE_PREFIX_SAMPLES = 40;
const HIGHEST_CHANNEL_PEAK = 100;
/**
 * A hump is strong if its power above the usual level passes this many usual bins, and so many more for each bin of its
 * width: a tone 8 dB under the signal, or 5 % of the band at 4 dB under. A channel's peaks seldom do.
 */
const STRONG_EXCESS_BINS = 100;
const STRONG_EXCESS_PER_BIN = 4;

/** What is known of the signal, which lies about 0 Hz. */
export interface SignalShape {
  occupiedFraction: number;
  /** Its echoes lie within this. */
  prefixSamples: number;
}

/** A run of bins that stands above the rest of the band. Bins wrap round. */
export interface Hump {
  firstBin: number;
  bins: number;
  peakBin: number;
  /** Its peak over the usual level. */
  height: number;
  isStrong: boolean;
  /** A line, or outside the signal's band: the channel cannot have made it. */
  isForeign: boolean;
}

/** One antenna's last three windows, and the humps in their mean. */
export class SpectrumSurvey {
  readonly smoothed = new Float32Array(BINS);
  /** The median over the signal's band: signal and noise in a frame, and noise between frames. */
  usualLevel = 0;
  private readonly powers = new Float32Array(WINDOWS_AVERAGED * BINS);
  private readonly powersByWindow = Array.from({ length: WINDOWS_AVERAGED }, (_, window) =>
    this.powers.subarray(window * BINS, (window + 1) * BINS),
  );
  private readonly groups = new Float32Array(BINS / BINS_PER_GROUP);
  private readonly groupsInBand: Float32Array;
  private readonly edgeBin: number;
  private nextWindow = 0;

  constructor(private readonly signal: SignalShape) {
    this.edgeBin = (signal.occupiedFraction * BINS) / 2;
    this.groupsInBand = new Float32Array(2 * Math.floor(this.edgeBin / BINS_PER_GROUP));
  }

  isInBand(bin: number): boolean {
    return Math.min(bin, BINS - bin) <= this.edgeBin + BINS_PER_GROUP / 2;
  }

  /** Replaces the oldest window by the one at `start`, whose transform goes to `spectrum`. */
  addWindow(samples: Float32Array, start: number, dc: Complex, spectrum: Float32Array): void {
    analyseWindow(TAPER, samples, start, dc, spectrum, this.powersByWindow[this.nextWindow]);
    this.nextWindow = (this.nextWindow + 1) % WINDOWS_AVERAGED;
  }

  findHumps(): Hump[] {
    const { smoothed, groups, groupsInBand } = this;
    smoothPowers(this.powers, smoothed, groups);
    const half = groupsInBand.length / 2;
    for (let group = 0; group < half; group++) {
      groupsInBand[group] = groups[group];
      groupsInBand[half + group] = groups[groups.length - 1 - group];
    }
    this.usualLevel = groupsInBand.sort()[half];

    const level = HUMP_LEVEL * this.usualLevel;
    const humps: Hump[] = [];
    let origin = 0;
    while (origin < BINS && smoothed[origin] > level) origin++;
    for (let step = 1; step < BINS && origin < BINS; step++) {
      if (!(smoothed[(origin + step) & (BINS - 1)] > level)) continue;
      const hump = this.humpFrom((origin + step) & (BINS - 1), level);
      humps.push(hump);
      step += hump.bins;
    }
    return humps;
  }

  private humpFrom(firstBin: number, level: number): Hump {
    const { smoothed, usualLevel } = this;
    let [bins, peakBin, excess] = [0, firstBin, 0];
    for (let bin = firstBin; smoothed[bin] > level; bin = (bin + 1) & (BINS - 1), bins++) {
      excess += smoothed[bin] - usualLevel;
      if (smoothed[bin] > smoothed[peakBin]) peakBin = bin;
    }
    const height = smoothed[peakBin] / usualLevel;
    const isNarrow = excess < MOST_LINE_BINS * smoothed[peakBin];
    const isLine =
      isNarrow && (this.signal.prefixSamples <= MOST_SAFE_PREFIX_SAMPLES || height > HIGHEST_CHANNEL_PEAK);
    return {
      firstBin,
      bins,
      peakBin,
      height,
      isStrong: excess > usualLevel * (STRONG_EXCESS_BINS + STRONG_EXCESS_PER_BIN * bins),
      isForeign: isLine || !this.isInBand(peakBin),
    };
  }
}
