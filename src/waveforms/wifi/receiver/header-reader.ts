import { LARGEST_MEAN_SOFT, quantiseSoftBits, SOFT_STEPS_PER_NAT } from '../../../fec/soft-bits.js';
import type { Burst } from '../../../ofdm/burst.js';
import { planProducts, type ProductPlan, sumProducts } from '../../../ofdm/estimation/products.js';
import {
  type Field,
  GREENFIELD_SIGNAL_FIELD,
  HT_SIGNAL_FIELD,
  OPENING_FIELD,
  SIGNAL_FIELD,
} from '../field.js';
import {
  HT_SIGNAL_BITS,
  isVhtSignal,
  type PpduHeader,
  readHtSignal,
  readSignal,
  SIGNAL_BITS,
} from '../headers.js';
import { LEGACY_BAND, PILOT_SUBCARRIERS, SIGNAL_START, SYMBOL_SAMPLES } from '../tones.js';
import { LEGACY_TRAINING, PATH_LENGTH, RESPONSE_STRIDE, responseRows } from './training.js';

const SYMBOLS = OPENING_FIELD.symbols;
const ROWS = responseRows(OPENING_FIELD.rows.times);
/** In symbols from the middle of the training. */
const TIMES = Float64Array.from(ROWS.times, (time) => time - LEGACY_TRAINING.middleSample / SYMBOL_SAMPLES);
/** These two count the training too, at a time of zero. */
const MEAN_TIME = TIMES.reduce((sum, time) => sum + time) / (SYMBOLS + 1);
const TIME_SPREAD = TIMES.reduce((sum, time) => sum + (time - MEAN_TIME) ** 2, MEAN_TIME ** 2);
/** The variance allowed for of a symbol's phase about a steady turn, in rad². */
const PHASE_WANDER = 0.01;
const DATA_COLUMNS = LEGACY_BAND.data.length;
/** How far each symbol of a header is turned, in radians. */
const SIGNAL_TURNS = [0];
const HT_SIGNAL_TURNS = [Math.PI / 2, Math.PI / 2];
const VHT_SIGNAL_TURNS = [0, Math.PI / 2];
/** |y − h|² − |y + h|² over Re(y·conj(h)): a 0 is sent as −1. */
const METRIC_PER_MATCH = -4;

/** Reads the three BPSK symbols after the long training, which hold the headers and whose axes tell the formats apart. */
export class HeaderReader {
  private readonly received: Float32Array;
  private readonly matching: ProductPlan;
  /** y·conj(h), summed over the antennas, as planes [symbol][re, im]. */
  private readonly matched = new Float32Array(SYMBOLS * PATH_LENGTH);
  private readonly phasesRad = new Float64Array(SYMBOLS);
  private readonly metrics = new Float32Array(HT_SIGNAL_FIELD.codewords);
  private readonly soft = new Int8Array(HT_SIGNAL_FIELD.codewords);
  private readonly bytes = new Uint8Array(HT_SIGNAL_FIELD.byteCount);
  private noisePower = 1;

  constructor(rxAntennas: number) {
    this.received = new Float32Array(rxAntennas * ROWS.antennaOffset);
    this.matching = planProducts(RESPONSE_STRIDE, SYMBOLS, rxAntennas, (symbol, rx) => [
      rx * ROWS.antennaOffset + symbol * PATH_LENGTH,
      rx * PATH_LENGTH,
    ]);
  }

  /** The header, the name of a format that is not decoded, or undefined. */
  read(burst: Burst, responses: Float32Array): PpduHeader | string | undefined {
    burst.demodulate(ROWS, SYMBOLS, this.received);
    sumProducts(this.matching, this.received, responses, this.matched);
    this.noisePower = burst.noisePower;
    // Straight after the training, the carrier offset predicts the phase better than four pilots measure it.
    this.phasesRad.fill(0);
    const signal = readSignal(this.decode(SIGNAL_FIELD, SIGNAL_BITS, SIGNAL_TURNS));
    if (signal && signal.format.rate > 0) return signal;

    this.trackPhases(burst);
    const decode = (field: Field, turnsRad: number[]): Uint8Array =>
      this.decode(field, HT_SIGNAL_BITS, turnsRad);
    const turnsAtOnce = this.turnsInto(1);
    if (!signal)
      return !turnsAtOnce && readHtSignal(decode(GREENFIELD_SIGNAL_FIELD, HT_SIGNAL_TURNS))
        ? 'greenfield'
        : undefined;
    // Newer formats announce a multiple of three bytes. Damage can turn a symbol too, so a name needs the CRC as well.
    const mayBeNewer = signal.psduBytes % 3 === 0;
    if (turnsAtOnce) {
      const header = readHtSignal(decode(HT_SIGNAL_FIELD, HT_SIGNAL_TURNS));
      return typeof header === 'string' && !mayBeNewer ? undefined : header;
    }
    if (this.repeatsSignal()) return 'HE';
    const isVht = mayBeNewer && this.turnsInto(2) && isVhtSignal(decode(HT_SIGNAL_FIELD, VHT_SIGNAL_TURNS));
    return isVht ? 'VHT' : signal;
  }

