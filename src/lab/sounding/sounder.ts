import { choleskyFactor, choleskySolve } from '../../dsp/cholesky.js';
import { TraceWriter } from '../../files/trace-file.js';
import type { OfdmGrid } from '../../ofdm/numerology.js';
import type { FrameReport } from '../../waveforms/frame-report.js';
import { type ChannelStatistics, ChannelSurvey } from './channel-statistics.js';
const MOST_SPOILT_PER_USED = 0.1;
const NOTHING_TOLD = {
  txCorrelation: null,
  rxCorrelation: null,
  powerImbalanceDb: null,
  kFactorDb: null,
  delaySpreadSeconds: null,
  dopplerSpreadHz: null,
};

export interface SounderSetup {
  grid: OfdmGrid;
  /** At which the reports count positions; and that of the frames, if it is another. */
  sampleRateHz: number;
  linkRateHz?: number;
  txAntennas: number;
  rxAntennas: number;
}

/** Follows Doppler shifts up to about 50 Hz, which is running at 5 GHz. */
const STEP_SECONDS = 0.002;
const RIDGE = 1e-5;

/** Turns the receiver's channel estimates into a trace of taps that the emulator can replay, and into statistics. */
export class Sounder {
  private readonly survey: ChannelSurvey;
  private readonly writer: TraceWriter;
  private readonly delaysSamples: number[];
  /** Frames that were left out, because interference lay on some of their subcarriers. */
  framesSpoilt = 0;
  private framesUsed = 0;
  private readonly factor: Float64Array;
  /** [tap][column][cos, sin] of the tap's turn. */
  private readonly turns: Float64Array[];
  private previous?: Float64Array;
  private dueSeconds = 0;

  constructor(
    path: string,
    private readonly setup: SounderSetup,
  ) {
    const { grid, sampleRateHz, linkRateHz = sampleRateHz, txAntennas, rxAntennas } = setup;
    const { fftSize, prefixSamples, subcarriers } = grid;
    // Taps a little closer than the band can tell apart, across the prefix and a margin.
    const spacing = (0.9 * fftSize) / subcarriers.length;
    const reach = Math.ceil(prefixSamples / 2 / spacing) + 2;
    this.delaysSamples = Array.from({ length: 2 * reach + 1 }, (_, tap) => (tap - reach) * spacing);
    this.turns = this.delaysSamples.map((delay) =>
      Float64Array.from(
        [...subcarriers].flatMap((k) => [
          Math.cos((2 * Math.PI * k * delay) / fftSize),
          Math.sin((2 * Math.PI * k * delay) / fftSize),
        ]),
      ),
    );
    const gram = this.turns.flatMap((a) =>
      this.turns.map((b) =>
        a.reduce((sum, part, i) => sum + part * b[i], a === b ? RIDGE * subcarriers.length : 0),
      ),
    );
    this.factor = choleskyFactor(Float64Array.from(gram), this.turns.length);
    this.survey = new ChannelSurvey(txAntennas, rxAntennas, subcarriers.length);
    this.writer = new TraceWriter(path, {
      txAntennas,
      rxAntennas,
      delaysSeconds: this.delaysSamples.map((delay) => delay / linkRateHz),
    });
  }

  add({ channel, txAntennas, startSample, sampleCount, spoiltSubcarriers }: FrameReport): void {
    const { sampleRateHz, linkRateHz = sampleRateHz } = this.setup;
    const seconds = (startSample + sampleCount / 2) / sampleRateHz;
    if (!channel || txAntennas !== this.setup.txAntennas || seconds < this.dueSeconds) return;
    this.dueSeconds = seconds + 0.9 * STEP_SECONDS;
    // The notch would pass for a long echo.
    if (spoiltSubcarriers) return void this.framesSpoilt++;
    this.framesUsed++;
    const { meanSamples, variance } = this.delayMoments(channel);
    this.survey.add(seconds, channel, variance / linkRateHz ** 2);
    this.writer.add(seconds, this.alignPhase(this.fitTaps(channel, meanSamples)));
  }

