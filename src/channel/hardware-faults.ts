import { Random } from '../dsp/random.js';
import { powerFromDb, sampleCount, type Samples, sliceSamples } from '../dsp/samples.js';
import type { ChannelSettings, EmulatorSetup } from './settings.js';

const amplitudeOf = (decibels: number, power = 1): number => Math.sqrt(power * powerFromDb(decibels));

/** Carrier leakage, then Rapp's amplifier with a smoothness of 2, on one transmit antenna's samples. */
export function distortTransmitted(
  samples: Float32Array,
  setup: EmulatorSetup,
  { txLeakageDb, amplifierBackoffDb }: ChannelSettings,
): void {
  const antennaPower = setup.signalPower / setup.txAntennas;
  if (txLeakageDb !== undefined) {
    const leakage = amplitudeOf(txLeakageDb, antennaPower);
    for (let i = 0; i < samples.length; i += 2) samples[i] += leakage;
  }
  if (amplifierBackoffDb === undefined) return;
  const saturationPower = antennaPower * powerFromDb(amplifierBackoffDb);
  for (let i = 0; i < samples.length; i += 2) {
    const drive = (samples[i] * samples[i] + samples[i + 1] * samples[i + 1]) / saturationPower;
    const gain = 1 / Math.sqrt(Math.sqrt(1 + drive * drive));
    samples[i] *= gain;
    samples[i + 1] *= gain;
  }
}

/** Gain steps, IQ imbalance, DC, clipping and quantisation, on samples that start at `position`. */
export function distortReceived(
  samples: Float32Array,
  position: number,
  setup: EmulatorSetup,
  settings: ChannelSettings,
): void {
  const { gainSteps = [], iqGainDb = 0, iqPhaseDeg = 0, dcOffsetDb, clipDb, quantiseBits } = settings;
  gainSteps.forEach(({ startSample, gainDb }, index) => {
    const end = Math.min(samples.length, 2 * ((gainSteps[index + 1]?.startSample ?? Infinity) - position));
    const gain = amplitudeOf(gainDb);
    for (let i = Math.max(0, 2 * (startSample - position)); i < end; i++) samples[i] *= gain;
  });
  if (iqGainDb !== 0 || iqPhaseDeg !== 0) {
    const [gain, angleRad] = [amplitudeOf(iqGainDb), (iqPhaseDeg * Math.PI) / 180];
    const [fromQ, fromI] = [gain * Math.cos(angleRad), gain * Math.sin(angleRad)];
    for (let i = 0; i < samples.length; i += 2) samples[i + 1] = fromQ * samples[i + 1] - fromI * samples[i];
  }
  if (dcOffsetDb !== undefined) {
    const level = amplitudeOf(dcOffsetDb, setup.signalPower / 2);
    for (let i = 0; i < samples.length; i++) samples[i] += level;
  }
  if (clipDb === undefined && quantiseBits === undefined) return;
  const rail = clipDb === undefined ? 1 : amplitudeOf(clipDb, setup.signalPower);
  for (let i = 0; i < samples.length; i++) samples[i] = Math.max(-rail, Math.min(rail, samples[i]));
  if (quantiseBits === undefined) return;
  const levels = 2 ** (quantiseBits - 1);
  for (let i = 0; i < samples.length; i++) {
    samples[i] = (Math.min(levels - 1, Math.round((samples[i] / rail) * levels)) * rail) / levels;
  }
}

const DEFAULT_DROP_SAMPLES = 1000;

/** Removes runs of samples, as a host that falls behind does: at listed places, and as a Poisson process. */
export class SampleDropper {
  private readonly random: Random;
  private nextRandomStart = Infinity;
  private dropsUntil = 0;
  private meanGapSamples = Infinity;

  constructor(private readonly setup: EmulatorSetup) {
    this.random = new Random(setup.seed, 'drops');
  }

  /** Closes the gaps in place, and returns what is left. */
  apply(
    samples: Samples,
    position: number,
    { drops = [], dropsPerSecond = 0, dropSamples = DEFAULT_DROP_SAMPLES }: ChannelSettings,
  ): Samples {
    const end = position + sampleCount(samples);
    if (this.setup.sampleRateHz / dropsPerSecond !== this.meanGapSamples) {
      this.meanGapSamples = this.setup.sampleRateHz / dropsPerSecond;
      this.nextRandomStart = position + this.randomGap();
    }
    const runs = drops.filter(({ startSample }) => startSample >= position && startSample < end);
    for (; this.nextRandomStart < end; this.nextRandomStart += this.randomGap())
      runs.push({ startSample: this.nextRandomStart, count: dropSamples });
    if (runs.length === 0 && this.dropsUntil <= position) return samples;

    let kept = 0;
    for (const { startSample, count } of [
      ...runs.sort((a, b) => a.startSample - b.startSample),
      { startSample: end, count: 0 },
    ]) {
      const from = Math.max(position, this.dropsUntil);
      if (startSample > from) {
        for (const antenna of samples)
          antenna.copyWithin(2 * kept, 2 * (from - position), 2 * (startSample - position));
        kept += startSample - from;
      }
      this.dropsUntil = Math.max(this.dropsUntil, startSample + count);
    }
    return sliceSamples(samples, 0, kept);
  }

  private randomGap(): number {
    return Math.ceil(-this.meanGapSamples * Math.log(this.random.uniform()));
  }
}
