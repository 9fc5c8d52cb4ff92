import { defineKernel } from './kernels.js';

/**
 * Frequency-domain data is planar: each quantity is a plane of floats with one entry per codeword or
 * subcarrier, and a complex quantity is two adjacent planes, real then imaginary. Planes start a whole
 * number of the widest vectors apart, so kernels need no tail loops; entries past the count are junk.
 */
export function planeStride(count: number): number {
  return 16 * Math.ceil(count / 16);
}

const FLOATS_PER_CACHE_LINE = 16;
const floatsToSkip = new Int32Array(1);

/** `result[0]` gets how many entries lie before the first that starts a cache line. Only speed depends on it. */
export const floatsToCacheLine = defineKernel(
  'floatsToCacheLine',
  (_: Float32Array, result: Int32Array): void => {
    result[0] = 0;
  },
);

/** Zeros that start on a cache line, so that no vector of a plane straddles two. They may not start their buffer. */
export function alignedFloats(length: number): Float32Array<ArrayBuffer> {
  const room = new Float32Array(length + FLOATS_PER_CACHE_LINE);
  floatsToCacheLine(room.subarray(0, FLOATS_PER_CACHE_LINE), floatsToSkip);
  return room.subarray(floatsToSkip[0], floatsToSkip[0] + length);
}

type TypedArray = Float32Array | Float64Array | Int32Array | Int8Array | Uint8Array;

/** Working memory that is reused from call to call and only grows. */
export class Scratch<Values extends TypedArray> {
  private values: Values;

  constructor(private readonly kind: new (length: number) => Values) {
    this.values = this.allocate(128);
  }

  /** At least `length` entries, with whatever the last use left in them unless it had to grow. */
  atLeast(length: number): Values {
    if (this.values.length < length) this.values = this.allocate(Math.ceil(1.25 * length));
    return this.values;
  }

  private allocate(length: number): Values {
    const holdsPlanes = (this.kind as unknown) === Float32Array;
    return holdsPlanes ? (alignedFloats(length) as Values) : new this.kind(length);
  }
}

const SLAB_DOUBLES = 4096;
let slab = new Float64Array(0);
let slabUsed = 0;

/** Zeros that share their buffer with other results, which is quicker than making one. Not for reports. */
export function freshDoubles(length: number): Float64Array {
  if (slabUsed + length > slab.length)
    [slab, slabUsed] = [new Float64Array(Math.max(SLAB_DOUBLES, length)), 0];
  return slab.subarray(slabUsed, (slabUsed += length));
}
