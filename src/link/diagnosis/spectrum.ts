// What the spectrum says of a signal: its band, and the length of its symbols. Frequencies are in cycles per sample.
import { Fft } from '../../dsp/fft.js';
import { dbFromPower, sampleCount, type Samples, sliceSamples } from '../../dsp/samples.js';
import { blockPowers, quantile } from './envelope.js';

const [LEAST_BINS, MOST_BINS] = [1024, 32768];
/** Over all antennas, and none much weaker than the loudest. */
const [MOST_SEGMENTS, LEAST_ENERGY_SHARE] = [8, 0.25];
/** Bands are sought among the first number of cells, and a narrow one again among the second. */
const [COARSE_CELLS, FINE_CELLS] = [512, 4096];
const NARROW_BAND = 1 / 8;
const MOST_BANDS = 2;
/** Of one band, and the least width in cells of each and of the valley between two. */
const [MOST_HUMPS, LEAST_HUMP_CELLS, LEAST_VALLEY_CELLS] = [4, 8, 3];
/** Of the narrower hump. An empty centre subcarrier is 4 % of either half, and the guard between two links 12 % of one. */
const LEAST_VALLEY_SHARE = 0.07;
const LEAST_CONTRAST_DB = 4;
/** A band takes in what lies this far under its peak at first, and then this far under its median. */
const [UNDER_PEAK_DB, UNDER_MEDIAN_DB] = [15, 6];
/** No one cell counts for more, so that a tone makes no band and a fade splits none. */
const MOST_VOTE_DB = 3;
const MOST_BIN_OVER_MEAN = 10;
const IMAGE_CELLS = 128;
const IMAGE_SHIFTS = [[1 / 2], [1 / 3, 2 / 3], [1 / 4, 3 / 4]];
/** Channels that are much alike leave only weak images. */
const [LEAST_IMAGE_OVER_FLOOR, LEAST_IMAGE_SHARE] = [1.6, 0.002];

export interface Band {
  centre: number;
  width: number;
}

/** Of cells. It may pass round the end. */
interface Run {
  first: number;
  length: number;
}

/** A periodogram of the loudest stretches, without DC, in the order of an FFT. */
export function periodogram(samples: Samples): Float32Array {
  const count = sampleCount(samples);
  const bins = Math.max(LEAST_BINS, Math.min(MOST_BINS, 2 ** Math.ceil(Math.log2(count))));
  const segments = Array.from({ length: Math.ceil(count / bins) }, (_, index) => {
    const segment = sliceSamples(samples, index * bins, (index + 1) * bins);
    return { segment, energy: blockPowers(segment).reduce((sum, power) => sum + power, 0) };
  }).sort((a, b) => b.energy - a.energy);
  const fft = Fft.ofSize(bins);
  const { values } = fft;
  const powers = new Float64Array(bins);
  const loud = segments.filter(({ energy }) => energy >= LEAST_ENERGY_SHARE * segments[0].energy);
  for (const antenna of loud.flatMap(({ segment }) => segment).slice(0, MOST_SEGMENTS)) {
    const mean = [0, 0];
    for (let i = 0; i < antenna.length; i++) mean[i & 1] += (2 * antenna[i]) / antenna.length;
    values.fill(0);
    for (let i = 0; i < antenna.length; i++) values[i] = antenna[i] - mean[i & 1];
    fft.forward();
    for (let bin = 0; bin < bins; bin++) powers[bin] += values[2 * bin] ** 2 + values[2 * bin + 1] ** 2;
  }
  return new Float32Array(powers.map((power) => power / bins ** 2));
}

function cellPowers(spectrum: Float32Array, cells: number): Float32Array {
  const powers = new Float32Array(cells);
  const binsPerCell = spectrum.length / cells;
  for (let bin = 0; bin < spectrum.length; bin++) powers[Math.floor(bin / binsPerCell)] += spectrum[bin];
  return powers;
}

/** Each is the median of five cells, which removes tones and the DC spike. */
function cellLevelsDb(spectrum: Float32Array, cells: number): Float32Array {
  const powers = cellPowers(spectrum, cells);
  return powers.map((_, cell) => {
    const near = [-2, -1, 0, 1, 2].map((step) => powers[(cell + step + cells) % cells]);
    return dbFromPower(near.sort((a, b) => a - b)[2] + Number.MIN_VALUE);
  });
}

