import { choleskyFactor, choleskySolve } from '../../dsp/cholesky.js';

/**
 * Linear MMSE weights w = (R + noisePower·I)⁻¹·r (Hoeher, Kaiser and Robertson 1997). R holds the correlations among the
 * observations, and r theirs with the target. The process has unit power and a flat spectrum of width `bandwidth`, so the
 * correlation at a distance d is sinc(bandwidth·d). That serves any spectrum inside it (Li, Cimini and Sollenberger 1998).
 */
export class WienerDesigner {
  /** Most windows of a regular grid are the same but for a shift, so results are kept by relative position. */
  private readonly windows = new Map<string, { factor: Float64Array; weights: Map<number, Float64Array> }>();

  constructor(
    private readonly bandwidth: number,
    private readonly noisePower: number,
  ) {}

  /** A function giving, for any position, the weights of the observations at `positions`. */
  observing(positions: number[]): (target: number) => Float64Array {
    const offsets = positions.map((position) => position - positions[0]);
    const key = offsets.join();
    const { factor, weights } = this.windows.get(key) ?? {
      factor: this.factorise(offsets),
      weights: new Map<number, Float64Array>(),
    };
    this.windows.set(key, { factor, weights });
    return (target) => {
      const distance = target - positions[0];
      const result =
        weights.get(distance) ??
        choleskySolve(
          factor,
          Float64Array.from(offsets, (offset) => this.correlation(distance - offset)),
        );
      weights.set(distance, result);
      return result;
    };
  }

  private factorise(offsets: number[]): Float64Array {
    const covariance = offsets.flatMap((a) =>
      offsets.map((b) => this.correlation(a - b) + (a === b ? this.noisePower : 0)),
    );
    return choleskyFactor(Float64Array.from(covariance), offsets.length);
  }

  private correlation(distance: number): number {
    const angleRad = Math.PI * this.bandwidth * distance;
    return angleRad === 0 ? 1 : Math.sin(angleRad) / angleRad;
  }
}

/** The first of the `count` rising `positions` that lie most evenly about `target`. */
export function nearestWindow(positions: ArrayLike<number>, count: number, target: number): number {
  let [low, high] = [0, positions.length - count];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (target - positions[middle] > positions[middle + count] - target) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** Filters are designed for SNRs 6 dB apart, from 0 to 90 dB, so that few are needed. */
export function snrClass(snr: number): number {
  return Math.min(15, Math.max(0, Math.round(Math.log2(snr) / 2) || 0));
}

export function noiseOfSnrClass(snrClass: number): number {
  return 4 ** -snrClass;
}

/** The index of the first class that is wide enough, or else of the last. */
export function firstClassThat(classes: number[], covers: (width: number) => boolean): number {
  const index = classes.findIndex(covers);
  return index < 0 ? classes.length - 1 : index;
}
