import { checkRange, quoted, type Range, TrislotError } from '../base/errors.js';
import { likelyName } from '../base/names.js';
import type { Complex } from '../dsp/complex.js';
import type { Seed } from '../dsp/random.js';
import { occupiedFraction, type OfdmGrid, SIGNAL_POWER } from '../ofdm/numerology.js';
import { checkInterferers, type Interferer } from './interference/interferers.js';
import { type ChannelProfile, parseChannelProfile } from './fading/profiles.js';

/** What an emulator is built for; none of it can change. */
export interface EmulatorSetup {
  txAntennas: number;
  rxAntennas: number;
  sampleRateHz: number;
  seed: Seed;
  /** Mean power of a sample while a frame is sent, summed over the antennas. Levels in dB refer to it. */
  signalPower: number;
  /** Occupied subcarriers over the FFT size, since SNR counts only the noise on those. */
  occupiedFraction: number;
  /** Where that band lies in the samples, if it is not at their centre. */
  signalCentreHz?: number;
}

/** For frames on this grid, at the level at which they are sent. */
export function emulatorSetup(
  grid: OfdmGrid,
  link: Omit<EmulatorSetup, 'signalPower' | 'occupiedFraction'>,
): EmulatorSetup {
  return { ...link, signalPower: SIGNAL_POWER, occupiedFraction: occupiedFraction(grid) };
}

/** Measured paths to replay: `gains` is [step][receive antenna][transmit antenna][path][re, im]. */
export interface ChannelTrace {
  txAntennas: number;
  rxAntennas: number;
  stepSeconds: number;
  delaysSeconds: number[];
  gains: Float32Array;
}

/** Everything is off unless given. docs/emulator.md describes each. */
export interface ChannelSettings {
  profile?: ChannelProfile;
  snrDb?: number;
  dopplerHz?: number;
  ricianKDb?: number;
  txCorrelation?: number;
  rxCorrelation?: number;
  /** One per transmit antenna, or one per path with the transmit antenna counting fastest. */
  gains?: Complex[];
  /** Fixed paths in place of a profile. */
  echoes?: { delaySamples: number; gain: Complex }[];
  trace?: ChannelTrace;
  cfoHz?: number;
  clockOffsetPpm?: number;
  phaseNoiseLinewidthHz?: number;
  /** Other signals at the receiver: tones, and bands of noise that stand or hop. */
  interferers?: Interferer[];
  dcOffsetDb?: number;
  iqGainDb?: number;
  iqPhaseDeg?: number;
  clipDb?: number;
  quantiseBits?: number;
  txSkewSamples?: number;
  txGainMismatchDb?: number;
  txLeakageDb?: number;
  amplifierBackoffDb?: number;
  /** Transmit antennas, counted from 1. */
  deadAntennas?: number[];
  /** The receiver's gain from each of these output samples on. */
  gainSteps?: { startSample: number; gainDb: number }[];
  /** Output samples that vanish without notice. */
  drops?: { startSample: number; count: number }[];
  dropsPerSecond?: number;
  dropSamples?: number;
}

export const MOST_DELAY_SAMPLES = 2048;
const MOST_PATHS = 128;
const LEVEL: Range = { least: -100, most: 100 };
const POSITION: Range = { least: 0, most: Number.MAX_SAFE_INTEGER, whole: true };

type NumericSetting = {
  [Key in keyof ChannelSettings]-?: ChannelSettings[Key] extends number | undefined ? Key : never;
}[keyof ChannelSettings];

function numericLimits({ sampleRateHz }: EmulatorSetup): Record<NumericSetting, [what: string, Range]> {
  return {
    snrDb: ['the SNR in dB', { least: -50, most: 200 }],
    dopplerHz: ['the Doppler shift in Hz', { least: 0, most: sampleRateHz / 1000 }],
    ricianKDb: ['the Rician K-factor in dB', LEVEL],
    txCorrelation: ['the transmit correlation', { least: 0, most: 1 }],
    rxCorrelation: ['the receive correlation', { least: 0, most: 1 }],
    cfoHz: ['the carrier offset in Hz', { least: -sampleRateHz / 2, most: sampleRateHz / 2 }],
    clockOffsetPpm: ['the clock offset in ppm', { least: -1000, most: 1000 }],
    phaseNoiseLinewidthHz: ['the linewidth in Hz', { least: 0, most: sampleRateHz / 100 }],
    dcOffsetDb: ['the DC level in dB', LEVEL],
    iqGainDb: ['the IQ gain imbalance in dB', { least: -10, most: 10 }],
    iqPhaseDeg: ['the IQ phase imbalance in degrees', { least: -45, most: 45 }],
    clipDb: ['the clipping level in dB', LEVEL],
    quantiseBits: ['the number of converter bits', { least: 1, most: 24, whole: true }],
    txSkewSamples: ['the skew in samples', { least: -256, most: 256 }],
    txGainMismatchDb: ['the gain mismatch in dB', LEVEL],
    txLeakageDb: ['the leakage in dB', LEVEL],
    amplifierBackoffDb: ['the amplifier back-off in dB', LEVEL],
    dropsPerSecond: ['the number of drops a second', { least: 0, most: sampleRateHz / 100 }],
    dropSamples: ['the length of a drop in samples', { least: 1, most: 2 ** 30, whole: true }],
  };
}