/** The run of cells, round the circle, that stands highest over the threshold in sum (after Kadane). */
function highestRun(levelsDb: Float32Array, thresholdDb: number): Run {
  const votes = levelsDb.map((level) => Math.max(-MOST_VOTE_DB, Math.min(MOST_VOTE_DB, level - thresholdDb)));
  const [high, low] = [1, -1].map((sign) => {
    let best = { first: 0, length: 0, sum: 0 };
    for (let cell = 0, first = 0, sum = 0; cell < votes.length; cell++) {
      sum += sign * votes[cell];
      if (sum > best.sum) best = { first, length: cell + 1 - first, sum };
      if (sum < 0) [first, sum] = [cell + 1, 0];
    }
    return best;
  });
  // A run through the ends is all but the lowest run.
  const aroundSum = votes.reduce((sum, vote) => sum + vote, low.sum);
  return aroundSum > high.sum ? { first: low.first + low.length, length: votes.length - low.length } : high;
}

/** Makes one of each two neighbours whose valley is narrower than `leastValley` asks. */
function joined(runs: Run[], leastValley: (before: Run, after: Run) => number): Run[] {
  const result: Run[] = [];
  for (const run of runs) {
    const last = result.at(-1);
    if (last && run.first - (last.first + last.length) < leastValley(last, run))
      last.length = run.first + run.length - last.first;
    else result.push({ ...run });
  }
  return result;
}

/** The parts of a run that valleys under the threshold separate, the widest first; none if it is all one. */
function humpsOf(levelsDb: Float32Array, { first, length }: Run, thresholdDb: number): Run[] {
  const highCells = Array.from({ length }, (_, i) => ({ first: first + i, length: 1 })).filter(
    (cell) => levelsDb[cell.first % levelsDb.length] > thresholdDb,
  );
  const humps = joined(
    joined(highCells, () => LEAST_VALLEY_CELLS),
    (before, after) => LEAST_VALLEY_SHARE * Math.min(before.length, after.length),
  );
  const wide = humps.filter((hump) => hump.length >= LEAST_HUMP_CELLS);
  return wide.length > 1 ? wide.sort((a, b) => b.length - a.length).slice(0, MOST_HUMPS) : [];
}

function bandsAmong(spectrum: Float32Array, cells: number): Band[] {
  const levelsDb = cellLevelsDb(spectrum, cells);
  const floorDb = quantile(levelsDb, 0.05);
  const bands: Band[] = [];
  for (let found = 0; found < MOST_BANDS; found++) {
    const peakDb = quantile(levelsDb, 1);
    const rough = highestRun(levelsDb, Math.max((peakDb + floorDb) / 2, peakDb - UNDER_PEAK_DB));
    const inside = Float32Array.from({ length: rough.length }, (_, i) => levelsDb[(rough.first + i) % cells]);
    const medianDb = quantile(inside, 0.5);
    if (rough.length === 0 || !(medianDb - floorDb > LEAST_CONTRAST_DB)) break;
    const thresholdDb = Math.max((medianDb + floorDb) / 2, medianDb - UNDER_MEDIAN_DB);
    const whole = highestRun(levelsDb, thresholdDb);
    // A valley may be a fade in one signal, or the space between two.
    for (const { first, length } of [whole, ...humpsOf(levelsDb, whole, thresholdDb)]) {
      const centre = (first + length / 2) / cells;
      bands.push({ centre: centre - Math.round(centre), width: length / cells });
    }
    for (let i = 0; i < whole.length; i++) levelsDb[(whole.first + i) % cells] = floorDb;
  }
  return bands;
}

/** The bands that stand out of the noise, the strongest first, each followed by its humps. One may pass round the edge. */
export function findBands(spectrum: Float32Array): Band[] {
  const coarse = bandsAmong(spectrum, COARSE_CELLS);
  const isNarrow = coarse.length > 0 && coarse[0].width < NARROW_BAND;
  return isNarrow && spectrum.length >= 4 * FINE_CELLS ? bandsAmong(spectrum, FINE_CELLS) : coarse;
}

