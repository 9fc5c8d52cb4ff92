import { planeStride, Scratch } from '../../dsp/planes.js';

/** Noise that differs from subcarrier to subcarrier. Powers are those of one subcarrier. */
export interface UnevenNoise {
  /** The median: the noise without the interference. */
  floorPower: number;
  /** The mean of what lies above the floor. */
  interferencePower: number;
  /** For each column, √(floor / its own noise): the gain that brings its noise down to the floor. */
  gains: Float32Array;
}

/** What is left of known symbols once the channel has been fitted to them. */
export interface Residuals {
  /** Each column's noise power, from `looks` complex values. */
  powers: Float32Array;
  looks: number;
  /** Each column's signal power. Asked for only when the noise is uneven. */
  signalPowers: () => ArrayLike<number>;
}

/** Neighbouring columns are averaged until there are this many looks. */
const WANTED_LOOKS = 16;
/** Fitting the channel makes the residuals of neighbours alike, so they are worth this much. */
const INDEPENDENT_SHARE = 0.6;
/** Weighing gains little below this. */
const LEAST_UNEVENNESS = 2.5;
/** An excess 25 dB under the signal may be the estimator's own misfit, and costs few bits. */
const LEAST_SHARE_OF_SIGNAL = 3e-3;

const averagedScratch = new Scratch(Float32Array);

function median(values: ArrayLike<number>): number {
  return Float32Array.from(values).sort()[values.length >> 1];
}

/** Whether the largest passes `factor` times the median, and passes `least`. It needs no sorting. */
function hasPeak(values: Float32Array, factor: number, least: number): boolean {
  let largest = 0;
  let farBelow = 0;
  for (let i = 0; i < values.length; i++) if (values[i] > largest) largest = values[i];
  for (let i = 0; i < values.length; i++) if (largest > factor * values[i]) farBelow++;
  return largest > least && farBelow > values.length >> 1;
}

/** Valid until the next call. */
function averageNeighbours(powers: Float32Array, reach: number): Float32Array {
  const averaged = averagedScratch.atLeast(powers.length).subarray(0, powers.length);
  const width = Math.min(powers.length, 2 * reach + 1);
  for (let column = 0; column < powers.length; column++) {
    const first = Math.max(0, Math.min(powers.length - width, column - reach));
    let sum = 0;
    for (let other = first; other < first + width; other++) sum += powers[other];
    averaged[column] = sum / width;
  }
  return averaged;
}

/**
 * Undefined when the noise is even but for chance, as on a clean band, where weights from so few looks would only add
 * noise. Distortion and phase noise follow the channel's peaks, and are not taken for interference.
 */
export function findUnevenNoise({ powers, looks, signalPowers }: Residuals): UnevenNoise | undefined {
  const reach = Math.max(1, Math.ceil((WANTED_LOOKS / looks - 1) / 2));
  const degrees = INDEPENDENT_SHARE * looks * (2 * reach + 1);
  // The mean of that many exponential values passes this about once in ten million.
  const chance = Math.max(LEAST_UNEVENNESS, 1 + 5.2 / Math.sqrt(degrees) + 10 / degrees);
  let total = 0;
  let largest = 0;
  for (let column = 0; column < powers.length; column++) {
    total += powers[column];
    if (powers[column] > largest) largest = powers[column];
  }
  const mean = total / powers.length;
  if (!(largest > chance * mean)) return undefined;

  const averaged = averageNeighbours(powers, reach);
  if (!hasPeak(averaged, chance, (chance * mean) / 2)) return undefined;
  const floorPower = median(averaged);
  const signals = signalPowers();
  const usualSignal = median(signals);
  const standsOut = (power: number, column: number): boolean =>
    power > chance * floorPower * Math.max(1, signals[column] / usualSignal);
  const interferencePower = mean - floorPower;
  if (!(
    floorPower > 0 &&
    interferencePower > LEAST_SHARE_OF_SIGNAL * usualSignal &&
    averaged.some(standsOut)
  ))
    return undefined;
  return {
    floorPower,
    interferencePower,
    gains: averaged.map((power, column) =>
      Math.sqrt(floorPower / Math.max(floorPower, power, looks >= WANTED_LOOKS ? powers[column] : 0)),
    ),
  };
}

/** Copies planes of `count` codewords, whose columns come round and round, with each column's gain applied. */
export function weighColumns(
  planes: Float32Array,
  count: number,
  gains: Float32Array,
  target: Float32Array,
): Float32Array {
  const stride = planeStride(count);
  for (let plane = 0; plane + stride <= planes.length; plane += stride) {
    for (let first = plane; first < plane + count; first += gains.length) {
      for (let column = 0; column < gains.length; column++)
        target[first + column] = gains[column] * planes[first + column];
    }
  }
  return target;
}
