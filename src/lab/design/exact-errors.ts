import type { Random } from '../../dsp/random.js';
import { wrongBits } from '../../stbc/constellation.js';
import type { CodeShape } from './union-bound.js';

/** What the error rate depends on besides the matrices. Levels are 2 apart. */
export interface ErrorModel {
  shape: CodeShape;
  levels: number;
  noisePower: number;
}

function drawDirection(vector: Float64Array, random: Random): void {
  let energy = 0;
  for (let i = 0; i < vector.length; i++) energy += (vector[i] = random.gaussian()) ** 2;
  for (let i = 0; i < vector.length; i++) vector[i] /= Math.sqrt(energy);
}

/**
 * P(|noise| > ratio·|channel|) and its slope, for the noise in a group's real dimensions. Both energies are
 * gamma variables, so this is a beta tail: the terms of a negative binomial series from `antennas` on.
 */
function tailOf(ratio: number, dimensions: number, model: ErrorModel): [chance: number, slope: number] {
  const { shape, noisePower } = model;
  const [x, b] = [1 / (1 + ratio ** 2 / noisePower), dimensions / 2];
  let term = (1 - x) ** b;
  let chance = 1;
  for (let j = 0; j < shape.antennas; j++) {
    chance -= term;
    term *= (x * (b + j)) / (j + 1);
  }
  const slope = (-2 * shape.antennas * term) / ratio;
  // A small tail is lost in the subtraction.
  if (x < 0.01) chance = term * (1 + (x * (b + shape.antennas)) / (shape.antennas + 1));
  return [chance, slope];
}

/** One group's candidates as the receiver sees them, for one direction of the channel and one of the noise. */
class GroupView {
  /** [real][slot][re, im] */
  private readonly images: Float64Array;
  /** [candidate][slot][re, im]: each candidate less the one that was sent. */
  private readonly offsets: Float64Array;
  private readonly energies: Float64Array;
  private readonly projections: Float64Array;
  private readonly channel: Float64Array;
  private readonly noise: Float64Array;
  private readonly basis: Float64Array;
  private readonly mix: Float64Array;
  private readonly sent: Int32Array;

  constructor(
    private readonly values: Float64Array,
    private readonly group: number[],
    private readonly model: ErrorModel,
  ) {
    const { slots, antennas } = model.shape;
    const candidates = model.levels ** group.length;
    this.images = new Float64Array(group.length * 2 * slots);
    this.offsets = new Float64Array(candidates * 2 * slots);
    [this.energies, this.projections] = [new Float64Array(candidates), new Float64Array(candidates)];
    [this.channel, this.noise] = [new Float64Array(2 * antennas), new Float64Array(2 * slots)];
    this.basis = new Float64Array(this.images.length);
    this.mix = new Float64Array(Math.min(group.length, 2 * slots));
    this.sent = new Int32Array(group.length);
  }

  draw(random: Random): void {
    const { values, group, images, offsets, channel, noise, sent } = this;
    const [{ levels }, width] = [this.model, noise.length];
    drawDirection(channel, random);
    images.fill(0);
    offsets.fill(0, 0, width);
    for (let k = 0, filled = width; k < group.length; k++, filled *= levels) {
      sent[k] = random.below(levels);
      for (let i = k * width, at = group[k] * (width / 2) * channel.length; i < (k + 1) * width; i += 2) {
        for (let j = 0; j < channel.length; j += 2, at += 2) {
          images[i] += values[at] * channel[j] - values[at + 1] * channel[j + 1];
          images[i + 1] += values[at] * channel[j + 1] + values[at + 1] * channel[j];
        }
      }
      for (let level = levels - 1; level >= 0; level--) {
        for (let i = 0; i < width; i++) {
          const step = 2 * (level - sent[k]) * images[k * width + i];
          for (let at = i; at < filled; at += width) offsets[level * filled + at] = offsets[at] + step;
        }
      }
    }
    this.drawNoise(random);
    for (let candidate = 0, at = 0; at < offsets.length; candidate++) {
      let energy = 0;
      let projection = 0;
      for (let i = 0; i < width; i++, at++) {
        energy += offsets[at] * offsets[at];
        projection += offsets[at] * noise[i];
      }
      this.energies[candidate] = energy;
      this.projections[candidate] = projection;
    }
  }

