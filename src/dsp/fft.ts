import FFT from 'fft.js';

/** The portable transform, in place on `values` (re, im, re, im, …). Neither direction is scaled. */
export class Fft {
  private static readonly bySize = new Map<number, Fft>();
  readonly values: Float64Array;
  private readonly result: Float64Array;
  private readonly plan: FFT;

  /** One shared instance per size, a power of two. */
  static ofSize(size: number): Fft {
    let fft = Fft.bySize.get(size);
    if (!fft) Fft.bySize.set(size, (fft = new Fft(size)));
    return fft;
  }

  private constructor(private readonly size: number) {
    this.plan = new FFT(size);
    this.values = new Float64Array(2 * size);
    this.result = new Float64Array(2 * size);
  }

  forward(): void {
    this.plan.transform(this.result, this.values);
    this.values.set(this.result);
  }

  inverse(): void {
    this.plan.inverseTransform(this.result, this.values);
    for (let i = 0; i < this.values.length; i++) this.values[i] = this.result[i] * this.size;
  }
}
