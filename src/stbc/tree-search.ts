import { choleskyFactor } from '../dsp/cholesky.js';
import { grayLabel } from './constellation.js';

/** λ over the mean of G's diagonal. It only keeps the factor finite: the metric takes it out again. */
const RIDGE_SHARE = 1e-4;

/**
 * GroupSearch for groups too large to enumerate: a depth-first search that leaves out only what cannot matter.
 * It fills enough of `least` to give the best codeword and, if `soft`, each bit's best rival, all in one
 * pass (the single tree search of Studer, Burg and Bölcskei 2008).
 *
 * With G + λI = L·Lᵀ the metric is |Lᵀs − L⁻¹z|² + λ·Σ(peak − s²), up to a constant. Every term is positive and
 * depends only on the reals from its own on, so it can be summed down the tree, even when G is singular.
 */
export class TreeSearch {
  readonly matched: Float64Array;
  readonly gram: Float64Array;
  /** Never negative. */
  readonly costs: Float64Array;
  readonly least: Float64Array;
  private readonly reals: number;
  private readonly values: number;
  private readonly bits: number;
  private readonly peak: number;
  private readonly path: Int32Array;
  private readonly symbols: Float64Array;
  /** [digit][bit][its value]: the least metric seen. */
  private readonly sides: Float64Array;
  private readonly metrics: Float64Array[];
  private lower: Float64Array = new Float64Array(0);
  private target: Float64Array = new Float64Array(0);
  private ridge = 0;
  private best = Infinity;

  constructor(
    private readonly digits: number,
    private readonly realsPerDigit: number,
    private readonly alphabet: Float32Array,
    private readonly soft: boolean,
  ) {
    this.reals = digits * realsPerDigit;
    this.values = alphabet.length / realsPerDigit;
    this.bits = Math.log2(this.values);
    this.peak = Math.max(...alphabet.map(Math.abs)) ** 2;
    this.matched = new Float64Array(this.reals);
    this.gram = new Float64Array(this.reals ** 2);
    this.costs = new Float64Array(digits * this.values);
    this.least = new Float64Array(digits * this.values);
    this.path = new Int32Array(digits);
    this.symbols = new Float64Array(this.reals);
    this.sides = new Float64Array(2 * digits * this.bits);
    this.metrics = Array.from({ length: digits }, () => new Float64Array(this.values));
  }

  run(): void {
    const { reals, gram } = this;
    this.ridge =
      (RIDGE_SHARE * gram.reduce((sum, entry, i) => sum + (i % (reals + 1) === 0 ? entry : 0), 0)) / reals;
    const lower = (this.lower = choleskyFactor(
      gram.map((entry, i) => entry + (i % (reals + 1) === 0 ? this.ridge : 0)),
      reals,
    ));
    const target = (this.target = this.matched.slice());
    for (let row = 0; row < reals; row++) {
      for (let k = 0; k < row; k++) target[row] -= lower[row * reals + k] * target[k];
      target[row] /= lower[row * reals + row];
    }
    this.best = Infinity;
    this.sides.fill(Infinity);
    // With no signal every value is as good as any other.
    const isSearchable = target.every(Number.isFinite);
    this.least.fill(isSearchable ? Infinity : 0);
    if (isSearchable) this.descend(this.digits - 1, 0);
  }

  private side(digit: number, bit: number): number {
    return 2 * (digit * this.bits + bit) + ((grayLabel(this.path[digit]) >> bit) & 1);
  }

  /** No leaf under the digits fixed from `first` on can improve anything unless its metric is under this. */
  private bound(first: number): number {
    if (!this.soft) return this.best;
    let largest = 0;
    for (let digit = 0; digit < this.digits; digit++) {
      for (let bit = 0; bit < this.bits; bit++) {
        const side = this.side(digit, bit);
        largest = Math.max(largest, this.sides[side], digit < first ? this.sides[side ^ 1] : 0);
      }
    }
    return largest;
  }

  private descend(digit: number, partial: number): void {
    const { reals, realsPerDigit, values, alphabet, symbols, lower } = this;
    const [first, metrics] = [digit * realsPerDigit, this.metrics[digit]];
    const choose = (value: number): void =>
      symbols.set(alphabet.subarray(value * realsPerDigit, (value + 1) * realsPerDigit), first);
    for (let value = 0; value < values; value++) {
      choose(value);
      metrics[value] = partial + this.costs[digit * values + value];
      for (let real = first; real < first + realsPerDigit; real++) {
        let miss = this.target[real];
        for (let k = real; k < reals; k++) miss -= lower[k * reals + real] * symbols[k];
        metrics[value] += miss * miss + this.ridge * (this.peak - symbols[real] ** 2);
      }
    }
    for (let turn = 0; turn < values; turn++) {
      const metric = Math.min(...metrics);
      const nearest = (this.path[digit] = metrics.indexOf(metric));
      metrics[nearest] = Infinity;
      if (!(metric < this.bound(digit))) continue;
      choose(nearest);
      if (digit > 0) this.descend(digit - 1, metric);
      else this.record(metric);
    }
  }

  private record(metric: number): void {
    this.best = Math.min(this.best, metric);
    this.path.forEach((value, digit) => {
      this.least[digit * this.values + value] = Math.min(this.least[digit * this.values + value], metric);
      for (let bit = 0; bit < this.bits; bit++)
        this.sides[this.side(digit, bit)] = Math.min(this.sides[this.side(digit, bit)], metric);
    });
  }
}
