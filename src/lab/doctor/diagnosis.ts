import { formatQuantity } from '../../base/quantities.js';
import { dbFromPower, sampleCount, type Samples } from '../../dsp/samples.js';
import { measureClipping } from '../../ofdm/sample-statistics.js';
import { CLIPPING_PEAK } from '../../radio/hardware/gain/gain-search.js';
import { type Finding, finding } from './finding.js';
import { skewSamples, type SoundingResult } from './sounding.js';

/** A channel this far below the best counts as dead. */
const DEAD_RATIO = 100;
/** Crossed paths this much stronger than both straight ones are swapped cables. */
const SWAPPED_RATIO = 2;
/** QPSK at rate 1/2 needs about half of this, and denser constellations more. */
const LEAST_SNR_DB = 10;
const LARGEST_SKEW_SAMPLES = 0.75;
/** A quarter of the spacing of 64 subcarriers. The receiver corrects much more, but its filters are not centred. */
const NOTABLE_ERROR_CYCLES = 1 / 256;
const NOTABLE_PPM = 5;

export function diagnoseLevels(capture: Samples): Finding[] {
  const peaks = capture.map((antenna) => measureClipping([antenna], 0, sampleCount(capture)).peak);
  const clipping = peaks.flatMap((peak, rx) => (peak >= CLIPPING_PEAK ? `RX ${rx}` : []));
  if (clipping.length > 0) {
    const remedy = 'lower --rx-gain or --tx-gain, or add attenuation before the input is harmed';
    return [finding('clipping', 'problem', `clipping on ${clipping.join(' and ')}: ${remedy}`)];
  }
  if (peaks.every((peak) => peak === 0))
    return [
      finding('clipping', 'problem', 'every sample received is zero: raise --rx-gain, and check --rx-port'),
    ];
  return [
    finding(
      'clipping',
      'ok',
      `the received peak is ${(-2 * dbFromPower(Math.max(...peaks))).toFixed(0)} dB below full scale`,
    ),
  ];
}

function diagnoseChannels(pathSnr: number[][]): Finding[] {
  const least = Math.max(...pathSnr.flat()) / DEAD_RATIO;
  const dead = [
    ...pathSnr[0].flatMap((_, tx) => (pathSnr.every((row) => row[tx] < least) ? `TX ${tx}` : [])),
    ...pathSnr.flatMap((row, rx) => (row.every((snr) => snr < least) ? `RX ${rx}` : [])),
  ];
  if (dead.length > 0) {
    const which = dead.length > 1 ? `${dead.join(' or ')}, or the cable between them,` : dead[0];
    return [
      finding(
        'channels',
        'problem',
        `${which} is dead, or 20 dB weaker than the other: check its cable, port and gain`,
      ),
    ];
  }
  if (pathSnr.length > 1 && pathSnr[0].length > 1) {
    const crossed = Math.min(pathSnr[0][1] / pathSnr[0][0], pathSnr[1][0] / pathSnr[1][1]);
    const message =
      'the channels are swapped: TX 0 reaches RX 1 and TX 1 reaches RX 0. The link works, but its numbering is crossed';
    if (crossed > SWAPPED_RATIO) return [finding('channels', 'warning', message)];
  }
  return [finding('channels', 'ok', 'every channel carries the signal')];
}

export interface Tuning {
  frequencyHz: number;
  sampleRateHz: number;
  /** The correction already applied to the receiver; undefined when one radio hears itself. */
  rxPpm?: number;
}

function diagnoseFrequency(errorCycles: number, { frequencyHz, sampleRateHz, rxPpm }: Tuning): Finding {
  const errorHz = errorCycles * sampleRateHz;
  const ppm = (1e6 * errorHz) / frequencyHz;
  const size = `${Number(ppm.toFixed(2))} ppm (${errorHz <= -0.5 ? '-' : ''}${formatQuantity(Math.round(Math.abs(errorHz)), 'Hz')})`;
  if (Math.abs(errorCycles) < NOTABLE_ERROR_CYCLES && Math.abs(ppm) < NOTABLE_PPM) {
    const caveat = rxPpm === undefined ? '; a radio cannot hear the error of its own oscillator' : '';
    return finding('frequency', 'ok', `the carrier arrives within ${size}${caveat}`);
  }
  const remedy =
    rxPpm === undefined
      ? 'both directions of one radio share an oscillator, so it is mistuned: check --clock-source and --lo-offset'
      : `correct it with --rx-ppm ${(rxPpm - ppm).toFixed(1)}, or give both radios one reference`;
  return finding('frequency', 'warning', `frequency error of ${size}: ${remedy}`);
}

export function diagnoseSounding(result: SoundingResult, tuning: Tuning): Finding[] {
  const { pathSnr } = result;
  const snrDb = dbFromPower(Math.max(...pathSnr.map((row) => row.reduce((sum, snr) => sum + snr))));
  const raise = 'raise --tx-gain 10 dB at a time';
  if (snrDb === -Infinity) {
    return [
      finding(
        'signal',
        'problem',
        `no signal arrives, or too little to measure: check the cables and ports, then ${raise}`,
      ),
    ];
  }
  const level = `the SNR is ${snrDb.toFixed(1)} dB`;
  const findings = [
    snrDb < LEAST_SNR_DB
      ? finding(
          'signal',
          'problem',
          `too little signal: ${level}; ${raise}, raise --rx-gain, or use less attenuation`,
        )
      : finding('signal', 'ok', level),
  ];
  // In that much noise a path can be lost without being dead.
  if (snrDb > 0) findings.push(...diagnoseChannels(pathSnr));
  if (pathSnr[0].length > 1 && [0, 1].every((tx) => pathSnr.some((row) => row[tx] > 0.1))) {
    const skew = skewSamples(result);
    const lag = `TX ${skew > 0 ? 1 : 0} is ${Math.abs(skew).toFixed(1)} samples behind`;
    findings.push(
      Math.abs(skew) > LARGEST_SKEW_SAMPLES
        ? finding(
            'skew',
            'problem',
            `skew between the transmit chains: ${lag}. They must start together: check that the profile suits the radio`,
          )
        : finding('skew', 'ok', 'the transmit chains start on the same sample'),
    );
  }
  return [...findings, diagnoseFrequency(result.frequencyErrorCycles, tuning)];
}
