import { Random } from '../../dsp/random.js';
import { clusteredInterval, crossing, intervalOfFew } from '../../dsp/statistics.js';
import { describeTooFew, type Fades } from './fades.js';
import { addSums, meanSnrDb, type PointTally, type Sums, sumsOf } from './tally.js';

/** With its 95 % interval. */
export interface Estimate {
  value: number;
  low: number;
  high: number;
}

/** An estimate, or the plain reason why there is none. */
export type Finding =
  (Estimate & { reason?: undefined }) | { value: null; low: null; high: null; reason: string };

export type Metric = 'ber' | 'fer';

export interface Target {
  metric: Metric;
  rate: number;
}

const RESAMPLES = 400;
/** A rate that rests on fewer lost frames is too unsure to fit. */
const LEAST_LOST_FRAMES = 10;
/** Above these rates a curve has not reached its slope. */
const SLOPE_BELOW: Record<Metric, number> = { ber: 0.025, fer: 0.2 };
const SLOPE_SPAN_DB = { least: 3.5, most: 12 };

const notEnoughData = (why: string): Finding => ({
  value: null,
  low: null,
  high: null,
  reason: `not enough data: ${why}`,
});

/** `eventErrors` is what one bad frame can add. */
export function rateOf(
  blocks: Sums[][],
  code: number,
  errorKey: keyof Sums,
  trialKey: keyof Sums,
  eventErrors: number,
  fades?: Fades,
): Estimate {
  const filled = blocks.map((block) => block[code]).filter((sums) => sums.frames > 0);
  const total = addSums(filled);
  const squaredErrors = filled.reduce((sum, sums) => sum + sums[errorKey] ** 2, 0);
  const [trials, errors, { frames }] = [total[trialKey], total[errorKey], total];
  const value = errors / (trials || 1);
  const [low, high] =
    fades?.framesNeeded === undefined
      ? clusteredInterval(
          { trials, errors, clusters: filled.length, squaredErrors, frames, inflation: fades?.inflation },
          eventErrors,
        )
      : intervalOfFew(value, Math.floor(fades.independent));
  return { value, low, high };
}

interface CurvePoint {
  x: number;
  y: number;
  lost: number;
}

/** Gains and slopes of the curves, with intervals from resampling each point's blocks, all codes together. */
export class CurveFitter {
  private readonly measured: Sums[][][];
  private readonly resampled: Sums[][][][];

  constructor(
    points: PointTally[],
    private readonly referenceCodes: number[],
    private readonly fades: (Fades | undefined)[] = [],
  ) {
    const filled = points
      .map(({ blocks }) => blocks.filter(([first]) => first.frames > 0))
      .filter((blocks) => Number.isFinite(meanSnrDb(blocks, referenceCodes)));
    const merged = (blocks: Sums[][]): Sums[][] => [blocks[0].map((_, code) => sumsOf(blocks, code))];
    const random = new Random(1, 'bootstrap');
    filled.sort((a, b) => meanSnrDb(a, referenceCodes) - meanSnrDb(b, referenceCodes));
    this.measured = filled.map(merged);
    this.resampled = Array.from({ length: filled.length > 1 ? RESAMPLES : 0 }, () =>
      filled.map((blocks) => merged(blocks.map(() => blocks[random.below(blocks.length)]))),
    );
  }

  /** How much less mean SNR `code` needs than the first code to reach the target. */
  gainDb(code: number, { metric, rate }: Target): Finding {
    for (const which of [0, code]) {
      const curve = this.curve(this.measured, which, metric);
      const needed = crossing(curve, rate);
      const name = which === 0 ? 'the baseline' : 'this code';
      if (needed === undefined)
        return notEnoughData(
          `${name} does not cross a ${metric.toUpperCase()} of ${rate} between two points with errors`,
        );
      if ((curve.find(({ x }) => x >= needed)?.lost ?? 0) < LEAST_LOST_FRAMES / 2)
        return notEnoughData(`${name} lost too few frames near that rate`);
    }
    return this.estimate(
      (points) =>
        (crossing(this.curve(points, 0, metric), rate) ?? NaN) -
        (crossing(this.curve(points, code, metric), rate) ?? NaN),
    );
  }

  /** Decades of error rate per 10 dB, over the top of the curve that has enough errors. */
  diversityOrder(code: number, metric: Metric): Finding {
    const curve = this.curve(this.measured, code, metric);
    const usable = [...curve.keys()].filter(
      (i) => curve[i].y < SLOPE_BELOW[metric] && curve[i].lost >= LEAST_LOST_FRAMES,
    );
    const top = curve[usable[usable.length - 1]] as CurvePoint | undefined;
    const chosen = usable.filter((i) => top && curve[i].x > top.x - SLOPE_SPAN_DB.most);
    if (!top || top.x - curve[chosen[0]].x < SLOPE_SPAN_DB.least) {
      return notEnoughData(
        `it needs two points 4 dB apart, each with ${LEAST_LOST_FRAMES} lost frames and a ${metric.toUpperCase()} under ${SLOPE_BELOW[metric]}`,
      );
    }
    // Counting noise sets the weights, up to where other errors take over.
    const weights = chosen.map((i) => Math.min(300, curve[i].lost));
    const mean = (values: number[]): number =>
      values.reduce((sum, value, k) => sum + weights[k] * value, 0) / weights.reduce((a, b) => a + b);
    return this.estimate((points) => {
      const fitted = this.curve(points, code, metric).filter((_, i) => chosen.includes(i));
      const [xs, ys] = [fitted.map(({ x }) => x / 10), fitted.map(({ y }) => -Math.log10(y))];
      return (
        (mean(xs.map((x, k) => x * ys[k])) - mean(xs) * mean(ys)) /
        (mean(xs.map((x) => x * x)) - mean(xs) ** 2)
      );
    });
  }

  private curve(points: Sums[][][], code: number, metric: Metric): CurvePoint[] {
    return points.map((blocks) => {
      const { bitErrors, bits, lost, frames } = blocks[0][code];
      return {
        x: meanSnrDb(blocks, this.referenceCodes),
        y: metric === 'ber' ? bitErrors / bits : lost / frames,
        lost,
      };
    });
  }

  private estimate(figure: (points: Sums[][][]) => number): Finding {
    const tooFew = this.fades.find((fades) => fades?.framesNeeded !== undefined);
    if (tooFew) return notEnoughData(describeTooFew(tooFew));
    const values = this.resampled
      .map(figure)
      .filter(Number.isFinite)
      .sort((a, b) => a - b);
    if (values.length < 0.9 * RESAMPLES)
      return notEnoughData('it rests on the very end of the sweep, or on a few fades');
    const value = figure(this.measured);
    // Resampling takes the blocks as independent.
    const widening = Math.sqrt(Math.max(1, ...this.fades.map((fades) => fades?.inflation ?? 1)));
    const end = (share: number): number =>
      value + widening * (values[Math.floor(share * values.length)] - value);
    return { value, low: end(0.025), high: end(0.975) };
  }
}
