import { isDeepStrictEqual } from 'node:util';
import { checkRange, TrislotError } from '../../base/errors.js';
import { FEC_RATES, type FecRate, parseFecRate } from '../../fec/catalogue.js';
import { resolveCode } from '../../files/code-file.js';
import type { SpaceTimeCode } from '../../stbc/code.js';
import { MODULATIONS, parseModulation } from '../../stbc/constellation.js';
import { schemeFor } from '../../stbc/scheme.js';
import { waveformOf } from '../../waveforms/catalogue.js';
import type { FrameFormat } from '../../waveforms/frame-format.js';
import { MOST_TX_ANTENNAS } from '../../waveforms/trislot/transmitter.js';
import type { Waveform } from '../../waveforms/waveform.js';
import { codesOf } from './codes.js';
import type { FormatOptions } from './request.js';

export const DEFAULT_FORMAT = { mod: 'qpsk', fec: '1/2', payloadBytes: 1500 };

/** `defaults` give way to a rate that the waveform's own options name. */
export function formatsOf(
  options: FormatOptions,
  { namedRate, defaultCode }: Waveform = waveformOf(options),
  defaults: FormatOptions = {},
): FrameFormat[] {
  if (namedRate && (options.mod ?? options.fec) !== undefined)
    throw new TrislotError(
      '--mcs and --legacy set the constellation and the FEC rate; leave --mod and --fec out',
    );
  const modulation =
    namedRate?.modulation ?? parseModulation(options.mod ?? defaults.mod ?? DEFAULT_FORMAT.mod);
  const fec = namedRate?.fec ?? parseFecRate(options.fec ?? defaults.fec ?? DEFAULT_FORMAT.fec);
  const codes = codesOf(options.code ?? defaults.code ?? defaultCode);
  checkRange('the number of codes', codes.length, { least: 1, most: 16 });
  return codes.map((code) => {
    const twin = codes.find(
      (other) => other.id === code.id && !isDeepStrictEqual(other.dispersion, code.dispersion),
    );
    if (twin) {
      throw new TrislotError(
        `the codes ${code.name} and ${twin.name} differ but share the id ${code.id}, so a receiver cannot tell their frames apart; send them in separate runs`,
      );
    }
    if (code.txAntennas > MOST_TX_ANTENNAS) {
      throw new TrislotError(
        `the code ${code.name} needs ${code.txAntennas} antennas, and a frame has at most ${MOST_TX_ANTENNAS}; use it with sim`,
      );
    }
    schemeFor(code, modulation); // Refuses now what could not be decoded.
    return { code, modulation, fec, ...(options.precoder !== undefined && { precoder: options.precoder }) };
  });
}

/** The code that needs most antennas. */
export function widestCode(formats: FrameFormat[]): SpaceTimeCode {
  return formats
    .map(({ code }) => code)
    .reduce((widest, code) => (code.txAntennas > widest.txAntennas ? code : widest));
}

/** Enough for any waveform to split up as its options ask. */
const TRIAL_PAYLOAD_BYTES = 64;

/** Those that the waveform can send with some constellation. */
export function sendableFecs(waveform: Waveform): FecRate[] {
  const code = resolveCode('siso');
  const canSend = (format: FrameFormat): boolean => {
    try {
      checkSendable(waveform, [format], TRIAL_PAYLOAD_BYTES);
      return true;
    } catch (error) {
      if (error instanceof TrislotError) return false;
      throw error;
    }
  };
  return FEC_RATES.filter((fec) => MODULATIONS.some((modulation) => canSend({ code, modulation, fec })));
}

/** Makes a trial frame of each format, so that what cannot be sent is refused before a transmitter meets it. */
export function checkSendable(waveform: Waveform, formats: FrameFormat[], payloadBytes: number): void {
  for (const format of formats)
    waveform
      .createTransmitter(format.code.txAntennas)
      .transmit(format, 'test', 0, new Uint8Array(payloadBytes));
}
