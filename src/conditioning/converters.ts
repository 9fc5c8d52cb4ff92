// Between the samples of a recording or a radio and those of the link. Neither direction delays the signal, and the
// output is the same however the stream is cut. It is valid until the next call, and the input is left alone.
import { defineKernel } from '../dsp/kernels.js';
import { Mixer } from '../dsp/mixer.js';
import { Scratch } from '../dsp/planes.js';
import { Resampler } from '../dsp/filters/resampler.js';
import { allocateSamples, type Samples } from '../dsp/samples.js';
import { CentreCorrector } from './centre-corrector.js';
import { isPlain, type Placement } from './placement.js';

/** Larger samples would overflow the receiver's sums. */
const LARGEST_SAMPLE = 1e16;

/** Copies, also in place, with I and Q exchanged if `swapsIq` is 1. What is not a usable number becomes 0, before a filter can spread it. */
export const takeSamples = defineKernel(
  'takeSamples',
  (source: Float32Array, swapsIq: number, target: Float32Array): void => {
    const usable = (value: number): number => (Math.abs(value) < LARGEST_SAMPLE ? value : 0);
    for (let i = 0; i < source.length; i += 2) {
      const re = source[i + swapsIq];
      const im = source[i + 1 - swapsIq];
      target[i] = usable(re);
      target[i + 1] = usable(im);
    }
  },
);

abstract class Converter {
  protected readonly mixer = new Mixer();
  protected readonly resampler?: Resampler;
  protected readonly nothing: Samples;
  private readonly copies: Scratch<Float32Array>[];

  protected constructor(
    protected readonly placement: Placement,
    antennas: number,
    fromHz: number,
    toHz: number,
  ) {
    const halfBandHz = placement.halfBand * placement.linkRateHz;
    if (fromHz !== toHz) this.resampler = new Resampler(antennas, fromHz, toHz, halfBandHz);
    this.nothing = allocateSamples(antennas, 0);
    this.copies = Array.from({ length: antennas }, () => new Scratch(Float32Array));
  }

  protected get offsetCycles(): number {
    return this.placement.signalOffsetHz / this.placement.sampleRateHz;
  }

  protected copyOf(samples: Samples, swapsIq: boolean): Samples {
    return samples.map((antenna, index) => {
      const copy = this.copies[index].atLeast(antenna.length).subarray(0, antenna.length);
      takeSamples(antenna, Number(swapsIq), copy);
      return copy;
    });
  }
}

/** Swaps I and Q, moves the signal to the centre without the receiver's DC and image, and resamples it to the link's rate. */
export class Downconverter extends Converter {
  /** For each antenna, if there is a shift. */
  private readonly correctors: CentreCorrector[];

  constructor(placement: Placement, antennas: number) {
    super(placement, antennas, placement.sampleRateHz, placement.linkRateHz);
    const { sampleRateHz, linkRateHz, signalOffsetHz } = placement;
    this.correctors = Array.from(
      { length: signalOffsetHz === 0 ? 0 : antennas },
      () => new CentreCorrector(sampleRateHz / linkRateHz),
    );
  }

  process(samples: Samples): Samples {
    if (isPlain(this.placement)) return samples;
    const centred = this.copyOf(samples, this.placement.swapsIq);
    this.correctors.forEach((corrector, antenna) => corrector.correct(centred[antenna]));
    this.mixer.mix(centred, -this.offsetCycles);
    return this.resampler?.process(centred) ?? centred;
  }

  /** What is still held, at the end of the stream or before a gap. */
  flush(): Samples {
    return this.resampler?.flush() ?? this.nothing;
  }

  /** After `flush`: passes over a gap, and returns its length at the link's rate. */
  skip(lostSamples: number): number {
    this.mixer.skip(lostSamples, -this.offsetCycles);
    return this.resampler?.skip(lostSamples) ?? lostSamples;
  }
}

/** The reverse. */
export class Upconverter extends Converter {
  constructor(placement: Placement, antennas: number) {
    super(placement, antennas, placement.linkRateHz, placement.sampleRateHz);
  }

  process(samples: Samples): Samples {
    if (isPlain(this.placement)) return samples;
    const copy = this.copyOf(samples, false);
    return this.place(this.resampler?.process(copy) ?? copy);
  }

  /** What is still held, at the end of a burst. */
  flush(): Samples {
    return this.resampler ? this.place(this.resampler.flush()) : this.nothing;
  }

  private place(samples: Samples): Samples {
    this.mixer.mix(samples, this.offsetCycles);
    if (this.placement.swapsIq) for (const antenna of samples) takeSamples(antenna, 1, antenna);
    return samples;
  }
}