  /** Only noise within the span of the images matters. Gram and Schmidt give it a basis. */
  private drawNoise(random: Random): void {
    const { basis, images, mix, noise } = this;
    const width = noise.length;
    drawDirection(mix, random);
    basis.set(images);
    noise.fill(0);
    for (let k = 0, row = 0; k < mix.length; k++, row += width) {
      for (let earlier = 0; earlier <= row; earlier += width) {
        let dot = 0;
        for (let i = 0; i < width; i++) dot += basis[row + i] * basis[earlier + i];
        const share = earlier < row ? dot : 1 - 1 / Math.sqrt(dot);
        for (let i = 0; i < width; i++) basis[row + i] -= share * basis[earlier + i];
      }
      for (let i = 0; i < width; i++) noise[i] += mix[k] * basis[row + i];
    }
  }

  private levelOf(candidate: number, k: number): number {
    return Math.floor(candidate / this.model.levels ** k) % this.model.levels;
  }

  /** Follows the decision as the noise grows. Returns the mean count of wrong bits, and adds its gradient. */
  meanErrors(gradient: Float64Array): number {
    const { energies, projections, sent } = this;
    let [total, decided] = [0, sent.reduceRight((index, level) => index * this.model.levels + level, 0)];
    for (;;) {
      let next = -1;
      let ratio = Infinity;
      const energy = energies[decided];
      const projection = projections[decided];
      for (let candidate = 0; candidate < energies.length; candidate++) {
        const approach = 2 * (projections[candidate] - projection);
        if (energies[candidate] - energy < ratio * approach && approach > 0) {
          ratio = (energies[candidate] - energy) / approach;
          next = candidate;
        }
      }
      if (next < 0) return total;
      const moreErrors = sent.reduce(
        (sum, level, k) =>
          sum + wrongBits(level, this.levelOf(next, k)) - wrongBits(level, this.levelOf(decided, k)),
        0,
      );
      const [chance, slope] = tailOf(ratio, this.mix.length, this.model);
      total += moreErrors * chance;
      const factor = (moreErrors * slope) / (projections[next] - projections[decided]);
      this.addPull(next, ratio, factor, gradient);
      this.addPull(decided, ratio, -factor, gradient);
      decided = next;
    }
  }

  /** Adds factor times the gradient of half the squared distance from a candidate to the received point. */
  private addPull(candidate: number, ratio: number, factor: number, gradient: Float64Array): void {
    const { offsets, channel, noise, group } = this;
    for (let k = 0; k < group.length; k++) {
      const weight = 2 * factor * (this.levelOf(candidate, k) - this.sent[k]);
      for (let i = 0, at = group[k] * (noise.length / 2) * channel.length; i < noise.length; i += 2) {
        const re = weight * (offsets[candidate * noise.length + i] - ratio * noise[i]);
        const im = weight * (offsets[candidate * noise.length + i + 1] - ratio * noise[i + 1]);
        for (let j = 0; j < channel.length; j += 2, at += 2) {
          gradient[at] += re * channel[j] + im * channel[j + 1];
          gradient[at + 1] += im * channel[j] - re * channel[j + 1];
        }
      }
    }
  }
}

/**
 * The log of ML's bit error rate in Rayleigh fading with one receive antenna, and its gradient. Only the
 * directions of channel and noise are drawn. Their sizes are integrated exactly, so every draw counts and the
 * estimate is a continuous function of the matrices.
 */
export function logErrorRate(
  values: Float64Array,
  model: ErrorModel,
  draws: number,
  random: Random,
  gradient: Float64Array,
): number {
  let total = 0;
  gradient.fill(0);
  for (const group of model.shape.groups) {
    const view = new GroupView(values, group, model);
    for (let draw = 0; draw < draws; draw++) {
      view.draw(random);
      total += view.meanErrors(gradient);
    }
  }
  for (let i = 0; i < gradient.length; i++) gradient[i] /= total;
  return Math.log(total / (draws * model.shape.groups.flat().length * Math.log2(model.levels)));
}
