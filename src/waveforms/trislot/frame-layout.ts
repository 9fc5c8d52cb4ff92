import { planeStride } from '../../dsp/planes.js';
import { shiftRegisterBits } from '../../fec/scrambler.js';
import { type Numerology, SIGNAL_POWER } from '../../ofdm/numerology.js';
import type { PreambleShape } from '../../ofdm/synchronisation/preamble-detector.js';
import { findCode } from '../../stbc/catalogue/catalogue.js';
import { type Scheme, schemeFor } from '../../stbc/scheme.js';
import { HEADER_CODED_BITS } from './header.js';
import { combOf, COMBS, PILOT_SEQUENCES } from './pilots.js';

/** Preamble, training and header leave from two ports, whatever the number of antennas. */
export const PORTS = 2;

/** Pilots, the header's whitening and the payload's filler come from x^15 + x^14 + 1. */
export function referenceBits(count: number): Uint8Array {
  return shiftRegisterBits(15, 14, 0x4d2b, count);
}

/** The part of a frame that depends on the numerology alone. Symbol 0 is the first training symbol. */
export class FrameLayout {
  private static readonly known = new Map<string, FrameLayout>();
  readonly columns: number;
  readonly symbolSamples: number;
  readonly leadInSamples: number;
  readonly tailSamples: number;
  readonly preamble: PreambleShape;
  /** From the start of the frame to the prefix of symbol 0. */
  readonly symbolsOffset: number;
  /** Scales subcarriers of unit power to SIGNAL_POWER. */
  readonly amplitude: number;
  readonly trainingTimes: number[];
  /** The first symbol of each Alamouti pair. */
  readonly headerStarts: number[];
  /** Training and header together. */
  readonly headerSymbols: number;
  readonly headerScheme: Scheme = schemeFor(findCode('alamouti'), 'bpsk');
  /** For each place in the header's two bit planes: the coded bit it carries, and the bit added to it. */
  readonly headerOrder: Int32Array;
  readonly headerWhitening: Uint8Array;
  /** Planes [sequence] of ±1. */
  readonly pilotSequences: Float32Array;
  /** Planes [sequence][port][re, im]: what each port sends in a pilot symbol. */
  readonly pilotPlanes: Float32Array;
  /** Planes [port][re, im]. */
  readonly preamblePlanes: Float32Array;

  static of(numerology: Numerology): FrameLayout {
    const layout = FrameLayout.known.get(numerology.name) ?? new FrameLayout(numerology);
    FrameLayout.known.set(numerology.name, layout);
    return layout;
  }

  private constructor(readonly numerology: Numerology) {
    const { fftSize, prefixSamples, subcarriers } = numerology;
    const columns = (this.columns = subcarriers.length);
    this.symbolSamples = this.leadInSamples = fftSize + prefixSamples;
    this.tailSamples = prefixSamples;
    // Detection needs some 240 samples; short periods need more repeats.
    this.preamble = { periodSamples: fftSize / 4, periods: fftSize === 64 ? 15 : fftSize === 128 ? 10 : 6 };
    this.symbolsOffset = this.leadInSamples + this.preamble.periodSamples * this.preamble.periods;
    this.amplitude = Math.sqrt(SIGNAL_POWER / columns);

    // Enough pairs to send every coded bit at least twice.
    const pairs = Math.ceil(HEADER_CODED_BITS / columns);
    this.trainingTimes = Array.from({ length: pairs + 1 }, (_, pair) => 3 * pair);
    this.headerStarts = this.trainingTimes.slice(0, pairs).map((time) => time + 1);
    this.headerSymbols = 3 * pairs + 1;

    const bits = referenceBits(PILOT_SEQUENCES * columns + 2 * pairs * columns);
    const headerStride = planeStride(pairs * columns);
    this.headerOrder = new Int32Array(2 * headerStride).fill(-1);
    this.headerWhitening = new Uint8Array(2 * headerStride);
    for (let place = 0; place < 2 * pairs * columns; place++) {
      const at = (place & 1) * headerStride + (place >> 1);
      this.headerOrder[at] = (137 * place) % HEADER_CODED_BITS;
      this.headerWhitening[at] = bits[PILOT_SEQUENCES * columns + place];
    }

    const stride = planeStride(columns);
    this.pilotSequences = new Float32Array(PILOT_SEQUENCES * stride);
    this.pilotPlanes = new Float32Array(PILOT_SEQUENCES * PORTS * 2 * stride);
    for (let sequence = 0; sequence < PILOT_SEQUENCES; sequence++) {
      for (let port = 0; port < PORTS; port++) {
        for (let column = combOf(sequence, port); column < columns; column += COMBS) {
          const sign = 1 - 2 * bits[sequence * columns + column];
          this.pilotSequences[sequence * stride + column] = this.pilotPlanes[
            this.pilotRow(sequence, port) + column
          ] = sign;
        }
      }
    }

    // Every fourth subcarrier, to the ports in turn; quadratic phases keep the peaks low.
    this.preamblePlanes = new Float32Array(PORTS * 2 * stride);
    const tones = [...subcarriers.keys()].filter((column) => subcarriers[column] % 4 === 0);
    tones.forEach((column, tone) => {
      const angleRad = (Math.PI * (tone >> 1) ** 2) / (tones.length / PORTS);
      const at = 2 * stride * (tone % PORTS) + column;
      this.preamblePlanes[at] = Math.sqrt(columns / tones.length) * Math.cos(angleRad);
      this.preamblePlanes[at + stride] = Math.sqrt(columns / tones.length) * Math.sin(angleRad);
    });
  }

  /** The offset in `pilotPlanes` of what an antenna sends in a pilot group. */
  pilotRow(group: number, antenna: number): number {
    return 2 * planeStride(this.columns) * ((group % PILOT_SEQUENCES) * PORTS + (antenna % PORTS));
  }
}
