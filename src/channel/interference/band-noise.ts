import { besselI0 } from '../../dsp/filters/fractional-delay.js';
import { addFiltered } from '../../dsp/filters/moving-filter.js';
import type { GaussianNoise } from '../../dsp/noise.js';
import { Resampler } from '../../dsp/filters/resampler.js';

/** Each skirt runs from 0.4 to 0.6 of the width from the centre. */
const TRANSITION_WIDTHS = 0.2;
const ATTENUATION_DB = 70;
/** The noise is shaped at this many times its width, where the filter is short, and then resampled. */
const OVERSAMPLING = 2.5;
const BLOCK_SAMPLES = 4096;

/** A Kaiser-windowed sinc of unit energy, as `addFiltered` takes it. `width` is in cycles per sample. */
function lowPassTaps(width: number): Float32Array {
  const reach = Math.ceil((ATTENUATION_DB - 7.95) / (14.36 * TRANSITION_WIDTHS * width) / 2);
  const beta = 0.1102 * (ATTENUATION_DB - 8.7);
  const weights = Array.from({ length: 2 * reach + 1 }, (_, tap) => {
    const angleRad = Math.PI * width * (tap - reach);
    const sinc = angleRad === 0 ? 1 : Math.sin(angleRad) / angleRad;
    return sinc * besselI0(beta * Math.sqrt(1 - (tap / reach - 1) ** 2));
  });
  const norm = Math.hypot(...weights);
  return Float32Array.from(weights.flatMap((weight) => [weight / norm, 0, 0, 0]));
}

/** Gaussian noise of unit power about 0 Hz, whose density is 6 dB down at the edges of `width` cycles per sample. */
export class BandNoise {
  private readonly taps: Float32Array;
  private readonly resampler?: Resampler;
  /** The filter's memory, and then a block of new white noise. */
  private readonly white: Float32Array;
  private readonly shaped: Float32Array;

  constructor(
    width: number,
    private readonly noise: GaussianNoise,
  ) {
    const shapingRate = Math.min(1, OVERSAMPLING * width);
    this.taps = lowPassTaps(width / shapingRate);
    if (shapingRate < 1)
      this.resampler = new Resampler(1, shapingRate, 1, (width * (1 + TRANSITION_WIDTHS)) / 2);
    this.shaped = new Float32Array(2 * Math.max(32, Math.ceil(BLOCK_SAMPLES * shapingRate)));
    this.white = new Float32Array(this.shaped.length + 2 * (this.taps.length / 4 - 1));
    noise.add(this.white, Math.SQRT1_2);
  }

  /** The next samples, as many as suits it. Valid until the next call. */
  next(): Float32Array {
    const { white, shaped, taps } = this;
    white.copyWithin(0, shaped.length);
    this.noise.add(white.subarray(-shaped.length).fill(0), Math.SQRT1_2);
    const run = { start: 0, count: shaped.length / 2, tapCount: taps.length / 4, elapsed: 0, to: 0 };
    addFiltered({ ...run, input: white, taps, output: shaped.fill(0) });
    return this.resampler?.process([shaped])[0] ?? shaped;
  }
}
