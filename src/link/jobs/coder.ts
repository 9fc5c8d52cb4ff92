// The library's space-time coder alone, without OFDM: the papers' model Y = X·H + noise.
import { types } from 'node:util';
import { checkRange, TrislotError } from '../../base/errors.js';
import { planeStride } from '../../dsp/planes.js';
import { allocateSamples, sampleCount, type Samples } from '../../dsp/samples.js';
import { overridesOf, parseCodeText } from '../../files/code-file.js';
import { analyseCode as analyse, type CodeAnalysis } from '../../stbc/analysis/analysis.js';
import { DEFAULT_CODE } from '../../stbc/catalogue/catalogue.js';
import type { SpaceTimeCode } from '../../stbc/code.js';
import { parseModulation } from '../../stbc/constellation.js';
import { decodeCodewords } from '../../stbc/decoder.js';
import { encodeCodewords } from '../../stbc/encoder.js';
import { type Scheme, schemeFor } from '../../stbc/scheme.js';
import { codesOf } from '../options/codes.js';
import { DEFAULT_FORMAT } from '../options/formats.js';
import type { CodeChoice } from '../options/request.js';
import { OptionScreen } from '../options/screening.js';

export interface CoderOptions {
  /** `trislot` if not given. */
  code?: CodeChoice;
  /** `qpsk` if not given. */
  mod?: string;
}

const MOST_RX_ANTENNAS = 4;
/** Codewords that are turned into planes at a time, which bounds the working memory. */
const RUN_CODEWORDS = 2048;
const screen = new OptionScreen('key');

/** A catalogue name, a family with parameters, or the path of a code file. */
export function getCode(choice: CodeChoice): SpaceTimeCode {
  if (Array.isArray(choice)) throw new TrislotError('give one code, not a list');
  // A copy, so that the caller cannot change the catalogue.
  return structuredClone(codesOf(choice)[0]);
}

/** Text as a code file would hold it. `rows` and `symbols` win over what the text says. */
export function parseCode(
  text: string,
  options: { name?: string; rows?: 'slots' | 'antennas'; symbols?: 'complex' | 'real' } = {},
): SpaceTimeCode {
  if (typeof text !== 'string') throw new TrislotError('parseCode takes the text of a code');
  const { name = 'own', ...stated } = screen.known(options, ['name', 'rows', 'symbols'], 'parseCode');
  return parseCodeText(text.replace(/\r\n?/g, '\n'), String(name), 'the code', overridesOf(stated));
}

/** What `trislot codes NAME --json` prints. */
export function analyseCode(code: CodeChoice, options: Pick<CoderOptions, 'mod'> = {}): CodeAnalysis {
  const { mod = DEFAULT_FORMAT.mod } = screen.known(options, ['mod'], 'analyseCode');
  return analyse(getCode(code), parseModulation(mod));
}

function isFinite32(values: unknown): values is Float32Array {
  return types.isFloat32Array(values) && values.every(Number.isFinite);
}

/** Bits to codewords, and back by exact group ML. Samples are one per slot, codeword after codeword. */
export class SpaceTimeCoder {
  readonly txAntennas: number;
  readonly slots: number;
  readonly bitsPerCodeword: number;
  private readonly scheme: Scheme;

  constructor(options: CoderOptions = {}) {
    const { code = DEFAULT_CODE, mod = DEFAULT_FORMAT.mod } = screen.known(
      options,
      ['code', 'mod'],
      'SpaceTimeCoder',
    );
    this.scheme = schemeFor(getCode(code), parseModulation(mod));
    this.txAntennas = this.scheme.code.txAntennas;
    this.slots = this.scheme.code.slots;
    this.bitsPerCodeword = this.scheme.bitsPerCodeword;
  }

