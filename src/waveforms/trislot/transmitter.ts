import { checkRange, TrislotError } from '../../base/errors.js';
import { planeStride, Scratch } from '../../dsp/planes.js';
import type { Samples } from '../../dsp/samples.js';
import { gatherBytes } from '../../fec/soft-bits.js';
import { codewordRows } from '../../ofdm/codeword-rows.js';
import type { Numerology } from '../../ofdm/numerology.js';
import type { SymbolRows } from '../../ofdm/symbol-clock.js';
import { modulateSymbols, type PlacedRows } from '../../ofdm/transforms.js';
import { encodeCodewords } from '../../stbc/encoder.js';
import { precodeEntries } from '../../stbc/precoder.js';
import type { Scheme } from '../../stbc/scheme.js';
import { type FrameFormat, isPrecoded } from '../frame-format.js';
import { type FrameContent, SEQUENCE_MODULUS } from '../frame-report.js';
import { FrameLayout, PORTS } from './frame-layout.js';
import { encodeHeader, type FrameHeader, MOST_FRAME_BYTES } from './header.js';
import { codePayload } from './payload-coding.js';
import { type PayloadLayout, PayloadLayouts, pilotAmplitude } from './payload-layout.js';
import { COMBS } from './pilots.js';

export const MOST_TX_ANTENNAS = 8;

/** How one antenna sends a run of symbols. */
interface Emission {
  samples: Float32Array;
  gain: number;
  shiftSamples: number;
}

/** Turns payloads into frames. A code for fewer than `antennas` leaves the others silent. */
export class FrameTransmitter {
  readonly layout: FrameLayout;
  private readonly payloadLayouts: PayloadLayouts;
  private readonly headerRows: SymbolRows;
  private readonly outputs: Scratch<Float32Array>[];
  private readonly bits = new Scratch(Uint8Array);
  private readonly entries = new Scratch(Float32Array);
  private readonly places = new Scratch(Int32Array);

  constructor(numerology: Numerology, antennas: number) {
    checkRange('the number of transmit antennas', antennas, {
      least: 1,
      most: MOST_TX_ANTENNAS,
      whole: true,
    });
    this.layout = FrameLayout.of(numerology);
    this.payloadLayouts = new PayloadLayouts(this.layout);
    this.headerRows = codewordRows(this.layout.columns, 2, this.layout.headerStarts);
    this.outputs = Array.from({ length: antennas }, () => new Scratch(Float32Array));
  }

  frameSamples(format: FrameFormat, payloadBytes: number): number {
    return this.payloadLayouts.get(format, payloadBytes).frameSamples;
  }

  /** One frame, lead-in to tail. The arrays are reused by the next call. */
  transmit(format: FrameFormat, content: FrameContent, sequence: number, payload: Uint8Array): Samples {
    const { code, modulation, fec } = format;
    if (code.txAntennas > this.outputs.length) {
      throw new TrislotError(
        `the code ${code.name} needs ${code.txAntennas} transmit antennas, and there are ${this.outputs.length}`,
      );
    }
    checkRange('a payload’s length in bytes', payload.length, { least: 0, most: MOST_FRAME_BYTES });
    const layout = this.payloadLayouts.get(format, payload.length);
    const length = 2 * layout.frameSamples;
    const frame = this.outputs.map((output, antenna) => {
      const samples = output.atLeast(length).subarray(0, length);
      // Up to two antennas every other sample is about to be written.
      if (antenna >= code.txAntennas || code.txAntennas > COMBS) return samples.fill(0);
      return samples.fill(0, 0, 2 * this.layout.leadInSamples).fill(0, length - 2 * this.layout.tailSamples);
    });
    const header = {
      content,
      codeId: code.id,
      modulation,
      fec,
      precoder: isPrecoded(format),
      payloadBytes: payload.length,
      sequence: sequence % SEQUENCE_MODULUS,
    };
    this.sendHeader(header, frame.slice(0, code.txAntennas));
    this.sendPayload(
      layout,
      header.precoder,
      codePayload(layout, header.sequence, payload),
      frame.slice(0, code.txAntennas),
    );
    return frame;
  }

