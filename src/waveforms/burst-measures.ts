import { planeStride } from '../dsp/planes.js';
import { dbFromPower } from '../dsp/samples.js';
import type { Burst } from '../ofdm/burst.js';
import { SIGNAL_POWER } from '../ofdm/numerology.js';
import type { Retimer } from '../ofdm/retimer.js';
import { measureClipping } from '../ofdm/sample-statistics.js';
import { whiteningGain } from '../ofdm/synchronisation/antenna-levels.js';
import type { FrameFailure, FrameReport } from './frame-report.js';

/** The weight of a subcarrier with twice the usual noise. */
const SPOILT_GAIN = Math.SQRT1_2;
/** Echoes beyond the prefix leave a little uneven noise too, so less than this counts as noise. */
const LEAST_INTERFERENCE_OVER_NOISE = 0.5;

/** A report with what any waveform measures of the samples from `start` to `end`. All have the same keys, which keeps them quick. */
export function measureBurst(
  burst: Burst,
  start: number,
  end: number,
  sampleRateHz: number,
  failure: FrameFailure | undefined,
  retimer: Retimer,
): FrameReport {
  const { clock, levels, unevenNoise, mirrors } = burst;
  const excess = unevenNoise?.interferencePower ?? 0;
  const isInterference = excess > LEAST_INTERFERENCE_OVER_NOISE * burst.noisePower;
  const image = mirrors.reduce((most, [re, im]) => Math.max(most, re * re + im * im), 0);
  const { cfoCyclesPerSample, clockOffset } = retimer.offsetsOf(clock);
  // Resampling would hide the rails.
  const { stream } = retimer;
  const { peak, clippedFraction } = measureClipping(
    stream.antennas,
    start - stream.first,
    Math.min(retimer.inStream(end), stream.end) - start,
  );
  return {
    ok: failure === undefined,
    failure,
    startSample: start,
    sampleCount: end - start,
    sequence: undefined,
    content: undefined,
    code: undefined,
    mod: undefined,
    fec: undefined,
    precoder: undefined,
    passes: undefined,
    effortCut: undefined,
    payloadBytes: undefined,
    payload: undefined,
    snrDb: dbFromPower(burst.pilotPower / (burst.noisePower + (isInterference ? 0 : excess))),
    interferenceDb: isInterference ? dbFromPower(excess / burst.pilotPower) : undefined,
    spoiltSubcarriers: unevenNoise?.gains.filter((gain) => gain < SPOILT_GAIN).length || undefined,
    iqImageDb: image > 0 ? dbFromPower(image) : undefined,
    evmPercent: undefined,
    cfoHz: cfoCyclesPerSample * sampleRateHz,
    clockOffsetPpm: 1e6 * clockOffset,
    powerDbfs: dbFromPower(levels.reduce((most, { power }) => Math.max(most, power), 0)),
    peakDbfs: 2 * dbFromPower(peak),
    clippedFraction,
    txAntennas: undefined,
    channel: undefined,
    symbols: undefined,
  };
}

/** From the decoder's planes, the channel in the middle of a payload: [rx][tx][column][re, im], 1 for a path that changes nothing. */
export function snapshotChannel(
  { clock: { grid }, levels }: Burst,
  txAntennas: number,
  codewords: number,
  channel: Float32Array,
): Float32Array {
  const columns = grid.subcarriers.length;
  const stride = planeStride(codewords);
  const gains = new Float32Array(2 * levels.length * txAntennas * columns);
  for (let path = 0; path < levels.length * txAntennas; path++) {
    const whitening = whiteningGain(grid, levels[Math.floor(path / txAntennas)]);
    const scale = whitening > 0 ? 1 / (whitening * Math.sqrt(SIGNAL_POWER / columns) * grid.fftSize) : 0;
    const from = 2 * path * stride + ((codewords / columns) >> 1) * columns;
    for (let column = 0; column < columns; column++) {
      gains[2 * (path * columns + column)] = scale * channel[from + column];
      gains[2 * (path * columns + column) + 1] = scale * channel[from + stride + column];
    }
  }
  return gains;
}
