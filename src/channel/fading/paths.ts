import { Random } from '../../dsp/random.js';
import { powerFromDb } from '../../dsp/samples.js';
import { JakesProcess } from './jakes.js';
import { DELAY_PROFILES } from './profiles.js';
import type { ChannelSettings, ChannelTrace, EmulatorSetup } from '../settings.js';

/** The propagation paths between every pair of antennas. */
export interface Paths {
  delaysSamples: number[];
  /** The longest step over which gains may be taken to change in a straight line. */
  longestStepSamples: number;
  /** Fills [receive antenna][transmit antenna][path][re, im] with the present gains. */
  read(gains: Float64Array): void;
  advance(samples: number): void;
}

/** A straight line across this much of a turn is off by 0.1² / 8, or −58 dB. */
const LONGEST_STEP_RAD = 0.1;

/** Makes the paths for each new setting, from fading processes that carry on across changes. */
export class Propagation {
  private readonly processes = new Map<string, JakesProcess>();
  private traceSeconds = 0;
  private tracePlaces?: Random;

  constructor(private readonly setup: EmulatorSetup) {}

  redraw(): void {
    for (const process of this.processes.values()) process.redraw();
    this.traceSeconds = 1e5 * (this.tracePlaces ??= new Random(this.setup.seed, 'trace')).uniform();
  }

  pathsFor(settings: ChannelSettings): Paths {
    if (settings.trace) return this.replayed(settings.trace);
    if (settings.profile !== 'awgn') return this.fading(settings);
    const echoes = settings.echoes ?? [{ delaySamples: 0, gain: [1, 0] }];
    const parts = echoes.flatMap(({ gain }) => gain);
    return {
      delaysSamples: echoes.map(({ delaySamples }) => delaySamples),
      longestStepSamples: Infinity,
      read: (gains) => gains.forEach((_, i) => (gains[i] = parts[i % parts.length])),
      advance: () => undefined,
    };
  }

  private fading({
    profile = 'flat',
    dopplerHz = 0,
    ricianKDb,
    txCorrelation = 0,
    rxCorrelation = 0,
  }: ChannelSettings): Paths {
    const { txAntennas, rxAntennas, sampleRateHz, seed } = this.setup;
    const { delaysNs, powersDb } = DELAY_PROFILES[profile];
    const paths = delaysNs.length;
    const k = ricianKDb === undefined ? 0 : powerFromDb(ricianKDb);
    const total = powersDb.reduce((sum, power) => sum + powerFromDb(power), 0);
    const amplitudes = powersDb.map((power) => Math.sqrt(powerFromDb(power) / total / (k + 1)));
    const processes = Array.from({ length: rxAntennas * txAntennas * paths }, (_, i) => {
      const name = `path ${Math.floor(i / paths / txAntennas)} ${Math.floor(i / paths) % txAntennas} ${i % paths}`;
      const process = this.processes.get(name) ?? new JakesProcess(new Random(seed, name));
      this.processes.set(name, process);
      return process;
    });
    const direct = Math.sqrt(k / (k + 1));
    return {
      delaysSamples: delaysNs.map((delay) => (delay * sampleRateHz) / 1e9),
      longestStepSamples: (LONGEST_STEP_RAD * sampleRateHz) / (2 * Math.PI * dopplerHz),
      read: (gains) => {
        for (let i = 0; i < processes.length; i++) {
          gains[2 * i] = amplitudes[i % paths] * processes[i].re;
          gains[2 * i + 1] = amplitudes[i % paths] * processes[i].im;
        }
        correlate(gains, 2 * paths, txAntennas, txCorrelation);
        correlate(gains, 2 * paths * txAntennas, rxAntennas, rxCorrelation);
        for (let at = 0; at < gains.length; at += 2 * paths) gains[at] += direct;
      },
      advance: (samples) => {
        if (dopplerHz > 0)
          for (const process of processes) process.advance((samples * dopplerHz) / sampleRateHz);
      },
    };
  }

  /** The trace runs forwards and then backwards, so that repeating it makes no jump. */
  private replayed(trace: ChannelTrace): Paths {
    const { txAntennas, sampleRateHz } = this.setup;
    const perLink = 2 * trace.delaysSeconds.length;
    const perStep = perLink * trace.txAntennas * trace.rxAntennas;
    const last = trace.gains.length / perStep - 1;
    return {
      delaysSamples: trace.delaysSeconds.map((delay) => delay * sampleRateHz),
      longestStepSamples: (trace.stepSeconds * sampleRateHz) / 4,
      read: (gains) => {
        const place =
          last > 0 ? last - Math.abs(((this.traceSeconds / trace.stepSeconds) % (2 * last)) - last) : 0;
        const [before, after] = [Math.floor(place), Math.ceil(place)];
        for (let i = 0; i < gains.length; i++) {
          const link = Math.floor(i / perLink);
          const at =
            (Math.floor(link / txAntennas) * trace.txAntennas + (link % txAntennas)) * perLink +
            (i % perLink);
          const early = trace.gains[before * perStep + at];
          gains[i] = early + (place - before) * (trace.gains[after * perStep + at] - early);
        }
      },
      advance: (samples) => void (this.traceSeconds += samples / sampleRateHz),
    };
  }
}

/** Gives antennas i and j, whose entries lie `stride` apart, the correlation ρ^|i − j|. */
export function correlate(
  gains: Float32Array | Float64Array,
  stride: number,
  antennas: number,
  correlation: number,
): void {
  if (correlation === 0) return;
  const own = Math.sqrt(1 - correlation ** 2);
  for (let i = 0; i < gains.length; i++) {
    if (Math.floor(i / stride) % antennas > 0) gains[i] = correlation * gains[i - stride] + own * gains[i];
  }
}
