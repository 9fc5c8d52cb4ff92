import { defineKernel } from '../dsp/kernels.js';
import { planeStride } from '../dsp/planes.js';
import { grayLabel } from './constellation.js';
import type { CodewordBatch } from './decoder.js';
import { GroupSearch } from './group-search.js';
import type { Scheme } from './scheme.js';
import { TreeSearch } from './tree-search.js';

/** A group with more candidates takes the tree search. */
const MOST_ENUMERATED = 4096;
/** Keeps a symbol that the channel has wiped out from dividing by zero. */
const LEAST_GAIN = 1e-20;

/** Fills `signatures` with W_k·H for each real symbol k: what that symbol alone would look like at the receiver. */
function computeSignatures(
  weights: Float32Array,
  slots: number,
  antennas: number,
  paths: Float64Array,
  signatures: Float64Array[],
): void {
  const rxAntennas = paths.length / (2 * antennas);
  for (let real = 0; real < signatures.length; real++) {
    for (let rx = 0; rx < rxAntennas; rx++) {
      for (let slot = 0; slot < slots; slot++) {
        let [re, im] = [0, 0];
        for (let tx = 0; tx < antennas; tx++) {
          const w = 2 * ((real * slots + slot) * antennas + tx);
          const h = 2 * (rx * antennas + tx);
          re += weights[w] * paths[h] - weights[w + 1] * paths[h + 1];
          im += weights[w] * paths[h + 1] + weights[w + 1] * paths[h];
        }
        signatures[real][2 * (rx * slots + slot)] = re;
        signatures[real][2 * (rx * slots + slot) + 1] = im;
      }
    }
  }
}

function dot(a: Float64Array, b: Float64Array): number {
  let sum = 0;
  for (let i = 0; i < a.length; i++) sum += a[i] * b[i];
  return sum;
}

/** Max-log: the least metric with the bit at 1, less the least with it at 0. */
function bitMetric(least: Float64Array, first: number, values: number, mask: number): number {
  let [zero, one] = [Infinity, Infinity];
  for (let value = 0; value < values; value++) {
    if (grayLabel(value) & mask) one = Math.min(one, least[first + value]);
    else zero = Math.min(zero, least[first + value]);
  }
  return one - zero;
}

/** A value costs the size of each prior that its label contradicts. `priors` has one for each bit, high bit first. */
function priceDigit(priors: number[], costs: Float64Array): void {
  for (let value = 0; value < 2 ** priors.length; value++) {
    costs[value] = priors.reduce((sum, prior, bit) => {
      const isOne = (grayLabel(value) >> (priors.length - 1 - bit)) & 1;
      return sum + Math.max(0, isOne ? prior : -prior);
    }, 0);
  }
}

const NO_PRIORS = { steps: new Int8Array(0), scale: 0 };

/** See `decodeCodewords`. `symbols` may be empty; `errorEnergy` gets one sum. */
interface DecoderOutputs {
  soft: boolean;
  metrics: Float32Array;
  symbols: Float32Array;
  errorEnergy: Float64Array;
}

/**
 * A linear code gives Y = Σ s_k·W_k·H + noise (Hassibi and Hochwald 2002), so ‖Y − XH‖² is sᵀGs − 2zᵀs plus a constant,
 * with z_k = Re⟨W_k·H, Y⟩ and G_kl = Re⟨W_k·H, W_l·H⟩. G is zero between groups, so each is searched alone.
 */
export const decodeCodewordsKernel = defineKernel(
  'decodeCodewords',
  (
    { shape, weights, alphabet }: Scheme,
    { count, rxAntennas, received, channel, priors }: CodewordBatch,
    { soft, metrics, symbols, errorEnergy }: DecoderOutputs,
  ): void => {
    const [slots, antennas, digits, realsPerDigit, bitsPerDigit] = shape;
    const [stride, values] = [planeStride(count), 2 ** bitsPerDigit];
    const members: number[][] = [];
    shape.subarray(5).forEach((group, digit) => (members[group] ??= []).push(digit));
    const groups = members.map((group) => ({
      group,
      reals: group.flatMap((digit) =>
        Array.from({ length: realsPerDigit }, (_, axis) => digit * realsPerDigit + axis),
      ),
      search:
        values ** group.length > MOST_ENUMERATED
          ? new TreeSearch(group.length, realsPerDigit, alphabet, soft)
          : new GroupSearch(group.length, realsPerDigit, alphabet, priors !== undefined),
    }));
    const observed = new Float64Array(2 * rxAntennas * slots);
    const paths = new Float64Array(2 * rxAntennas * antennas);
    const signatures = Array.from(
      { length: digits * realsPerDigit },
      () => new Float64Array(observed.length),
    );
    const decided = new Float64Array(signatures.length);
    errorEnergy[0] = 0;

    for (let n = 0; n < count; n++) {
      for (let plane = 0; plane < observed.length; plane++) observed[plane] = received[plane * stride + n];
      for (let plane = 0; plane < paths.length; plane++) paths[plane] = channel[plane * stride + n];
      computeSignatures(weights, slots, antennas, paths, signatures);
      for (const { group, reals, search } of groups) {
        const { matched, gram, least } = search;
        const size = reals.length;
        for (let i = 0; i < size; i++) {
          matched[i] = dot(signatures[reals[i]], observed);
          for (let j = 0; j <= i; j++) {
            gram[i * size + j] = gram[j * size + i] = dot(signatures[reals[i]], signatures[reals[j]]);
          }
        }
        const priorOf = (digit: number, bit: number): number =>
          priors ? priors.scale * priors.steps[(digit * bitsPerDigit + bit) * stride + n] : 0;
        for (let member = 0; priors && member < group.length; member++) {
          const digitPriors = Array.from({ length: bitsPerDigit }, (_, bit) => priorOf(group[member], bit));
          priceDigit(digitPriors, search.costs.subarray(member * values));
        }
        search.run();
        for (let member = 0; member < group.length; member++) {
          const first = member * values;
          for (let bit = 0; bit < bitsPerDigit; bit++) {
            const metric = bitMetric(least, first, values, values >> (bit + 1)) - priorOf(group[member], bit);
            metrics[(group[member] * bitsPerDigit + bit) * stride + n] = soft ? metric : metric < 0 ? -1 : 1;
          }
          let best = 0;
          for (let value = 1; value < values; value++)
            if (least[first + value] < least[first + best]) best = value;
          for (let axis = 0; axis < realsPerDigit; axis++) {
            decided[member * realsPerDigit + axis] = alphabet[best * realsPerDigit + axis];
          }
        }
        // With the decisions cancelled, (z − G·ŝ)_i / G_ii is how far symbol i lies from its own.
        for (let i = 0; i < size; i++) {
          let residual = matched[i];
          for (let j = 0; j < size; j++) residual -= gram[i * size + j] * decided[j];
          const error = residual / Math.max(gram[i * (size + 1)], LEAST_GAIN);
          errorEnergy[0] += error * error;
          if (symbols.length > 0) symbols[reals[i] * stride + n] = decided[i] + error;
        }
      }
    }
  },
  (native) =>
    (
      { shape, weights, alphabet },
      { rxAntennas, count, received, channel, priors = NO_PRIORS },
      { soft, metrics, symbols, errorEnergy },
    ) =>
      native(
        shape,
        weights,
        alphabet,
        rxAntennas,
        count,
        received,
        channel,
        Number(soft),
        metrics,
        symbols,
        errorEnergy,
        priors.steps,
        priors.scale,
      ),
);
