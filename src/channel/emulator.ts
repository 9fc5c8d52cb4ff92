import { TrislotError } from '../base/errors.js';
import { type Complex, scale } from '../dsp/complex.js';
import { GaussianNoise } from '../dsp/noise.js';
import { Scratch } from '../dsp/planes.js';
import { powerFromDb, sampleCount, type Samples, sliceSamples } from '../dsp/samples.js';
import { SampleHistory } from '../ofdm/sample-history.js';
import { HALF_TAPS } from '../dsp/filters/fractional-delay.js';
import { distortReceived, distortTransmitted, SampleDropper } from './hardware-faults.js';
import { Interference } from './interference/interference.js';
import { type LinearChannel, Multipath, type PathObserver } from './fading/multipath.js';
import { Oscillator } from './oscillator.js';
import { Propagation } from './fading/paths.js';
import {
  type ChannelSettings,
  checkedSettings,
  checkSetup,
  type EmulatorSetup,
  MOST_DELAY_SAMPLES,
} from './settings.js';

/** More than any delay, skew and filter together reach, either way. */
const REACH_SAMPLES = MOST_DELAY_SAMPLES + 256 + 2 * HALF_TAPS;

/**
 * A streaming radio channel. Output sample n lines up with input sample n; a fractional delay holds the last
 * few back until more input or `flush` comes. The result does not depend on how the input is cut into blocks.
 */
export class ChannelEmulator {
  private settings: ChannelSettings;
  private readonly input: SampleHistory;
  private readonly propagation: Propagation;
  private readonly multipath: Multipath;
  private readonly oscillator: Oscillator;
  private readonly interference: Interference;
  private readonly dropper: SampleDropper;
  private readonly noises: GaussianNoise[];
  private readonly outputs: Scratch<Float32Array>[];

  constructor(
    private readonly setup: EmulatorSetup,
    settings: ChannelSettings,
  ) {
    checkSetup(setup);
    this.settings = this.checked(settings);
    this.input = new SampleHistory(setup.txAntennas, REACH_SAMPLES);
    this.propagation = new Propagation(setup);
    this.multipath = new Multipath(this.input, setup.rxAntennas, this.linearChannel());
    this.oscillator = new Oscillator(setup.seed);
    this.interference = new Interference(setup);
    this.interference.choose(this.settings.interferers);
    this.dropper = new SampleDropper(setup);
    this.noises = Array.from(
      { length: setup.rxAntennas },
      (_, rx) => new GaussianNoise(setup.seed, `noise ${rx}`),
    );
    this.outputs = this.noises.map(() => new Scratch(Float32Array));
  }

  /** The arrays returned are reused by the next call. */
  process(samples: Samples): Samples {
    const { input, setup } = this;
    if (
      samples.length !== setup.txAntennas ||
      samples.some((one) => one.length !== samples[0].length || one.length % 2 !== 0)
    ) {
      throw new TrislotError(
        `the emulator expects ${setup.txAntennas} array(s) of I, Q pairs, all of one length`,
      );
    }
    const count = sampleCount(samples);
    input.append(samples, 0, count);
    for (const antenna of sliceSamples(
      input.antennas,
      input.end - input.first - count,
      input.end - input.first,
    )) {
      distortTransmitted(antenna, setup, this.settings);
    }
    return this.produce(input.end);
  }

  /** Ends the stream, and returns the samples held back. */
  flush(): Samples {
    const { end } = this.input;
    this.input.appendSilence(REACH_SAMPLES);
    return this.produce(end);
  }

  /** Changes settings without restarting the fading; undefined clears one. */
  update(change: ChannelSettings): void {
    this.settings = this.checked({ ...this.settings, ...change });
    this.multipath.restart(this.linearChannel());
    this.interference.choose(this.settings.interferers);
  }

  /** Jumps to an independent state of the fading, for block fading. */
  redraw(): void {
    this.propagation.redraw();
    this.multipath.restart();
  }

  observePaths(observer: PathObserver): void {
    this.multipath.observer = observer;
  }

  private checked(settings: ChannelSettings): ChannelSettings {
    const gainSteps = settings.gainSteps?.toSorted((a, b) => a.startSample - b.startSample);
    return checkedSettings(this.setup, { ...settings, gainSteps });
  }

  private linearChannel(): LinearChannel {
    const { txAntennas, rxAntennas } = this.setup;
    const {
      gains,
      deadAntennas = [],
      txGainMismatchDb = 0,
      txSkewSamples = 0,
      clockOffsetPpm = 0,
    } = this.settings;
    const linkGains = Array.from({ length: rxAntennas * txAntennas }, (_, link): Complex => {
      const tx = link % txAntennas;
      const chain = deadAntennas.includes(tx + 1)
        ? 0
        : tx === 1
          ? Math.sqrt(powerFromDb(txGainMismatchDb))
          : 1;
      return scale(gains?.[link % gains.length] ?? [1, 0], chain);
    });
    const skewsSamples = Array.from({ length: txAntennas }, (_, tx) => (tx === 1 ? txSkewSamples : 0));
    return {
      paths: this.propagation.pathsFor(this.settings),
      linkGains,
      skewsSamples,
      clockOffset: clockOffsetPpm / 1e6,
    };
  }

  /** The output for the input before `inputEnd`. */
  private produce(inputEnd: number): Samples {
    const { multipath, setup, settings } = this;
    const { snrDb, cfoHz = 0, phaseNoiseLinewidthHz = 0, clockOffsetPpm = 0 } = settings;
    const { position } = multipath;
    const most = Math.max(
      0,
      Math.floor((inputEnd - multipath.inputPosition) * (1 + clockOffsetPpm / 1e6) + 1e-3),
    );
    const buffers = this.outputs.map((output) => output.atLeast(2 * most));
    const output = sliceSamples(buffers, 0, multipath.produce(buffers, most));
    this.oscillator.mix(output, cfoHz / setup.sampleRateHz, phaseNoiseLinewidthHz / setup.sampleRateHz);
    this.interference.addTo(output);
    output.forEach((antenna, rx) => {
      if (snrDb !== undefined)
        this.noises[rx].add(
          antenna,
          Math.sqrt(setup.signalPower / setup.occupiedFraction / powerFromDb(snrDb) / 2),
        );
      distortReceived(antenna, position, setup, settings);
    });
    return this.dropper.apply(output, position, settings);
  }
}