const OTHER_SETTINGS = [
  'profile',
  'gains',
  'echoes',
  'trace',
  'deadAntennas',
  'gainSteps',
  'drops',
  'interferers',
];

export function checkSetup(setup: EmulatorSetup): void {
  checkRange('the number of transmit antennas', setup.txAntennas, { least: 1, most: 8, whole: true });
  checkRange('the number of receive antennas', setup.rxAntennas, { least: 1, most: 4, whole: true });
  checkRange('the emulator’s sample rate in S/s', setup.sampleRateHz, { least: 1e3, most: 250e6 });
}

/** The settings with the profile's name made canonical. Throws for anything out of range. */
export function checkedSettings(setup: EmulatorSetup, settings: ChannelSettings): ChannelSettings {
  const { txAntennas, rxAntennas } = setup;
  const limits = numericLimits(setup);
  for (const [key, value] of Object.entries(settings)) {
    if (OTHER_SETTINGS.includes(key) || value === undefined) continue;
    if (!Object.hasOwn(limits, key)) {
      const likely = likelyName(key, [...Object.keys(limits), ...OTHER_SETTINGS]);
      throw new TrislotError(
        `unknown channel setting ${quoted(key)}${likely ? `; did you mean ${likely}?` : ''}`,
      );
    }
    const [what, range] = limits[key as NumericSetting];
    checkRange(what, value as number, range);
  }
  const { gains, echoes, trace } = settings;
  const profile = parseChannelProfile(settings.profile ?? 'awgn');
  if (gains && gains.length !== txAntennas && gains.length !== txAntennas * rxAntennas) {
    throw new TrislotError(
      `there are ${gains.length} gains for ${txAntennas} transmit and ${rxAntennas} receive antenna(s); give one per transmit antenna or one per path`,
    );
  }
  const allGains: unknown[] = [...(gains ?? []), ...(echoes ?? []).map(({ gain }) => gain)];
  if (allGains.some((gain) => (gain as Complex | undefined)?.length !== 2))
    throw new TrislotError('a gain is a pair [re, im], such as [0.5, 0]');
  for (const part of (allGains as Complex[]).flat()) checkRange('a gain', part, { least: -1e6, most: 1e6 });
  if (Number(profile !== 'awgn') + Number(echoes !== undefined) + Number(trace !== undefined) > 1) {
    throw new TrislotError('choose one of a fading profile, echoes and a trace');
  }
  if (trace && (trace.txAntennas < txAntennas || trace.rxAntennas < rxAntennas)) {
    throw new TrislotError(
      `the trace has ${trace.txAntennas} transmit and ${trace.rxAntennas} receive antenna(s), and this link needs ${txAntennas} and ${rxAntennas}`,
    );
  }
  const delays = echoes?.map(({ delaySamples }) => delaySamples) ??
    trace?.delaysSeconds.map((delay) => delay * setup.sampleRateHz) ?? [0];
  checkRange('the number of paths', delays.length, { least: 1, most: MOST_PATHS });
  for (const delay of delays)
    checkRange('a path’s delay in samples', delay, {
      least: trace ? -MOST_DELAY_SAMPLES : 0,
      most: MOST_DELAY_SAMPLES,
    });
  checkInterferers(settings.interferers ?? [], setup);
  for (const antenna of settings.deadAntennas ?? [])
    checkRange('a dead antenna', antenna, { least: 1, most: txAntennas, whole: true });
  for (const { startSample, gainDb } of settings.gainSteps ?? []) {
    checkRange('the start of a gain step', startSample, POSITION);
    checkRange('a gain step in dB', gainDb, LEVEL);
  }
  for (const value of (settings.drops ?? []).flatMap(({ startSample, count }) => [startSample, count]))
    checkRange('a drop’s start and length', value, POSITION);
  return { ...settings, profile };
}