  statistics(): ChannelStatistics {
    const statistics = this.survey.statistics();
    return this.isSwamped ? { ...statistics, ...NOTHING_TOLD } : statistics;
  }

  /** So many frames were spoilt that the rest are no fair sample, and are probably touched too. */
  get isSwamped(): boolean {
    return this.framesSpoilt > MOST_SPOILT_PER_USED * this.framesUsed;
  }

  close(): void {
    this.writer.close();
  }

  /** From the product of neighbouring subcarriers, whose angle is the mean delay and whose shortfall in size is its variance. */
  private delayMoments(channel: Float32Array): { meanSamples: number; variance: number } {
    const { fftSize, subcarriers } = this.setup.grid;
    let [re, im, energy] = [0, 0, 0];
    for (let i = 0; i < channel.length; i += 2) {
      const column = (i / 2) % subcarriers.length;
      if (subcarriers[column + 1] !== subcarriers[column] + 1) continue;
      re += channel[i] * channel[i + 2] + channel[i + 1] * channel[i + 3];
      im += channel[i + 1] * channel[i + 2] - channel[i] * channel[i + 3];
      energy += (channel[i] ** 2 + channel[i + 1] ** 2 + channel[i + 2] ** 2 + channel[i + 3] ** 2) / 2;
    }
    const samplesPerRad = fftSize / (2 * Math.PI);
    return {
      meanSamples: samplesPerRad * Math.atan2(im, re),
      variance: energy > 0 ? 2 * (1 - Math.hypot(re, im) / energy) * samplesPerRad ** 2 : 0,
    };
  }

  /** Least squares, about the mean delay: unlike the receiver's timing, that moves smoothly from frame to frame. */
  private fitTaps(channel: Float32Array, meanSamples: number): Float64Array {
    const { fftSize, subcarriers } = this.setup.grid;
    const [columns, tapCount] = [subcarriers.length, this.turns.length];
    const centred = channel.map((_, i) => {
      const angleRad = (2 * Math.PI * subcarriers[(i >> 1) % columns] * meanSamples) / fftSize;
      return (
        channel[i] * Math.cos(angleRad) + (i & 1 ? channel[i - 1] : -channel[i + 1]) * Math.sin(angleRad)
      );
    });
    const taps = new Float64Array((tapCount * channel.length) / columns);
    for (let path = 0; path < channel.length / (2 * columns); path++) {
      const [re, im] = [new Float64Array(tapCount), new Float64Array(tapCount)];
      this.turns.forEach((turn, tap) => {
        for (let i = 0, at = 2 * path * columns; i < 2 * columns; i += 2, at += 2) {
          re[tap] += centred[at] * turn[i] - centred[at + 1] * turn[i + 1];
          im[tap] += centred[at] * turn[i + 1] + centred[at + 1] * turn[i];
        }
      });
      [re, im].forEach((sums, part) =>
        choleskySolve(this.factor, sums).forEach(
          (value, tap) => (taps[2 * (path * tapCount + tap) + part] = value),
        ),
      );
    }
    return taps;
  }

  /** Each frame comes with a phase of its own; the one nearest to the step before is kept. */
  private alignPhase(taps: Float64Array): Float64Array {
    const before = this.previous ?? taps;
    let [re, im] = [0, 0];
    for (let i = 0; i < taps.length; i += 2) {
      re += before[i] * taps[i] + before[i + 1] * taps[i + 1];
      im += before[i + 1] * taps[i] - before[i] * taps[i + 1];
    }
    const angleRad = Math.atan2(im, re);
    return (this.previous = taps.map(
      (value, i) => value * Math.cos(angleRad) + (i & 1 ? taps[i - 1] : -taps[i + 1]) * Math.sin(angleRad),
    ));
  }
}