  /** Fits a line to the training's phase and the pilots', and follows each symbol's own as far as the noise allows. */
  private trackPhases({ rxAntennas, pilotPower, noisePower }: Burst): void {
    const { phasesRad } = this;
    let meanRad = 0;
    let radPerSymbol = 0;
    for (let symbol = 0, phaseRad = 0; symbol < SYMBOLS; symbol++) {
      const stepRad = this.angleOfPilotsRad(symbol) - phaseRad;
      phaseRad += stepRad - 2 * Math.PI * Math.round(stepRad / (2 * Math.PI));
      phasesRad[symbol] = phaseRad;
      meanRad += phaseRad / (SYMBOLS + 1);
      radPerSymbol += (phaseRad * (TIMES[symbol] - MEAN_TIME)) / TIME_SPREAD;
    }
    const noiseVariance = noisePower / (2 * PILOT_SUBCARRIERS.length * rxAntennas * pilotPower);
    const trust = PHASE_WANDER / (PHASE_WANDER + noiseVariance);
    for (let symbol = 0; symbol < SYMBOLS; symbol++) {
      const lineRad = meanRad + radPerSymbol * (TIMES[symbol] - MEAN_TIME);
      phasesRad[symbol] = lineRad + trust * (phasesRad[symbol] - lineRad);
    }
  }

  private angleOfPilotsRad(symbol: number): number {
    let re = 0;
    let im = 0;
    for (let pilot = 0; pilot < PILOT_SUBCARRIERS.length; pilot++) {
      const at = symbol * PATH_LENGTH + LEGACY_BAND.pilotColumns[pilot];
      const sign = OPENING_FIELD.pilot(symbol, pilot, 0);
      re += sign * this.matched[at];
      im += sign * this.matched[at + RESPONSE_STRIDE];
    }
    return Math.atan2(im, re);
  }

  /** Whether the BPSK turns by 90° into this symbol. Squaring removes the data, and comparing neighbours most of any phase error. */
  private turnsInto(symbol: number): boolean {
    return Math.cos(this.angleOfSquaresRad(symbol) - this.angleOfSquaresRad(symbol - 1)) < 0;
  }

  private angleOfSquaresRad(symbol: number): number {
    const { matched } = this;
    const { dataColumns } = LEGACY_BAND;
    const first = symbol * PATH_LENGTH;
    const firstImaginary = first + RESPONSE_STRIDE;
    let sumRe = 0;
    let sumIm = 0;
    for (let n = 0; n < DATA_COLUMNS; n++) {
      const re = matched[first + dataColumns[n]];
      const im = matched[firstImaginary + dataColumns[n]];
      sumRe += re * re - im * im;
      sumIm += 2 * re * im;
    }
    return Math.atan2(sumIm, sumRe) - 2 * this.phasesRad[symbol];
  }

  private repeatsSignal(): boolean {
    const { metrics } = this;
    this.measureBits(0, 0, 0);
    this.measureBits(1, 0, DATA_COLUMNS);
    let agreeing = 0;
    for (let n = 0; n < DATA_COLUMNS; n++) if (metrics[n] * metrics[DATA_COLUMNS + n] > 0) agreeing++;
    return agreeing >= DATA_COLUMNS - 3;
  }

  /** The result is valid until the next call. */
  private decode(field: Field, bits: number, turnsRad: number[]): Uint8Array {
    const first = (field.start - SIGNAL_START) / SYMBOL_SAMPLES;
    for (let symbol = 0; symbol < field.symbols; symbol++)
      this.measureBits(first + symbol, turnsRad[symbol], symbol * DATA_COLUMNS);
    const scale = SOFT_STEPS_PER_NAT / this.noisePower;
    quantiseSoftBits(this.metrics, 1, field.codewords, scale, LARGEST_MEAN_SOFT, this.soft);
    return field.decode(this.soft, bits, this.bytes);
  }

  /** Fills `metrics` from `to` on, for a symbol whose BPSK is turned by `turnRad`. */
  private measureBits(symbol: number, turnRad: number, to: number): void {
    const { matched, metrics } = this;
    const { dataColumns } = LEGACY_BAND;
    const first = symbol * PATH_LENGTH;
    const firstImaginary = first + RESPONSE_STRIDE;
    const cos = METRIC_PER_MATCH * Math.cos(this.phasesRad[symbol] + turnRad);
    const sin = METRIC_PER_MATCH * Math.sin(this.phasesRad[symbol] + turnRad);
    for (let n = 0; n < DATA_COLUMNS; n++) {
      const column = dataColumns[n];
      metrics[to + n] = matched[first + column] * cos + matched[firstImaginary + column] * sin;
    }
  }
}
