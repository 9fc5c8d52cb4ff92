/**
 * Minimises sᵀGs − 2zᵀs over one group's digits, and finds the least metric that each value of each digit
 * can reach. The portable counterpart of native/kernels/group_search.h.
 */
export class GroupSearch {
  /** Inputs: the matched filter z, and the Gram matrix G row by row. */
  readonly matched: Float64Array;
  readonly gram: Float64Array;
  /** Input: [digit][value], what priors add to the metric. */
  readonly costs: Float64Array;
  /** Output: [digit][value]. */
  readonly least: Float64Array;
  private readonly reals: number;
  private readonly values: number;
  /** [depth][real]: z less the interference of the digits fixed so far. */
  private readonly residual: Float64Array;

  constructor(
    private readonly digits: number,
    private readonly realsPerDigit: number,
    private readonly alphabet: Float32Array,
    private readonly hasCosts: boolean,
  ) {
    this.reals = digits * realsPerDigit;
    this.values = alphabet.length / realsPerDigit;
    this.residual = new Float64Array((digits + 1) * this.reals);
    this.matched = this.residual.subarray(0, this.reals);
    this.gram = new Float64Array(this.reals ** 2);
    this.costs = new Float64Array(digits * this.values);
    this.least = new Float64Array(digits * this.values);
  }

  run(): void {
    this.least.fill(Infinity);
    // A sliced digit gets no table of its own, so a second pass takes the digits in reverse.
    const slices = this.realsPerDigit === 1 && this.values > 4 && this.digits > 1 && !this.hasCosts;
    this.descend(0, 0, false, slices);
    if (slices) this.descend(0, 0, true, slices);
  }

  private descend(depth: number, partial: number, reversed: boolean, slices: boolean): number {
    const { digits, reals, realsPerDigit, values, alphabet, gram, residual, least } = this;
    const digit = reversed ? digits - 1 - depth : depth;
    const isLast = depth === digits - 1;
    if (isLast && slices)
      return partial + this.slice(residual[depth * reals + digit], gram[digit * (reals + 1)]);
    let best = Infinity;
    const next = (depth + 1) * reals;
    for (let value = 0; value < values; value++) {
      let metric = partial + this.costs[digit * values + value];
      for (let axis = 0; axis < realsPerDigit; axis++) {
        const real = digit * realsPerDigit + axis;
        const symbol = alphabet[value * realsPerDigit + axis];
        const from = axis === 0 ? depth * reals : next;
        metric += symbol * (gram[real * (reals + 1)] * symbol - 2 * residual[from + real]);
        for (let k = 0; k < reals; k++)
          residual[next + k] = residual[from + k] - gram[real * reals + k] * symbol;
      }
      if (!isLast) metric = this.descend(depth + 1, metric, reversed, slices);
      if (metric < least[digit * values + value]) least[digit * values + value] = metric;
      if (metric < best) best = metric;
    }
    return best;
  }

  /** The least of g·s² − 2z·s over a PAM's levels. */
  private slice(z: number, g: number): number {
    if (!(g > 0)) return 0;
    const { alphabet, values } = this;
    const nearest = Math.round((z / g - alphabet[0]) / (alphabet[1] - alphabet[0]));
    const symbol = alphabet[Math.min(values - 1, Math.max(0, nearest))];
    return symbol * (g * symbol - 2 * z);
  }
}
