import { InterferenceFilter, type Removal, SETTLING_HOPS } from '../../conditioning/interference/filter.js';
import { HOP_SAMPLES, WINDOW_SAMPLES } from '../../conditioning/interference/spectra.js';
import type { SignalShape } from '../../conditioning/interference/survey.js';
import type { Samples } from '../../dsp/samples.js';
import { SampleHistory } from '../sample-history.js';
import { measureLevels } from '../synchronisation/antenna-levels.js';

/** How far before its first sample a filtered stream reads the raw one. */
export const FILTER_MARGIN_SAMPLES = SETTLING_HOPS * HOP_SAMPLES;
/** How far the raw stream must be ahead of a sample for it to have been filtered. */
export const FILTER_DELAY_SAMPLES = WINDOW_SAMPLES + HOP_SAMPLES;

/** A second history beside the raw one, with the same positions and without the interference. */
export class FilteredStream {
  readonly history: SampleHistory;
  private readonly filters: InterferenceFilter[];
  private readonly outputs: Samples;
  /** The hops that took anything out, oldest first, by the middle of their window. */
  private readonly removals: (Removal & { position: number })[] = [];
  private nextWindow: number;

  constructor(
    private readonly raw: SampleHistory,
    firstPosition: number,
    signal: SignalShape,
  ) {
    this.history = new SampleHistory(raw.antennas.length, raw.marginSamples);
    this.history.restartAt(firstPosition);
    this.filters = raw.antennas.map(() => new InterferenceFilter(signal));
    this.outputs = this.filters.map((filter) => filter.output);
    this.nextWindow = firstPosition - FILTER_MARGIN_SAMPLES + HOP_SAMPLES;
  }

  /** Filters as much as the raw stream allows. */
  catchUp(): void {
    const { raw, history } = this;
    for (; this.nextWindow + WINDOW_SAMPLES <= raw.end; this.nextWindow += HOP_SAMPLES) {
      const removal = {
        position: this.nextWindow,
        anything: false,
        foreign: false,
        doubtful: false,
        binsInBand: 0,
      };
      this.filters.forEach((filter, rx) =>
        filter.step(raw.antennas[rx], this.nextWindow - raw.first, removal),
      );
      if (this.nextWindow <= history.end) continue;
      history.append(this.outputs, 0, HOP_SAMPLES);
      if (removal.anything) this.removals.push(removal);
    }
  }

  /** What was taken out between two positions, which the history must have reached. */
  removedBetween(start: number, end: number): Removal {
    const between = this.removals.filter(({ position }) => position > start - HOP_SAMPLES && position <= end);
    return {
      anything: between.length > 0,
      foreign: between.some((one) => one.foreign),
      doubtful: between.some((one) => one.doubtful),
      binsInBand: between.reduce((most, one) => Math.max(most, one.binsInBand), 0),
    };
  }

  /** The power taken out between two positions, over what was left. */
  removedShare(start: number, end: number): number {
    const [before, after] = [this.raw, this.history].map((history) =>
      measureLevels(history, start, end - start).reduce((sum, { power }) => sum + power, 0),
    );
    return after > 0 ? before / after - 1 : 0;
  }

  forgetBefore(position: number): void {
    this.history.forgetBefore(position);
    while (this.removals.length > 0 && this.removals[0].position < position - WINDOW_SAMPLES)
      this.removals.shift();
  }
}
