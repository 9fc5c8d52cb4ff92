/** The standard normal quantile for a two-sided 95 % interval. */
const Z_95 = 1.959964;

/** P(N(0, 1) > x), by Craig's integral, whose smooth integrand the midpoint rule sums almost exactly. */
export function gaussianTail(x: number): number {
  if (x < 0) return 1 - gaussianTail(-x);
  return craigIntegral((sineSquared) => Math.exp((-x * x) / (2 * sineSquared)));
}

/** (1/π)·∫ f(sin²θ) dθ from 0 to π/2. */
export function craigIntegral(integrand: (sineSquared: number) => number): number {
  const steps = 400;
  let sum = 0;
  for (let step = 0.5; step < steps; step++) sum += integrand(Math.sin((Math.PI * step) / (2 * steps)) ** 2);
  return sum / (2 * steps);
}

/** Wilson and Hilferty's quantile of a gamma distribution with this mean and variance. */
function gammaQuantile(mean: number, variance: number, z: number): number {
  const ninth = variance / (9 * mean * mean);
  return mean > 0 ? mean * Math.max(0, 1 - ninth + z * Math.sqrt(ninth)) ** 3 : 0;
}

/** The chance of `least` or more successes in so many trials. It takes `trials − least` steps. */
export function binomialTail(least: number, trials: number, share: number): number {
  let [logTerm, chance] = [trials * Math.log(share), 0];
  for (let k = trials; k >= least; k--) {
    chance += Math.exp(logTerm);
    logTerm += Math.log((k / (trials - k + 1)) * ((1 - share) / share));
  }
  return chance;
}

/** The lower end of Clopper and Pearson's exact 95 % interval, by bisection. */
function exactLowerBound(errors: number, trials: number): number {
  let [low, high] = [0, 1];
  for (let step = 0; step < 40; step++) {
    const middle = (low + high) / 2;
    if (binomialTail(errors, trials, middle) < 0.025) low = middle;
    else high = middle;
  }
  return low;
}

/** The exact 95 % interval if each of a few trials had been wholly right or wholly wrong, which is the widest case. */
export function intervalOfFew(rate: number, trials: number): [low: number, high: number] {
  return [
    exactLowerBound(Math.floor(rate * trials), trials),
    1 - exactLowerBound(Math.floor((1 - rate) * trials), trials),
  ];
}

/** With fewer successes than this among mostly errors, a gamma distribution is too narrow. */
const FEW_SUCCESSES = 10;

/** Errors counted in independent clusters of equal size: the bits that share a fade. */
export interface ClusteredCount {
  trials: number;
  errors: number;
  clusters: number;
  /** Σ (errors in a cluster)². */
  squaredErrors: number;
  /** The frames that the trials came in; by default one to a cluster. */
  frames?: number;
  /** The true variance over that seen between clusters, where they are not quite independent. */
  inflation?: number;
}

/**
 * A 95 % interval for an error rate, after Fay and Feuer: a gamma distribution with the variance seen between
 * clusters, and for the upper end one more cluster's worth of errors. It is wider than a binomial interval by
 * about the square root of the errors that a bad cluster holds.
 */
export function clusteredInterval(
  { trials, errors, clusters, squaredErrors, frames = clusters, inflation = 1 }: ClusteredCount,
  eventErrors: number = trials / clusters / 2,
): [low: number, high: number] {
  if (trials === 0) return [0, 1];
  const spread = ((squaredErrors - errors ** 2 / clusters) * clusters) / Math.max(1, clusters - 1);
  const variance = Math.max(inflation * spread, errors * (1 - errors / trials));
  // Few bad clusters say little of how bad one can be: at worst `eventErrors`, by default half of its bits.
  const [worst, typical] = [Math.max(1, eventErrors), errors > 0 ? variance / errors : 0];
  const extra = errors > 0 ? Math.max(typical, worst / Math.sqrt(1 + errors ** 2 / (variance || 1))) : worst;
  // Frames that are all alike show no variance, and yet a share of good ones may have gone unseen.
  const isMostlyErrors = trials - errors < Math.min(errors, FEW_SUCCESSES);
  const highestLow = Math.min(
    (errors / trials) * 0.025 ** (1 / frames),
    isMostlyErrors ? exactLowerBound(errors, trials) : 1,
  );
  return [
    Math.min(highestLow, gammaQuantile(errors, variance, -Z_95) / trials),
    Math.min(1, gammaQuantile(errors + extra, variance + extra ** 2, Z_95) / trials),
  ];
}

/** Where a falling curve passes `level`, by a straight line in log(y) between its neighbours; undefined if it does not. */
export function crossing(points: { x: number; y: number }[], level: number): number | undefined {
  const after = points.findIndex(
    (point, i) => i > 0 && point.y > 0 && point.y <= level && points[i - 1].y > level,
  );
  if (after < 0) return undefined;
  const [a, b] = [points[after - 1], points[after]];
  return a.x + ((b.x - a.x) * Math.log(a.y / level)) / Math.log(a.y / b.y);
}