/** The part of the spectrum of this width that holds most of the power above the floor, and its share of that. */
export function strongestPart(spectrum: Float32Array, width: number): { centre: number; share: number } {
  const powers = cellPowers(spectrum, COARSE_CELLS);
  const floor = quantile(powers, 0.25);
  const length = Math.ceil(width * COARSE_CELLS);
  const sumOf = (first: number, count: number): number => {
    let sum = 0;
    for (let i = 0; i < count; i++) sum += powers[(first + i) % COARSE_CELLS] - floor;
    return sum;
  };
  const sums = powers.map((_, first) => sumOf(first, length));
  const first = sums.indexOf(Math.max(...sums));
  const centre = (first + length / 2) / COARSE_CELLS;
  return { centre: centre - Math.round(centre), share: sums[first] / sumOf(0, COARSE_CELLS) };
}

/** Whether a band recurs evenly round the spectrum, as it does when two to four interleaved channels are read as one. */
export function showsImages(spectrum: Float32Array, { centre, width }: Band): boolean {
  const powers = cellPowers(spectrum, IMAGE_CELLS);
  const length = Math.ceil(width * IMAGE_CELLS);
  const meanAt = (shift: number): number => {
    const first = Math.round((centre + shift - width / 2 + 1) * IMAGE_CELLS);
    return Array.from({ length }, (_, i) => powers[(first + i) % IMAGE_CELLS] / length).reduce(
      (a, b) => a + b,
    );
  };
  // Half of what the band and three images of it would leave free.
  const floor = quantile(powers, Math.max(0.05, (1 - 4 * width) / 2));
  const least = Math.max(LEAST_IMAGE_OVER_FLOOR * floor, LEAST_IMAGE_SHARE * meanAt(0));
  return IMAGE_SHIFTS.some((shifts) => width < shifts[0] && shifts.every((shift) => meanAt(shift) > least));
}

export interface Echo {
  lagSamples: number;
  /** In standard deviations of what noise would give. */
  strength: number;
}

/**
 * The autocorrelation of one band, as the transform of its spectrum. A cyclic prefix repeats the signal at a lag of
 * the FFT's length (van de Beek, Sandell and Börjesson 1997), which gives the link's rate far better than the width does.
 */
export class BandCorrelation {
  private readonly strengths: Float32Array;
  private readonly samplesPerLag: number;

  constructor(spectrum: Float32Array, { centre, width }: Band) {
    const bins = spectrum.length;
    const [first, count] = [Math.round((centre - width / 2 + 1) * bins), Math.round(width * bins)];
    const powers = new Float32Array(count).map((_, i) => spectrum[(first + i) % bins]);
    const meanOf = (values: Float32Array): number => values.reduce((sum, value) => sum + value / count, 0);
    const mean = meanOf(powers);
    const ripple = powers.map((power) => Math.min(power / mean, MOST_BIN_OVER_MEAN));
    // Without its mean, the band's own edges leave no sidelobes.
    const level = meanOf(ripple);
    const size = 2 ** Math.ceil(Math.log2(2 * count));
    const fft = Fft.ofSize(size);
    const { values } = fft;
    values.fill(0);
    let energy = 0;
    for (let i = 0; i < count; i++) energy += (values[2 * i] = ripple[i] - level) ** 2;
    fft.forward();
    this.samplesPerLag = bins / size;
    this.strengths = new Float32Array(size / 2).map((_, lag) =>
      Math.sqrt((values[2 * lag] ** 2 + values[2 * lag + 1] ** 2) / energy),
    );
  }

  /** The peaks between two lags, the strongest first. */
  echoesBetween(leastSamples: number, mostSamples: number): Echo[] {
    const { strengths, samplesPerLag } = this;
    const last = Math.min(strengths.length - 2, mostSamples / samplesPerLag);
    const echoes: Echo[] = [];
    for (let lag = Math.max(1, Math.ceil(leastSamples / samplesPerLag)); lag <= last; lag++) {
      const [early, strength, late] = [strengths[lag - 1], strengths[lag], strengths[lag + 1]];
      if (!(strength > early && strength >= late)) continue;
      // The top of the parabola through the three.
      const shift = (late - early) / (2 * (2 * strength - early - late));
      echoes.push({ lagSamples: (lag + shift) * samplesPerLag, strength });
    }
    return echoes.sort((a, b) => b.strength - a.strength);
  }
}
