import type { Complex } from '../../../dsp/complex.js';
import { planeStride } from '../../../dsp/planes.js';
import { sampleCount, type Samples } from '../../../dsp/samples.js';
import { Burst } from '../../../ofdm/burst.js';
import { SampleHistory } from '../../../ofdm/sample-history.js';
import { SoftDemapper } from '../../../ofdm/soft-demapper.js';
import { SymbolClock } from '../../../ofdm/symbol-clock.js';
import { whiteningGain } from '../../../ofdm/synchronisation/antenna-levels.js';
import type { Opened } from '../payload-coding.js';
import type { PayloadLayout } from '../payload-layout.js';
import { PayloadDecoder } from './payload-decoder.js';

/** All that the ideal receiver is told, and the real one must find out. */
export interface FrameTruth {
  sequence: number;
  precoder?: boolean;
  /** Where the frame starts in the samples sent. */
  startSample: number;
  /** The oscillator's phase is zero at the first sample. */
  cfoCyclesPerSample: number;
  clockOffset: number;
  delaysSamples: number[];
  /** The paths' gains at a received sample: [receive antenna][transmit antenna][path][re, im]. */
  gainsAt(sample: number): ArrayLike<number>;
}

/** The yardstick for implementation loss: the same payload decoder, given true timing, offsets, noise and channel. */
export class IdealReceiver {
  private readonly demapper = new SoftDemapper();
  private readonly decoder: PayloadDecoder;
  private readonly history: SampleHistory;
  private readonly clock: SymbolClock;
  private readonly channel: Float32Array;

  constructor(
    private readonly layout: PayloadLayout,
    private readonly rxAntennas: number,
    private readonly truth: FrameTruth,
  ) {
    const { numerology, symbolsOffset } = layout.frame;
    const middleDelay = (Math.min(...truth.delaysSamples) + Math.max(...truth.delaysSamples)) / 2;
    const position =
      (truth.startSample + symbolsOffset + numerology.prefixSamples + middleDelay) * (1 + truth.clockOffset);
    this.decoder = new PayloadDecoder(layout.frame, {});
    this.history = new SampleHistory(rxAntennas, 0);
    const clock = new SymbolClock(numerology, position, truth.cfoCyclesPerSample, truth.clockOffset);
    this.clock = clock.withPhases(Float64Array.of(truth.cfoCyclesPerSample * position));
    this.channel = this.frequencyResponses(middleDelay);
  }

  /** `noisePower` is per sample. */
  receive(samples: Samples, noisePower: number): Opened {
    const { history, clock, layout } = this;
    const { numerology, amplitude } = layout.frame;
    history.restartAt(0);
    history.append(samples, 0, sampleCount(samples));
    const levels = samples.map(() => ({ dcRe: 0, dcIm: 0, dcVariance: 0, power: noisePower, noisePower }));
    const scale = whiteningGain(numerology, levels[0]) * amplitude * numerology.fftSize;
    const burst = new Burst(history, levels, clock, scale ** 2);
    const channel = new Float32Array(this.channel.length);
    for (let i = 0; i < channel.length; i++) channel[i] = scale * this.channel[i];
    const observed = this.demapper.observe(burst, layout.dataRows, layout.codewords, channel);
    const { sequence, precoder = false } = this.truth;
    return this.decoder.decodeBits(layout, {
      ...observed,
      header: { sequence, precoder },
      mostSymbols: 0,
      effort: 1,
    });
  }

  /** At the middle of each block of codewords, as the decoder takes them. */
  private frequencyResponses(middleDelay: number): Float32Array {
    const { layout, truth } = this;
    const { fftSize, subcarriers } = layout.frame.numerology;
    const { slots, txAntennas } = layout.scheme.code;
    const stride = planeStride(layout.codewords);
    const channel = new Float32Array(2 * this.rxAntennas * txAntennas * stride);
    const turns = truth.delaysSamples.map((delay) =>
      Array.from(subcarriers, (k): Complex => {
        const angleRad = (-2 * Math.PI * k * (delay - middleDelay)) / fftSize;
        return [Math.cos(angleRad), Math.sin(angleRad)];
      }),
    );
    layout.blockStarts.forEach((start, block) => {
      const gains = truth.gainsAt(
        this.clock.positionOf(start + (slots - 1) / 2) +
          (fftSize - layout.frame.numerology.prefixSamples) / 2,
      );
      for (let entry = 0; entry < gains.length / 2; entry++) {
        const first = 2 * Math.floor(entry / turns.length) * stride + block * subcarriers.length;
        turns[entry % turns.length].forEach((turn, column) => {
          channel[first + column] += gains[2 * entry] * turn[0] - gains[2 * entry + 1] * turn[1];
          channel[first + stride + column] += gains[2 * entry] * turn[1] + gains[2 * entry + 1] * turn[0];
        });
      }
    });
    return channel;
  }
}
