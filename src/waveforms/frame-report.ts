import type { FecRate } from '../fec/catalogue.js';
import type { Modulation } from '../stbc/constellation.js';
import type { WifiFacts } from './wifi/facts.js';

/** What a payload is: the user's own bytes, test data, a chunk of a file, or datagrams. The order is on the air. */
export const FRAME_CONTENTS = ['bytes', 'test', 'file', 'packets'] as const;
export type FrameContent = (typeof FRAME_CONTENTS)[number];

export const SEQUENCE_MODULUS = 2 ** 16;

/** Why a detected frame was not delivered. */
export type FrameFailure = 'header' | 'crc' | 'overflow' | 'truncated';

/** What the receiver learnt of one frame. Fields that need the header or the payload are absent without them. */
export interface FrameReport {
  ok: boolean;
  failure?: FrameFailure;
  /** More about a failure, for people. */
  note?: string;
  /** The name of a format that is recognised and not decoded. Such a frame is neither ok nor a failure. */
  skipped?: string;
  wifi?: WifiFacts;
  /** Where the lead-in starts, in samples from the start of the stream, and the frame's length. */
  startSample: number;
  sampleCount: number;
  /** Modulo 65536. */
  sequence?: number;
  content?: FrameContent;
  code?: string;
  mod?: Modulation;
  fec?: FecRate;
  /** Present, and true, if the codewords were precoded. */
  precoder?: true;
  /** With an FEC that iterates: how often the group decoder ran. */
  passes?: number;
  /** Present, and true, if the frame was given up early in order to keep real time. */
  effortCut?: true;
  payloadBytes?: number;
  /** Present also when the CRC fails, and then wrong somewhere. */
  payload?: Uint8Array;
  /** Per occupied subcarrier and receive antenna. Interference that was found does not count as noise. */
  snrDb: number;
  /** The power of the interference over that of the signal, where any was found. */
  interferenceDb?: number;
  /** Subcarriers under a notch, or with over twice the usual noise, if any. The channel estimate is wrong on them. */
  spoiltSubcarriers?: number;
  /** The strongest antenna's IQ image over its signal, where one was corrected. */
  iqImageDb?: number;
  /** RMS distance of the symbols from their decisions, over the constellation's RMS. */
  evmPercent?: number;
  cfoHz: number;
  /** Positive when the receiver's sample clock runs fast. NaN when it is beyond what the receiver follows. */
  clockOffsetPpm: number;
  /** Mean power of the strongest antenna, and the largest I or Q value of any. */
  powerDbfs: number;
  peakDbfs: number;
  /** The share of I and Q values at a rail. */
  clippedFraction: number;
  txAntennas?: number;
  /** [receive antenna][transmit antenna][occupied subcarrier][re, im], in the middle of the payload. */
  channel?: Float32Array;
  /** On request: I, Q, … of each symbol's matched-filter output, with the rest of its group cancelled. */
  symbols?: Float32Array;
  /** On request: bits on the air and those wrong before FEC; payload bits wrong after it. */
  channelBits?: number;
  channelBitErrors?: number;
  payloadBitErrors?: number;
}
