// A receiver gives y = x + ε·conj(x) + d. Its DC d and its image both belong to the centre of its samples, which is
// where the OFDM receiver looks for them, so they must be removed before a shift moves that centre.
// Off centre a signal is proper, E[x²] = 0, and then E[y²] / E|y|² = 2ε / (1 + |ε|²) without d (Anttila et al. 2008).
import { type Complex, squaredMagnitude, subtract, ZERO } from '../dsp/complex.js';
import { defineKernel } from '../dsp/kernels.js';
import { SteadyValue } from './steady-value.js';

const SUMS_PER_BLOCK = 5;

/** ΣI, ΣQ, ΣI², ΣQ² and ΣI·Q of each block. */
export const sumMoments = defineKernel(
  'sumMoments',
  (samples: Float32Array, length: number, blocks: number, sums: Float64Array): void => {
    sums.fill(0, 0, SUMS_PER_BLOCK * blocks);
    for (let n = 0; n < length * blocks; n++) {
      const [re, im, at] = [samples[2 * n], samples[2 * n + 1], SUMS_PER_BLOCK * Math.floor(n / length)];
      sums[at] += re;
      sums[at + 1] += im;
      sums[at + 2] += re * re;
      sums[at + 3] += im * im;
      sums[at + 4] += re * im;
    }
  },
);

/** In place: x = (z − ε·conj(z)) / (1 − |ε|²), with z = y − d. */
export const removeDcAndImage = defineKernel(
  'removeDcAndImage',
  (samples: Float32Array, dc: Complex, image: Complex): void => {
    const gain = 1 / (1 - image[0] ** 2 - image[1] ** 2);
    for (let i = 0; i < samples.length; i += 2) {
      const [re, im] = [samples[i] - dc[0], samples[i + 1] - dc[1]];
      samples[i] = gain * ((1 - image[0]) * re - image[1] * im);
      samples[i + 1] = gain * ((1 + image[0]) * im - image[1] * re);
    }
  },
  (native) => (samples, dc, image) => native(samples, dc[0], dc[1], image[0], image[1]),
);

/** At the link's rate, so that blocks are independent however much the signal is oversampled. */
const BLOCK_LINK_SAMPLES = 256;
const BLOCKS_PER_UPDATE = 4;
/** An image under −50 dB is left alone. One over −12 dB is no imbalance. */
const [LEAST_IMAGE, MOST_IMAGE] = [1e-5, 0.063];
/**
 * Preambles and pilots that recur in step with the shift can pass for an image of up to −28 dB. A weaker one must
 * therefore also show in the noise between frames: in blocks with at most this share of the loud ones' power.
 */
const [MOST_FALSE_IMAGE, QUIET_SHARE] = [1.6e-3, 1 / 30];
/** They can pass for a DC too, but one that varies from block to block. A true one has this many times that variance. */
const LEAST_DC_OVER_SCATTER = 4;
/** Below this share of a block's power, what is left without its mean is rounding error. */
const LEAST_VARYING_SHARE = 1e-5;
/** A block's mean strays further from the DC, in power, only with a tone beside the centre, which is not proper. */
const MOST_STRAY_SHARE = 0.02;

/** ε, from E[y²] / E|y|². */
function imageOf([re, im]: Complex): Complex {
  const scale = 1 / (1 + Math.sqrt(Math.max(0, 1 - re * re - im * im)));
  return [scale * re, scale * im];
}

function dcOf({ believed, scatter }: SteadyValue): Complex | undefined {
  return squaredMagnitude(believed) > LEAST_DC_OVER_SCATTER * scatter ? believed : undefined;
}

/** Learns one antenna's DC and image from each span of a few blocks, and removes them from the next. */
export class CentreCorrector {
  private readonly blockSamples: number;
  private readonly span: Float32Array;
  private filled = 0;
  private readonly sums = new Float64Array(SUMS_PER_BLOCK * BLOCKS_PER_UPDATE);
  /** E[y] weighted towards quiet blocks, which show it best; and evenly, for as long as those are too few. */
  private readonly quietMean = new SteadyValue();
  private readonly mean = new SteadyValue();
  /** E[y²] / E|y|², weighted by power; and the same in quiet blocks alone. */
  private readonly impropriety = new SteadyValue();
  private readonly quietImpropriety = new SteadyValue();
  private dc: Complex = ZERO;
  private image: Complex = ZERO;

  constructor(oversampling: number) {
    this.blockSamples = Math.round(BLOCK_LINK_SAMPLES * oversampling);
    this.span = new Float32Array(2 * BLOCKS_PER_UPDATE * this.blockSamples);
  }

  /** In place. The samples must be finite. */
  correct(samples: Float32Array): void {
    const { span } = this;
    for (let from = 0; from < samples.length;) {
      const part = samples.subarray(from, from + span.length - this.filled);
      const isWhole = part.length === span.length;
      if (!isWhole) span.set(part, this.filled);
      from += part.length;
      this.filled = (this.filled + part.length) % span.length;
      const { dc, image } = this;
      if (this.filled === 0) this.update(isWhole ? part : span);
      if (dc !== ZERO || image !== ZERO) removeDcAndImage(part, dc, image);
    }
  }

  private update(span: Float32Array): void {
    const { quietMean, mean, impropriety, quietImpropriety } = this;
    sumMoments(span, this.blockSamples, BLOCKS_PER_UPDATE, this.sums);
    for (let block = 0; block < BLOCKS_PER_UPDATE; block++) this.learn(SUMS_PER_BLOCK * block);
    for (const value of [quietMean, mean, impropriety, quietImpropriety]) value.review();

    this.dc = dcOf(quietMean) ?? dcOf(mean) ?? ZERO;
    const image = imageOf(impropriety.believed);
    const power = squaredMagnitude(image);
    const isInNoise = squaredMagnitude(subtract(image, imageOf(quietImpropriety.believed))) < power / 2;
    this.image = power > (isInNoise ? LEAST_IMAGE : MOST_FALSE_IMAGE) && power < MOST_IMAGE ? image : ZERO;
  }

  private learn(at: number): void {
    const { sums, blockSamples, impropriety, dc } = this;
    const re = sums[at] / blockSamples;
    const im = sums[at + 1] / blockSamples;
    const power = (sums[at + 2] + sums[at + 3]) / blockSamples;
    // Padding says nothing of the receiver.
    if (!(power > 0)) return;
    const varying = power - re * re - im * im;
    const leastVarying = LEAST_VARYING_SHARE * power;
    this.quietMean.add(re, im, 1 / Math.max(varying, leastVarying));
    this.mean.add(re, im, 1);
    const stray = (re - dc[0]) ** 2 + (im - dc[1]) ** 2;
    if (varying < leastVarying || stray > MOST_STRAY_SHARE * varying) return;
    const ratioRe = ((sums[at + 2] - sums[at + 3]) / blockSamples - (re * re - im * im)) / varying;
    const ratioIm = (2 * (sums[at + 4] / blockSamples - re * im)) / varying;
    impropriety.add(ratioRe, ratioIm, varying);
    if (varying < QUIET_SHARE * impropriety.typicalWeight) this.quietImpropriety.add(ratioRe, ratioIm, 1);
  }
}
