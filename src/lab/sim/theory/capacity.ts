// The capacity of a frame's channel with equal power on each transmit antenna (Telatar 1999):
// the mean of log2 det(I + SNR/Nt · HHᴴ) over its subcarriers and its duration.
import { ChannelEmulator } from '../../../channel/emulator.js';
import { type Paths, Propagation } from '../../../channel/fading/paths.js';
import type { ChannelSettings, EmulatorSetup } from '../../../channel/settings.js';
import { allocateSamples, dbFromPower } from '../../../dsp/samples.js';
import type { OfdmGrid } from '../../../ofdm/numerology.js';

/** What a payload meets. */
export interface FadedLink {
  setup: EmulatorSetup;
  channel: ChannelSettings;
  grid: OfdmGrid;
  /** Where the payload lies, in samples from the instant at which the fading is drawn. */
  payloadStart: number;
  payloadEnd: number;
}

/** The channel is read this often over each turn that its longest echo makes across the band. */
const COLUMNS_PER_TURN = 6;
const LEAST_COLUMNS = 26;
/** And once in so many of the emulator's steps, which for fading is every 0.3 rad of Doppler. */
const STEPS_PER_INSTANT = 3;
const LEAST_INSTANTS = 4;

/** [receive antenna][transmit antenna][re, im]: what the emulator makes of gains, mismatch and dead antennas. */
function fixedGainsOf({
  setup,
  channel: { gains, deadAntennas, txGainMismatchDb },
}: FadedLink): Float64Array {
  const emulator = new ChannelEmulator(setup, { gains, deadAntennas, txGainMismatchDb });
  let seen = new Float64Array(0);
  emulator.observePaths((_sample, _delays, pathGains) => (seen = pathGains.slice()));
  emulator.process(allocateSamples(setup.txAntennas, 1));
  return seen;
}

/** Evenly spread subcarriers that stand for all, in cycles per sample. */
function frequenciesOf({ subcarriers, fftSize }: OfdmGrid, delaysSamples: number[]): number[] {
  const turns = ((Math.max(...delaysSamples) - Math.min(...delaysSamples)) * subcarriers.length) / fftSize;
  const wanted = turns === 0 ? 1 : Math.max(LEAST_COLUMNS, Math.ceil(COLUMNS_PER_TURN * turns));
  const count = Math.min(wanted, subcarriers.length);
  return Array.from(
    { length: count },
    (_, i) => subcarriers[Math.floor(((i + 0.5) * subcarriers.length) / count)] / fftSize,
  );
}

/** product = a·bᴴ, where both have `rows` rows of `columns` complex entries. */
function timesAdjoint(
  a: Float64Array,
  b: Float64Array,
  rows: number,
  columns: number,
  product: Float64Array,
): void {
  for (let entry = 0; entry < rows * rows; entry++) {
    const left = 2 * columns * Math.floor(entry / rows);
    const right = 2 * columns * (entry % rows);
    let re = 0;
    let im = 0;
    for (let k = 0; k < 2 * columns; k += 2) {
      re += a[left + k] * b[right + k] + a[left + k + 1] * b[right + k + 1];
      im += a[left + k + 1] * b[right + k] - a[left + k] * b[right + k + 1];
    }
    product[2 * entry] = re;
    product[2 * entry + 1] = im;
  }
}

/** Draws of the emulator's fading. The first is the one that an emulator with the same seed starts in. */
export class CapacityDraws {
  private readonly propagation: Propagation;
  private readonly paths: Paths;
  private readonly fixedGains: Float64Array;
  private readonly instants: number;
  private readonly columns: number;
  /** [column][path][re, im]. */
  private readonly delayPhasors: Float64Array;
  private readonly rank: number;
  private readonly pathGains: Float64Array;
  /** H, and the powers of G = HHᴴ from the first. */
  private readonly matrix: Float64Array;
  private readonly gramPowers: Float64Array[];
  private readonly traces: Float64Array;
  /** For each instant and column, e₁ to e_rank of det(I + xG) = 1 + Σ e_k·x^k. */
  private coefficients?: Float64Array;

  constructor(private readonly link: FadedLink) {
    const { txAntennas, rxAntennas } = link.setup;
    this.propagation = new Propagation(link.setup);
    this.paths = this.propagation.pathsFor(link.channel);
    const { delaysSamples, longestStepSamples } = this.paths;
    const steps = (link.payloadEnd - link.payloadStart) / longestStepSamples;
    this.instants = steps === 0 ? 1 : Math.max(LEAST_INSTANTS, Math.ceil(steps / STEPS_PER_INSTANT));
    const frequencies = frequenciesOf(link.grid, delaysSamples);
    const anglesRad = frequencies.flatMap((cycles) =>
      delaysSamples.map((delay) => -2 * Math.PI * cycles * delay),
    );
    this.columns = frequencies.length;
    this.delayPhasors = Float64Array.from(anglesRad.flatMap((angle) => [Math.cos(angle), Math.sin(angle)]));
    this.fixedGains = fixedGainsOf(link);
    this.rank = Math.min(txAntennas, rxAntennas);
    this.matrix = new Float64Array(2 * txAntennas * rxAntennas);
    this.pathGains = new Float64Array(this.matrix.length * delaysSamples.length);
    this.gramPowers = Array.from({ length: this.rank }, () => new Float64Array(2 * rxAntennas ** 2));
    this.traces = new Float64Array(this.rank);
  }

