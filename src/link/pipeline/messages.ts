import type { ChannelSettings } from '../../channel/settings.js';
import type { Placement } from '../../conditioning/placement.js';
import type { Seed } from '../../dsp/random.js';
import type { SampleRingHandle } from '../../radio/sample-ring.js';
import type { SpaceTimeCode } from '../../stbc/code.js';
import type { WaveformOptions } from '../../waveforms/catalogue.js';
import type { FrameFormat } from '../../waveforms/frame-format.js';
import type { FrameContent, FrameReport } from '../../waveforms/frame-report.js';
import type { Evidence, EvidenceSettings } from '../diagnosis/evidence.js';
import type { PacketQueueHandle, QueuedPacket } from '../payloads/packets/queue.js';
import type { SampleTapHandle } from './receive/sample-tap.js';
import type { TransmitFading } from './transmit/transmit-fading.js';

/** What can change while transmitting. */
export interface TransmitControls {
  /** Taken in turn, frame by frame. */
  formats: FrameFormat[];
  /** Test data is made in the thread; other payloads are sent to it. */
  content: FrameContent;
  /** Frames whose index is a multiple of this are marked as test data. The payloads given for them must be that. */
  testFramePeriod?: number;
  /** Counted from 0. The other antennas do not make up the power. */
  mutedAntennas: number[];
  enabled: boolean;
  /** Waits before the frame of this index, until it is moved on. */
  pauseAtFrame: number;
  fadingChange?: ChannelSettings;
}

export interface TransmitSettings extends TransmitControls {
  ring: SampleRingHandle;
  waveform: WaveformOptions;
  placement: Placement;
  payloadBytes: number;
  seed: Seed;
  mostFrames: number;
  /** At the ring's rate, like all that is reported. */
  mostSamples: number;
  /** At the link's rate. */
  gapSamples: number;
  fading?: TransmitFading;
  /** While switched off: send zeros, as an emulator needs, or nothing, which unkeys a radio. */
  idlesWithZeros: boolean;
  /** The payloads come when they will, so the last one before a pause must get through without the next. */
  isLive: boolean;
  /** The radio takes samples on a clock. */
  realTime: boolean;
  packetQueue?: PacketQueueHandle;
  /** One word, raised before each frame's first sample, so that no frame is heard before it is counted. */
  framesBegun: BigInt64Array;
}

export type TransmitCommand =
  | { change: Partial<TransmitControls> }
  | { payloads: Uint8Array[] }
  | { packet: QueuedPacket }
  | { endOfPayloads: true }
  | { stop: true };

export interface SentFrame {
  /** Counts from 0 and never wraps; the header carries it modulo 65536. */
  index: number;
  startSample: number;
  sampleCount: number;
  code: string;
  mod: string;
  fec: string;
  /** Present, and true, if the codewords were precoded. */
  precoder?: true;
  payloadBytes: number;
}

export interface TransmitProgress {
  frames: SentFrame[];
  samples: number;
  /** Batches of payloads used up since the last message. */
  batchesTaken: number;
}

/** What can change while receiving. */
export interface ReceiveControls {
  /** How many of each frame's symbols to report. */
  symbolsPerFrame: number;
  reportsChannel: boolean;
}

export interface ReceiveSettings extends ReceiveControls {
  ring: SampleRingHandle;
  tap?: SampleTapHandle;
  waveform: WaveformOptions;
  /** Several are tried, until one decodes. */
  placements: Placement[];
  frequencyHz?: number;
  codes: SpaceTimeCode[];
  bitErrorSeed?: Seed;
  reportsPayload: boolean;
  /** That may decode payloads, the receiver's own included. */
  threads: number;
  keepsInterference: boolean;
  /** After this many, effort gives way when the receiver falls behind. */
  unhurriedSamples: number;
  mostSamples: number;
  /** Keeps samples until a frame decodes. */
  evidence?: EvidenceSettings;
  /** Where to record the samples. */
  recordPath?: string;
  /** Keeps the recording fit to outlive a kill. */
  checkpoints: boolean;
  /** One word: messages posted and not yet handled. It keeps a slow owner from growing memory. */
  backlog: Int32Array;
}

export interface ReceivedFrame extends FrameReport {
  /** When the block that completed the frame left the radio, by `monotonicMs`. */
  arrivedMs: number;
}

export interface ReceiveProgress {
  /** In order. A gap marks lost samples, whose number may be unknown. */
  events: (ReceivedFrame | 'gap' | 'uncounted gap')[];
  samples: number;
  /** Of the placement that decodes, or of the likeliest. */
  linkRateHz: number;
  /** While no frame has decoded: now and then, and with the last message. */
  evidence?: Evidence;
  isLast: boolean;
  /** Time spent decoding, as opposed to waiting. */
  busyMs: number;
}
