import { type Complex, ZERO } from '../dsp/complex.js';
import { Scratch } from '../dsp/planes.js';
import type { UnevenNoise } from './interference/subcarrier-noise.js';
import type { HeldSamples } from './sample-history.js';
import type { SymbolClock, SymbolRows } from './symbol-clock.js';
import { type AntennaLevels, whiteningGain } from './synchronisation/antenna-levels.js';
import type { DelaySpan } from './synchronisation/delay-profile.js';
import { demodulateSymbols } from './transforms.js';

const placeScratch = new Scratch(Int32Array);
const turnScratch = new Scratch(Float32Array);

/** A frame being received: its samples, and all that is known of it so far. Only its methods change that. */
export class Burst {
  #clock: SymbolClock;
  #pilotPower: number;
  #noisePower = 1;
  #unevenNoise?: UnevenNoise;
  #mirrors: readonly Complex[] = [];
  #delaySpanSamples = Infinity;

  /** `levels` has an entry for each receive antenna. */
  constructor(
    readonly history: HeldSamples,
    readonly levels: readonly Readonly<AntennaLevels>[],
    clock: SymbolClock,
    pilotPower = 1,
  ) {
    this.#clock = clock;
    this.#pilotPower = pilotPower;
  }

  get rxAntennas(): number {
    return this.levels.length;
  }

  get clock(): SymbolClock {
    return this.#clock;
  }

  /** Signal and noise power on a pilot. Whitening aims at a noise power of 1. */
  get pilotPower(): number {
    return this.#pilotPower;
  }

  get noisePower(): number {
    return this.#noisePower;
  }

  /** Present if some subcarriers have more than `noisePower`. */
  get unevenNoise(): UnevenNoise | undefined {
    return this.#unevenNoise;
  }

  /** What cancels each antenna's IQ image; see IqBalancer. */
  get mirrors(): readonly Complex[] {
    return this.#mirrors;
  }

  /** How far apart its first and last echoes lie. */
  get delaySpanSamples(): number {
    return this.#delaySpanSamples;
  }

  /** Moves the clock to the middle of the echoes, and notes their span. */
  centreOnEchoes({ centre, widthSamples }: DelaySpan): void {
    this.#clock = this.#clock.movedBy(centre);
    this.#delaySpanSamples = widthSamples;
  }

  /** Allows for echoes too weak to have been seen. */
  widenDelaySpan(leastSamples: number): void {
    this.#delaySpanSamples = Math.max(this.#delaySpanSamples, leastSamples);
  }

  adoptClock(tracked: SymbolClock): void {
    this.#clock = tracked;
  }

  adoptPowers(pilotPower: number, noisePower: number, unevenNoise?: UnevenNoise): void {
    this.#pilotPower = pilotPower;
    this.#noisePower = noisePower;
    this.#unevenNoise = unevenNoise;
  }

  adoptMirrors(mirrors: readonly Complex[]): void {
    this.#mirrors = mirrors;
  }

  withMirrors(mirrors: readonly Complex[]): Burst {
    const copy = this.withClock(this.#clock);
    copy.#mirrors = mirrors;
    return copy;
  }

  /** A copy that reads the same samples by another clock. */
  withClock(clock: SymbolClock): Burst {
    const copy = new Burst(this.history, this.levels, clock, this.#pilotPower);
    copy.#noisePower = this.#noisePower;
    copy.#unevenNoise = this.#unevenNoise;
    copy.#mirrors = this.#mirrors;
    copy.#delaySpanSamples = this.#delaySpanSamples;
    return copy;
  }

  /** Transforms the first `count` symbols, whitened, with DC, IQ image, carrier offset, common phase and clock drift removed. */
  demodulate(symbols: SymbolRows, count: number, planes: Float32Array): void {
    const { history, clock } = this;
    const places = placeScratch.atLeast(2 * count);
    const turns = turnScratch.atLeast(2 * count);
    clock.placeWindows(history, symbols, count, places, turns);
    const rows = { count, places, planes, imagOffset: symbols.imagOffset };
    const { grid, cfoCyclesPerSample } = clock;
    for (let rx = 0; rx < this.levels.length; rx++) {
      const levels = this.levels[rx];
      if (rx > 0)
        for (let symbol = 0; symbol < count; symbol++) places[2 * symbol + 1] += symbols.antennaOffset;
      const gain = whiteningGain(grid, levels);
      demodulateSymbols(
        grid,
        {
          samples: history.antennas[rx],
          dc: levels,
          mirror: this.#mirrors[rx] ?? ZERO,
          gain,
          cfoCyclesPerSample,
        },
        turns,
        rows,
      );
    }
  }
}
