import { polar } from '../../dsp/complex.js';
import { Mixer } from '../../dsp/mixer.js';
import { addFiltered } from '../../dsp/filters/moving-filter.js';
import { GaussianNoise } from '../../dsp/noise.js';
import { Random } from '../../dsp/random.js';
import { powerFromDb, sampleCount, type Samples } from '../../dsp/samples.js';
import { BandNoise } from './band-noise.js';
import { completeInterferer, DEFAULT_LEVEL_DB, type Interferer } from './interferers.js';
import type { EmulatorSetup } from '../settings.js';

const TONE_BLOCK = new Float32Array(2 * 4096).map((_, i) => 1 - (i & 1));
/** A hop's power rises and falls over this many times 1 / width, or it would splatter across the band. */
const RAMP_WIDTHS = 8;
/** The mean of sin⁴. */
const RAMP_POWER = 3 / 8;
/** From one receive antenna to the next, in cycles. In this range no two of four antennas come out alike. */
const ANTENNA_STEP = { least: 0.15, most: 0.28 };

/** Moves a band to a new random place in the occupied band after each dwell. */
class Hopper {
  private readonly mixer = new Mixer();
  private readonly rampSamples: number;
  /** Makes up for the power that the ramps take. */
  readonly gain: number;
  private elapsed = 0;
  private frequency = 0;

  /** Frequencies are in cycles per sample. */
  constructor(
    private readonly dwellSamples: number,
    private readonly width: number,
    private readonly occupied: { centre: number; width: number },
    private readonly random: Random,
  ) {
    this.rampSamples = Math.round(Math.min(RAMP_WIDTHS / width, dwellSamples / 4));
    this.gain = 1 / Math.sqrt(1 - (2 * (1 - RAMP_POWER) * this.rampSamples) / dwellSamples);
  }

  /** In place. */
  move(samples: Float32Array): void {
    const { dwellSamples, rampSamples, occupied } = this;
    for (let from = 0; from < samples.length;) {
      if (this.elapsed === 0)
        this.frequency = occupied.centre + (this.random.uniform() - 0.5) * (occupied.width - this.width);
      const part = samples.subarray(from, from + 2 * (dwellSamples - this.elapsed));
      const end = this.elapsed + part.length / 2;
      for (let time = this.elapsed; time < end; time++) {
        const fromEdge = Math.min(time + 0.5, dwellSamples - time - 0.5);
        if (fromEdge > rampSamples) {
          time = dwellSamples - rampSamples - 1;
          continue;
        }
        const amplitude = Math.sin((Math.PI * fromEdge) / (2 * rampSamples)) ** 2;
        part[2 * (time - this.elapsed)] *= amplitude;
        part[2 * (time - this.elapsed) + 1] *= amplitude;
      }
      this.mixer.mix([part], this.frequency);
      this.elapsed = end % dwellSamples;
      from += part.length;
    }
  }
}

/** One interferer. It makes its samples in blocks of its own, so how they are asked for does not matter. */
class Source {
  private readonly noise?: BandNoise;
  private readonly hopper?: Hopper;
  private readonly mixer = new Mixer();
  private readonly frequency: number;
  private readonly antennaPhasesRad: number[];
  private readonly tap = new Float32Array(4);
  private block: Float32Array = new Float32Array(0);
  private used = 0;

  constructor(
    { frequencyHz = 0, bandwidthHz, dwellSeconds }: Interferer,
    { sampleRateHz, occupiedFraction, signalCentreHz = 0, rxAntennas, seed }: EmulatorSetup,
    purpose: string,
  ) {
    const random = new Random(seed, purpose);
    const first = random.uniform();
    const size = ANTENNA_STEP.least + random.uniform() * (ANTENNA_STEP.most - ANTENNA_STEP.least);
    const step = random.uniform() < 0.5 ? size : -size;
    this.antennaPhasesRad = Array.from({ length: rxAntennas }, (_, rx) => 2 * Math.PI * (first + rx * step));
    this.frequency = frequencyHz / sampleRateHz;
    if (bandwidthHz === undefined) return;
    const width = bandwidthHz / sampleRateHz;
    this.noise = new BandNoise(width, new GaussianNoise(seed, purpose));
    const occupied = { centre: signalCentreHz / sampleRateHz, width: occupiedFraction };
    if (dwellSeconds !== undefined)
      this.hopper = new Hopper(Math.round(dwellSeconds * sampleRateHz), width, occupied, random);
  }

  addTo(output: Samples, power: number): void {
    const amplitude = Math.sqrt(power) * (this.hopper?.gain ?? 1);
    for (let to = 0; to < sampleCount(output);) {
      while (2 * this.used === this.block.length) this.makeBlock();
      const count = Math.min(sampleCount(output) - to, this.block.length / 2 - this.used);
      const run = { input: this.block, start: this.used, count, tapCount: 1, taps: this.tap, elapsed: 0, to };
      output.forEach((antenna, rx) => {
        this.tap.set(polar(amplitude, this.antennaPhasesRad[rx]));
        addFiltered({ ...run, output: antenna });
      });
      this.used += count;
      to += count;
    }
  }

  private makeBlock(): void {
    if (this.noise) this.block = this.noise.next();
    else if (this.block.length === 0) this.block = TONE_BLOCK.slice();
    else this.block.set(TONE_BLOCK);
    this.used = 0;
    if (this.hopper) this.hopper.move(this.block);
    else this.mixer.mix([this.block], this.frequency);
  }
}

/** The interferers of one emulator. */
export class Interference {
  private active: { shape: string; source: Source; power: number }[] = [];

  constructor(private readonly setup: EmulatorSetup) {}

  /** One whose level alone has changed runs on without a break. */
  choose(interferers: Interferer[] = []): void {
    const { setup } = this;
    this.active = interferers.map((given, index) => {
      const { levelDb = DEFAULT_LEVEL_DB, ...interferer } = completeInterferer(given, setup);
      const shape = JSON.stringify(interferer);
      const before = this.active.at(index);
      const source =
        before?.shape === shape ? before.source : new Source(interferer, setup, `interferer ${index}`);
      return { shape, source, power: setup.signalPower * powerFromDb(levelDb) };
    });
  }

  addTo(output: Samples): void {
    for (const { source, power } of this.active) source.addTo(output, power);
  }
}
