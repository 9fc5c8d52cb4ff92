/**
 * Frequency-domain data is planar: each quantity is a plane of floats with one entry per codeword or
 * subcarrier, and a complex quantity is two adjacent planes, real then imaginary. Planes start a whole
 * number of the widest vectors apart, so kernels need no tail loops; entries past the count are junk.
 */
export function planeStride(count: number): number {
  return 16 * Math.ceil(count / 16);
}

type TypedArray = Float32Array | Float64Array | Int32Array | Int8Array | Uint8Array;

/** Working memory that is reused from call to call and only grows. */
export class Scratch<Values extends TypedArray> {
  private values: Values;

  constructor(private readonly kind: new (length: number) => Values) {
    this.values = new kind(128);
  }

  /** At least `length` entries, with whatever the last use left in them unless it had to grow. */
  atLeast(length: number): Values {
    if (this.values.length < length) this.values = new this.kind(Math.ceil(1.25 * length));
    return this.values;
  }
}
