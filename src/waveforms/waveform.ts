import type { Seed } from '../dsp/random.js';
import type { Samples } from '../dsp/samples.js';
import type { BurstReceiver } from '../ofdm/burst-receiver.js';
import type { Numerology } from '../ofdm/numerology.js';
import type { ObservedCodewords } from '../ofdm/soft-demapper.js';
import type { SpaceTimeCode } from '../stbc/code.js';
import type { FrameFormat } from './frame-format.js';
import type { FrameContent, FrameReport } from './frame-report.js';

export interface WaveformTransmitter {
  /** Throws for what the waveform cannot send. The arrays may be reused by the next call. */
  transmit(format: FrameFormat, content: FrameContent, index: number, payload: Uint8Array): Samples;
}

export interface DecoderSettings {
  /** Codes beyond the catalogue. */
  codes?: SpaceTimeCode[];
  /** Counts bit errors: of test frames against this seed's data, and of other intact frames against themselves. */
  bitErrorSeed?: Seed;
}

export interface ReceiverSettings extends DecoderSettings {
  antennas: number;
  sampleRateHz: number;
  /** Turns interference rejection off. */
  keepsInterference?: boolean;
  /** Is offered each payload that is slow to decode, as plain data. If it takes the job, it must complete the report. */
  offload?: (job: ObservedCodewords, report: FrameReport) => boolean;
}

/** How a waveform's frames appear in a pcap file. */
export interface PacketCapture {
  linkType: number;
  /** For one file: makes the packets of each frame, which starts this long after the first sample. */
  packetMaker(frequencyHz: number | undefined): (report: FrameReport, seconds: number) => Uint8Array[];
}

/** Where a waveform's channel estimates lie. Subcarriers rise, with 0 at the centre frequency. */
export interface ChannelGrid {
  /** All that any frame may use. */
  subcarriers: Int32Array;
  /** Those of one report's `channel`. */
  subcarriersOf(report: FrameReport): Int32Array;
}

/** One way of putting bytes on the air, with its options settled. Callers ask what it can do, never which it is. */
export interface Waveform {
  /** For people. */
  label: string;
  /** What a recording stores, so that it can be received without flags. */
  metadata: { waveform: string; numerology?: string };
  numerology: Numerology;
  channelGrid: ChannelGrid;
  /** The rate that it is defined at, if it is; others take the radio's own. */
  requiredRateHz?: number;
  /** How far its widest frame reaches on each side of the centre, as a share of the rate. */
  halfBand: number;
  /** The carrier offset that its receiver follows. */
  mostOffsetSubcarriers: number;
  defaultCode: string;
  /** The code that shows best what a second antenna gives, if it can use one. */
  diversityCode?: string;
  /** The only codes that it can carry, if it cannot carry all. */
  onlyCodes?: string[];
  /** The constellation and FEC, where its own options have named them. */
  namedRate?: Pick<FrameFormat, 'modulation' | 'fec'>;
  countsBitErrors: boolean;
  capture?: PacketCapture;
  createTransmitter(antennas: number): WaveformTransmitter;
  createReceiver(settings: ReceiverSettings): BurstReceiver<FrameReport>;
  /** For the jobs that its receiver offloads. What it returns completes their reports. */
  createDecoder?(settings: DecoderSettings): { decode(job: ObservedCodewords): Partial<FrameReport> };
  /** Drops from a report what is too bulky to pass between threads. */
  lighten?(report: FrameReport): void;
  /** The fields of a log line that differ from the report's. */
  logFields?(report: FrameReport): object;
}
