// The whole receiver beside the ideal one. Each frame gets its own channel and noise, and both receivers see the
// same samples, so their difference is precise.
import { ChannelEmulator } from '../../dist/channel/emulator.js';
import { GaussianNoise } from '../../dist/dsp/noise.js';
import { Random } from '../../dist/dsp/random.js';
import { allocateSamples, joinSamples, powerFromDb } from '../../dist/dsp/samples.js';
import { formatsOf } from '../../dist/link/options/formats.js';
import { occupiedFraction, SIGNAL_POWER } from '../../dist/ofdm/numerology.js';
import { waveformOf } from '../../dist/waveforms/catalogue.js';
import { PayloadLayouts } from '../../dist/waveforms/trislot/payload-layout.js';
import { IdealReceiver } from '../../dist/waveforms/trislot/receiver/ideal-receiver.js';
import { FrameReceiver } from '../../dist/waveforms/trislot/receiver/receiver.js';
import { FrameTransmitter } from '../../dist/waveforms/trislot/transmitter.js';

const LEAST_START_SAMPLE = 300;
/** Where a trial's frame starts on ofdm64, give or take half an FFT. */
export const MEAN_START_SAMPLE = LEAST_START_SAMPLE + 32;

export function lowestSnrDb(decodes, low, high, resolutionDb = 0.04) {
  while (high - low > resolutionDb) {
    const middle = (low + high) / 2;
    if (decodes(middle)) high = middle;
    else low = middle;
  }
  return (low + high) / 2;
}

function interpolatedGains(steps, sample) {
  const after = steps.findIndex((step) => step.sample > sample);
  if (after < 0) return steps.at(-1).gains;
  const [early, late] = [steps[after - 1], steps[after]];
  const share = (sample - early.sample) / (late.sample - early.sample);
  return early.gains.map((gain, i) => gain + share * (late.gains[i] - gain));
}

/**
 * For each frame, whether each receiver decodes it at a given SNR in dB. `dopplerShare` is a share of the
 * subcarrier spacing. Offsets are drawn per frame: ±2 subcarriers, ±20 ppm.
 */
export function* trials({
  frames = 0,
  seeds = [...Array(frames).keys()],
  gains = undefined,
  profile = /** @type {import('../../dist/channel/fading/profiles.js').ChannelProfile} */ ('awgn'),
  dopplerShare = 0,
  payloadBytes = 1500,
  rxAntennas = 1,
  ...options
}) {
  const { numerology } = waveformOf(options);
  const [format] = formatsOf(options);
  const { txAntennas } = format.code;
  const sampleRateHz = numerology.defaultRateHz;
  const spacingHz = sampleRateHz / numerology.fftSize;
  const transmitter = new FrameTransmitter(numerology, txAntennas);
  const layout = new PayloadLayouts(transmitter.layout).get(format, payloadBytes);
  const receiver = new FrameReceiver({ numerology, antennas: rxAntennas, sampleRateHz });
  const fraction = occupiedFraction(numerology);
  const random = new Random(1, 'sensitivity');

  for (const seed of seeds) {
    const [cfoHz, clockOffsetPpm] = [2 * spacingHz, 20].map((limit) => limit * (2 * random.uniform() - 1));
    const setup = {
      txAntennas,
      rxAntennas,
      sampleRateHz,
      seed,
      signalPower: SIGNAL_POWER,
      occupiedFraction: fraction,
    };
    const emulator = new ChannelEmulator(setup, {
      profile,
      gains,
      dopplerHz: dopplerShare * spacingHz,
      cfoHz,
      clockOffsetPpm,
    });
    const steps = [];
    emulator.observePaths((sample, delaysSamples, gains) =>
      steps.push({ sample, delaysSamples, gains: gains.slice() }),
    );
    const startSample = LEAST_START_SAMPLE + random.below(numerology.fftSize);
    const frame = transmitter.transmit(format, 'bytes', seed, random.bytes(payloadBytes));
    const clean = emulator.process(
      joinSamples([allocateSamples(txAntennas, startSample), frame, allocateSamples(txAntennas, 200)]),
    );
    const ideal = new IdealReceiver(layout, rxAntennas, {
      sequence: seed,
      startSample,
      cfoCyclesPerSample: cfoHz / sampleRateHz,
      clockOffset: clockOffsetPpm / 1e6,
      delaysSamples: steps[0].delaysSamples,
      gainsAt: (sample) => interpolatedGains(steps, sample),
    });

    const noise = allocateSamples(rxAntennas, clean[0].length / 2);
    const noisy = allocateSamples(rxAntennas, clean[0].length / 2);
    noise.forEach((antenna, rx) => new GaussianNoise(seed, `noise ${rx}`).add(antenna, Math.SQRT1_2));
    const noisePowerAt = (snrDb) => SIGNAL_POWER / fraction / powerFromDb(snrDb);
    const at = (snrDb) => {
      const sigma = Math.sqrt(noisePowerAt(snrDb));
      noisy.forEach((antenna, rx) => {
        const [signal, unit] = [clean[rx], noise[rx]];
        for (let i = 0; i < antenna.length; i++) antenna[i] = signal[i] + sigma * unit[i];
      });
      return noisy;
    };
    const reportsAt = (snrDb) => [...receiver.push(at(snrDb)), ...receiver.flush()];
    yield {
      seed,
      header: (snrDb) => reportsAt(snrDb).some((report) => report.sequence === seed),
      ideal: (snrDb) => ideal.receive(at(snrDb), noisePowerAt(snrDb)).intact,
      whole: (snrDb) => reportsAt(snrDb).some((report) => report.ok),
    };
  }
}

