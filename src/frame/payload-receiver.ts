import { planeStride, Scratch } from '../dsp/planes.js';
import { quantiseSoftBits, SOFT_STEPS_PER_NAT } from '../fec/soft-bits.js';
import { type Burst, COMBS, PilotEstimator, PilotPlan } from '../ofdm/pilot-estimator.js';
import { demodulate, whiteningGain } from '../ofdm/symbol-clock.js';
import { decodeCodewords } from '../stbc/decoder.js';
import type { FrameLayout } from './frame-layout.js';
import { decodePayload } from './payload-coding.js';
import { type PayloadLayout, pilotAmplitude } from './payload-layout.js';

export interface DecodedPayload {
  payload: Uint8Array;
  intact: boolean;
  evm: number;
  /** Planes [bit of the codeword], valid until the next frame. */
  softPlanes: Int8Array;
  symbols?: Float32Array;
}

/** With this many pilots, or this SNR, covering the whole prefix costs less than missing a weak echo might. */
const MANY_PILOT_GROUPS = 16;
const HIGH_PILOT_SNR = 60;

/** Decodes the payload of a burst whose header has been read. */
export class PayloadReceiver {
  private readonly estimator: PilotEstimator;
  private readonly plans = new WeakMap<PayloadLayout, PilotPlan>();
  private readonly received = new Scratch(Float32Array);
  private readonly channel = new Scratch(Float32Array);
  private readonly metrics = new Scratch(Float32Array);
  private readonly symbols = new Scratch(Float32Array);
  private readonly soft = new Scratch(Int8Array);

  constructor(
    private readonly frame: FrameLayout,
    private readonly rxAntennas: number,
  ) {
    this.estimator = new PilotEstimator(frame.numerology, frame.pilotSequences);
  }

  /** Tracks the burst through its pilots, and returns the channel as `decode` takes it. */
  estimateChannel(burst: Burst, layout: PayloadLayout): Float32Array {
    const plan = this.planFor(layout);
    if (plan.groupTimes.length >= MANY_PILOT_GROUPS || burst.pilotPower > HIGH_PILOT_SNR * burst.noisePower) {
      burst.delaySpanSamples = Math.max(burst.delaySpanSamples, this.frame.numerology.prefixSamples);
    }
    const channel = this.channel.atLeast(2 * plan.paths * planeStride(layout.codewords));
    this.estimator.track(burst, plan);
    this.estimator.estimate(burst, plan, 1 / pilotAmplitude(plan.txAntennas), channel);
    return channel;
  }

  decode(
    burst: Burst,
    layout: PayloadLayout,
    sequence: number,
    channel: Float32Array,
    mostSymbols: number,
  ): DecodedPayload {
    const { scheme, dataRows, codewords } = layout;
    const received = this.received.atLeast(this.rxAntennas * dataRows.antennaOffset);
    const metrics = this.metrics.atLeast(layout.bitPlaces);
    const softPlanes = this.soft.atLeast(layout.bitPlaces);
    const symbolPlanes =
      mostSymbols > 0 ? this.symbols.atLeast(scheme.reals.length * planeStride(codewords)) : undefined;
    demodulate(burst.history, burst.frontEnds, burst.clock, dataRows, dataRows.times.length, received);
    const batch = { count: codewords, rxAntennas: this.rxAntennas, received, channel };
    const evm = Math.sqrt(decodeCodewords(scheme, batch, 'soft', metrics, symbolPlanes));
    quantiseSoftBits(
      metrics,
      scheme.bitsPerCodeword,
      codewords,
      SOFT_STEPS_PER_NAT / burst.noisePower,
      softPlanes,
    );
    const { payload, intact } = decodePayload(layout, sequence, softPlanes);
    return {
      payload,
      intact,
      evm,
      softPlanes,
      symbols: symbolPlanes && collectSymbols(layout, symbolPlanes, mostSymbols),
    };
  }

  /** The channel in the middle of the payload, [rx][tx][column][re, im], as 1 for a path that changes nothing. */
  snapshot(burst: Burst, layout: PayloadLayout, channel: Float32Array): Float32Array {
    const { columns, numerology, amplitude } = this.frame;
    const { txAntennas } = layout.scheme.code;
    const stride = planeStride(layout.codewords);
    const gains = new Float32Array(2 * this.rxAntennas * txAntennas * columns);
    for (let path = 0; path < this.rxAntennas * txAntennas; path++) {
      const whitening = whiteningGain(numerology, burst.frontEnds[Math.floor(path / txAntennas)]);
      const scale = whitening > 0 ? 1 / (whitening * amplitude * numerology.fftSize) : 0;
      const from = 2 * path * stride + (layout.blockStarts.length >> 1) * columns;
      for (let column = 0; column < columns; column++) {
        gains[2 * (path * columns + column)] = scale * channel[from + column];
        gains[2 * (path * columns + column) + 1] = scale * channel[from + stride + column];
      }
    }
    return gains;
  }

  /** Up to two antennas are the two ports, so the training counts among their pilots. */
  private planFor(layout: PayloadLayout): PilotPlan {
    let plan = this.plans.get(layout);
    if (!plan) {
      const { numerology, trainingTimes } = this.frame;
      const { txAntennas, slots } = layout.scheme.code;
      const training = txAntennas <= COMBS ? trainingTimes : [];
      const starts = [...training, ...layout.pilotStarts];
      const blockTimes = layout.blockStarts.map((start) => start + (slots - 1) / 2);
      plan = new PilotPlan(
        numerology,
        txAntennas,
        this.rxAntennas,
        starts,
        trainingTimes.length - training.length,
        blockTimes,
      );
      this.plans.set(layout, plan);
    }
    return plan;
  }
}

/** The symbols of codewords from the middle of the payload, as I, Q, I, Q, … */
function collectSymbols(layout: PayloadLayout, planes: Float32Array, mostSymbols: number): Float32Array {
  const { reals, code } = layout.scheme;
  const stride = planeStride(layout.codewords);
  const codewords = Math.min(layout.codewords, Math.ceil(mostSymbols / code.symbols));
  const first = (layout.codewords - codewords) >> 1;
  const symbols = new Float32Array(2 * code.symbols * codewords);
  reals.forEach((real, plane) => {
    for (let n = 0; n < codewords; n++)
      symbols[2 * code.symbols * n + real] = planes[plane * stride + first + n];
  });
  return symbols;
}
