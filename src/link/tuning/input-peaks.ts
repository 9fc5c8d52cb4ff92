import { dbFromPower, sampleCount, type Samples } from '../../dsp/samples.js';
import { countPeaks } from '../../ofdm/sample-statistics.js';
import type { FrameReport } from '../../waveforms/frame-report.js';

/** At the link's rate. Even the shortest frame holds a whole run. */
const RUN_SAMPLES = 224;
/** Enough for the longest frame. */
const RUNS_KEPT = 2 ** 14;
const NEAR_PEAK = 0.999;

/** Takes a further peak into the one at `at`. Each is a value, followed by how many values come near it. */
function mergePeak(peaks: Float32Array, at: number, value: number, near: number): void {
  const largest = Math.max(peaks[at], value);
  const nearBefore = peaks[at] > NEAR_PEAK * largest ? peaks[at + 1] : 0;
  peaks[at] = largest;
  peaks[at + 1] = nearBefore + (value > NEAR_PEAK * largest ? near : 0);
}

/** Remembers the input's peaks run by run, since a converter's rails no longer show once the samples are filtered or turned. */
export class InputPeaks {
  private readonly runSamples: number;
  /** For each antenna, a ring of peaks. */
  private readonly runs: Float32Array[];
  private readonly counted = new Float64Array(2);
  private position = 0;

  constructor(
    antennas: number,
    private readonly oversampling: number,
  ) {
    this.runSamples = Math.ceil(RUN_SAMPLES * oversampling);
    this.runs = Array.from({ length: antennas }, () => new Float32Array(2 * RUNS_KEPT));
  }

  add(samples: Samples): void {
    const { runSamples, counted } = this;
    for (let from = 0, count; from < sampleCount(samples); from += count, this.position += count) {
      const filled = this.position % runSamples;
      const at = 2 * (Math.floor(this.position / runSamples) % RUNS_KEPT);
      count = Math.min(sampleCount(samples) - from, runSamples - filled);
      for (let antenna = 0; antenna < samples.length; antenna++) {
        const runs = this.runs[antenna];
        if (filled === 0) runs[at] = runs[at + 1] = 0;
        countPeaks(samples[antenna], from, count, counted);
        if (Number.isFinite(counted[0])) mergePeak(runs, at, counted[0], counted[1]);
      }
    }
  }

  skip(lostSamples: number): void {
    this.position += lostSamples;
    const at = 2 * (Math.floor(this.position / this.runSamples) % RUNS_KEPT);
    for (const runs of this.runs) runs.fill(0, at, at + 2);
  }

  /** Over the whole runs between two positions, by the rule of `measureClipping`. Undefined if there is none. */
  measure(start: number, end: number): Pick<FrameReport, 'peakDbfs' | 'clippedFraction'> | undefined {
    const first = Math.ceil(start / this.runSamples);
    const last = Math.floor(Math.min(end, this.position) / this.runSamples);
    if (last <= first) return undefined;
    const count = (last - first) * this.runSamples;
    const mostByChance = 8 * Math.max(1, this.oversampling) + count / 1000;
    let [largest, clippedFraction] = [0, 0];
    for (const runs of this.runs) {
      const peak = new Float32Array(2);
      for (let run = first; run < last; run++)
        mergePeak(peak, 0, runs[2 * (run % RUNS_KEPT)], runs[2 * (run % RUNS_KEPT) + 1]);
      largest = Math.max(largest, peak[0]);
      if (peak[1] > mostByChance) clippedFraction = Math.max(clippedFraction, peak[1] / (2 * count));
    }
    return { peakDbfs: 2 * dbFromPower(largest), clippedFraction };
  }
}