/** The share of frames lost for each `[receiver, snrDb]`, where the receiver is 'ideal', 'whole' or 'header'. */
export function frameErrorRates(options, points) {
  const errors = points.map(() => 0);
  for (const decodes of trials(options))
    points.forEach(([receiver, snrDb], which) => (errors[which] += Number(!decodes[receiver](snrDb))));
  return errors.map((count) => count / options.frames);
}

/** The SNR for 10 % frame errors: the 90th percentile of the lowest SNR at which each frame decodes. */
export function measureSensitivity(options, { idealOnly = false } = {}) {
  const { frames } = options;
  /** @type {{ ideal: number[], whole: number[] }} */
  const thresholds = { ideal: [], whole: [] };
  for (const { ideal, whole } of trials(options)) {
    const idealDb = lowestSnrDb(ideal, -20, 60);
    thresholds.ideal.push(idealDb);
    if (idealOnly) continue;
    thresholds.whole.push(
      whole(idealDb + 3) ? lowestSnrDb(whole, idealDb - 2, idealDb + 3) : lowestSnrDb(whole, idealDb + 3, 80),
    );
  }
  // The mean of the 88th to 92nd percentiles is steadier than the 90th alone.
  const percentile = (values) => {
    const near = values.sort((a, b) => a - b).slice(Math.floor(0.88 * frames), Math.ceil(0.92 * frames));
    return near.reduce((sum, value) => sum + value, 0) / near.length;
  };
  const [idealDb, wholeDb] = [percentile(thresholds.ideal), percentile(thresholds.whole)];
  return { idealDb, wholeDb, lossDb: wholeDb - idealDb };
}

/** What the README promises. */
export const MOST_LOSS_DB = 0.7;

export const LOSS_CASES = ['qpsk', '16qam'].flatMap((mod) => [
  { mod, profile: 'awgn', dopplerShare: 0 },
  { mod, profile: 'epa', dopplerShare: 0 },
  { mod, profile: 'flat', dopplerShare: 0.002 },
  { mod, profile: 'epa', dopplerShare: 0.002 },
]);

/** From ns-3's error-rate tables: AWGN, K = 7 code, 1458 bytes, 10 % frame errors. */
export const REFERENCE_POINTS = [
  ['bpsk', '1/2', 0.86],
  ['qpsk', '1/2', 3.89],
  ['qpsk', '3/4', 6.37],
  ['16qam', '1/2', 9.63],
  ['16qam', '3/4', 12.72],
  ['64qam', '2/3', 17.02],
  ['64qam', '3/4', 18.31],
  ['64qam', '5/6', 19.58],
].map(([mod, fec, referenceDb]) => ({ mod, fec, referenceDb: Number(referenceDb) }));
