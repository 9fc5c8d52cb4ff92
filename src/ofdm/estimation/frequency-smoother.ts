import { BoundedCache } from '../../base/cache.js';
import { defineKernel } from '../../dsp/kernels.js';
import { alignedFloats, planeStride } from '../../dsp/planes.js';
import type { OfdmGrid } from '../numerology.js';
import { firstClassThat, nearestWindow, noiseOfSnrClass, snrClass, WienerDesigner } from './wiener.js';

/** Columns that share one window of pilots. */
const BLOCK_COLUMNS = 16;
const MOST_TAPS = 32;
export const INTS_PER_SMOOTHING_JOB = 4;

export interface FrequencyFilter {
  columns: number;
  combs: number;
  taps: number;
  /** [comb][block]: the first pilot column used. */
  firsts: Int32Array;
  /** [comb][block][tap][column of the block]. */
  weights: Float32Array;
  /** Noise power in an estimate, and in what it leaves of a pilot, per unit of noise in the pilots. */
  noiseGain: number;
  residualGain: number;
}

/** Rows are a real and an imaginary plane of planeStride(columns) entries each. */
interface SmoothingJobs {
  count: number;
  /** For each: the offset of a received row in `input`, of the result in `output`, of its ±1 in `pilots`; its comb. */
  jobs: Int32Array;
  pilots: Float32Array;
  input: Float32Array;
  output: Float32Array;
  /** Gets two sums per job: of the pilots received, and of what the estimate leaves of them. */
  energies: Float32Array;
  /** The second of those is also added to this, column by column. Entries past the columns are junk. */
  residuals: Float32Array;
}

/** Ĥ(column) = Σ weight·pilot·received, over a window of the pilots on one of `combs` interleaved combs. */
export const smoothRows = defineKernel(
  'smoothRows',
  (
    { columns, combs, taps, firsts, weights }: FrequencyFilter,
    { count, jobs, pilots, input, output, energies, residuals }: SmoothingJobs,
  ): void => {
    const stride = planeStride(columns);
    for (let job = 0; job < count; job++) {
      const [from, to, signs, comb] = jobs.subarray(INTS_PER_SMOOTHING_JOB * job);
      let [energy, residual] = [0, 0];
      for (let plane = 0; plane <= stride; plane += stride) {
        for (let column = 0; column < stride; column++) {
          const block = (comb * stride) / BLOCK_COLUMNS + Math.floor(column / BLOCK_COLUMNS);
          let sum = 0;
          for (let tap = 0, pilot = firsts[block]; tap < taps; tap++, pilot += combs) {
            const weight = weights[(block * taps + tap) * BLOCK_COLUMNS + (column % BLOCK_COLUMNS)];
            sum += weight * input[from + plane + pilot] * pilots[signs + pilot];
          }
          output[to + plane + column] = sum;
          if (column >= columns || column % combs !== comb) continue;
          const observed = input[from + plane + column] * pilots[signs + column];
          energy += observed * observed;
          residual += (observed - sum) ** 2;
          residuals[column] += (observed - sum) ** 2;
        }
      }
      energies[2 * job] = energy;
      energies[2 * job + 1] = residual;
    }
  },
  (native) =>
    (
      { columns, combs, taps, firsts, weights },
      { count, jobs, pilots, input, output, energies, residuals },
    ) =>
      native(columns, combs, taps, firsts, weights, count, jobs, pilots, input, output, energies, residuals),
);

/** Delay spreads that filters are designed for, in prefixes. */
const WIDTH_CLASSES = [0.25, 0.5, 0.8, 1.15, 1.4];

type FilterCache = BoundedCache<number, FrequencyFilter>;

/** By the number of combs. A thread's receivers share them, since designing one takes longer than several frames. */
const filtersByGrid = new WeakMap<OfdmGrid, FilterCache[]>();

function filtersOf(grid: OfdmGrid, combs: number): FilterCache {
  const caches = filtersByGrid.get(grid) ?? [];
  filtersByGrid.set(grid, caches);
  return (caches[combs] ??= new BoundedCache(64));
}

/** Wiener filters across subcarriers, for echoes spread evenly about a delay of zero. */
export class FrequencySmoother {
  private readonly filters: FilterCache;

  constructor(
    private readonly grid: OfdmGrid,
    readonly combs: number,
  ) {
    this.filters = filtersOf(grid, combs);
  }

  /** `snr` is that of a pilot after any averaging over time that will follow. */
  filterFor(widthSamples: number, snr: number): FrequencyFilter {
    const widthClass = firstClassThat(
      WIDTH_CLASSES,
      (width) => width * this.grid.prefixSamples >= widthSamples,
    );
    const level = snrClass(snr);
    return this.filters.get(level * WIDTH_CLASSES.length + widthClass, () => {
      const bandwidth = (WIDTH_CLASSES[widthClass] * this.grid.prefixSamples) / this.grid.fftSize;
      return this.design(new WienerDesigner(bandwidth, noiseOfSnrClass(level)));
    });
  }

  private design(designer: WienerDesigner): FrequencyFilter {
    const { combs } = this;
    const subcarriers = [...this.grid.subcarriers];
    const columns = subcarriers.length;
    const blocks = planeStride(columns) / BLOCK_COLUMNS;
    const taps = Math.min(MOST_TAPS, Math.floor(columns / combs));
    const firsts = new Int32Array(combs * blocks);
    const weights = alignedFloats(combs * blocks * taps * BLOCK_COLUMNS);
    let [noise, residual] = [0, 0];
    for (let comb = 0; comb < combs; comb++) {
      const pilots = subcarriers.filter((_, column) => column % combs === comb);
      for (let block = 0; block < blocks; block++) {
        const targets = subcarriers.slice(block * BLOCK_COLUMNS, (block + 1) * BLOCK_COLUMNS);
        const first = nearestWindow(pilots, taps, (targets[0] + targets[targets.length - 1]) / 2);
        const window = pilots.slice(first, first + taps);
        const weightsAt = designer.observing(window);
        firsts[comb * blocks + block] = comb + combs * first;
        targets.forEach((target, lane) => {
          const isPilot = window.includes(target);
          weightsAt(target).forEach((weight, tap) => {
            weights[((comb * blocks + block) * taps + tap) * BLOCK_COLUMNS + lane] = weight;
            noise += weight ** 2;
            if (isPilot) residual += (weight - Number(window[tap] === target)) ** 2;
          });
        });
      }
    }
    const [noiseGain, residualGain] = [noise / (combs * columns), residual / columns];
    return { columns, combs, taps, firsts, weights, noiseGain, residualGain };
  }
}
