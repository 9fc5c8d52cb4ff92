import { Upconverter } from '../../conditioning/converters.js';
import { isPlain, type Placement } from '../../conditioning/placement.js';
import { allocateSamples, sampleCount, type Samples, sliceSamples } from '../../dsp/samples.js';
import type { SampleRing } from '../../radio/sample-ring.js';
import { BlockWriter } from '../pipeline/transmit/block-writer.js';

/** At the ring's rate, so that memory does not grow with the ratio of the rates. */
const PIECE_SAMPLES = 8192;

/** Takes samples at the link's rate, and writes them to a ring at the rate and offset of its recording or radio. */
export class TunedWriter {
  private readonly writer: BlockWriter;
  private readonly converter?: Upconverter;
  private readonly oversampling: number;
  private readonly silence: Samples;
  private taken = 0;

  constructor(
    private readonly ring: SampleRing,
    placement: Placement,
  ) {
    const { antennas } = ring.handle;
    this.writer = new BlockWriter(ring);
    this.converter = isPlain(placement) ? undefined : new Upconverter(placement, antennas);
    this.oversampling = placement.sampleRateHz / placement.linkRateHz;
    this.silence = allocateSamples(antennas, Math.ceil(PIECE_SAMPLES / this.oversampling));
  }

  /** In the ring's samples, with those that the converter still holds. */
  get written(): number {
    return this.converter ? this.inRingSamples(this.taken) : this.writer.written;
  }

  /** Rounded up, as the converter counts, but not for a rounding error. */
  inRingSamples(linkSamples: number): number {
    return Math.ceil(linkSamples * this.oversampling * (1 - Number.EPSILON));
  }

  write(samples: Samples): void {
    const { converter, writer, ring } = this;
    if (!converter) return writer.write(samples);
    const most = sampleCount(this.silence);
    for (let from = 0; from < sampleCount(samples) && !ring.abandoned; from += most) {
      const piece = sliceSamples(samples, from, from + most);
      writer.write(converter.process(piece));
      this.taken += sampleCount(piece);
    }
  }

  writeSilence(total: number): void {
    if (!this.converter) return this.writer.writeSilence(total);
    for (let left = total; left > 0 && !this.ring.abandoned; left -= sampleCount(this.silence))
      this.write(sliceSamples(this.silence, 0, left));
  }

  endBurst(): void {
    if (this.converter) this.writer.write(this.converter.flush());
    this.writer.endBurst();
  }
}
