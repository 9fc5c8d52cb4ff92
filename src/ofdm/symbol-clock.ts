import { Scratch } from '../dsp/planes.js';
import type { OfdmGrid } from './numerology.js';
import type { SampleHistory } from './sample-history.js';
import type { FrontEnd } from './synchronisation/front-end.js';
import { demodulateSymbols } from './transforms.js';

const NO_TIMES = [0];
const NO_PHASES = new Float64Array(1);

/** What the receiver believes about where a burst's symbols lie and how they turn. Times are in symbols. */
export class SymbolClock {
  /** Samples received per sample sent, less one. */
  clockOffset = 0;
  /** How much of the prefix a window takes in. At a half, echoes may lie as far before their middle as after it. */
  prefixShare = 0.5;
  /** Common phase in cycles on top of the carrier offset, known at these times and interpolated between them. */
  phaseTimes: readonly number[] = NO_TIMES;
  phases: Float64Array = NO_PHASES;

  /** `position` is where symbol 0 starts after its prefix, by the middle of the channel's echoes. */
  constructor(
    readonly grid: OfdmGrid,
    public position: number,
    public cfoCyclesPerSample: number,
  ) {}

  get symbolSamples(): number {
    return this.grid.fftSize + this.grid.prefixSamples;
  }

  clearPhases(): void {
    this.phaseTimes = NO_TIMES;
    this.phases = NO_PHASES;
  }

  positionOf(time: number): number {
    return this.position + time * this.symbolSamples * (1 + this.clockOffset);
  }
}

/** Which symbols to transform, at rising times, and the offset of each one's row. */
export interface SymbolRows {
  times: ArrayLike<number>;
  rows: ArrayLike<number>;
  imagOffset: number;
  /** From one receive antenna's rows to the next's. */
  antennaOffset: number;
}

/** The gain that brings an antenna's noise to a power of 1 on every subcarrier. */
export function whiteningGain(grid: OfdmGrid, frontEnd: FrontEnd): number {
  return frontEnd.noisePower > 0 ? 1 / Math.sqrt(frontEnd.noisePower * grid.fftSize) : 0;
}

const placeScratch = new Scratch(Int32Array);
const turnScratch = new Scratch(Float32Array);

/**
 * Transforms the first `count` symbols with DC, carrier offset, common phase and clock drift removed from each.
 */
export function demodulate(
  history: SampleHistory,
  frontEnds: FrontEnd[],
  clock: SymbolClock,
  symbols: SymbolRows,
  count: number,
  planes: Float32Array,
): void {
  const { grid, phaseTimes, phases, cfoCyclesPerSample } = clock;
  const { fftSize, prefixSamples, subcarriers } = grid;
  const places = placeScratch.atLeast(2 * count);
  const turns = turnScratch.atLeast(2 * count);
  const origin = clock.position - history.first;
  const spacing = clock.symbolSamples * (1 + clock.clockOffset);
  const lastStart = history.end - history.first - fftSize;
  const lastKnown = phaseTimes.length - 1;
  for (let symbol = 0, before = 0; symbol < count; symbol++) {
    const time = symbols.times[symbol];
    while (before < lastKnown && phaseTimes[before + 1] <= time) before++;
    let phase = phases[before];
    if (before < lastKnown && time > phaseTimes[before]) {
      phase +=
        ((phases[before + 1] - phase) * (time - phaseTimes[before])) /
        (phaseTimes[before + 1] - phaseTimes[before]);
    }
    const start = Math.max(
      0,
      Math.min(lastStart, Math.floor(origin + time * spacing - prefixSamples * clock.prefixShare + 0.5)),
    );
    phase += cfoCyclesPerSample * (start - origin);
    places[2 * symbol] = start;
    places[2 * symbol + 1] = symbols.rows[symbol];
    turns[2 * symbol] = phase - Math.floor(phase);
    turns[2 * symbol + 1] = (start - origin - time * spacing) / fftSize;
  }
  frontEnds.forEach((frontEnd, rx) => {
    if (rx > 0)
      for (let symbol = 0; symbol < count; symbol++) places[2 * symbol + 1] += symbols.antennaOffset;
    const gain = whiteningGain(grid, frontEnd);
    demodulateSymbols(
      fftSize,
      subcarriers,
      count,
      places,
      turns,
      history.antennas[rx],
      frontEnd.dcRe,
      frontEnd.dcIm,
      gain,
      cfoCyclesPerSample,
      planes,
      symbols.imagOffset,
    );
  });
}