  /** Antennas beyond two join the ports in turn, each with its own cyclic shift so that they cannot cancel. */
  private sendHeader(header: FrameHeader, antennas: Samples): void {
    const { headerOrder, headerWhitening, headerScheme, headerStarts, columns, numerology, preamble } =
      this.layout;
    const bits = this.bits.atLeast(headerOrder.length);
    gatherBytes(encodeHeader(header), headerOrder, bits);
    for (let place = 0; place < headerOrder.length; place++) bits[place] ^= headerWhitening[place];
    const entries = this.encode(headerScheme, bits, headerStarts.length * columns);

    antennas.forEach((samples, antenna) => {
      const port = antenna % PORTS;
      const sharing = Math.ceil((antennas.length - port) / PORTS);
      const turn = Math.floor(antenna / PORTS) - Math.floor((sharing - 1) / 2);
      const gain = (this.layout.amplitude * pilotAmplitude(antennas.length)) / Math.sqrt(sharing);
      const emission = { samples, gain, shiftSamples: turn * Math.ceil(numerology.prefixSamples / 16) };
      const places = this.places.atLeast(2);
      places[0] = this.layout.leadInSamples;
      places[1] = 2 * port * planeStride(columns);
      const row = { count: 1, places, planes: this.layout.preamblePlanes, imagOffset: planeStride(columns) };
      const length = preamble.periods * preamble.periodSamples;
      modulateSymbols(numerology, row, { samples, gain, delaySamples: emission.shiftSamples, length });
      this.sendPilots(emission, port, this.layout.trainingTimes, 0);
      this.sendCodewords(emission, port, PORTS, this.headerRows, entries);
    });
  }

  private sendPayload(layout: PayloadLayout, precodes: boolean, coded: Uint8Array, antennas: Samples): void {
    const bits = this.bits.atLeast(layout.bitPlaces);
    gatherBytes(coded, layout.transmitOrder, bits);
    const entries = this.encode(layout.scheme, bits, layout.codewords);
    if (precodes) precodeEntries(antennas.length, layout.scheme.code.slots, layout.codewords, entries);
    const { amplitude, trainingTimes } = this.layout;
    antennas.forEach((samples, antenna) => {
      const pilotGain = amplitude * pilotAmplitude(antennas.length);
      this.sendPilots(
        { samples, gain: pilotGain, shiftSamples: 0 },
        antenna,
        layout.pilotStarts,
        trainingTimes.length,
      );
      this.sendCodewords(
        { samples, gain: amplitude, shiftSamples: 0 },
        antenna,
        antennas.length,
        layout.dataRows,
        entries,
      );
    });
  }

  private encode(scheme: Scheme, bits: Uint8Array, codewords: number): Float32Array {
    const entries = this.entries.atLeast(
      2 * scheme.code.slots * scheme.code.txAntennas * planeStride(codewords),
    );
    encodeCodewords(scheme, bits, codewords, entries);
    return entries;
  }

  private sendPilots(emission: Emission, antenna: number, groupStarts: number[], firstGroup: number): void {
    const places = this.places.atLeast(2 * groupStarts.length);
    for (let group = 0; group < groupStarts.length; group++) {
      places[2 * group] = this.startOf(groupStarts[group] + Math.floor(antenna / COMBS));
      places[2 * group + 1] = this.layout.pilotRow(firstGroup + group, antenna);
    }
    const { pilotPlanes: planes, columns } = this.layout;
    this.modulate(emission, { count: groupStarts.length, places, planes, imagOffset: planeStride(columns) });
  }

  /** `symbols` describes planes [slot][re, im]; the encoder's have the antennas inside each slot. */
  private sendCodewords(
    emission: Emission,
    antenna: number,
    antennas: number,
    symbols: SymbolRows,
    entries: Float32Array,
  ): void {
    const { times, rows, imagOffset } = symbols;
    const places = this.places.atLeast(2 * times.length);
    for (let symbol = 0; symbol < times.length; symbol++) {
      const slot = Math.floor(rows[symbol] / (2 * imagOffset));
      places[2 * symbol] = this.startOf(times[symbol]);
      places[2 * symbol + 1] = rows[symbol] + 2 * imagOffset * (slot * (antennas - 1) + antenna);
    }
    this.modulate(emission, { count: times.length, places, planes: entries, imagOffset });
  }

  private startOf(time: number): number {
    return this.layout.symbolsOffset + time * this.layout.symbolSamples;
  }

  private modulate({ samples, gain, shiftSamples }: Emission, rows: PlacedRows): void {
    const { numerology, symbolSamples } = this.layout;
    const delaySamples = numerology.prefixSamples + shiftSamples;
    modulateSymbols(numerology, rows, { samples, gain, delaySamples, length: symbolSamples });
  }
}
