import { checkRange, TrislotError } from '../base/errors.js';
import type { ChannelSettings } from '../channel/settings.js';
import { parseFecRate } from '../fec/convolutional.js';
import type { FrameFormat } from '../ofdm/frame-format.js';
import { MOST_TX_ANTENNAS } from '../frame/transmitter.js';
import type { Numerology } from '../ofdm/numerology.js';
import type { HardwareRequest } from '../radio/hardware/request.js';
import { isCodeFile, resolveCode } from '../files/code-file.js';
import { DEFAULT_CODE } from '../stbc/catalogue.js';
import type { SpaceTimeCode } from '../stbc/code.js';
import { parseModulation } from '../stbc/constellation.js';
import { schemeFor } from '../stbc/scheme.js';
import { namedWifiRate, waveformOf, type WaveformOptions } from './waveform.js';

export const DEFAULT_PAYLOAD_BYTES = 1500;
export const MOST_PAYLOAD_BYTES = 16384;

/** A catalogue name, a family with parameters, a code file's path, or a code already read. */
export type CodeChoice = string | SpaceTimeCode;

export interface FormatOptions extends WaveformOptions {
  /** Several take turns, frame by frame. A receiver needs only those that are not in the catalogue. */
  code?: CodeChoice | CodeChoice[];
  /** `qpsk` if not given. */
  mod?: string;
  /** `1/2` if not given. */
  fec?: string;
}

/** For a SoapySDR radio; docs/radios.md describes each. */
export type HardwareChoices = Omit<
  HardwareRequest,
  'device' | 'sampleRateHz' | 'txAntennas' | 'rxAntennas' | 'antennaUser' | 'onNotice'
>;

export interface RadioOptions extends HardwareChoices {
  /** `emulator`, the default, or SoapySDR arguments. */
  device?: string;
  sampleRateHz?: number;
  rxAntennas?: number;
  /** For the emulator. */
  channel?: ChannelSettings;
  seed?: number;
  /** Told what is odd but not wrong, one line at a time. */
  onNotice?: (line: string) => void;
}

export interface RecordingInputOptions {
  /** The sample type of raw IQ, unless its extension says. */
  format?: string;
  /** Antennas interleaved in raw IQ. */
  channels?: number;
}

export function codesOf(options: FormatOptions): SpaceTimeCode[] {
  const { stbc, code = waveformOf(options).wifi ? (stbc ? 'alamouti' : 'siso') : DEFAULT_CODE } = options;
  return [code].flat().map((choice) => (typeof choice === 'string' ? resolveCode(choice) : choice));
}

/** The files among the codes, which no output may replace. */
export function codeFiles({ code = [] }: FormatOptions): string[] {
  return [code]
    .flat()
    .flatMap((choice) => (typeof choice === 'string' && isCodeFile(choice.trim()) ? [choice.trim()] : []));
}

export function formatsOf(options: FormatOptions): FrameFormat[] {
  const named = namedWifiRate(options);
  if (named && (options.mod ?? options.fec) !== undefined)
    throw new TrislotError(
      '--mcs and --legacy set the constellation and the FEC rate; leave --mod and --fec out',
    );
  const modulation = named?.modulation ?? parseModulation(options.mod ?? 'qpsk');
  const fec = named?.fec ?? parseFecRate(options.fec ?? '1/2');
  const codes = codesOf(options);
  checkRange('the number of codes', codes.length, { least: 1, most: 16 });
  return codes.map((code) => {
    if (code.txAntennas > MOST_TX_ANTENNAS) {
      throw new TrislotError(
        `the code ${code.name} needs ${code.txAntennas} antennas, and a frame has at most ${MOST_TX_ANTENNAS}; use it with sim`,
      );
    }
    schemeFor(code, modulation); // Refuses now what could not be decoded.
    return { code, modulation, fec };
  });
}

/** The format whose code needs most antennas. */
export function widestFormat(formats: FrameFormat[]): FrameFormat {
  return formats.reduce((widest, format) =>
    format.code.txAntennas > widest.code.txAntennas ? format : widest,
  );
}

export function payloadBytesOf({ payloadBytes = DEFAULT_PAYLOAD_BYTES }: { payloadBytes?: number }): number {
  return checkRange('the payload in bytes', payloadBytes, {
    least: 1,
    most: MOST_PAYLOAD_BYTES,
    whole: true,
  });
}

export function sampleRateOf(sampleRateHz: number | undefined, numerology: Numerology): number {
  return checkRange('the sample rate in S/s', sampleRateHz ?? numerology.defaultRateHz, {
    least: 1e3,
    most: 250e6,
  });
}
