import type { Complex } from '../../dsp/complex.js';
import { addFiltered } from '../../dsp/filters/moving-filter.js';
import { Scratch } from '../../dsp/planes.js';
import type { Samples } from '../../dsp/samples.js';
import type { SampleHistory } from '../../ofdm/sample-history.js';
import { HALF_TAPS, interpolationWeight } from '../../dsp/filters/fractional-delay.js';
import type { Paths } from './paths.js';

/** The linear part of a channel. */
export interface LinearChannel {
  paths: Paths;
  /** [receive antenna][transmit antenna], and per transmit antenna. */
  linkGains: Complex[];
  skewsSamples: number[];
  clockOffset: number;
}

/** Sees the true gains, [receive antenna][transmit antenna][path][re, im], at an output sample. For ideal receivers. */
export type PathObserver = (sample: number, delaysSamples: number[], gains: Float64Array) => void;

const LONGEST_STEP_SAMPLES = 4096;
const LONGEST_STEP_DRIFT_SAMPLES = 0.02;

/**
 * y(m) = Σ gain(m)·x(m − drift(m) − delay): fading, delays and the clock offset in one filter, whose taps
 * move in straight lines over steps that depend on the stream alone.
 */
export class Multipath {
  observer?: PathObserver;
  /** The next output sample. */
  position = 0;
  private stepStart = 0;
  private stepEnd = 0;
  private driftSamples = 0;
  private driftPerSample = 0;
  private gains = new Float64Array(0);
  /** Per transmit antenna: its filter reads the input from `position + lead`, over `tapCount` samples. */
  private readonly filters: { lead: number; tapCount: number; taps: Scratch<Float32Array>[] }[];

  constructor(
    private readonly input: SampleHistory,
    rxAntennas: number,
    private channel: LinearChannel,
  ) {
    this.filters = input.antennas.map(() => ({
      lead: 0,
      tapCount: 1,
      taps: Array.from({ length: rxAntennas }, () => new Scratch(Float32Array)),
    }));
  }

  /** The instant of the input that the next output sample shows, before any path's delay. */
  get inputPosition(): number {
    return this.position - this.driftSamples - this.driftPerSample * (this.position - this.stepStart);
  }

  /** Takes effect from the next output sample. */
  restart(channel: LinearChannel = this.channel): void {
    this.channel = channel;
    this.stepEnd = this.position;
  }

  /** Writes as many samples as the input allows, at most `most`, and returns their number. */
  produce(output: Samples, most: number): number {
    const { input, filters } = this;
    let done = 0;
    while (done < most) {
      if (this.position === this.stepEnd) this.beginStep();
      let count = Math.min(this.stepEnd - this.position, most - done);
      for (const { lead, tapCount } of filters)
        count = Math.min(count, input.end - (this.position + lead + tapCount - 1));
      if (count <= 0) break;
      output.forEach((samples, rx) => {
        samples.fill(0, 2 * done, 2 * (done + count));
        filters.forEach(({ lead, tapCount, taps }, tx) => {
          addFiltered({
            input: input.antennas[tx],
            start: this.position + lead - input.first,
            count,
            tapCount,
            taps: taps[rx].atLeast(0),
            elapsed: this.position - this.stepStart,
            output: samples,
            to: done,
          });
        });
      });
      done += count;
      this.position += count;
    }
    input.forgetBefore(Math.floor(this.inputPosition));
    return done;
  }

  private beginStep(): void {
    const { paths, clockOffset, skewsSamples } = this.channel;
    this.driftSamples = this.position - this.inputPosition;
    this.driftPerSample = clockOffset / (1 + clockOffset);
    const longest = Math.min(
      LONGEST_STEP_SAMPLES,
      paths.longestStepSamples,
      LONGEST_STEP_DRIFT_SAMPLES / Math.abs(clockOffset),
    );
    const length = longest < 64 ? 16 : 64 * Math.floor(longest / 64);
    this.stepStart = this.position;
    this.stepEnd = this.position + length;

    const drifts = [this.driftSamples, this.driftSamples + this.driftPerSample * length];
    this.filters.forEach((filter, tx) => {
      let [first, last] = [Infinity, -Infinity];
      for (const drift of drifts) {
        for (const delay of paths.delaysSamples) {
          const instant = -(drift + delay + skewsSamples[tx]);
          const reach = Number.isInteger(instant) ? 0 : HALF_TAPS;
          first = Math.min(first, Math.ceil(instant - reach));
          last = Math.max(last, Math.floor(instant + reach));
        }
      }
      filter.lead = first;
      filter.tapCount = last - first + 1;
      for (const taps of filter.taps) taps.atLeast(4 * filter.tapCount).fill(0, 0, 4 * filter.tapCount);
    });
    this.readGains();
    this.observer?.(this.position, paths.delaysSamples, this.gains);
    this.addTaps(drifts[0], 0);
    paths.advance(length);
    this.readGains();
    this.addTaps(drifts[1], 2);
    for (const filter of this.filters) {
      for (const scratch of filter.taps) {
        const taps = scratch.atLeast(0);
        for (let at = 0; at < 4 * filter.tapCount; at += 4) {
          taps[at + 2] = (taps[at + 2] - taps[at]) / length;
          taps[at + 3] = (taps[at + 3] - taps[at + 1]) / length;
        }
      }
    }
  }

  private readGains(): void {
    const { paths, linkGains } = this.channel;
    const perLink = 2 * paths.delaysSamples.length;
    if (this.gains.length !== perLink * linkGains.length)
      this.gains = new Float64Array(perLink * linkGains.length);
    const { gains } = this;
    paths.read(gains);
    for (let at = 0; at < gains.length; at += 2) {
      const link = linkGains[Math.floor(at / perLink)];
      const re = gains[at] * link[0] - gains[at + 1] * link[1];
      gains[at + 1] = gains[at] * link[1] + gains[at + 1] * link[0];
      gains[at] = re;
    }
  }

  /** Adds the present gains' taps to entries `part` and `part + 1` of each tap. */
  private addTaps(driftSamples: number, part: number): void {
    const { paths, skewsSamples } = this.channel;
    const { gains, filters } = this;
    const pathCount = paths.delaysSamples.length;
    filters.forEach(({ lead, tapCount, taps: perReceiver }, tx) => {
      perReceiver.forEach((scratch, rx) => {
        const taps = scratch.atLeast(0);
        for (let path = 0; path < pathCount; path++) {
          const centre = -(driftSamples + paths.delaysSamples[path] + skewsSamples[tx]) - lead;
          const at = 2 * ((rx * filters.length + tx) * pathCount + path);
          const last = Math.min(tapCount - 1, centre + HALF_TAPS);
          for (let tap = Math.max(0, Math.ceil(centre - HALF_TAPS)); tap <= last; tap++) {
            const weight = interpolationWeight(tap - centre);
            taps[4 * tap + part] += weight * gains[at];
            taps[4 * tap + part + 1] += weight * gains[at + 1];
          }
        }
      });
    });
  }
}
