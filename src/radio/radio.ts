import type { ChannelSettings } from '../channel/settings.js';
import type { Annotation } from '../recording/writer.js';
import type { SampleRing } from './sample-ring.js';
import type { ValueRange } from './soapysdr/types.js';

export interface RadioInfo {
  /** Only for results and the page. Code asks what a radio can do. */
  kind: 'emulator' | 'recording' | 'soapysdr' | 'zeromq';
  /** For people: `USRP B210`, or a recording's name. */
  label: string;
  /** As read back from the device. */
  sampleRateHz: number;
  /** Of a device that could not make the rate it was asked for. */
  askedRateHz?: number;
  /** Of the receiver, where it has one of its own. */
  frequencyHz?: number;
  /** Antennas on the transmit and receive rings; 0 for a direction that is not open. */
  txAntennas: number;
  rxAntennas: number;
  /** Samples move on a clock, so a slow reader loses blocks instead of holding the radio up. */
  realTime: boolean;
  /** It is real: silence unkeys it, its converters can clip, it never ends, and what it heard cannot be had again. */
  onAir: boolean;
  /** It keeps its stream going between bursts, and so needs no zeros from the transmitter. */
  fillsSilence?: boolean;
}

export interface RadioCounters {
  /** Times that received samples were lost, in the device or at a full ring. */
  overflows: number;
  lostSamples: number;
  underflows: number;
  lateBursts: number;
  restarts: number;
  /** Of a radio with a stream for each antenna: times that they were found shifted against each other. */
  antennaSlips?: number;
}

export function zeroCounters(): RadioCounters {
  return { overflows: 0, lostSamples: 0, underflows: 0, lateBursts: 0, restarts: 0 };
}

/** One for each antenna; empty for a direction that is not open. */
export interface Gains {
  txGainsDb: number[];
  rxGainsDb: number[];
}

export interface GainControls {
  readonly txGainRangeDb?: ValueRange;
  readonly rxGainRangeDb?: ValueRange;
  /** The longest that a sample can take from the transmit ring to the antenna. */
  readonly txDelayMs: number;
  /** As last read back. */
  gains(): Gains;
  /** Also while streaming. Resolves to the values read back; refuses a gain outside the range. */
  setGains(gains: Partial<Gains>): Promise<Gains>;
}

/**
 * A source and sink of samples, moved on threads of its own between two rings and the device.
 *
 * The transmitter's thread fills `transmitRing` and ends it. The radio sends all of it, and then, if it also
 * receives, ends `receiveRing` once the last sample sent has had time to arrive. A radio that only receives
 * ends that ring when its input ends or it is closed, and one that hears a peer goes on until `stopWaiting`.
 * A failed radio abandons the first ring and ends the second.
 */
export interface Radio {
  readonly info: RadioInfo;
  readonly transmitRing?: SampleRing;
  readonly receiveRing?: SampleRing;
  readonly gainControls?: GainControls;
  /** Of one whose received samples are a peer's: there is none now, so none will come. */
  readonly lacksPeer?: boolean;
  /** Of one that emulates a channel. Throws, and changes nothing, if a value is out of range. */
  changeChannel?(change: ChannelSettings): void;
  /** Of one that keeps notes on what it is sent. */
  annotate?(annotations: Annotation[]): void;
  /** Streams until the rings have ended or `close` is called. Rejects if the radio fails. Called once. */
  run(): Promise<void>;
  counters(): RadioCounters;
  /** Of one that may have a peer. The run is ending: it listens for that no longer, nor waits for it to take samples. */
  stopWaiting?(): void;
  /** A peer that has taken this many of the transmitter's samples has had everything once. If it then leaves, the run ends. */
  releasePeerAfter?(samples: number): void;
  /** The run ended in that way. */
  readonly hasReleasedPeer?: boolean;
  /** Stops transmitting at once, ends `receiveRing` and frees the device. Safe at any time, and twice. */
  close(): Promise<void>;
}
