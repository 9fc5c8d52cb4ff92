import { InterferenceLookout, LOOK_SAMPLES } from '../../conditioning/interference/lookout.js';
import type { Hump, SignalShape } from '../../conditioning/interference/survey.js';
import type { SampleHistory } from '../sample-history.js';
import { measureLevels } from '../synchronisation/antenna-levels.js';
import { FilteredStream } from './filtered-stream.js';

const GAP_LOOK_SPACING = 16384;
const DAMAGED_LOOK_SPACING = 8192;
const INTACT_LOOK_SPACING = 65536;
/** Less than this holds no frame, and too few samples for a spectrum. */
const LEAST_LOOK_SAMPLES = 256;
/** The filter stays on for this long after it was last of use, for an interferer that comes and goes. */
const HOLD_SAMPLES = 2 ** 18;
/** A line 14 dB under the signal. Chance does not reach it in a whole look. */
const WEAK_LINE_HEIGHT = 12;

const isStrong = (hump: Hump): boolean => hump.isStrong;

/** In a frame that arrived, a wide hump inside the band is taken for the channel's. */
function harmsFrame(hump: Hump, isIntact: boolean, lookSamples: number): boolean {
  if (hump.isStrong) return hump.isForeign || !isIntact;
  return hump.isForeign && hump.height > WEAK_LINE_HEIGHT && lookSamples >= LOOK_SAMPLES;
}

/**
 * Turns the interference filter on and off. It costs time and holds samples back, so it runs only after a look at the
 * spectrum has found something; the receiver then searches again from `settled`. Looks go to gaps between frames, to
 * damaged frames, and now and then to an intact one. They depend on positions alone, not on how the stream is cut.
 */
export class InterferenceWatch {
  /** Present while the filter is on. */
  filtered?: FilteredStream;
  /** The search before this position stands, whatever is found later. */
  settled = 0;
  private readonly lookout: InterferenceLookout;
  /** Where the stretch since the last burst or look begins, and where the next look at it ends. */
  private unseenFrom = 0;
  private nextGapLook = 0;
  private nextIntactLook = 0;
  private holdsUntil = 0;

  /** `searchSamples` is how far past a burst's start the search must get to find it. */
  constructor(
    private readonly raw: SampleHistory,
    private readonly signal: SignalShape,
    private readonly marginSamples: number,
    private readonly searchSamples: number,
  ) {
    this.lookout = new InterferenceLookout(signal);
    this.restartAt(0);
  }

  restartAt(position: number): void {
    this.filtered = undefined;
    this.settled = this.unseenFrom = this.nextIntactLook = position;
    this.nextGapLook = position + LOOK_SAMPLES;
  }

  /** The search has found no frame up to `position`. True if the filter was switched, so that it must start again. */
  passGap(position: number): boolean {
    while (this.nextGapLook <= position) {
      const end = this.nextGapLook;
      this.nextGapLook += GAP_LOOK_SPACING;
      if (!this.filtered && this.finds(end - LOOK_SAMPLES, end, isStrong)) return this.turnOn(end);
      this.extendHold(this.unseenFrom, end, false);
      this.unseenFrom = end;
      this.settled = Math.max(this.settled, end - LOOK_SAMPLES - this.searchSamples);
      if (this.turnOffIfIdle(end)) return true;
    }
    return false;
  }

  /** The same for the last samples of a stream, which ends at `position`. */
  passEnd(position: number): boolean {
    const start = Math.max(this.unseenFrom, position - LOOK_SAMPLES);
    return !this.filtered && this.finds(start, position, isStrong) && this.turnOn(position);
  }

  /** For a burst received without the filter, from the end of its preamble. True if the filter was turned on. */
  suspects(start: number, end: number, isIntact: boolean, hasUnevenNoise: boolean): boolean {
    const harms = (hump: Hump): boolean => harmsFrame(hump, isIntact, end - start);
    if (!isIntact) return (hasUnevenNoise || this.finds(start, end, harms)) && this.turnOn(end);
    if (end < this.nextIntactLook) return false;
    this.nextIntactLook = end + INTACT_LOOK_SPACING;
    return this.finds(start, Math.min(end, start + LOOK_SAMPLES), harms) && this.turnOn(end);
  }

  /** A burst's report stands, and the search goes on from `resumesAt`. */
  settle(start: number, end: number, resumesAt: number, filterHelped: boolean): void {
    this.extendHold(start, end, filterHelped);
    this.turnOffIfIdle(end);
    this.settled = resumesAt;
    this.unseenFrom = Math.max(this.unseenFrom, end);
    this.nextGapLook = this.unseenFrom + LOOK_SAMPLES;
  }

  private finds(start: number, end: number, matters: (hump: Hump) => boolean): boolean {
    const { raw, lookout } = this;
    if (end - start < LEAST_LOOK_SAMPLES) return false;
    return measureLevels(raw, start, end - start).some(({ dcRe, dcIm }, rx) => {
      for (let from = start; from + LEAST_LOOK_SAMPLES <= end; from += DAMAGED_LOOK_SPACING) {
        const to = Math.min(end, from + LOOK_SAMPLES);
        const stretch = raw.antennas[rx].subarray(2 * (from - raw.first), 2 * (to - raw.first));
        if (lookout.look(stretch, [dcRe, dcIm]).some(matters)) return true;
      }
      return false;
    });
  }

  private turnOn(position: number): true {
    this.filtered = new FilteredStream(this.raw, this.settled - this.marginSamples, this.signal);
    this.holdsUntil = position + HOLD_SAMPLES;
    return true;
  }

  private extendHold(start: number, end: number, filterHelped: boolean): void {
    if (filterHelped || this.filtered?.removedBetween(start, end).foreign)
      this.holdsUntil = end + HOLD_SAMPLES;
  }

  private turnOffIfIdle(position: number): boolean {
    if (!this.filtered || position < this.holdsUntil) return false;
    this.filtered = undefined;
    return true;
  }
}