  /** Roughly the complex multiplications of one draw: for the rays of each path, and for each matrix. */
  get workPerDraw(): number {
    const gains = this.pathGains.length / 2;
    const perMatrix = gains + 40 + this.rank * this.link.setup.rxAntennas ** 3;
    return 600 * gains + this.instants * (64 * gains + this.columns * perMatrix);
  }

  /** The SNR at which the next draw's capacity is so many bits per channel use. Infinity if it passes nothing. */
  nextOutageSnrDb(bitsPerUse: number): number {
    const { paths, instants, columns, rank, link } = this;
    const coefficients = (this.coefficients ??= new Float64Array(instants * columns * rank));
    const stepSamples = (link.payloadEnd - link.payloadStart) / instants;
    for (let instant = 0; instant < instants; instant++) {
      paths.advance(instant === 0 ? link.payloadStart + stepSamples / 2 : stepSamples);
      paths.read(this.pathGains);
      for (let column = 0; column < columns; column++) {
        this.readMatrix(column);
        this.expandDeterminant(coefficients, (instant * columns + column) * rank);
      }
    }
    this.propagation.redraw();
    return dbFromPower(link.setup.txAntennas * powerForCapacity(coefficients, rank, bitsPerUse));
  }

  private readMatrix(column: number): void {
    const { matrix, pathGains, delayPhasors, fixedGains } = this;
    const perLink = 2 * this.paths.delaysSamples.length;
    for (let entry = 0; entry < matrix.length; entry += 2) {
      let re = 0;
      let im = 0;
      for (let path = 0; path < perLink; path += 2) {
        const gain = (entry / 2) * perLink + path;
        const phasor = column * perLink + path;
        re += pathGains[gain] * delayPhasors[phasor] - pathGains[gain + 1] * delayPhasors[phasor + 1];
        im += pathGains[gain] * delayPhasors[phasor + 1] + pathGains[gain + 1] * delayPhasors[phasor];
      }
      matrix[entry] = re * fixedGains[entry] - im * fixedGains[entry + 1];
      matrix[entry + 1] = re * fixedGains[entry + 1] + im * fixedGains[entry];
    }
  }

  /** Newton's identities: k·e_k = Σ (−1)^(i−1) · e_(k−i) · tr(G^i). */
  private expandDeterminant(coefficients: Float64Array, first: number): void {
    const { matrix, gramPowers, traces } = this;
    const { txAntennas, rxAntennas } = this.link.setup;
    for (let k = 1; k <= this.rank; k++) {
      const power = gramPowers[k - 1];
      if (k === 1) timesAdjoint(matrix, matrix, rxAntennas, txAntennas, power);
      else timesAdjoint(gramPowers[k - 2], gramPowers[0], rxAntennas, rxAntennas, power);
      traces[k - 1] = 0;
      for (let row = 0; row < rxAntennas; row++) traces[k - 1] += power[2 * row * (rxAntennas + 1)];
      let sum = 0;
      for (let i = 1, sign = 1; i <= k; i++, sign = -sign)
        sum += sign * (i === k ? 1 : coefficients[first + k - i - 1]) * traces[i - 1];
      coefficients[first + k - 1] = Math.max(0, sum / k);
    }
  }
}

/** The x at which the mean of log2(1 + Σ e_k·x^k) is `bits`. It is convex in ln x, so Newton's method converges. */
function powerForCapacity(coefficients: Float64Array, rank: number, bits: number): number {
  const matrices = coefficients.length / rank;
  let meanTrace = 0;
  for (let first = 0; first < coefficients.length; first += rank) meanTrace += coefficients[first] / matrices;
  let x = (2 ** bits - 1) / meanTrace;
  for (let step = Infinity; Number.isFinite(x) && Math.abs(step) > 1e-4; x *= Math.exp(step)) {
    let nats = 0;
    let slope = 0;
    for (let first = 0; first < coefficients.length; first += rank) {
      let determinant = 1;
      let derivative = 0;
      for (let k = 1, power = x; k <= rank; k++, power *= x) {
        determinant += coefficients[first + k - 1] * power;
        derivative += k * coefficients[first + k - 1] * power;
      }
      nats += Math.log(determinant);
      slope += derivative / determinant;
    }
    step = (matrices * bits * Math.LN2 - nats) / slope;
  }
  return Number.isFinite(x) ? x : Infinity;
}
