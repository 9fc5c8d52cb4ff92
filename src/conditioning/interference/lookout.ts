import type { Complex } from '../../dsp/complex.js';
import { HOP_SAMPLES, WINDOW_SAMPLES, WINDOWS_AVERAGED } from './spectra.js';
import { type Hump, type SignalShape, SpectrumSurvey } from './survey.js';

export const LOOK_SAMPLES = WINDOW_SAMPLES + (WINDOWS_AVERAGED - 1) * HOP_SAMPLES;
/** Humps this far under the DC are the rounding error of taking it off. */
const LEAST_SHARE_OF_DC = 1e-6;

/** Tells from a short stretch whether the band holds anything that the filter would take out. */
export class InterferenceLookout {
  private readonly survey: SpectrumSurvey;
  private readonly spectrum = new Float32Array(2 * WINDOW_SAMPLES);
  private readonly padded = new Float32Array(2 * LOOK_SAMPLES);

  constructor(signal: SignalShape) {
    this.survey = new SpectrumSurvey(signal);
  }

  /** The humps in up to LOOK_SAMPLES of one antenna. DC is left out, since receivers remove it. */
  look(stretch: Float32Array, dc: Complex): Hump[] {
    const { survey } = this;
    const samples = stretch.length < this.padded.length ? this.pad(stretch, dc) : stretch;
    for (let window = 0; window < WINDOWS_AVERAGED; window++)
      survey.addWindow(samples, window * HOP_SAMPLES, dc, this.spectrum);
    const leastLevel = LEAST_SHARE_OF_DC * (Math.hypot(...dc) * WINDOW_SAMPLES) ** 2;
    return survey.findHumps().filter((hump) => survey.smoothed[hump.peakBin] > leastLevel);
  }

  private pad(stretch: Float32Array, dc: Complex): Float32Array {
    const { padded } = this;
    padded.set(dc);
    for (let done = 2; done < padded.length; done *= 2) padded.copyWithin(done, 0, done);
    padded.set(stretch, 2 * Math.floor((padded.length - stretch.length) / 4));
    return padded;
  }
}
