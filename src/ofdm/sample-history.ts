import { allocateSamples, sampleCount, type Samples, sliceSamples } from '../dsp/samples.js';
import { copyFinite, findUnusable } from './sample-statistics.js';

/** Samples to read. Positions count from the stream's start, and may pass 2^32. */
export interface HeldSamples {
  readonly antennas: Samples;
  /** The position of index 0, and the one after the newest sample. */
  readonly first: number;
  readonly end: number;
}

/** Reads whichever history it is pointed at. */
export class HistoryView implements HeldSamples {
  constructor(public source: HeldSamples) {}

  get antennas(): Samples {
    return this.source.antennas;
  }

  get first(): number {
    return this.source.first;
  }

  get end(): number {
    return this.source.end;
  }
}

/** Moving what is kept to the front then costs little, and the same few pages stay in the processor's cache. */
const STALE_PER_KEPT = 3;

/** Of a shorter block, most would be copied anyway. */
const LEAST_BORROWED_SAMPLES = 32768;

const isUnusable = new Int32Array(1);

function areUsable(samples: Samples, from: number, count: number): boolean {
  for (const antenna of samples) {
    findUnusable(antenna.subarray(2 * from, 2 * (from + count)), isUnusable);
    if (isUnusable[0]) return false;
  }
  return true;
}

/** The recent past of a stream. */
export class SampleHistory implements HeldSamples {
  /** Replaced when they must grow, and while they are borrowed. */
  antennas: Samples;
  first = 0;
  end = 0;
  private neededFrom = 0;
  /** Its own arrays, while `antennas` are views of a caller's. */
  private setAside?: Samples;
  /** The samples from this position on came through `borrow`, and needed no mending. */
  private usableFrom = Infinity;

  /** `marginSamples` of silence precede the stream, and as many are kept before what is still needed. */
  constructor(
    antennas: number,
    readonly marginSamples: number,
  ) {
    this.antennas = allocateSamples(antennas, marginSamples + 65536);
    this.restartAt(0);
  }

  restartAt(position: number): void {
    for (const antenna of this.antennas) antenna.fill(0, 0, 2 * this.marginSamples);
    this.first = position - this.marginSamples;
    this.end = this.neededFrom = position;
  }

  forgetBefore(position: number): void {
    this.neededFrom = Math.min(position, this.end);
  }

  append(samples: Samples, from: number, count: number): void {
    const to = this.extend(count);
    // WebAssembly sets memory aside for the whole of an array, so it gets only the piece.
    for (let rx = 0; rx < samples.length; rx++)
      copyFinite(samples[rx].subarray(2 * from, 2 * (from + count)), 0, count, this.antennas[rx], to);
  }

  /**
   * Like `append`, for pieces of one block in order. Once the block holds all that is needed, it is read in place.
   * Call `giveBack` after the last piece, and nothing but `forgetBefore` in between.
   */
  borrow(samples: Samples, from: number, count: number): void {
    if (sampleCount(samples) < LEAST_BORROWED_SAMPLES || !areUsable(samples, from, count)) {
      this.giveBack();
      return this.append(samples, from, count);
    }
    this.usableFrom = Math.min(this.usableFrom, this.end);
    const { keptFrom } = this;
    if (keptFrom < this.usableFrom) return this.append(samples, from, count);
    this.setAside ??= this.antennas;
    this.antennas = sliceSamples(samples, from - (this.end - keptFrom), from + count);
    this.first = keptFrom;
    this.end += count;
  }

  /** Copies what is still needed of a borrowed block. */
  giveBack(): void {
    const { setAside, antennas: borrowed, keptFrom, first, end } = this;
    this.usableFrom = Infinity;
    if (!setAside) return;
    this.setAside = undefined;
    this.antennas = setAside;
    this.first = this.end = keptFrom;
    this.append(borrowed, keptFrom - first, end - keptFrom);
  }

  appendSilence(count: number): void {
    const to = this.extend(count);
    for (const antenna of this.antennas) antenna.fill(0, 2 * to, 2 * (to + count));
  }

  private get keptFrom(): number {
    return Math.max(this.first, this.neededFrom - this.marginSamples);
  }

  private extend(count: number): number {
    const capacity = this.antennas[0].length / 2;
    const { keptFrom } = this;
    const isMostlyStale = keptFrom - this.first > STALE_PER_KEPT * (this.end - keptFrom);
    if (isMostlyStale || this.end + count - this.first > capacity) {
      const [from, to] = [2 * (keptFrom - this.first), 2 * (this.end - this.first)];
      const needed = this.end - keptFrom + count;
      // Half stays free, or moving the kept part would happen on nearly every call.
      if (2 * needed > capacity) {
        const larger = allocateSamples(this.antennas.length, 3 * needed);
        larger.forEach((antenna, index) => antenna.set(this.antennas[index].subarray(from, to)));
        this.antennas = larger;
      } else {
        for (const antenna of this.antennas) antenna.copyWithin(0, from, to);
      }
      this.first = keptFrom;
    }
    this.end += count;
    return this.end - count - this.first;
  }
}