  /** Each entry of `bits` is 0 or 1. The mean power of a slot, summed over the antennas, is 1. */
  encode(bits: Uint8Array | readonly number[]): Samples {
    const { slots, txAntennas, bitsPerCodeword } = this;
    const given: unknown = bits;
    const isList = types.isUint8Array(given) || Array.isArray(given);
    if (!isList || bits.some((bit) => bit !== 0 && bit !== 1))
      throw new TrislotError('bits are a Uint8Array with one 0 or 1 in each entry');
    const codewords = bits.length / bitsPerCodeword;
    if (!Number.isInteger(codewords))
      throw new TrislotError(`${bits.length} bits do not fill whole codewords of ${bitsPerCodeword}`);
    const sent = allocateSamples(txAntennas, codewords * slots);
    for (let first = 0; first < codewords; first += RUN_CODEWORDS) {
      const count = Math.min(RUN_CODEWORDS, codewords - first);
      const stride = planeStride(count);
      const bitPlanes = new Uint8Array(bitsPerCodeword * stride);
      const entries = new Float32Array(2 * slots * txAntennas * stride);
      for (let n = 0; n < count; n++)
        for (let bit = 0; bit < bitsPerCodeword; bit++)
          bitPlanes[bit * stride + n] = bits[(first + n) * bitsPerCodeword + bit];
      encodeCodewords(this.scheme, bitPlanes, count, entries);
      for (let entry = 0; entry < slots * txAntennas; entry++) {
        const [slot, antenna] = [Math.floor(entry / txAntennas), sent[entry % txAntennas]];
        for (let n = 0; n < count; n++) {
          const at = 2 * ((first + n) * slots + slot);
          antenna[at] = entries[2 * entry * stride + n];
          antenna[at + 1] = entries[(2 * entry + 1) * stride + n];
        }
      }
    }
    return sent;
  }

  /** The bits of the most likely codewords. `channel` is [codeword][rx][tx][re, im], or one [rx][tx][re, im] for all. */
  decodeHard(received: Samples, channel: Float32Array): Uint8Array {
    return Uint8Array.from(this.metrics(received, channel, 'hard'), (metric) => Number(metric < 0));
  }

  /** Max-log ln(P(0) / P(1)) of each bit. `noisePower` is that of one complex sample. */
  decodeSoft(received: Samples, channel: Float32Array, noisePower: number): Float32Array {
    checkRange('the noise power', noisePower, { least: 1e-30, most: 1e30 });
    return this.metrics(received, channel, 'soft').map((metric) => metric / noisePower);
  }

  private countCodewords(received: Samples, channel: Float32Array): number {
    const given: unknown = received;
    if (!Array.isArray(given) || !given.every(isFinite32) || !isFinite32(channel))
      throw new TrislotError(
        'give one Float32Array for each receive antenna and one for the channel, all of finite numbers',
      );
    checkRange('the number of receive antennas', received.length, { least: 1, most: MOST_RX_ANTENNAS });
    const codewords = sampleCount(received) / this.slots;
    if (!Number.isInteger(codewords) || received.some(({ length }) => length !== received[0].length))
      throw new TrislotError(
        `each antenna needs the same whole number of codewords, of ${this.slots} I, Q pairs each`,
      );
    const pathValues = 2 * received.length * this.txAntennas;
    if (channel.length !== pathValues && channel.length !== pathValues * codewords) {
      throw new TrislotError(
        `the channel has ${channel.length} values; ${received.length} receive and ${this.txAntennas} transmit antenna(s) need ${pathValues}, or that for each of the ${codewords} codewords`,
      );
    }
    return codewords;
  }

  private metrics(received: Samples, channel: Float32Array, output: 'soft' | 'hard'): Float32Array {
    const { slots, bitsPerCodeword } = this;
    const codewords = this.countCodewords(received, channel);
    const [rxAntennas, slotValues] = [received.length, 2 * slots];
    const pathValues = 2 * rxAntennas * this.txAntennas;
    const channelStep = channel.length === pathValues ? 0 : pathValues;
    const metrics = new Float32Array(codewords * bitsPerCodeword);
    for (let first = 0; first < codewords; first += RUN_CODEWORDS) {
      const count = Math.min(RUN_CODEWORDS, codewords - first);
      const stride = planeStride(count);
      const batch = {
        count,
        rxAntennas,
        received: new Float32Array(rxAntennas * slotValues * stride),
        channel: new Float32Array(pathValues * stride),
      };
      for (let n = 0; n < count; n++) {
        for (let rx = 0; rx < rxAntennas; rx++)
          for (let i = 0; i < slotValues; i++)
            batch.received[(rx * slotValues + i) * stride + n] = received[rx][(first + n) * slotValues + i];
        for (let i = 0; i < pathValues; i++)
          batch.channel[i * stride + n] = channel[(first + n) * channelStep + i];
      }
      const planes = new Float32Array(bitsPerCodeword * stride);
      decodeCodewords(this.scheme, batch, output, planes);
      for (let n = 0; n < count; n++)
        for (let bit = 0; bit < bitsPerCodeword; bit++)
          metrics[(first + n) * bitsPerCodeword + bit] = planes[bit * stride + n];
    }
    return metrics;
  }
}
