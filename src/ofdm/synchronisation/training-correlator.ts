import { Fft } from '../../dsp/fft.js';
import { defineKernel } from '../../dsp/kernels.js';
import { alignedFloats } from '../../dsp/planes.js';
import { occupiedFraction, type OfdmGrid } from '../numerology.js';
import type { HeldSamples } from '../sample-history.js';
import { type CorrectedSamples, loadWindow } from '../transforms.js';
import type { AntennaLevels } from './antenna-levels.js';
import { strongestSpan } from './delay-profile.js';

interface TemplateSpectra {
  /** Of the transform; at least 256. */
  size: number;
  offsets: Int32Array;
  /** [template][bin][re, im]. */
  spectra: Float32Array;
}

/** Adds Σ_i |Σ_n x[start + offsets[i] + lag + n]·conj(template_i[n])|² to `profile[lag]`, by way of the spectra. */
export const correlateTemplates = defineKernel(
  'correlateTemplates',
  (
    { size, offsets, spectra }: TemplateSpectra,
    source: CorrectedSamples,
    start: number,
    profile: Float32Array,
  ): void => {
    const fft = Fft.ofSize(size);
    const { values } = fft;
    offsets.forEach((offset, template) => {
      loadWindow(fft, source, start + offset);
      fft.forward();
      for (let bin = 0; bin < size; bin++) {
        const [re, im] = [values[2 * bin], values[2 * bin + 1]];
        const at = 2 * (template * size + bin);
        values[2 * bin] = re * spectra[at] + im * spectra[at + 1];
        values[2 * bin + 1] = im * spectra[at] - re * spectra[at + 1];
      }
      fft.inverse();
      for (let lag = 0; lag < profile.length; lag++)
        profile[lag] += values[2 * lag] ** 2 + values[2 * lag + 1] ** 2;
    });
  },
  (native) =>
    ({ size, offsets, spectra }, { samples, dc, gain, cfoCyclesPerSample }, start, profile) =>
      native(size, offsets, spectra, samples, start, dc.dcRe, dc.dcIm, gain, cfoCyclesPerSample, profile),
);

/** A known symbol without its prefix, and where it starts, counted from the first such symbol. */
export interface TrainingTemplate {
  offsetSamples: number;
  samples: Float32Array;
}

export interface TrainingMatch {
  /** Where the first template starts, by the middle of the channel's echoes. */
  position: number;
  cfoCyclesPerSample: number;
  /** Roughly the share of the received power that the training explains. */
  quality: number;
}

/** No wrong carrier offset scores this well, so the others need not be tried. */
const CONCLUSIVE_QUALITY = 0.25;
/** Without a match the profile has a mean of 1 and a deviation of 1/√looks. An echo stands this many deviations higher. */
const CHANCE_DEVIATIONS = 3.5;
/** A path's own sidelobes are at least this many times weaker than its peak. */
const PEAK_OVER_SIDELOBES = 10;

/** Finds the exact timing, and the part of the carrier offset that a periodic preamble cannot see. */
export class TrainingCorrelator {
  /** The timing may be this far from where it is expected. */
  readonly reachSamples: number;
  private readonly size: number;
  private readonly offsets: Int32Array;
  private readonly spectra: Float32Array;
  private readonly profile: Float32Array;

  /** `ports` is the number of transmit ports that share each symbol's power, with a template each. */
  constructor(
    private readonly grid: OfdmGrid,
    templates: TrainingTemplate[],
    private readonly ports: number,
  ) {
    this.size = grid.fftSize * (grid.fftSize <= 128 ? 4 : 2);
    this.reachSamples = (this.size - grid.fftSize) / 2;
    this.offsets = Int32Array.from(templates, (template) => template.offsetSamples);
    this.profile = new Float32Array(2 * this.reachSamples + 1);
    this.spectra = alignedFloats(2 * this.size * templates.length);
    const fft = Fft.ofSize(this.size);
    templates.forEach(({ samples }, template) => {
      const norm = this.size * Math.sqrt(samples.reduce((sum, value) => sum + value * value, 0));
      fft.values.fill(0).set(samples);
      fft.forward();
      fft.values.forEach((value, i) => (this.spectra[2 * this.size * template + i] = value / norm));
    });
  }

  /** How many samples past the expected position are read. */
  get lookaheadSamples(): number {
    return this.offsets[this.offsets.length - 1] + this.size - this.reachSamples;
  }

  /** Tries each carrier offset in turn, so put the likeliest first. */
  match(
    history: HeldSamples,
    levels: AntennaLevels[],
    expected: number,
    cfoCandidates: number[],
  ): TrainingMatch {
    const { profile, grid, size, offsets, spectra } = this;
    const start = Math.round(expected) - this.reachSamples;
    const looks = offsets.length * levels.filter(({ power }) => power > 0).length;
    let best: TrainingMatch = { position: expected, cfoCyclesPerSample: cfoCandidates[0], quality: 0 };
    for (const cfoCyclesPerSample of cfoCandidates) {
      profile.fill(0);
      levels.forEach((antenna, rx) => {
        if (!(antenna.power > 0)) return;
        // Scaled so that an unrelated signal in the occupied band gives a profile of 1.
        const gain = Math.sqrt(occupiedFraction(grid) / (antenna.power * looks));
        const source = { samples: history.antennas[rx], dc: antenna, gain, cfoCyclesPerSample };
        correlateTemplates({ size, offsets, spectra }, source, start - history.first, profile);
      });
      const window = grid.prefixSamples + 1;
      const chance = 1 + CHANCE_DEVIATIONS / Math.sqrt(looks);
      const { energy } = strongestSpan(profile, window, chance, 0);
      const quality = (energy * this.ports) / grid.fftSize;
      if (quality > best.quality) {
        const { centre } = strongestSpan(profile, window, chance, 1 / PEAK_OVER_SIDELOBES);
        best = { position: start + centre, cfoCyclesPerSample, quality };
      }
      if (quality > CONCLUSIVE_QUALITY) break;
    }
    return best;
  }
}
