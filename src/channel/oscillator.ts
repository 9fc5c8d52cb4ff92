import { Mixer } from '../dsp/mixer.js';
import { Scratch } from '../dsp/planes.js';
import { Random, type Seed } from '../dsp/random.js';
import { sampleCount, type Samples } from '../dsp/samples.js';

/** One local oscillator for all antennas, with its phase noise. */
export class Oscillator {
  private readonly mixer = new Mixer();
  private walkTurns = 0;
  private readonly random: Random;
  private readonly walk = new Scratch(Float32Array);

  constructor(seed: Seed) {
    this.random = new Random(seed, 'phase noise');
  }

  /** Both in cycles per sample. The linewidth is the full width at half height of a Wiener phase walk. */
  mix(samples: Samples, offset: number, linewidth: number): void {
    if (linewidth === 0) return this.mixer.mix(samples, offset);
    const count = sampleCount(samples);
    const turns = this.walk.atLeast(count);
    const sigmaTurns = Math.sqrt(linewidth / (2 * Math.PI));
    for (let n = 0; n < count; n++) {
      this.walkTurns += sigmaTurns * this.random.gaussian();
      turns[n] = this.walkTurns -= Math.round(this.walkTurns);
    }
    this.mixer.mix(samples, offset, turns);
  }
}
