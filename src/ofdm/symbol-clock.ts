import type { OfdmGrid } from './numerology.js';
import type { HeldSamples } from './sample-history.js';

const NO_TIMES = new Float64Array(1);
const NO_PHASES = new Float64Array(1);

/** A belief about where a burst's symbols lie and how they turn. It never changes. Times are in symbols. */
export class SymbolClock {
  constructor(
    readonly grid: OfdmGrid,
    /** Where symbol 0 starts after its prefix, by the middle of the channel's echoes. */
    readonly position: number,
    readonly cfoCyclesPerSample: number,
    /** Samples received per sample sent, less one. */
    readonly clockOffset = 0,
    /** How much of the prefix a window takes in. At a half, echoes may lie as far before their middle as after it. */
    readonly prefixShare = 0.5,
    /** Common phase in cycles on top of the carrier offset, known at these times and interpolated between them. */
    readonly phases: Float64Array = NO_PHASES,
    readonly phaseTimes: Float64Array = NO_TIMES,
  ) {}

  get symbolSamples(): number {
    return this.grid.fftSize + this.grid.prefixSamples;
  }

  positionOf(time: number): number {
    return this.position + time * this.symbolSamples * (1 + this.clockOffset);
  }

  movedBy(samples: number): SymbolClock {
    const { grid, position, cfoCyclesPerSample: cfo, clockOffset, prefixShare, phases, phaseTimes } = this;
    return new SymbolClock(grid, position + samples, cfo, clockOffset, prefixShare, phases, phaseTimes);
  }

  /** Common phases belong to the offsets that they were measured with, so they are dropped. */
  withOffsets(cfoCyclesPerSample: number, clockOffset: number): SymbolClock {
    return new SymbolClock(this.grid, this.position, cfoCyclesPerSample, clockOffset, this.prefixShare);
  }

  withPhases(phases: Float64Array, times = this.phaseTimes): SymbolClock {
    const { grid, position, cfoCyclesPerSample, clockOffset, prefixShare } = this;
    return new SymbolClock(grid, position, cfoCyclesPerSample, clockOffset, prefixShare, phases, times);
  }

  withoutPhases(): SymbolClock {
    return this.withPhases(NO_PHASES, NO_TIMES);
  }

  /**
   * Fills `places` and `turns` as `demodulateSymbols` takes them. A window starts on a whole sample, and so d samples
   * after its symbol, which turns subcarrier k by k·d/fftSize cycles.
   */
  placeWindows(
    history: HeldSamples,
    symbols: SymbolRows,
    count: number,
    places: Int32Array,
    turns: Float32Array,
  ): void {
    const { phaseTimes, phases, cfoCyclesPerSample } = this;
    const { fftSize, prefixSamples } = this.grid;
    const origin = this.position - history.first;
    const spacing = this.symbolSamples * (1 + this.clockOffset);
    const lastStart = Math.max(0, history.end - history.first - fftSize) | 0;
    const leadSamples = prefixSamples * this.prefixShare;
    const lastKnown = phaseTimes.length - 1;
    const { times, rows } = symbols;
    const cyclesPerSampleOfDelay = 1 / fftSize;
    // The common phase runs straight from one known time to the next, and stays level outside them.
    let knownTime = 0;
    let knownPhase = phases[0];
    let slope = 0;
    let nextTime = phaseTimes[0];
    for (let symbol = 0, next = 0; symbol < count; symbol++) {
      const time = times[symbol];
      while (nextTime <= time) {
        knownTime = nextTime;
        knownPhase = phases[next++];
        nextTime = next <= lastKnown ? phaseTimes[next] : Infinity;
        slope = next <= lastKnown ? (phases[next] - knownPhase) / (nextTime - knownTime) : 0;
      }
      let phase = knownPhase + slope * (time - knownTime);
      // Truncation rounds the wrong way only below zero.
      const nearest = (origin + time * spacing - leadSamples + 0.5) | 0;
      const start = nearest < 0 ? 0 : nearest > lastStart ? lastStart : nearest;
      phase += cfoCyclesPerSample * (start - origin);
      places[2 * symbol] = start;
      places[2 * symbol + 1] = rows[symbol];
      turns[2 * symbol] = phase - (phase | 0);
      turns[2 * symbol + 1] = (start - origin - time * spacing) * cyclesPerSampleOfDelay;
    }
  }
}

/** Which symbols to transform, at rising times, and the offset of each one's row. */
export interface SymbolRows {
  times: Float64Array;
  rows: Int32Array;
  imagOffset: number;
  /** From one receive antenna's rows to the next's. */
  antennaOffset: number;
}
