import { TrislotError } from '../../base/errors.js';

/** A driver's exception, a call that the binding refuses, or a missing installation. */
export class SoapyError extends TrislotError {
  override readonly name: string = 'SoapyError';
}

export type Direction = 'rx' | 'tx';
export type Kwargs = Record<string, string>;
/** `'driver=uhd,serial=123'` or `{ driver: 'uhd', serial: '123' }`. */
export type Arguments = string | Kwargs;

export interface ValueRange {
  minimum: number;
  maximum: number;
  /** 0 when continuous or unknown. */
  step: number;
}

/** Describes a setting, a sensor or a stream argument. */
export interface ArgumentInfo {
  key: string;
  value: string;
  name: string;
  description: string;
  units: string;
  type: 'bool' | 'int' | 'float' | 'string';
  range: ValueRange;
  options: string[];
}

/** The buffers of each stream format: I, Q, I, Q, … */
export interface FormatBuffers {
  CF64: Float64Array;
  CF32: Float32Array;
  CS16: Int16Array;
  CS8: Int8Array;
  CU8: Uint8Array;
}
export type StreamFormat = keyof FormatBuffers;

export const StreamFlag = {
  END_BURST: 2,
  HAS_TIME: 4,
  END_ABRUPT: 8,
  ONE_PACKET: 16,
  MORE_FRAGMENTS: 32,
  WAIT_TRIGGER: 64,
} as const;

export const StreamStatus = {
  TIMEOUT: -1,
  STREAM_ERROR: -2,
  CORRUPTION: -3,
  OVERFLOW: -4,
  NOT_SUPPORTED: -5,
  TIME_ERROR: -6,
  UNDERFLOW: -7,
} as const;

export function statusName(status: number): string {
  return Object.entries(StreamStatus).find(([, value]) => value === status)?.[0] ?? String(status);
}

export interface TransferResult {
  /** Samples moved on each channel, or a negative StreamStatus. */
  status: number;
  flags: number;
  /** Of the first sample; valid only with HAS_TIME in `flags`. */
  timeNs: bigint;
}

export interface StreamEvent extends TransferResult {
  /** Bit n stands for channel n; 0 where the driver does not say. */
  channelMask: number;
}
