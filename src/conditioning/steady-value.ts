import { type Complex, ZERO } from '../dsp/complex.js';

/** Earlier blocks lose weight over this many, since a receiver drifts. */
const MEMORY_BLOCKS = 1024;
const KEPT = 1 - 1 / MEMORY_BLOCKS;
const LEAST_BLOCKS = 6;
/** Chance passes for a value once in e^14, or a million, blocks. */
const LOG_ODDS = 14;

/** A complex constant, from a noisy measurement of it in each block. Their own scatter says how well it is known. */
export class SteadyValue {
  /** The best estimate so far, and the squared distance from it within which the truth lies. */
  private estimate: Complex = ZERO;
  private doubt = Infinity;
  /** The variance of one block's measurement about the estimate. */
  scatter = Infinity;
  /** Of the measurements z with weights a: Σa and Σa·z; then Σa², Σa²·z and Σa²·|z|². */
  private readonly first = { weight: 0, re: 0, im: 0 };
  private readonly second = { weight: 0, re: 0, im: 0, power: 0 };

  /** The estimate if it stands clear of the scatter, and otherwise zero. */
  get believed(): Complex {
    const [re, im] = this.estimate;
    return re * re + im * im > this.doubt ? this.estimate : ZERO;
  }

  /** Of the blocks that count most. */
  get typicalWeight(): number {
    return ((1 + KEPT) * this.second.weight) / this.first.weight;
  }

  add(re: number, im: number, weight: number): void {
    const { first, second } = this;
    first.weight = KEPT * first.weight + weight;
    first.re = KEPT * first.re + weight * re;
    first.im = KEPT * first.im + weight * im;
    const [kept, squared] = [KEPT * KEPT, weight * weight];
    second.weight = kept * second.weight + squared;
    second.re = kept * second.re + squared * re;
    second.im = kept * second.im + squared * im;
    second.power = kept * second.power + squared * (re * re + im * im);
    this.doubt /= KEPT;
  }

  /**
   * Brings the estimate up to date. A few heavy blocks, as at the start of a burst, leave the mean in doubt.
   * The earlier estimate then stays, unless they refute it.
   */
  review(): void {
    const { first, second, estimate } = this;
    const blocks = first.weight ** 2 / second.weight;
    if (!(blocks >= LEAST_BLOCKS)) return;
    const [re, im] = [first.re / first.weight, first.im / first.weight];
    const squares =
      second.power - 2 * (re * second.re + im * second.im) + (re * re + im * im) * second.weight;
    const scatter = Math.max(0, squares) / second.weight;
    // From the tail of the F distribution with 2 and 2·(blocks − 1) degrees of freedom.
    const doubt = scatter * Math.expm1(LOG_ODDS / (blocks - 1));
    const isRefuted = (re - estimate[0]) ** 2 + (im - estimate[1]) ** 2 > doubt;
    if (doubt > this.doubt && !isRefuted) return;
    this.estimate = [re, im];
    this.doubt = doubt;
    this.scatter = scatter;
  }
}
