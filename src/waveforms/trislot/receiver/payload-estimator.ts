import { planeStride, Scratch } from '../../../dsp/planes.js';
import type { Burst } from '../../../ofdm/burst.js';
import type { IqBalancer } from '../../../ofdm/estimation/iq-balancer.js';
import type { FrameLayout } from '../frame-layout.js';
import { type PayloadLayout, pilotAmplitude } from '../payload-layout.js';
import { COMBS } from '../pilots.js';
import { PilotEstimator } from './pilot-estimator.js';
import { PilotPlan } from './pilot-plan.js';

/** With this many pilots, or this SNR, covering the whole prefix costs less than missing a weak echo might. */
const MANY_PILOT_GROUPS = 16;
const HIGH_PILOT_SNR = 60;

/** Estimates the channel over the payload of a burst whose header has been read. */
export class PayloadEstimator {
  private readonly estimator: PilotEstimator;
  private readonly plans = new WeakMap<PayloadLayout, PilotPlan>();
  private readonly imagePlans = new WeakMap<PayloadLayout, PilotPlan>();
  private readonly channel = new Scratch(Float32Array);

  constructor(
    private readonly frame: FrameLayout,
    private readonly rxAntennas: number,
    private readonly balancer: IqBalancer,
    weighsSubcarriers: boolean,
  ) {
    this.estimator = new PilotEstimator(frame.numerology, frame.pilotSequences, weighsSubcarriers);
  }

  /** Tracks the burst through its pilots, and returns the channel as the decoder takes it. */
  estimateChannel(burst: Burst, layout: PayloadLayout): Float32Array {
    const plan = this.planFor(layout);
    if (plan.groupTimes.length >= MANY_PILOT_GROUPS || burst.pilotPower > HIGH_PILOT_SNR * burst.noisePower) {
      burst.widenDelaySpan(this.frame.numerology.prefixSamples);
    }
    const size = 2 * plan.paths * planeStride(layout.codewords);
    const channel = this.channel.atLeast(size).subarray(0, size);
    this.estimator.track(burst, plan);
    if (!burst.unevenNoise)
      this.balancer.learn(burst, () => this.estimator.fitOf(burst, this.imagePlanFor(layout, plan)));
    this.estimator.estimate(burst, plan, 1 / pilotAmplitude(plan.txAntennas), channel);
    return channel;
  }

  private planFor(layout: PayloadLayout): PilotPlan {
    if (!this.plans.has(layout)) this.plans.set(layout, this.makePlan(layout, layout.scheme.code.txAntennas));
    return this.plans.get(layout) as PilotPlan;
  }

  /** The image of one comb falls on the other, so a lone antenna's empty comb is read too. */
  private imagePlanFor(layout: PayloadLayout, plan: PilotPlan): PilotPlan {
    if (plan.txAntennas >= COMBS) return plan;
    if (!this.imagePlans.has(layout)) this.imagePlans.set(layout, this.makePlan(layout, COMBS));
    return this.imagePlans.get(layout) as PilotPlan;
  }

  /** Up to two antennas are the two ports, so the training counts among their pilots. */
  private makePlan(layout: PayloadLayout, txAntennas: number): PilotPlan {
    const { numerology, trainingTimes } = this.frame;
    const training = txAntennas <= COMBS ? trainingTimes : [];
    const starts = [...training, ...layout.pilotStarts];
    const blockTimes = layout.blockStarts.map((start) => start + (layout.scheme.code.slots - 1) / 2);
    const firstGroup = trainingTimes.length - training.length;
    return new PilotPlan(numerology, txAntennas, this.rxAntennas, starts, firstGroup, blockTimes);
  }
}
